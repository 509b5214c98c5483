"""Weibull plots and fatigue plots of specimen data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter

from carespy.fitting.weibull import log_risk_of

Picture = dict[str, Any]
_PERCENTS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 40, 63.2, 90, 99, 99.9])
_MOST_POINTS = 2000
_MOST_LABELS = 10


def weibull_figure(populations: Sequence[Picture], unit: str | None) -> Figure:
    figure = Figure(figsize=(7.5, 5.5), layout="constrained")
    axes, confidence = figure.subplots(), f"{100 * populations[0]['confidence']:g} %"
    _weibull_plot(axes, populations, "strength", unit)
    extra = [Line2D([], [], color="0.8", linewidth=6, label=f"{confidence} bounds")]
    if len(populations) == 1:
        strength, log_risk = populations[0]["line"]
        for side in (-1, 1):
            band = -np.expm1(-np.exp(log_risk)) + side * populations[0]["band"]
            band[(band <= 0) | (band >= 1)] = np.nan
            axes.plot(strength, log_risk_of(band), ":", color="0.4")
        extra.append(
            Line2D(
                [], [], color="0.4", linestyle=":", label=f"{confidence} Kanofsky-Srinivasan band"
            )
        )
    _legend(axes, extra, "upper left")
    return figure


def fatigue_figure(
    test: str, curves: Sequence[Picture], scatter: Sequence[Picture], unit: str | None
) -> Figure:
    figure = Figure(figsize=(12.5, 5.5), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    # Life goes along the horizontal axis, by custom, although it is what is measured.
    order = slice(None, None, 1 if test == "dynamic" else -1)
    for number, curve in enumerate(curves):
        colour, (load, result, failed) = f"C{number % 10}", curve["points"]
        for rows, marker in ((failed, "o"), (~failed, "^" if test == "dynamic" else ">")):
            points = _thinned(load[rows], result[rows])[order]
            left.plot(*points, marker, color=colour, mfc=colour if marker == "o" else "none", ms=5)
        name = _plain(_curve_name(test, curve))
        for probability, line in curve["lines"].items():
            style: Picture = {"label": name} if probability == 0.5 else {"ls": "--", "lw": 0.7}
            left.plot(*(curve["grid"], line)[order], color=colour, **style)
        if len(curves) <= 2:
            fill = left.fill_between if test == "dynamic" else left.fill_betweenx
            fill(curve["grid"], *curve["bounds"], color=colour, alpha=0.15, linewidth=0)
    left.set(xscale="log", yscale="log", title=f"{test.capitalize()} fatigue")
    results = np.concatenate([curve["points"][1] for curve in curves])
    if test == "dynamic":
        left.set(
            xlabel=_titled("stress rate", unit and f"{unit}/s"), ylabel=_titled("strength", unit)
        )
        left.set_ylim(results.min() / 1.3, results.max() * 1.3)
    else:
        stress = "peak stress" if test == "cyclic" else "stress"
        left.set(xlabel="life [s]", ylabel=_titled(stress, unit))
        left.set_xlim(results.min() / 30, results.max() * 30)
    _plain_ticks(left.yaxis)
    left.grid(color="0.92")
    extra = [Line2D([], [], color="0.4", ls="--", lw=0.7, label="10 % and 90 % failed")]
    if len(curves) <= 2:
        bounds = f"{100 * curves[0]['confidence']:g} % bounds on the median"
        extra.append(Line2D([], [], color="0.85", linewidth=6, label=bounds))
    if not all(curve["points"][2].all() for curve in curves):
        marker = "^" if test == "dynamic" else ">"
        extra.append(Line2D([], [], color="0.4", ls="", marker=marker, mfc="none", label="run-out"))
    _legend(left, extra, "best")

    _weibull_plot(right, scatter, "equivalent one-second strength", unit)
    right.set_title("All tests as one distribution")
    _legend(right, [], "upper left")
    return figure


def _curve_name(test: str, curve: Picture) -> str:
    _, r_ratio, frequency = curve["condition"]
    names = [f"R = {r_ratio:g}, {frequency:g} Hz"] if test == "cyclic" else []
    names += [] if curve["temperature"] is None else [f"at {curve['temperature']:g}"]
    return f"{' '.join(names) or 'median'}: N = {curve['exponent']:.3g}"


def _weibull_plot(axes: Axes, populations: Sequence[Picture], name: str, unit: str | None) -> None:
    for number, each in enumerate(populations):
        colour = f"C{number % 10}"
        fit = f"m = {each['modulus']:.3g}, σθ = {each['characteristic_strength']:.4g}"
        axes.plot(*_thinned(*each["points"]), "o", color=colour, markersize=4)
        axes.plot(*each["line"], color=colour, label=_plain(f"{each['name']}: {fit}".lstrip(": ")))
        if "bounds" in each:
            axes.fill_between(
                each["line"][0], *each["bounds"], color=colour, alpha=0.18, linewidth=0
            )
    outliers = np.hstack([each["outliers"] for each in populations])
    if outliers.size:
        axes.plot(*outliers, "o", color="k", mfc="none", markersize=10, label="possible outlier")
    ranks = np.concatenate([each["points"][1] for each in populations])
    axes.set_yticks(log_risk_of(_PERCENTS / 100), [f"{percent:g}" for percent in _PERCENTS])
    axes.set(xscale="log", ylim=(ranks.min() - 1, max(ranks.max() + 0.5, 1.6)))
    axes.set(xlabel=_titled(name, unit), ylabel="failure probability [%]")
    _plain_ticks(axes.xaxis)
    axes.grid(color="0.92")


def _thinned(x: Any, y: Any) -> tuple[Any, Any]:
    """Of very many points, an even share and both tails."""
    if len(x) <= _MOST_POINTS:
        return x, y
    order = np.argsort(y)
    rows = np.concatenate([order[:200], order[:: len(x) // _MOST_POINTS], order[-200:]])
    return x[rows], y[rows]


def _plain_ticks(axis: Any) -> None:
    low, high = axis.get_view_interval()
    narrow = MaxNLocator(7, steps=[1, 2, 2.5, 5, 10])
    axis.set_major_locator(narrow if high < 5 * low else LogLocator(subs=(1, 2, 3, 5)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())


def _legend(axes: Axes, extra: list[Line2D], place: Any) -> None:
    handles = axes.get_legend_handles_labels()[0][:_MOST_LABELS]
    axes.legend(handles=[*handles, *extra], fontsize=8, loc=place)


def _titled(name: str, unit: str | None) -> str:
    return _plain(f"{name} [{unit}]" if unit else name)


def _plain(text: str) -> str:
    """Matplotlib reads text between dollar signs as a formula, and hides a label led by _."""
    return text.replace("$", r"\$").lstrip("_")
