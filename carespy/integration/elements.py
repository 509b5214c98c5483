"""The cubature over a population's elements, passing over those whose bounds are negligible."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from carespy.arrays import BoolArray, FloatArray, IntArray
from carespy.engine import modes
from carespy.engine.risk import Accuracy, Risks
from carespy.integration import rules
from carespy.integration.batches import estimate
from carespy.integration.cubature import Boxes, Cubature, refine
from carespy.integration.integrand import Integrand
from carespy.integration.population import Population
from carespy.integration.sample import points_in
from carespy.integration.tolerance import Tolerance

# The shares of the tolerance for the cubature, and for the elements that are passed over.
_SHARE, _SHARE_PASSED_OVER = 0.5, 0.1
# The elements with the highest bounds start with the full rule, and so many more are never passed
# over, which keeps the field true far down a logarithmic scale.
_FULL_RULE, _NEVER_PASSED_OVER = 128, 10_000
# The subelements that refinement may add, however dear the points are and however cheap.
_ADDED = 200, 500_000
# Each takes the points of two halves.
_POINTS_OF_A_SPLIT = 2 * 41

BOUND = Accuracy(modes.BOUND, cycle_tolerance=0.05)


@dataclass(frozen=True, eq=False)
class Bounds:
    """For each element, the largest `risks` (rows, elements) that the worst plane at any of its
    nodes would give it. It is `blind` if its temperature spans too much of a table for that."""

    risks: FloatArray
    blind: BoolArray
    peak: float

    @classmethod
    def of(cls, population: Population, integrand: Integrand, boxes: Boxes, label: str) -> "Bounds":
        """`integrand` must have the accuracy `BOUND`."""
        found = estimate(population, integrand, rules.largest_at_nodes, boxes, label)
        largest = Risks(found.mean)
        return cls(largest.risks * boxes.size, found.blind, float(largest.peak.max()))


def hottest_in_full(boxes: Boxes, heat: FloatArray) -> Boxes:
    """The boxes with the first rule, but for the hottest few."""
    coarse = np.ones(len(boxes), bool)
    coarse[np.argpartition(-heat, min(_FULL_RULE, len(heat) - 1))[:_FULL_RULE]] = False
    return replace(boxes, coarse=coarse)


def over_boxes(
    population: Population,
    integrand: Integrand,
    boxes: Boxes,
    tolerance: Tolerance,
    label: str,
    added: int | None = None,
) -> Cubature:
    """The adaptive cubature, from whole elements. At most so many subelements are `added`."""
    if added is None:
        added = int(np.clip(tolerance.most_work / integrand.cost / _POINTS_OF_A_SPLIT, *_ADDED))
    most = len(boxes) + added

    def allowed(found: Cubature) -> FloatArray:
        work = integrand.cost * points_in(population, found.boxes)
        return _SHARE * tolerance.allowed(Risks(found.totals), work)

    return refine(
        boxes, partial(estimate, population, integrand, rules.adaptive, label=label), allowed, most
    )


def over_elements(
    population: Population,
    integrand: Integrand,
    bounds: Bounds,
    tolerance: Tolerance,
    expected: Risks,
) -> tuple[Cubature, IntArray]:
    """Also returns the elements passed over, as their bounds add up to next to nothing."""
    parts: list[Cubature] = []
    left = np.arange(len(population.sizes))
    while len(left):
        budget = _SHARE_PASSED_OVER * tolerance.allowed(expected)
        # Passing over half of what may be makes a second look rare.
        if parts and (bounds.risks[:, left].sum(axis=1) <= budget).all():
            break
        with np.errstate(over="ignore"):
            score = (bounds.risks[:, left] / (budget[:, None] / 2 + 1e-300)).max(axis=0)
            score[bounds.blind[left]] = np.inf
            ranked = np.sort(score)
            negligible = int(np.searchsorted(np.cumsum(ranked), 1.0))
        needed = ~(score < ranked[max(min(negligible, len(left) - _NEVER_PASSED_OVER), 0)])
        chosen, left = left[needed], left[~needed]
        boxes = hottest_in_full(Boxes.whole(chosen, population.sizes[chosen]), score[needed])
        parts.append(over_boxes(population, integrand, boxes, tolerance, "risk"))
        expected = Risks(np.sum([part.totals for part in parts], axis=0))
    return Cubature.joined(parts), left


def by_element(found: Cubature, count: int) -> Risks:
    values = np.array([np.bincount(found.boxes.element, row, count) for row in found.values])
    # The rule has a negative weight, which can tell where an element has next to no risk.
    return Risks(np.maximum(values, 0, out=values))


def fill_in(risks: Risks, found: Cubature, bounds: Bounds, passed_over: IntArray) -> None:
    """An element that was passed over gets the usual share of its bound."""
    some = found.boxes.element[:: 1 + len(found.boxes) // 1000]
    usual = np.median(risks.risks[:, some] / (bounds.risks[:, some] + 1e-300), axis=1)
    risks.risks[:, passed_over] = np.minimum(usual, 1)[:, None] * bounds.risks[:, passed_over]
