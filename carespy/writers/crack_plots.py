"""Figures of crack growth: fitted laws, the life of a crack, and proof-test diagrams."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from carespy.arrays import IntArray
from carespy.material.measures import unit_name
from carespy.writers.fit_plots import save_figure

if TYPE_CHECKING:
    from carespy.fitting.growth.fit import GrowthCurveFit
    from carespy.fitting.velocity.result import VelocityFit
    from carespy.fracture.diagram import ProofDiagram
    from carespy.fracture.life import CrackLife
    from carespy.fracture.scaling import ScaledLife

Target = str | PathLike[str] | None
_GUIDE: dict[str, Any] = {"color": "0.35", "linewidth": 1, "linestyle": ":"}


def _panels(count: int, title: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(1.5 + 5 * count, 4.8), layout="constrained")
    figure.suptitle(title, fontsize=11, wrap=True)
    return figure, figure.subplots(1, count, squeeze=False)[0]


def _finish(figure: Figure, path: Target, inputs: Iterable[Path]) -> Figure:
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


def _drawable(values: Any) -> Any:
    """Without what a logarithmic axis cannot show."""
    values = np.asarray(values, dtype=float)
    return np.where((values > 1e-100) & (values < 1e100), values, np.nan)


def plot_velocity(fit: "VelocityFit", path: Target) -> Figure:
    coupons = "indented" if fit.indented else "polished"
    figure, (left, right) = _panels(2, f"The {fit.law.name} law, from {coupons} coupons")
    rates = np.geomspace(fit.stress_rate.min() / 3, fit.stress_rate.max() * 3, 40)
    left.loglog(fit.stress_rate, fit.strength, "o", mfc="none", label="coupons")
    left.loglog(rates, fit.predicted(rates), "k", label="fit")
    left.axhline(fit.inert_strength, label="inert strength", **_GUIDE)
    left.set(xlabel="stress rate [MPa/s]", ylabel="strength [MPa]")

    k = fit.law.toughness * np.linspace(0.1, 1, 100)
    right.semilogy(k, fit.law.velocity(k), "k", label="fit")
    band = f"{fit.confidence:.0%} confidence"
    right.fill_between(k, *fit.velocity_bounds(k), alpha=0.35, linewidth=0, label=band)
    right.axvspan(*fit.probed_k, color="0.9", zorder=0, label="about the K that was tested")
    right.set(xlabel="K [MPa√m]", ylabel="crack velocity [m/s]")
    return _finish(figure, path, fit.files)


def plot_growth_curve(fit: "GrowthCurveFit", groups: IntArray, path: Target) -> Figure:
    """`groups` gives each point the number of its nominal R."""
    law, points = fit.law, fit.points
    figure, (axes,) = _panels(1, f"The {law.name} law, by the {fit.criterion} criterion")
    for group in np.unique(groups):
        own, colour = points.where(groups == group), f"C{group % 10}"
        r, size = own.r_ratio.mean(), np.median(own.size)
        axes.loglog(own.delta_k, own.rate, ".", color=colour, alpha=0.45, markersize=4)
        top = min(own.delta_k.max() * 1.2, float(law.toughness_at(r)) * (1 - r))
        delta_k = np.geomspace(own.delta_k.min() / 1.2, top, 2000)
        axes.loglog(delta_k, _drawable(law.growth(delta_k, r, size)), colour, label=f"R = {r:.2g}")
    if fit.mapped is not None:
        axes.loglog(fit.mapped.delta_k, fit.mapped.rate, "k+", markersize=4, label="mapped points")
    axes.set(
        xlabel=f"ΔK [{unit_name('intensity', law.units)}]",
        ylabel=f"da/dN [{unit_name('growth', law.units)}]",
        ylim=(points.rate.min() / 10, points.rate.max() * 10),
    )
    return _finish(figure, path, [fit.data])


def plot_life(result: "CrackLife", path: Target) -> Figure:
    units, crack = result.law.units, result.crack
    length, timed = unit_name("length", units), crack.steps.duration is not None
    measure = result.required[0] if result.required else "life" if timed else "cycles"
    label = f"time [{unit_name('time', units)}]" if measure == "life" else measure
    grows = result.path is not None and len(result.path.size) > 1
    figure, panels = _panels(1 + grows, result.verdict())
    if grows and result.path is not None:
        panels[0].semilogy(result.elapsed(measure), result.path.size, "k")
        if result.critical_size:
            panels[0].axhline(result.critical_size, label="critical size", **_GUIDE)
        panels[0].set(xlabel=label, ylabel=f"crack depth [{length}]")

    axes = panels[-1]
    sizes, lives = result.life_curve(measure)
    if np.isfinite(lives := _drawable(lives)).any():
        axes.plot(sizes, lives, "k")
        axes.set_yscale("log")
    if result.path is not None:
        axes.axvline(result.path.size[0], color="C3", label="this crack")
    if result.critical_size:
        axes.axvline(result.critical_size, label="critical size", **_GUIDE)
    if result.required and result.allowable_size:
        axes.plot(result.allowable_size, result.required[1], "o", label="largest allowable flaw")
    axes.set(xscale="log", xlabel=f"initial depth [{length}]", ylabel=f"{label} to failure")
    return _finish(figure, path, result.files)


def plot_scaling(result: "ScaledLife", path: Target) -> Figure:
    figure, (axes,) = _panels(1, f"Life against stress, with N = {result.scg_exponent:.4g}")
    ends = (result.known_stress, result.stress)
    stress = np.geomspace(min(ends) / 1.2, max(ends) * 1.2, 20)
    known = (result.known_life, result.known_stress, "known pane")
    for life, at, name in (known, (result.power_life, result.stress, "other pane, power law")):
        [line] = axes.loglog(_drawable(life * (at / stress) ** result.scg_exponent), stress, lw=1)
        axes.plot(_drawable(life), at, "o", color=line.get_color(), label=name)
    if result.exponential_life:
        axes.plot(result.exponential_life, result.stress, "s", label="other pane, exponential law")
    axes.set(xlabel=f"life [{result.units.time}]", ylabel=f"stress [{result.units.stress}]")
    return _finish(figure, path, ())


def plot_diagram(diagram: "ProofDiagram", path: Target) -> Figure:
    summary, service = diagram.summary(), diagram.service
    figure, panels = _panels(2 if diagram.strengths else 1, diagram.verdict())
    stress = diagram.stress * np.geomspace(0.2, 5, 41)
    ratios = [line["proof_ratio"] for line in summary["proof_lines"]]
    shown = []
    for ratio in filter(None, (*ratios, summary["proof_ratio"])):
        life = service.life(diagram.stress, ratio * diagram.stress)
        shown.append(life)
        style = {"color": "k", "linewidth": 2} if len(shown) > len(ratios) else {"linewidth": 1}
        name = f"{ratio:.3g}" + (": unlimited" if np.isinf(life) else "")
        panels[0].plot(
            stress, _drawable(life * (diagram.stress / stress) ** 2), label=name, **style
        )
    panels[0].set_title("Minimum life by proof ratio, without growth in the test", fontsize=10)
    for line in summary["probability_lines"]:
        lives = [service.life(value, line["inert_strength"]) for value in stress]
        panels[1].plot(stress, _drawable(lives), lw=1, label=f"{line['failure_probability']:g}")
        panels[1].set_title("Life by failure probability, without a proof test", fontsize=10)

    middle = diagram.life or np.nanmedian([*_drawable(shown), 1e6])
    for axes in panels:
        if diagram.life:
            axes.plot(diagram.stress, diagram.life, "k*", markersize=11, label="service")
        axes.set(
            ylim=(middle * 1e-8, middle * 1e6), xlim=stress[[0, -1]], xscale="log", yscale="log"
        )
        axes.set(
            xlabel=f"peak service stress [{summary['units']['stress']}]",
            ylabel=f"life [{summary['units']['time']}]",
        )
    return _finish(figure, path, diagram.files)
