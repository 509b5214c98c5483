"""How closely the integrand follows orientations and time: as little as a sample shows is enough.

Each is refined on a few hundred points drawn where the risk is, until finer versions agree.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine import modes
from carespy.engine.risk import Accuracy, Risks
from carespy.integration.batches import estimate
from carespy.integration.cubature import Boxes, Cubature
from carespy.integration.integrand import RiskIntegrand
from carespy.integration.population import Population
from carespy.integration.rules import at_low_corner
from carespy.integration.sample import drawn, gauss_points, points_in, shares
from carespy.integration.tolerance import Tolerance
from carespy.job.settings import Settings

SAMPLE_POINTS = 256
# The shares of the tolerance that orientations and time may each take, and that points too mild
# for a sized rule may take of it.
_SHARE, _SHARE_OF_MILD_POINTS = 1 / 3, 1 / 4
# One element's own risk may be off by this many times the error of the total.
_OWN_ERROR = 10
# Rules that are sized for these tolerances are tried first, since the sizing is cautious.
_LOOSE_TOLERANCES = (0.5, 0.1, 0.01)
# The risks of the proof test and of fast fracture need fewer points than the final one.
_SIDE_SAMPLE = 0.15
# A point whose intensity is below this share of the usual one may miss the tolerance.
_MILD_INTENSITY = 0.1
_FINEST_LEVEL, _MOST_TIME_REFINEMENTS = 8, 6


@dataclass(frozen=True, eq=False)
class Effort:
    """A population with fine enough steps in time, the accuracy that is enough for it, and the
    absolute errors that the two leave in the final risk."""

    population: Population
    accuracy: Accuracy
    orientation_error: float = 0.0
    time_error: float = 0.0


@dataclass(frozen=True, eq=False)
class _Sample:
    """Weighted points. `luck` is 1 for one that stands for others, and 0 for one that does not."""

    points: Boxes
    luck: FloatArray
    totals: Risks
    # About how many points the integration will take.
    workload: float

    def risks(
        self, population: Population, accuracy: Accuracy, blocks: str | int = "auto"
    ) -> Risks:
        """Each point's part in the totals."""
        integrand = RiskIntegrand.of(population.schedule, accuracy, blocks)  # type: ignore[arg-type]
        found = estimate(population, integrand, at_low_corner, self.points, "sample")
        return Risks(found.mean * self.points.size)

    def difference(self, one: Risks, other: Risks) -> FloatArray:
        """By how much the totals differ, and twice the standard error of that."""
        change = one.risks - other.risks
        largest = np.abs(change).max(axis=1, initial=1e-300)
        spread = largest * np.sqrt(np.square(change / largest[:, None]) @ self.luck)
        return np.abs(change.sum(axis=1)) + 2 * spread

    def deviation(self, fixed: Risks, better: Risks) -> float:
        """The error of a rule that the user fixed: its own risk times its relative error."""
        own, true = float(fixed.final.sum()), float(better.final.sum())
        return own * abs(own / true - 1) if true > 0 else own

    def allowed(self, tolerance: Tolerance, finer: Risks, work: float) -> FloatArray:
        totals = Risks(np.maximum(self.totals.values, finer.values.sum(axis=1)))
        return _SHARE * tolerance.allowed(totals, work)


def starting_accuracy(settings: Settings) -> Accuracy:
    accuracy = Accuracy(tolerance=settings.tolerance, cycle_tolerance=settings.tolerance / 4)
    if isinstance(settings.orientations, int):
        return replace(accuracy, orientations=modes.REPORT, report_points=settings.orientations)
    return accuracy


def choose_effort(
    so_far: Effort, found: Cubature, bounds: FloatArray, settings: Settings, tolerance: Tolerance
) -> Effort:
    """The least effort, from `so_far` on, that is enough where an integration has `found` the risk.

    `bounds` are those of the risks of every element.
    """
    population, accuracy = so_far.population, so_far.accuracy
    sample = _draw(population, found)
    if not len(sample.points):
        return so_far
    population, time_error = _refine_time(population, sample, accuracy, tolerance)
    orientation_error = 0.0
    if population.schedule.criterion.oriented:
        allowance = mild_allowance(population.sizes, bounds, tolerance.allowed(sample.totals))
        if population.schedule.proof and sample.luck.any():
            # What the test leaves takes up far less of the part than the bounds say.
            intensity = found.estimates.mean[0] @ shares(found.values[:1])
            allowance[0] = max(allowance[0], _MILD_INTENSITY * settings.tolerance * intensity)
        sized = replace(accuracy, orientations=modes.SIZED, first_level=0, allowance=allowance)
        rules = list(_rules(sized, settings.tolerance, accuracy.allowance is None))
        enough, orientation_error = _refine_orientations(population, sample, rules, tolerance)
        if accuracy.orientations == modes.REPORT:
            fixed, sized_risks = (sample.risks(population, each) for each in (accuracy, enough))
            orientation_error += sample.deviation(fixed, sized_risks)
        else:
            accuracy = enough
    if isinstance(settings.blocks, int):
        fixed, free = (sample.risks(population, accuracy, b) for b in (settings.blocks, "auto"))
        time_error += sample.deviation(fixed, free)
    return Effort(population, accuracy, orientation_error, time_error)


