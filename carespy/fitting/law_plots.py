"""Figures of fitted crack-growth laws."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from carespy.arrays import IntArray
from carespy.material.measures import unit_name
from carespy.writers.figures import GUIDE, Target, drawable, finish, side_by_side

if TYPE_CHECKING:
    from carespy.fitting.growth.fit import GrowthCurveFit
    from carespy.fitting.velocity.result import VelocityFit


def plot_velocity(fit: "VelocityFit", path: Target) -> Figure:
    coupons = "indented" if fit.indented else "polished"
    figure, (left, right) = side_by_side(2, f"The {fit.law.name} law, from {coupons} coupons")
    rates = np.geomspace(fit.stress_rate.min() / 3, fit.stress_rate.max() * 3, 40)
    left.loglog(fit.stress_rate, fit.strength, "o", mfc="none", label="coupons")
    left.loglog(rates, fit.predicted(rates), "k", label="fit")
    left.axhline(fit.inert_strength, label="inert strength", **GUIDE)
    left.set(xlabel="stress rate [MPa/s]", ylabel="strength [MPa]")

    k = fit.law.toughness * np.linspace(0.1, 1, 100)
    right.semilogy(k, fit.law.velocity(k), "k", label="fit")
    band = f"{fit.confidence:.0%} confidence"
    right.fill_between(k, *fit.velocity_bounds(k), alpha=0.35, linewidth=0, label=band)
    right.axvspan(*fit.probed_k, color="0.9", zorder=0, label="about the K that was tested")
    right.set(xlabel="K [MPa√m]", ylabel="crack velocity [m/s]")
    return finish(figure, path, fit.files)


def plot_growth_curve(fit: "GrowthCurveFit", groups: IntArray, path: Target) -> Figure:
    """`groups` gives each point the number of its nominal R."""
    law, points = fit.law, fit.points
    figure, (axes,) = side_by_side(1, f"The {law.name} law, by the {fit.criterion} criterion")
    for group in np.unique(groups):
        own, colour = points.where(groups == group), f"C{group % 10}"
        r, size = own.r_ratio.mean(), np.median(own.size)
        axes.loglog(own.delta_k, own.rate, ".", color=colour, alpha=0.45, markersize=4)
        top = min(own.delta_k.max() * 1.2, float(law.toughness_at(r)) * (1 - r))
        delta_k = np.geomspace(own.delta_k.min() / 1.2, top, 2000)
        axes.loglog(delta_k, drawable(law.growth(delta_k, r, size)), colour, label=f"R = {r:.2g}")
    if fit.mapped is not None:
        axes.loglog(fit.mapped.delta_k, fit.mapped.rate, "k+", markersize=4, label="mapped points")
    axes.set(
        xlabel=f"ΔK [{unit_name('intensity', law.units)}]",
        ylabel=f"da/dN [{unit_name('growth', law.units)}]",
        ylim=(points.rate.min() / 10, points.rate.max() * 10),
    )
    return finish(figure, path, [fit.data])
