"""How closely the integrand follows orientations and time: as little as a sample shows is enough.

Each is refined on a few hundred points drawn where the risk is, until finer versions agree.
"""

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
from carespy.integration.rules import NO_MARGIN, at_low_corner
from carespy.integration.sample import drawn, gauss_points, points_in, shares
from carespy.integration.tolerance import Tolerance
from carespy.job.settings import Settings

SAMPLE_POINTS, _TRIED = 256, 4
# The shares of the tolerance for orientations, for time, and for points too mild for a sized rule.
_SHARE_OF_ORIENTATIONS, _SHARE_OF_TIME, _SHARE_OF_MILD_POINTS = 0.45, 1 / 3, 1 / 4
# A second sample may find this many times the error that the first allowed, as it has its own luck.
_SECOND_SAMPLE = 1.5
# A level is chosen with next to no allowance, which is then raised by one of these factors.
_SHORT_CUTS = (16, 64, 256)
# One element's own risk may be off by this many times the error of the total.
_OWN_ERROR = 10
# Rules that are sized for these tolerances are tried first, since the sizing is cautious.
_LOOSE_TOLERANCES = (0.5, 0.1, 0.01)
# The risks of the proof test and of fast fracture need fewer points than the final one.
_SIDE_SAMPLE = 0.15
# A point whose intensity is below this share of the usual one may miss the tolerance.
_MILD_INTENSITY = 0.1
# Steps in time are compared on the report's rule of this many points squared, if it sees the risk.
_FIXED_RULE = 16
_FINEST_LEVEL, _MOST_TIME_REFINEMENTS, _LEAST_CYCLE_TOLERANCE = 8, 6, 1e-8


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
        return tolerance.allowed(totals, work)


def starting_accuracy(settings: Settings) -> Accuracy:
    accuracy = Accuracy(tolerance=settings.tolerance, cycle_tolerance=settings.tolerance / 4)
    if isinstance(settings.orientations, int):
        return replace(accuracy, orientations=modes.REPORT, report_points=settings.orientations)
    return accuracy


def choose_effort(
    so_far: Effort,
    found: Cubature,
    bounds: FloatArray,
    settings: Settings,
    tolerance: Tolerance,
    again: bool,
) -> Effort:
    """The least effort, from `so_far` on, that is enough where an integration has `found` the risk.

    `bounds` are those of the risks of every element. `again` says that `so_far` has been used.
    """
    population, accuracy = so_far.population, so_far.accuracy
    sample = _draw(population, found)
    if not len(sample.points):
        return so_far
    share = _SHARE_OF_TIME * (_SECOND_SAMPLE if again else 1)
    if population.schedule.proof:
        accuracy = _refine_cycles(population, sample, accuracy, tolerance, share)
    population, time_error = _refine_time(population, sample, accuracy, tolerance, share)
    orientation_error = 0.0
    if population.schedule.criterion.oriented:
        allowance = mild_allowance(population.sizes, bounds, tolerance.allowed(sample.totals))
        if population.schedule.proof and sample.luck.any():
            # What the test leaves takes up far less of the part than the bounds say.
            intensity = found.estimates.mean[0] @ shares(found.values[:1])
            allowance[0] = max(allowance[0], _MILD_INTENSITY * settings.tolerance * intensity)
        start = Accuracy(
            tolerance=settings.tolerance,
            allowance=allowance,
            cycle_tolerance=accuracy.cycle_tolerance,
        )
        used = accuracy if again and accuracy.allowance is not None else None
        enough, orientation_error = _refine_orientations(population, sample, start, used, tolerance)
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
    # Mild points get the coarsest rules, so they need more of the sample than their risk gives.
    importance += shares(np.sqrt(risks[:1].clip(0)) * np.sqrt(found.boxes.size)) / 2
    boxes, chosen = drawn(found.boxes, importance, SAMPLE_POINTS)
    if not len(boxes):
        return _Sample(boxes, np.zeros(0), totals, 0.0)
    candidates, owner = gauss_points(population, boxes, 3)
    intensity = importance[chosen] / found.boxes.size[chosen]
    importance = intensity[owner] * candidates.size
    if population.schedule.proof and len(candidates) > SAMPLE_POINTS:
        # What the test leaves may fill little of a box, so more points are tried than are kept.
        candidates, _ = drawn(candidates, importance, _TRIED * SAMPLE_POINTS)
        integrand = RiskIntegrand.of(population.schedule, Accuracy(tolerance=_LOOSE_TOLERANCES[0]))
        tried = Risks(estimate(population, integrand, at_low_corner, candidates, "sample").mean)
        importance = shares(tried.final[None] * candidates.size) + 0.5 / len(candidates)
    points, _ = drawn(candidates, importance, SAMPLE_POINTS)
    whole = population.dimensions[points.element] == 0
    own_share = population.sizes[points.element] / points.size
    return _Sample(
        points,
        np.where(whole, np.maximum(1 - own_share, 0), 1.0),
        totals,
        points_in(population, replace(found.boxes, coarse=np.zeros(len(found.boxes), bool))),
    )


