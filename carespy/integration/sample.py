"""Samples of a population's elements that stand for all of them."""

from dataclasses import replace

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.engine import modes
from carespy.engine.risk import Accuracy
from carespy.integration.chunks import Request, RiskIntegrand
from carespy.integration.population import Population

_TRIAL_POINTS = 256
_CREDIT_SAMPLE = 1000
_TRIAL_TOLERANCES = (0.5, 0.1, 0.01)


def draw(importance: FloatArray, count: int) -> tuple[IntArray, FloatArray]:
    """About `count` places, each with the number that it stands for. The draw is repeatable."""
    present = np.flatnonzero(importance > 0)
    if len(present) <= count:
        return present, np.ones(len(present))
    chance = importance * (count / importance.sum())
    for _ in range(8):
        certain = chance >= 1
        rest = np.sum(chance, where=~certain)
        if rest == 0:
            break
        chance = np.where(certain, 1.0, chance * ((count - certain.sum()) / rest))
    chance = np.minimum(chance, 1)
    # In order of importance, so that a regular mesh cannot beat against the even spacing.
    order = np.argsort(chance.astype(np.float16).view(np.uint16), kind="stable")
    hits = np.diff(np.floor(np.cumsum(chance[order]) + 0.4142), prepend=0) > 0
    chosen = np.sort(order[hits])
    return chosen, 1 / chance[chosen]


def worst_plane_takes_credit(
    population: Population, measure: RiskIntegrand, elements: IntArray
) -> bool:
    """Whether a proof test leaves risk on other planes only where it does on the worst one.

    That can fail even on axis: a short peak one way hides a long hold the other way.
    """
    schedule = population.schedule
    if not schedule.on_axis:
        return False
    if len(schedule.frames) == 1 or not measure.criterion.oriented:
        return True
    measure = measure.with_automatic_blocks()

    def risk(mode: int, chosen: IntArray) -> FloatArray:
        request, out = Request(measure, Accuracy(orientations=mode)), np.empty(len(chosen))
        for places, values in population.stream(request, chosen, 1, "proof test"):
            out[places] = np.minimum(values[measure.watched - 1], 1e200)
        return out

    # The root spreads the sample beyond the hottest spot, which the test may well cover.
    drawn, stands_for = draw(risk(modes.BOUND, elements) ** 0.25, _CREDIT_SAMPLE)
    true, worst = (risk(mode, elements[drawn]) for mode in (modes.ROUGH, modes.WORST_PLANE))
    return bool(np.maximum(true - 2 * worst, 0) @ stands_for <= 0.02 * true @ stands_for)


def cheapest_rule(
    population: Population,
    request: Request,
    elements: IntArray,
    orders: IntArray,
    weights: FloatArray | float,
    importance: FloatArray,
    expected: FloatArray,
    level: float,
) -> Request:
    """The request with the coarsest single orientation rule that a sample shows to be enough.

    Otherwise every subelement has to prove its own rule with a finer one, at many times the cost.
    A point may err by `level` times the totals, if they are near those `expected`.
    """
    orders = np.minimum(orders, 2)
    points = orders.prod(axis=1, dtype=float)
    if points.sum() < 10 * _TRIAL_POINTS:
        return request
    count = _TRIAL_POINTS / np.average(points, weights=importance + 1e-300)
    chosen, stands_for = draw(importance, max(int(count), 64))
    if 5 * len(chosen) > len(elements) or not len(chosen):
        return request

    def risks(trial: Request) -> FloatArray:
        values = population.evaluate(trial, elements[chosen], orders[chosen], "orientations")
        return (
            values[: request.measure.risks]
            * stands_for
            * np.broadcast_to(weights, len(elements))[chosen]
        )

    tolerance = request.accuracy.tolerance
    # After a proof test, it is dear to resolve every step however mild.
    lenient = replace(request, allowance=0.1 * level * expected)
    for standard in (lenient, request) if population.schedule.proof else (request,):
        converged = risks(standard)
        totals = request.measure.yardsticks(converged.sum(axis=1))[:, None]
        if (totals[:, 0] >= 0.2 * expected).all():
            break
    if not totals[request.measure.watched - 1]:
        return request
    for looser in (*(each for each in _TRIAL_TOLERANCES if each > tolerance), tolerance):
        accuracy = replace(
            request.accuracy, orientations=modes.SINGLE, rule_tolerance=looser, tried=True
        )
        errors = (risks(replace(request, accuracy=accuracy)) - converged) / (totals + 1e-300)
        luck = np.sqrt((errors**2 * (1 - 1 / stands_for)).sum(axis=1))
        error = float(np.max(np.abs(errors.sum(axis=1)) + 2 * luck))
        # The second condition keeps each element's own value good, where errors cancel in the sum.
        if error < tolerance / 2 and np.abs(errors).sum(axis=1).max() < 3 * tolerance:
            return replace(request, accuracy=replace(accuracy, rule_error=error))
    return request