def mild_allowance(sizes: FloatArray, bounds: FloatArray, allowed: FloatArray) -> FloatArray:
    """For each risk, the error in intensity that every point may have.

    A point's error is also below that of the rough rule, so most of a part takes far less.
    """
    if len(sizes) <= SAMPLE_POINTS:
        # A small model can afford to have even its mild elements right.
        return 1e-3 * _SHARE_OF_MILD_POINTS * allowed / sizes.sum()
    allowance = _SHARE_OF_MILD_POINTS * allowed / sizes.sum()
    for row, budget in enumerate(_SHARE_OF_MILD_POINTS * allowed):
        rough = modes.ROUGH_ERROR * bounds[row]
        # The sum is concave in the allowance, so a few of Newton's steps climb to it from below.
        for _ in range(6):
            if (held := rough > allowance[row] * sizes).any():
                allowance[row] = max(budget - rough @ ~held, 0) / (sizes @ held + 1e-300)
    return allowance


def _draw(population: Population, found: Cubature) -> _Sample:
    totals = Risks(found.totals)
    # Where a guard suspects some risk, a finer rule may find it.
    risks = Risks(found.values).risks + found.box_errors
    importance = shares(risks[:1]) + _SIDE_SAMPLE * shares(risks[1:])
    boxes, chosen = drawn(found.boxes, importance, SAMPLE_POINTS)
    if not len(boxes):
        return _Sample(boxes, np.zeros(0), totals, 0.0)
    candidates, owner = gauss_points(population, boxes, 3)
    intensity = importance[chosen] / found.boxes.size[chosen]
    points, _ = drawn(candidates, intensity[owner] * candidates.size, SAMPLE_POINTS)
    whole = population.dimensions[points.element] == 0
    own_share = population.sizes[points.element] / points.size
    return _Sample(
        points,
        np.where(whole, np.maximum(1 - own_share, 0), 1.0),
        totals,
        points_in(population, replace(found.boxes, coarse=np.zeros(len(found.boxes), bool))),
    )


def _rules(accuracy: Accuracy, tolerance: float, from_start: bool) -> Iterator[Accuracy]:
    """Ever finer rules, from the coarsest of all or from that of `accuracy`."""
    assert accuracy.allowance is not None
    for loose in _LOOSE_TOLERANCES:
        if tolerance < loose and (from_start or loose <= accuracy.tolerance):
            yield replace(accuracy, tolerance=loose)
    for level in range(accuracy.level, _FINEST_LEVEL + 1):
        # The tolerance and the allowance set what a rule leaves out, so they must tighten too.
        tighter, allowance = tolerance / 3**level, accuracy.allowance / 2**level
        yield replace(accuracy, tolerance=tighter, level=level, allowance=allowance)


def _refine_orientations(
    population: Population, sample: _Sample, rules: list[Accuracy], tolerance: Tolerance
) -> tuple[Accuracy, float]:
    """The first rule that agrees with the next two levels; with one, it might do so by chance."""

    @cache
    def risks(rule: Accuracy) -> Risks:
        return sample.risks(population, rule)

    errors = np.zeros(1)
    for rule in rules:
        finer = [each for each in rules if each.level > rule.level][:2]
        if not finer:
            break
        finest = risks(finer[-1])
        errors = np.max([sample.difference(risks(rule), risks(each)) for each in finer], axis=0)
        own_errors = np.abs(risks(rule).risks - finest.risks).sum(axis=1) / _OWN_ERROR
        work = sample.workload * RiskIntegrand.of(population.schedule, rule).cost
        allowed = sample.allowed(tolerance, finest, work)
        unseen = not finest.final.any() and (finest.proof_margin > 1e-9 * sample.points.size).any()
        if (np.maximum(errors, own_errors) <= allowed).all() and not unseen:
            if not sample.luck.any():
                # The sample is all there is, so the finest rule costs no more than it has.
                return finer[-1], float(errors[0])
            if population.schedule.proof:
                quicker = replace(rule, first_level=modes.ROUGH_LEVEL)
                more = errors + sample.difference(risks(quicker), risks(rule))
                return (
                    (quicker, float(more[0]))
                    if (more <= allowed).all()
                    else (rule, float(errors[0]))
                )
            break
    return rule, float(errors[0])


def _refine_time(
    population: Population, sample: _Sample, accuracy: Accuracy, tolerance: Tolerance
) -> tuple[Population, float]:
    """The first steps in time that agree with finer ones."""
    error, risks = 0.0, None
    while population.schedule.resolution < _MOST_TIME_REFINEMENTS:
        if (schedule := population.schedule.refined()) is None:
            break
        risks = risks or sample.risks(population, accuracy)
        finer = replace(population, schedule=schedule)
        finer_risks = sample.risks(finer, accuracy)
        # The finer steps keep up to a quarter of the error.
        errors = 4 / 3 * np.abs((risks.risks - finer_risks.risks).sum(axis=1))
        error = float(errors[0])
        if (errors <= sample.allowed(tolerance, finer_risks, 0)).all():
            break
        population, risks = finer, finer_risks
    return population, error