def _refine_orientations(
    population: Population,
    sample: _Sample,
    start: Accuracy,
    used: Accuracy | None,
    tolerance: Tolerance,
) -> tuple[Accuracy, float]:
    """The quickest rule that agrees with the next two levels; with one, it might do so by chance.

    `start` has the allowance to aim for. A rule that has been `used` is kept if it will do.
    """

    @cache
    def careful(level: int) -> Accuracy:
        # The tolerance and the allowance set what a rule leaves out, so they tighten with it.
        assert start.allowance is not None
        allowance = start.allowance / _SHORT_CUTS[-1] / 2**level
        return replace(
            start, tolerance=start.tolerance / 3**level, level=level, allowance=allowance
        )

    @cache
    def risks(rule: Accuracy) -> Risks:
        return sample.risks(population, rule)

    def work(rule: Accuracy) -> float:
        return sample.workload * RiskIntegrand.of(population.schedule, rule).cost

    @cache
    def judged(rule: Accuracy) -> tuple[float, float]:
        """Its error in the final risk, and its largest error as a share of what is allowed."""
        finer = [risks(careful(min(rule.level + step, _FINEST_LEVEL))) for step in (1, 2)]
        errors = np.max([sample.difference(risks(rule), each) for each in finer], axis=0)
        if (
            not finer[1].final.any()
            and (finer[1].proof_margin > NO_MARGIN * sample.points.size).any()
        ):
            return float(errors[0]), np.inf  # no rule has yet found the risk that the test leaves
        own_errors = np.abs(risks(rule).risks - finer[1].risks).sum(axis=1) / _OWN_ERROR
        allowed = _SHARE_OF_ORIENTATIONS * sample.allowed(tolerance, finer[1], work(rule))
        return float(errors[0]), float(np.max(np.maximum(errors, own_errors) / (allowed + 1e-300)))

    levels = range(used.level if used else 0, _FINEST_LEVEL)
    rules = [careful(level) for level in levels]
    rules = [r for r in rules if r.level <= max(levels[0], 2) or work(r) <= tolerance.most_work]
    if used is not None and (len(rules) == 1 or judged(used)[1] <= _SECOND_SAMPLE):
        return used, judged(used)[0]
    loose = [
        replace(rules[0], tolerance=each) for each in _LOOSE_TOLERANCES if each > start.tolerance
    ]
    rule = next((r for r in loose * (used is None) + rules if judged(r)[1] <= 1), rules[-1])
    if not sample.luck.any():
        # The sample is all there is, so the finest rule costs no more than it has.
        return careful(min(rule.level + 2, _FINEST_LEVEL)), judged(rule)[0]
    assert rule.allowance is not None
    first_levels = (modes.ROUGH_LEVEL, 0) if population.schedule.proof else (0,)
    quicker = (
        replace(rule, allowance=rule.allowance * factor, first_level=first)
        for first in first_levels
        for factor in _SHORT_CUTS[::-1]
    )
    rule = (
        next((each for each in quicker if judged(each)[1] <= 1), rule)
        if judged(rule)[1] <= 1
        else rule
    )
    return rule, judged(rule)[0]


def _refine_cycles(
    population: Population, sample: _Sample, accuracy: Accuracy, tolerance: Tolerance, share: float
) -> Accuracy:
    """What a proof test leaves is a difference, which magnifies the error in the cycles."""
    while accuracy.cycle_tolerance > _LEAST_CYCLE_TOLERANCE:
        risks = sample.risks(population, accuracy)
        excess = risks.cycle_error.sum() / (share * sample.allowed(tolerance, risks, 0)[0] + 1e-300)
        if not excess > 1:
            break
        tighter = max(accuracy.cycle_tolerance / 10 / excess, _LEAST_CYCLE_TOLERANCE)
        accuracy = replace(accuracy, cycle_tolerance=tighter)
    return accuracy


def _refine_time(
    population: Population, sample: _Sample, accuracy: Accuracy, tolerance: Tolerance, share: float
) -> tuple[Population, float]:
    """The first steps in time that agree with finer ones."""
    error, risks = 0.0, None
    while population.schedule.resolution < _MOST_TIME_REFINEMENTS:
        if (schedule := population.schedule.refined()) is None:
            break
        if risks is None:
            # A sized rule changes with the steps, which would pass for an error in time.
            count = _FIXED_RULE ** (2 if schedule.criterion.surface else 1)
            fixed = replace(accuracy, orientations=modes.REPORT, report_points=count)
            risks = sample.risks(population, fixed)
            if risks.final.sum() > sample.totals.final / 2:
                accuracy = fixed
            else:
                risks = sample.risks(population, accuracy)
        finer = replace(population, schedule=schedule)
        finer_risks = sample.risks(finer, accuracy)
        # The finer steps keep up to a quarter of the error.
        errors = 4 / 3 * np.abs((risks.risks - finer_risks.risks).sum(axis=1))
        error = float(errors[0])
        if (errors <= share * sample.allowed(tolerance, finer_risks, 0)).all():
            break
        population, risks = finer, finer_risks
    return population, error
