"""Reasons to doubt the FE model, the loads or the material behind a population's number."""

import numpy as np

from carespy.checks.loads import check_between_frames, check_frames, check_proof_axes
from carespy.checks.mesh import check_concentration, check_jumps
from carespy.engine.risk import Risks
from carespy.engine.velocity import RUNAWAY
from carespy.errors import Notes, percent
from carespy.integration.histories import stored
from carespy.integration.population import Population
from carespy.integration.sample import draw
from carespy.loading.schedule import Phase
from carespy.mesh.field import Field
from carespy.mesh.result import FEResult


def check_model(population: Population, risks: Risks, notes: Notes) -> None:
    risk = risks.final if risks.final.any() else risks.fast_fracture
    if not risk.any():
        notes.warn("No flaw sees tension in service, so the risk is 0. Check the stress field.")
        return
    _check_certainty(population, risks, notes)
    elements, weights = draw(risk, 100)
    state, owner = population.points.at_centres(elements)
    weights = (weights * risk[elements])[owner]
    weights /= weights.sum()
    _check_temperatures(population, risks, notes)
    if not check_frames(population, state.stress, weights, notes):
        check_between_frames(population, elements, state, weights, notes)
    if population.flaws.model == "pia" and population.schedule.proof:
        check_proof_axes(population, state.stress, weights, notes)
    if not population.fe.mesh.is_table:
        # A proof test leaves its risk in few elements of any mesh.
        spread = risks.fast_fracture if population.schedule.proof else risk
        check_concentration(population, spread, notes)
        check_jumps(population, risk, notes)


def _check_certainty(population: Population, risks: Risks, notes: Notes) -> None:
    exponential = any(phase.material.law == "exponential" for phase in population.schedule.phases)
    if exponential and (risks.final + risks.proof).sum() > np.exp(RUNAWAY / 2):
        notes.warn(
            "The exponential law has a velocity even at K = 0, and in this time it breaks a flaw "
            "of any size, so the risk is in truth infinite. Give a threshold if there is one."
        )
    elif risks.fast_fracture.sum() * population.fe.symmetry > 1e6:
        notes.warn("The stress is far beyond the strength. Check that the units are as stated.")
    elif risks.proof.sum() * population.fe.symmetry > 7:
        notes.warn("Hardly any part survives the proof test; the result is for those that do.")


def _check_temperatures(population: Population, risks: Risks, notes: Notes) -> None:
    total = risks.final.sum()
    share = min(risks.outside_table.sum() / total, 1.0) if total > 0 else 0.0
    extremes = _stored_extremes(population)
    for phase in population.schedule.phases:
        if phase.material.varies_with != "temperature":
            continue
        scale, offset = phase.conversion.temperature_back
        low, high = scale * phase.material.knots[[0, -1]] + offset
        least, most = _temperature_range(phase, extremes)
        slack = 1e-6 * (high - low)
        if least < low - slack or most > high + slack:
            notes.warn(
                f"The temperature ({least:.4g} to {most:.4g}) goes outside the material's table "
                f"({low:.4g} to {high:.4g}), where the properties are held constant. This affects "
                f"{percent(share)} of the risk."
            )


_Extremes = dict[FEResult, dict[int, tuple[float, float]]]


def _stored_extremes(population: Population) -> _Extremes:
    """The lowest and the highest temperature of the population in each stored step."""
    extremes = {}
    for fe in population.points.heated:
        assert isinstance(fe.temperature, Field)
        used = [domain.temperature_rows for domain in population.domains[fe]]
        extremes[fe] = stored(fe, fe.temperature).extremes(used)  # type: ignore[arg-type]
    return extremes


def _temperature_range(phase: Phase, extremes: _Extremes) -> tuple[float, float]:
    found = []
    for temperature in {stage.frame.temperature for stage in phase.timeline.stages}:
        if isinstance(temperature, tuple):
            found += [extremes[fe][step] for fe, step, _ in temperature]
        elif temperature is not None:
            found.append((temperature, temperature))
    return float(np.min(found)), float(np.max(found))
