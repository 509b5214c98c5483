"""The risk of rupture of a population (eq. 41), to a tolerance and with its error estimates."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine import modes
from carespy.engine.risk import Risks
from carespy.integration import rules
from carespy.integration.batches import estimate
from carespy.integration.cubature import Boxes, Cubature
from carespy.integration.effort import SAMPLE_POINTS, Effort, choose_effort, starting_accuracy
from carespy.integration.elements import (
    BOUND,
    Bounds,
    by_element,
    fill_in,
    over_boxes,
    over_elements,
)
from carespy.integration.integrand import RiskIntegrand
from carespy.integration.population import Population
from carespy.integration.sample import drawn, shares
from carespy.integration.tolerance import SIDE_RESULTS, Tolerance
from carespy.job.settings import Settings
from carespy.material.properties import inert

# A first look, which finds where the risk is.
_PILOT_ELEMENTS, _PILOT_SPLITS, _PILOT_TOLERANCE = 2000, 40, Tolerance(0.2, side_results=False)
# An integration is repeated if its own sample asks for more effort, but not for ever.
_MOST_REPEATS = 3


@dataclass(frozen=True, eq=False)
class Integral:
    """`risks` has each element's, and `errors` are relative to the final risk.

    `subelements` and their `subelement_risks` (`Risks.risks`) are those of the elements that were
    not passed over. `is_sliver` says that a proof test leaves so little that the tolerance widens.
    """

    effort: Effort
    risks: Risks
    errors: dict[str, float]
    is_sliver: bool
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
    needed = choose_effort(effort, found, bounds.risks, settings, tolerance, again=False)
    for repeat in range(_MOST_REPEATS + 1):
        if needed.population is not effort.population:
            bounds = _bounds(needed)
        effort, expected = needed, Risks(found.totals)
        integrand = RiskIntegrand.of(effort.population.schedule, effort.accuracy, settings.blocks)
        found, passed_over = over_elements(
            effort.population, integrand, bounds, tolerance, expected
        )
        if (
            not population.schedule.proof
            or _is_its_own_sample(population)
            or repeat == _MOST_REPEATS
        ):
            break
        # What a proof test leaves may lie where the pilot saw nothing, so the effort is checked.
        needed = choose_effort(effort, found, bounds.risks, settings, tolerance, again=True)
        if needed.accuracy is effort.accuracy and needed.population is effort.population:
            effort = needed
            break

    error = found.errors[0] + bounds.risks[0, passed_over].sum()
    risks = by_element(found, len(population.sizes))
    fill_in(risks, found, bounds, passed_over)
    if isinstance(settings.gauss_order, int):
        boxes = population.whole_elements()
        rule = partial(rules.gauss, settings.gauss_order)
        fixed = estimate(effort.population, integrand, rule, boxes, "risk").mean * boxes.size
        own, true = Risks(fixed).final.sum(), risks.final.sum()
        error = own * (abs(own - true) + error) / true if true else own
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
        tolerance.widening(totals, np.inf) > 1,
        bounds.peak,
        found.boxes,
        Risks(found.values).risks.clip(0),
    )


def _is_exact(population: Population, settings: Settings) -> bool:
    """Whether there is nothing to refine: no orientations, no subelements and no steps in time."""
    if (
        population.schedule.criterion.oriented
        or population.schedule.proof
        or isinstance(settings.blocks, int)
    ):
        return False
    return not population.dimensions.any() and population.schedule.refined() is None


def _sum(effort: Effort, settings: Settings) -> Integral:
    population, boxes = effort.population, effort.population.whole_elements()
    integrand = RiskIntegrand.of(population.schedule, effort.accuracy, settings.blocks)
    intensity = Risks(estimate(population, integrand, rules.largest_at_nodes, boxes, "risk").mean)
    risks = Risks(intensity.values * boxes.size)
    cycles = risks.cycle_error.sum() / (risks.final.sum() or 1.0)
    errors = {"orientations": 0.0, "subelements": 0.0, "cycles": float(cycles)}
    return Integral(effort, risks, errors, False, float(intensity.peak.max()), boxes, risks.risks)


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
