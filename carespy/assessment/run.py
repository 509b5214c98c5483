"""Run an analysis."""

import numpy as np

from carespy.assessment.populations import populations_of
from carespy.assessment.reliability import Outcome, Reliability
from carespy.checks.model import check_model, error_estimates
from carespy.engine import sites
from carespy.errors import CarespyError, Notes
from carespy.integration.chunks import RiskIntegrand
from carespy.integration.integral import integrate
from carespy.integration.population import Population
from carespy.integration.workers import Workers
from carespy.job.settings import Settings
from carespy.job.study import Study


def assess(study: Study, workers: Workers) -> Reliability:
    notes, outcomes = Notes(), []
    for population in populations_of(study, workers, notes):
        own = Notes()
        outcomes.append(_outcome(population, study.settings, own))
        notes.extend(own, study.prefix(population.name))
    notes.merge_common([study.prefix(name) for name in study.names])
    if study.proof:
        notes.assume("For the assured minimum life, the last service load goes on without end.")
    return Reliability(study, outcomes, notes)


def _outcome(population: Population, settings: Settings, notes: Notes) -> Outcome:
    schedule = population.schedule
    measure = RiskIntegrand(schedule.criterion, (schedule.history(settings.blocks),))
    integral = integrate(population, measure, settings, np.arange(len(population.sizes)))
    values = integral.values
    if not np.isfinite(values).all():
        raise CarespyError(
            f"flaws '{population.name}': the risk is beyond the range of numbers; check that the "
            "stress and the material are in the units stated"
        )
    peak_risk = float(values[sites.PEAK_RISK].max())
    check_model(population, integral, notes)
    return Outcome(
        population,
        risk=values[0].copy(),
        proof_risk=values[sites.PROOF].copy(),
        fast_risk=values[sites.FAST_FRACTURE].copy(),
        orders=integral.orders,
        peak_risk=peak_risk,
        errors=error_estimates(population, measure, settings, integral, notes),
        exposure=values[sites.PROOF_MARGIN].copy() if schedule.proof else None,
    )
