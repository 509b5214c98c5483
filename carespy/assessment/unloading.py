"""Whether the report's method credits a proof test with more than it does.

That method takes every flaw that passes the peak to leave the test with the peak's strength. But
flaws that only just pass grow on as the load falls (section 2.6), which first passage follows.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import expm1, isfinite

import numpy as np

from carespy.assessment.minimum_life import Search, hottest_elements, minimum_life
from carespy.checks.errors import TOO_SMALL_TO_MATTER
from carespy.engine import modes
from carespy.engine.risk import Accuracy
from carespy.errors import Notes
from carespy.integration.integral import Integral, integrate
from carespy.integration.integrand import RiskIntegrand
from carespy.integration.population import Population
from carespy.job.study import Study
from carespy.loading.plan import schedules_of
from carespy.loading.schedule import Schedule

# A smaller change in the risk or the life is less than one per cent of stress would make.
_NOTICEABLE = 0.1
# A few sites stand for the part only roughly, so the full comparison starts from a smaller change.
_SUSPICIOUS = _NOTICEABLE / 2
# Either comparison needs no more, and a run with the usual tolerance takes ten times as long.
_PRECISION = _NOTICEABLE / 5

_CAUSE = (
    'Cracks grow during the proof test, and method = "cares" credits it with removing flaws that '
    "are only weakened as it unloads."
)


def quick_warnings(study: Study, integrals: Sequence[Integral]) -> list[str]:
    """From a few sites and without figures, for questions that take many runs."""
    if not _differs_at_a_few_sites(study, integrals, _NOTICEABLE):
        return []
    return [f'{_CAUSE} Use method = "first_passage".']


def is_suspect(study: Study, integrals: Sequence[Integral]) -> bool:
    return _differs_at_a_few_sites(study, integrals, _SUSPICIOUS)


def compared_warnings(
    study: Study, integrals: Sequence[Integral], risk: float, life: float
) -> list[str]:
    """Repeat the run by first passage. `risk` and `life` are those by the report's method."""
    fe, others = study.results[0], _by_first_passage(study, integrals)
    tolerance = max(study.settings.tolerance, _PRECISION)
    settings = study.settings.model_copy(update={"tolerance": tolerance})
    found = [integrate(population, settings) for population in others]
    true_risk = fe.symmetry * sum(float(each.risks.final.sum()) for each in found)
    true_life = min(
        minimum_life(each.effort.population, each.risks.fast_fracture, each.peak).time
        for each in found
    )
    riskier = true_risk > max((1 + _NOTICEABLE) * risk, TOO_SMALL_TO_MATTER)
    if not riskier and not (1 + _NOTICEABLE) * true_life < life:
        return []

    def time(value: float) -> str:
        return f"{value:.4g} {fe.units.time or ''}".strip() if isfinite(value) else "unlimited"

    return [
        f'{_CAUSE} With method = "first_passage", the failure probability is about '
        f"{abs(expm1(-true_risk)):.3g} instead of {abs(expm1(-risk)):.3g}, and the assured "
        f"minimum life is {time(true_life)} instead of {time(life)}. Use that method."
    ]


def _differs_at_a_few_sites(study: Study, integrals: Sequence[Integral], share: float) -> bool:
    growing = [_may_grow_after_its_peak(each.effort.population.schedule) for each in integrals]
    if study.settings.method == "first_passage" or not any(growing):
        return False
    others = _by_first_passage(study, integrals)
    # The lives and the risks, by the report's method and by first passage.
    lives, risks = np.full(2, np.inf), np.zeros(2)
    for integral, other in zip(integrals, others, strict=True):
        if integral.peak == 0:
            continue
        population, known = integral.effort.population, integral.risks
        hottest = hottest_elements(population, known.fast_fracture)
        elements = Search(other, hottest, integral.peak).likeliest(hottest)
        elements = np.union1d(elements, hottest_elements(population, known.final))
        for column, each in enumerate((population, other)):
            search = Search(each, hottest, integral.peak)
            search.glance(elements, _PRECISION)
            lives[column] = min(lives[column], search.life)
            state, owner = each.points.at_nodes(elements)
            intensity = RiskIntegrand.of(each.schedule, Accuracy(modes.ROUGH)).at(state).final
            risks[column] += intensity @ (each.sizes[elements] / np.bincount(owner))[owner]
    riskier = risks[1] > max((1 + share) * risks[0], TOO_SMALL_TO_MATTER)
    return bool(riskier or (1 + share) * lives[1] < lives[0])


def _may_grow_after_its_peak(schedule: Schedule) -> bool:
    """Not if the test is one held load, which comes off at once, or if nothing grows in it."""
    if len(schedule.proof) == 1 and schedule.proof[0].timeline.kind == "held":
        return False
    return any(phase.material.law and phase.timeline.duration for phase in schedule.proof)


def _by_first_passage(study: Study, integrals: Sequence[Integral]) -> list[Population]:
    settings = study.settings.model_copy(update={"method": "first_passage"})
    schedules = schedules_of(replace(study, settings=settings), Notes())
    return [
        replace(integral.effort.population, schedule=schedule)
        for integral, schedule in zip(integrals, schedules, strict=True)
    ]
