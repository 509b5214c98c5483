"""The risk against time, and each frame's own.

These are sums over the part, with no field to write. So a large model is sampled: elements are
drawn evenly along their share of the risk, and the bounds of many more correct for the luck of
the draw.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine import modes
from carespy.engine.risk import Accuracy, Risks
from carespy.integration.effort import mild_allowance, starting_accuracy
from carespy.integration.elements import BOUND, Bounds, by_element, hottest_in_full, over_boxes
from carespy.integration.integrand import InstantIntegrand, Integrand, RiskIntegrand
from carespy.integration.population import Population
from carespy.integration.sample import broadly, drawn, shares
from carespy.integration.tolerance import Tolerance
from carespy.job.settings import Settings

# How many elements get bounds, and how many of a mesh and of a table are integrated.
_BOUNDED, _SAMPLE_OF_MESH, _SAMPLE_OF_TABLE = 15_000, 500, 10_000
# A curve needs less than the answer does. The error estimates are also some times too high, and a
# curve that is scaled to the answer loses most of its error.
_RELAXED = 100
# Up to this many elements, the curves are as good as the answer.
_FEW_ELEMENTS = 50
# Every frame is a row of each working array, so a long history is taken a part at a time.
_FRAMES_AT_ONCE = 32
# The mean over orientations is seldom below this share of its bound.
_SHARE_OF_BOUND = 0.02


def life_curve(population: Population, settings: Settings, risk: FloatArray) -> FloatArray:
    """The meshed part's risk at the schedule's moments. `risk` is each element's last."""
    count, final = len(population.schedule.moments()), float(risk.sum())
    if count == 1 or final == 0:
        return np.full(count, final)
    totals = _totals(population, _over_life(population, settings), settings, risk, "life curve")
    if totals[-1] > 0:
        totals *= final / totals[-1]
    totals[-1] = final
    return np.maximum.accumulate(np.clip(totals, 0, final))


def life_field(population: Population, settings: Settings, risk: FloatArray) -> FloatArray:
    """Each element's risk at those moments. It ends at `risk`, which is known more closely."""
    tolerance, accuracy = _relaxed(population, settings)
    boxes = hottest_in_full(population.whole_elements(), risk)
    allowed = np.full(len(population.schedule.moments()) + 2, np.inf)
    allowed[:-2] = tolerance.relative * risk.sum() / population.sizes.sum()
    integrand = _over_life(population, settings)(replace(accuracy, allowance=allowed))
    found = over_boxes(population, integrand, boxes, tolerance, "field over time")
    values = by_element(found, len(risk)).service
    scale = np.divide(risk, values[-1], out=np.zeros(len(risk)), where=values[-1] > 0)
    values = np.minimum(values * scale, risk)
    values[-1] = risk
    return np.maximum.accumulate(values, axis=0)


def frame_risks(population: Population, settings: Settings, fast: FloatArray) -> FloatArray:
    """Eq. 45 for each frame of service. `fast` is each element's fast-fracture risk."""
    _, _, frames, histories = zip(*population.schedule.instants(), strict=True)
    total = float(fast.sum())
    if total == 0 or len(population.schedule.history().frame) == 1:
        return np.full(len(frames), total)
    totals = []
    for some in np.array_split(np.arange(len(frames)), -(-len(frames) // _FRAMES_AT_ONCE)):
        own = slice(some[0], some[-1] + 1)
        integrand = partial(
            InstantIntegrand, population.schedule.criterion, histories[own], frames=frames[own]
        )
        totals.append(_totals(population, integrand, settings, fast, "each frame"))
    return np.clip(np.concatenate(totals), 0, total)


def _over_life(population: Population, settings: Settings) -> Callable[[Accuracy], Integrand]:
    schedule = population.schedule
    # Every cycle at every orientation, once more, would be slow and would not show on a curve.
    slow = settings.blocks == "exact" and schedule.criterion.oriented
    history = schedule.history("auto" if slow else settings.blocks, curve=True)
    return partial(RiskIntegrand, schedule.criterion, history)


def _relaxed(population: Population, settings: Settings) -> tuple[Tolerance, Accuracy]:
    accuracy = starting_accuracy(settings)
    if len(population.sizes) > _FEW_ELEMENTS or (
        population.dimensions.any() and population.schedule.proof
    ):
        tolerance = min(_RELAXED * settings.tolerance, 0.1)
        accuracy = replace(
            accuracy,
            tolerance=tolerance,
            cycle_tolerance=tolerance / _RELAXED,
            first_level=modes.ROUGH_LEVEL,
        )
        return Tolerance(tolerance, side_results=False), accuracy
    level = 0 if population.dimensions.any() else 2
    return Tolerance(settings.tolerance, side_results=False), replace(accuracy, level=level)


def _totals(
    population: Population,
    integrand_with: Callable[[Accuracy], Integrand],
    settings: Settings,
    known: FloatArray,
    label: str,
) -> FloatArray:
    """The totals of `Risks.service`. No element's exceeds its risk in `known`."""
    tolerance, accuracy = _relaxed(population, settings)
    many, places = drawn(
        population.whole_elements(), broadly(population.sizes, known[None]), _BOUNDED
    )
    bounds = Bounds.of(population, integrand_with(BOUND), many, label).risks[:-2]
    known = known[places] * many.size / population.sizes[places]
    # What a proof test leaves does not follow the bounds.
    attenuated = bool(population.schedule.proof) and isinstance(
        integrand_with(BOUND), RiskIntegrand
    )
    if attenuated:
        importance, expected = shares(known[None]), np.full(len(bounds), known.sum())
    else:
        scaled = bounds / (bounds.sum(axis=1, keepdims=True) + 1e-300)
        importance, expected = (
            scaled.max(axis=0) + shares(known[None]),
            _SHARE_OF_BOUND * bounds.sum(axis=1),
        )

    most = _SAMPLE_OF_MESH if population.dimensions.any() else _SAMPLE_OF_TABLE
    boxes, chosen = drawn(many, importance, most)
    if not len(boxes):
        return np.zeros(len(bounds))
    allowance = mild_allowance(many.size, bounds, settings.tolerance * 5 * expected)
    integrand = integrand_with(replace(accuracy, allowance=np.append(allowance, [np.inf, np.inf])))
    boxes = hottest_in_full(boxes, importance[chosen])
    totals = Risks(over_boxes(population, integrand, boxes, tolerance, label).totals).service
    if attenuated:
        return totals
    part = bounds[:, chosen] @ (boxes.size / many.size[chosen])
    return totals * np.divide(bounds.sum(axis=1), part, out=np.ones(len(part)), where=part > 0)
