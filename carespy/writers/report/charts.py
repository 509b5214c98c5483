"""The report's curves, as SVG."""

import io
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, NullLocator

from carespy.design.comparison import Comparison
from carespy.writers.report.pictures import data_address
from carespy.writers.scenes import Scene

_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "carespy", "font.size": 8.5}
_STYLE |= {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_DECADES_BELOW = 5
_MOST_BARS = 300
# A colour and a dash pattern for each case, so that they differ in grey print too.
LINES = (
    ("#a50f15", ()),
    ("#08519c", (4, 2)),
    ("#b36b00", (1, 1.5)),
    ("#1b7837", (5, 1.5, 1, 1.5)),
    ("#6a3d9a", (8, 2)),
)


class Chart(NamedTuple):
    caption: str
    source: str


def power_of_ten(power: int) -> str:
    return "10" + str(power).translate(_RAISED)


def charts(cases: list[Comparison], summary: dict[str, Any]) -> Iterator[Chart]:
    """Each chart that has something to show."""
    stated, unit = cases[0], summary["units"].get("time")
    label = "Time in service" + (f" [{unit}]" if unit else "")
    if len(set(stated.time)) > 1 and any(any(case.against_time) for case in cases):
        times = [time for time in stated.time if time > 0]
        lines = [(case.time, case.against_time) for case in cases]
        source = _curves(lines, label, max(times) > 300 * min(times), -1)
        yield Chart("Against time, under the stated loads", source)
    if any(any(case.against_load) for case in cases):
        lines = [(case.load_factor, case.against_load) for case in cases]
        source = _curves(lines, "Factor on the service loads", False, stated.load_factor.index(1))
        yield Chart("Against load, at the end of service", source)
    frames = summary["instantaneous"]
    alone = [frame["failure_probability"] for frame in frames]
    if len(frames) > 1 and any(alone):
        times = [frame["time"] for frame in frames]
        if len({frame["load"] for frame in frames}) > 1 or len(set(times)) < len(times):
            times, label = list(range(1, len(frames) + 1)), "Frame of service"
        source = _curves([(times, alone)], label, False, int(np.argmax(alone)), [("0.3", ())])
        yield Chart("Each frame alone, without crack growth or proof test", source)


def by_element(scene: Scene) -> Chart:
    """For a table that does not say where its elements are."""
    order = np.argsort(scene.shown.mesh.element_ids)
    starts = np.unique(np.linspace(0, len(order), _MOST_BARS, endpoint=False).astype(int))
    ids, peaks = scene.shown.mesh.element_ids[order], np.maximum.reduceat(scene.risk[order], starts)
    with style.context(["default", _STYLE]):
        axes = _axes("Element", "Share of the risk [%]")
        width = float(np.clip(120 / len(starts), 0.8, 12))
        axes.vlines(ids[starts], 0, 100 * peaks / scene.risk.sum(), LINES[0][0], linewidth=width)
        axes.set_ylim(bottom=0)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=5)
        return Chart("By element id, since the table has no coordinates", _svg(axes))


def _curves(
    lines: Sequence[tuple[Sequence[float], Sequence[float]]],
    label: str,
    wide: bool,
    marked: int,
    pens: Sequence[tuple[str, tuple[float, ...]]] = LINES,
) -> str:
    """The first line has a dot at its point `marked`, and stays in view there."""
    with style.context(["default", _STYLE]):
        axes = _axes(label, "Failure probability")
        for (x, y), (colour, dashes) in zip(lines, pens, strict=False):
            axes.plot(x, y, color=colour, linestyle=(0, dashes), linewidth=1.5)
        dot = lines[0][0][marked], lines[0][1][marked]
        axes.plot(*dot, "o", color=pens[0][0], markersize=4)
        values = np.log10([value for _, y in lines for value in y if value > 0])
        anchor = np.log10(dot[1]) if dot[1] else values.max()
        high = min(int(np.floor(values.max())) + 1, 0)
        low = min(int(np.floor(max(values.min(), anchor - _DECADES_BELOW, -300))), high - 1)
        axes.set_yscale("log")
        axes.set_ylim(10.0**low, 1.2 * 10.0**high)
        powers = np.arange(high, low - 1, -1 - (high - low) // 8)
        _decades(axes.yaxis, FixedLocator((10.0**powers).tolist()))
        if wide:
            axes.set_xscale("log", nonpositive="mask")
            _decades(axes.xaxis, LogLocator(numticks=7))
        return _svg(axes)


def _decades(axis: Any, locator: Any) -> None:
    def text(value: float, _: object) -> str:
        power = round(np.log10(value))
        return f"{value:g}" if abs(power) < 2 else power_of_ten(power)

    axis.set_major_locator(locator)
    axis.set_major_formatter(FuncFormatter(text))
    axis.set_minor_locator(NullLocator())


def _axes(x_label: str, y_label: str) -> Any:
    axes = Figure(figsize=(3.9, 2.7)).add_axes((0.15, 0.17, 0.82, 0.8))
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(color="0.9")
    axes.set_axisbelow(True)
    return axes


def _svg(axes: Any) -> str:
    file = io.BytesIO()
    axes.figure.savefig(file, format="svg", metadata=dict.fromkeys(("Date", "Creator")))
    return data_address("svg+xml", file.getvalue())
