"""The risk of rupture of a population (eq. 41), to a tolerance and with its error estimates."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from carespy.arrays import BoolArray, FloatArray, IntArray
from carespy.engine import modes
from carespy.engine.risk import Accuracy, Risks
from carespy.integration import rules
from carespy.integration.batches import estimate
from carespy.integration.cubature import Boxes, Cubature, refine
from carespy.integration.effort import SAMPLE_POINTS, Effort, choose_effort, starting_accuracy
from carespy.integration.integrand import Integrand, RiskIntegrand
from carespy.integration.population import Population
from carespy.integration.sample import drawn, points_in, shares
from carespy.integration.tolerance import SIDE_RESULTS, Tolerance
from carespy.job.settings import Settings
from carespy.material.properties import inert

# The shares of the tolerance for the cubature, and for the elements that are passed over.
_SHARE, _SHARE_PASSED_OVER = 0.5, 0.1
# The elements with the highest bounds start with the full rule, and so many more are never passed
# over, which keeps the field true far down a logarithmic scale.
_FULL_RULE, _NEVER_PASSED_OVER = 128, 10_000
# A first look, which finds where the risk is.
_PILOT_ELEMENTS, _PILOT_SPLITS, _PILOT_TOLERANCE = 2000, 40, Tolerance(0.2, side_results=False)
# Refinement stops when the subelements that it has added, times the cost of a point, come to some
# minutes of work; but within these numbers of them. That is at a tolerance of 1e-3. A kink takes
# about ten times as many for each two digits more.
_MOST_WORK, _MOST_SUBELEMENTS = 3e7, (1000, 100_000)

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


@dataclass(frozen=True, eq=False)
class Integral:
    """`risks` has each element's, and `errors` are relative to the final risk.

    `subelements` and their `subelement_risks` (`Risks.risks`) are those of the elements that were
    not passed over. `widening` is the factor by which the tolerance was allowed to widen.
    """

    effort: Effort
    risks: Risks
    errors: dict[str, float]
    widening: float
    peak: float
    subelements: Boxes
    subelement_risks: FloatArray

    def every_subelement(self) -> tuple[Boxes, FloatArray]:
        """With the elements that were passed over, each as one; and their `Risks.risks`."""
        sizes = self.effort.population.sizes
        rest = np.delete(np.arange(len(sizes)), self.subelements.element)
        boxes = Boxes.joined([self.subelements, Boxes.whole(rest, sizes[rest])])
        return boxes, np.hstack([self.subelement_risks, self.risks.risks[:, rest]])


def integrate(population: Population, settings: Settings) -> Integral:
    schedule = population.schedule
    if not (schedule.proof and schedule.criterion.oriented):
        return _integrate(population, settings, Tolerance(settings.tolerance))
    # What a proof test leaves takes fine rules in a few places, and the side results do not.
    integral = _integrate(population, settings, Tolerance(settings.tolerance, side_results=False))
    without_growth = [replace(phase, material=inert(phase.material)) for phase in schedule.service]
    side = Tolerance(SIDE_RESULTS * settings.tolerance, side_results=False)
    for risk, loads in (
        (integral.risks.proof, schedule.proof),
        (integral.risks.fast_fracture, without_growth),
    ):
        risk[:] = _integrate(population.under(*loads), settings, side).risks.final
    return integral


def _integrate(population: Population, settings: Settings, tolerance: Tolerance) -> Integral:
    effort = Effort(population, starting_accuracy(settings))
    if _is_exact(population, settings):
        return _sum(effort, settings)
    bounds = _bounds(effort)
    found = _pilot(effort, bounds)
    for attempt in range(4):
        needed = choose_effort(effort, found, bounds.risks, settings, tolerance, attempt > 0)
        if (
            attempt
            and needed.accuracy is effort.accuracy
            and needed.population is effort.population
        ):
            effort = needed
            break
        if needed.population is not effort.population:
            bounds = _bounds(needed)
        effort = needed
        integrand = RiskIntegrand.of(effort.population.schedule, effort.accuracy, settings.blocks)
        found, passed_over = over_elements(
            effort.population, integrand, bounds, tolerance, Risks(found.totals)
        )
        # What a proof test leaves may lie where the pilot saw nothing, so the effort is checked.
        if not population.schedule.proof or _is_its_own_sample(population):
            break

    error = found.errors[0] + bounds.risks[0, passed_over].sum()
    risks = by_element(found, len(population.sizes))
    _fill_in(risks, found, bounds, passed_over)
    if isinstance(settings.gauss_order, int):
        boxes = population.whole_elements()
        rule = partial(rules.gauss, settings.gauss_order)
        fixed = estimate(effort.population, integrand, rule, boxes, "risk").mean * boxes.size
        error += abs(Risks(fixed).final.sum() - risks.final.sum())
        risks = Risks(fixed)
    totals = Risks(risks.values.sum(axis=1))
    errors = {
        "orientations": effort.orientation_error,
        "subelements": error,
        "cycles": effort.time_error + totals.cycle_error,
    }
    return Integral(
        effort,
        risks,
        {key: float(each / totals.final) if totals.final else 0.0 for key, each in errors.items()},
        tolerance.widening(totals),
        bounds.peak,
        found.boxes,
        Risks(found.values).risks.clip(0),
    )


def hottest_in_full(boxes: Boxes, heat: FloatArray | IntArray) -> Boxes:
    """The boxes with the first rule, but for the hottest few."""
    coarse = np.ones(len(boxes), bool)
    coarse[np.argsort(heat, kind="stable")[-_FULL_RULE:]] = False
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
        affordable = np.clip(_MOST_WORK / integrand.cost, *_MOST_SUBELEMENTS)
        added = int(affordable * max(1e-3 / tolerance.relative, 1) ** 0.5)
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
    label: str = "risk",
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
            order = np.argsort(np.where(bounds.blind[left], np.inf, score), kind="stable")
            negligible = np.searchsorted(np.cumsum((score + bounds.blind[left])[order]), 1.0)
        cut = max(min(negligible, len(left) - _NEVER_PASSED_OVER), 0)
        chosen, left = left[order[cut:]], left[order[:cut]]
        boxes = hottest_in_full(
            Boxes.whole(chosen, population.sizes[chosen]), np.arange(len(chosen))
        )
        parts.append(over_boxes(population, integrand, boxes, tolerance, label))
        expected = Risks(np.sum([part.totals for part in parts], axis=0))
    return Cubature.joined(parts), left


def by_element(found: Cubature, count: int) -> Risks:
    values = np.array([np.bincount(found.boxes.element, row, count) for row in found.values])
    # The rule has a negative weight, which can tell where an element has next to no risk.
    return Risks(np.maximum(values, 0, out=values))


def _fill_in(risks: Risks, found: Cubature, bounds: Bounds, passed_over: IntArray) -> None:
    """An element that was passed over gets the usual share of its bound."""
    some = found.boxes.element[:: 1 + len(found.boxes) // 1000]
    usual = np.median(risks.risks[:, some] / (bounds.risks[:, some] + 1e-300), axis=1)
    risks.risks[:, passed_over] = np.minimum(usual, 1)[:, None] * bounds.risks[:, passed_over]


def _is_exact(population: Population, settings: Settings) -> bool:
    """Whether there is nothing to refine: no orientations, no subelements and no steps in time."""
    if population.schedule.criterion.oriented or isinstance(settings.blocks, int):
        return False
    return not population.dimensions.any() and population.schedule.refined() is None


def _sum(effort: Effort, settings: Settings) -> Integral:
    population, boxes = effort.population, effort.population.whole_elements()
    integrand = RiskIntegrand.of(population.schedule, effort.accuracy, settings.blocks)
    intensity = Risks(estimate(population, integrand, rules.largest_at_nodes, boxes, "risk").mean)
    risks = Risks(intensity.values * boxes.size)
    cycles = risks.cycle_error.sum() / (risks.final.sum() or 1.0)
    errors = {"orientations": 0.0, "subelements": 0.0, "cycles": float(cycles)}
    return Integral(effort, risks, errors, 1.0, float(intensity.peak.max()), boxes, risks.risks)


def _bounds(effort: Effort) -> Bounds:
    population = effort.population
    integrand = RiskIntegrand.of(population.schedule, BOUND)
    return Bounds.of(population, integrand, population.whole_elements(), "bounds")


def _pilot(effort: Effort, bounds: Bounds) -> Cubature:
    population = effort.population
    boxes = population.whole_elements(coarse=True)
    # The root spreads the draw beyond the hottest spot, which a proof test may well cover.
    importance = shares(bounds.risks) + shares(bounds.risks**0.25)
    boxes, _ = drawn(
        boxes, importance if importance.any() else boxes.size + 1e-300, _PILOT_ELEMENTS
    )
    rough = RiskIntegrand.of(
        population.schedule, replace(effort.accuracy, orientations=modes.ROUGH)
    )
    return over_boxes(population, rough, boxes, _PILOT_TOLERANCE, "first look", _PILOT_SPLITS)


def _is_its_own_sample(population: Population) -> bool:
    return len(population.sizes) <= SAMPLE_POINTS and not population.dimensions.any()
