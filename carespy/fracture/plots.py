"""Figures of the life of a crack, and proof-test diagrams."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from carespy.material.measures import unit_name
from carespy.writers.figures import GUIDE, Target, drawable, finish, side_by_side

if TYPE_CHECKING:
    from carespy.fracture.diagram import ProofDiagram
    from carespy.fracture.life import CrackLife
    from carespy.fracture.scaling import ScaledLife


def plot_life(result: "CrackLife", path: Target) -> Figure:
    units, crack = result.law.units, result.crack
    length, timed = unit_name("length", units), crack.steps.duration is not None
    measure = result.required[0] if result.required else "life" if timed else "cycles"
    label = f"time [{unit_name('time', units)}]" if measure == "life" else measure
    grows = result.path is not None and len(result.path.size) > 1
    figure, panels = side_by_side(1 + grows, result.verdict())
    if grows and result.path is not None:
        panels[0].semilogy(result.elapsed(measure), result.path.size, "k")
        if result.critical_size:
            panels[0].axhline(result.critical_size, label="critical size", **GUIDE)
        panels[0].set(xlabel=label, ylabel=f"crack depth [{length}]")

    axes = panels[-1]
    sizes, lives = result.life_curve(measure)
    if np.isfinite(lives := drawable(lives)).any():
        axes.plot(sizes, lives, "k")
        axes.set_yscale("log")
    if result.path is not None:
        axes.axvline(result.path.size[0], color="C3", label="this crack")
    if result.critical_size:
        axes.axvline(result.critical_size, label="critical size", **GUIDE)
    if result.required and result.allowable_size:
        axes.plot(result.allowable_size, result.required[1], "o", label="largest allowable flaw")
    axes.set(xscale="log", xlabel=f"initial depth [{length}]", ylabel=f"{label} to failure")
    return finish(figure, path, result.files)


def plot_scaling(result: "ScaledLife", path: Target) -> Figure:
    figure, (axes,) = side_by_side(1, f"Life against stress, with N = {result.scg_exponent:.4g}")
    ends = (result.known_stress, result.stress)
    stress = np.geomspace(min(ends) / 1.2, max(ends) * 1.2, 20)
    known = (result.known_life, result.known_stress, "known pane")
    for life, at, name in (known, (result.power_life, result.stress, "other pane, power law")):
        [line] = axes.loglog(drawable(life * (at / stress) ** result.scg_exponent), stress, lw=1)
        axes.plot(drawable(life), at, "o", color=line.get_color(), label=name)
    if result.exponential_life:
        axes.plot(result.exponential_life, result.stress, "s", label="other pane, exponential law")
    axes.set(xlabel=f"life [{result.units.time}]", ylabel=f"stress [{result.units.stress}]")
    return finish(figure, path, ())


def plot_diagram(diagram: "ProofDiagram", path: Target) -> Figure:
    summary, service = diagram.summary(), diagram.service
    figure, panels = side_by_side(2 if diagram.strengths else 1, diagram.verdict())
    stress = diagram.stress * np.geomspace(0.2, 5, 41)
    ratios = [line["proof_ratio"] for line in summary["proof_lines"]]
    shown = []
    for ratio in filter(None, (*ratios, summary["proof_ratio"])):
        life = service.life(diagram.stress, ratio * diagram.stress)
        shown.append(life)
        style = {"color": "k", "linewidth": 2} if len(shown) > len(ratios) else {"linewidth": 1}
        name = f"{ratio:.3g}" + (": unlimited" if np.isinf(life) else "")
        panels[0].plot(stress, drawable(life * (diagram.stress / stress) ** 2), label=name, **style)
    panels[0].set_title("Minimum life by proof ratio, without growth in the test", fontsize=10)
    for line in summary["probability_lines"]:
        lives = [service.life(value, line["inert_strength"]) for value in stress]
        panels[1].plot(stress, drawable(lives), lw=1, label=f"{line['failure_probability']:g}")
        panels[1].set_title("Life by failure probability, without a proof test", fontsize=10)

    middle = diagram.life or np.nanmedian([*drawable(shown), 1e6])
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
    return finish(figure, path, diagram.files)
