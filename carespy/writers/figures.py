"""What the figures of fits and of cracks share."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from carespy.errors import CarespyError
from carespy.files import replacing

Target = str | PathLike[str] | None
GUIDE: dict[str, Any] = {"color": "0.35", "linewidth": 1, "linestyle": ":"}


def side_by_side(count: int, title: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(1.5 + 5 * count, 4.8), layout="constrained")
    figure.suptitle(title, fontsize=11, wrap=True)
    return figure, figure.subplots(1, count, squeeze=False)[0]


def finish(figure: Figure, path: Target, inputs: Iterable[Path]) -> Figure:
    for axes in figure.axes:
        axes.grid(color="0.92")
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8)
        for axis in (axes.xaxis, axes.yaxis):
            low, high = axis.get_view_interval()
            if axis.get_scale() == "log" and high < 300 * low:
                axis.set_major_locator(
                    LogLocator(subs=(1, 2, 3, 5, 7) if high < 30 * low else (1, 3))
                )
                axis.set_major_formatter(StrMethodFormatter("{x:g}"))
                axis.set_minor_formatter(NullFormatter())
    if path is not None:
        save_figure(figure, Path(path), list(inputs))
    return figure


def drawable(values: Any) -> Any:
    """Without what a logarithmic axis cannot show."""
    values = np.asarray(values, dtype=float)
    return np.where((values > 1e-100) & (values < 1e100), values, np.nan)


def save_figure(figure: Figure, path: Path, inputs: Iterable[Path] = ()) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise CarespyError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    with replacing(path, inputs) as scratch:
        figure.savefig(scratch, dpi=150)
