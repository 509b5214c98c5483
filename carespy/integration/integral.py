"""The integral of the risk over a population's elements, to a tolerance.

The Gauss orders are chosen on a cheap likeness of the risk. The true risk is then computed once.
"""

from dataclasses import dataclass, replace

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.engine import modes, sites
from carespy.engine.risk import Accuracy
from carespy.integration.chunks import Request, RiskIntegrand
from carespy.integration.grid import Grid, water_level
from carespy.integration.population import Population
from carespy.integration.sample import cheapest_rule
from carespy.job.settings import Settings

# With less work than this (points times steps), even negligible elements get the full rule.
_SMALL_WORK = 20_000


@dataclass(frozen=True, eq=False)
class Integral:
    """`values` is (rows of the measure, elements), at the Gauss `orders` (elements, 3).

    `error` estimates, relative to the total, what the choice of orders costs the last risk.
    """

    values: FloatArray
    orders: IntArray
    error: float


def accuracy_of(settings: Settings) -> Accuracy:
    accuracy = Accuracy(settings.tolerance, settings.tolerance / 2)
    if isinstance(settings.orientations, int):
        return replace(accuracy, orientations=modes.REPORT, report_points=settings.orientations)
    return accuracy


def integrate(
    population: Population,
    measure: RiskIntegrand,
    settings: Settings,
    elements: IntArray,
    weights: FloatArray | float = 1.0,
    label: str = "risk",
) -> Integral:
    """Integrate over `elements`, each of which counts `weights` times towards the totals."""
    oriented, risks = measure.criterion.oriented, measure.risks
    request = Request(measure, accuracy_of(settings))
    orders = np.ones((len(elements), 3), np.int8)
    if not oriented and not population.dimensions[elements].any():
        return Integral(population.evaluate(request, elements, 1, label), orders, 0.0)

    grid = Grid(population, measure, settings, elements, weights, label)
    grid.choose_orders(settings.gauss_order)
    orders, tolerance = grid.orders, settings.tolerance * grid.slack
    error = grid.relative_error(measure.watched - 1)
    if likeness := grid.rough_likeness:
        second = Grid(population, measure, settings, elements, weights, label, likeness)
        second.choose_orders(settings.gauss_order)
        orders = np.maximum(orders, second.orders)
        error = max(error, second.relative_error(measure.watched - 1))
    points = orders.prod(axis=1, dtype=float)
    work = points.sum() * measure.steps
    if work < _SMALL_WORK / 100:
        tolerance /= 4  # a margin that costs next to nothing
    request = replace(request, accuracy=replace(request.accuracy, tolerance=tolerance))
    if not oriented or settings.orientations != "auto":
        values = population.evaluate(request, elements, orders, label)
    else:
        # The true risk is usually above a tenth of the worst plane's. If not, go again.
        expected = 0.1 * measure.yardsticks((grid.value * weights).sum(axis=1))
        shares = (grid.value * weights / np.maximum(expected, 1e-300)[:, None]).max(axis=0)
        level = water_level(modes.ROUGH_ERROR * shares / points, tolerance / 4, points)
        level /= float(np.max(weights))
        if work < _SMALL_WORK:
            level *= 1e-3 if population.schedule.proof else 0.0
        if measure.watched > 1 and work > _SMALL_WORK / 10:
            # Curves are scaled to the full result, which takes out most of one rule's error.
            single = replace(
                request.accuracy, orientations=modes.SINGLE, rule_tolerance=min(20 * tolerance, 0.1)
            )
            request = replace(request, accuracy=single)
        else:
            request = cheapest_rule(
                population, request, elements, orders, weights, shares, expected, level
            )
        del shares
        # The estimates are cautious, and the risks of proof and of fast fracture are side results.
        lenience = np.where(np.arange(risks) < measure.watched, 1.0, 4.0)
        for _ in range(4):
            allowed = replace(request, allowance=level * expected * lenience)
            values = population.evaluate(allowed, elements, orders, label)
            totals = measure.yardsticks((values[:risks] * weights).sum(axis=1))
            if not level or (totals >= 0.2 * expected).all():
                break
            expected = np.minimum(expected, totals)

    if grid.scaled:
        scale = np.divide(grid.best, grid.value, out=np.ones_like(grid.value), where=grid.value > 0)
        values[:risks] *= np.clip(scale, 0.5, 2.0)
        values[sites.OUTSIDE_TABLE] *= np.clip(scale[measure.watched - 1], 0.5, 2.0)
    values[[sites.PROOF_MARGIN, sites.PEAK_RISK]] = grid.extremes
    return Integral(values, orders, error)
