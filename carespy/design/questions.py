"""What a solve may vary, between which limits, and what to say when no value meets the target."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from carespy.assessment.reliability import Reliability, probability, study_of
from carespy.design.sampled_model import SampledModel
from carespy.design.search import Found, Leg, crossing
from carespy.design.variants import with_load_factor, with_proof_factor, without_growth
from carespy.errors import CarespyError, Notes
from carespy.job.load import MOST_CYCLES, Load
from carespy.job.study import Study
from carespy.loading.plan import schedules_of
from carespy.loading.schedule import Schedule

Quantity = Literal["load_factor", "life", "proof_factor"]

_LEAST_FACTOR, _MOST_FACTOR = 1e-12, 1e12
_SHORTEST, _LONGEST = 1e-30, 1e30
# Beyond this risk, the share of parts that survive is below the precision of a number.
_NONE_SURVIVE = 36.0


@dataclass(frozen=True)
class Question:
    """`details` has what to report beside a value, and `explain` says why there is none."""

    legs: list[Leg]
    details: Callable[[Found | None], dict[str, Any]]
    explain: Callable[[Found], str]


def ask(quantity: Quantity, study: Study, sampled: SampledModel, notes: Notes) -> Question:
    build = {"load_factor": _load_factor, "life": _life, "proof_factor": _proof_factor}[quantity]
    return build(study, sampled, notes)


def check(quantity: Quantity, study: Study) -> None:
    """Refuse a question that has no meaning for this study, before anything is computed."""
    if quantity == "proof_factor" and not study.proof:
        raise CarespyError(
            "there is no proof load to scale; add a [[proof]] table, such as one that names the "
            "service result"
        )
    loads = study.proof if quantity == "proof_factor" else study.service
    if quantity != "life" and not any(load.load_factor for load in loads):
        raise CarespyError("every load_factor to be scaled is 0; state one that is not, such as 1")


def _factors(loads: tuple[Load, ...]) -> list[float]:
    return [load.load_factor for load in loads]


def _note_superposed(loads: tuple[Load, ...], notes: Notes) -> bool:
    if superposed := any(load.superpose for load in loads):
        notes.assume("The factor scales each load's own result, and not what is superposed on it.")
    return superposed


def _load_factor(study: Study, sampled: SampledModel, notes: Notes) -> Question:
    superposed = _note_superposed(study.service, notes)
    if study.proof:
        notes.assume("The proof loads stay as they are stated.")

    def details(found: Found | None) -> dict[str, Any]:
        return {"load_factors": found and _factors(study_of(found.assessment).service)}

    def explain(found: Found) -> str:
        chance = found.assessment.failure_probability
        if found.safe:
            return "No load factor reaches the target: the service loads put no flaw in tension."
        if superposed:
            return (
                "The superposed stress, which is not scaled, exceeds the target at every load "
                f"factor. The least probability is {chance:.4g}."
            )
        return f"Even at {found.x:g} times the service loads, the probability is {chance:.4g}."

    leg = Leg(with_load_factor, 1.0, _LEAST_FACTOR, _MOST_FACTOR, monotonic=not superposed)
    return Question([leg], details, explain)


def _proof_factor(study: Study, sampled: SampledModel, notes: Notes) -> Question:
    _note_superposed(study.proof, notes)
    hardest, _ = crossing(
        Leg(with_proof_factor, 1.0, _LEAST_FACTOR, _MOST_FACTOR),
        lambda factor: sampled.risk_and_proof(with_proof_factor(study, factor))[1],
        _NONE_SURVIVE,
        1.0,
        0.01,
    )

    def details(found: Found | None) -> dict[str, Any]:
        proof = found and found.assessment.proof
        broken = proof and proof["failure_probability"]
        if broken and broken > 0.5:
            notes.warn("This proof test breaks most parts.")
        return {
            "load_factors": found and _factors(study_of(found.assessment).proof),
            "fraction_broken": broken,
            "proof": proof,
        }

    def explain(found: Found) -> str:
        chance = found.assessment.failure_probability
        if found.safe:
            return f"No proof test is needed: with a factor of 0 the probability is {chance:.4g}."
        cause = "the test does not stress the flaws that service does"
        if study.settings.method == "first_passage":
            cause = f"cracks grow as the test unloads, or {cause}"
        return (
            f"No proof test that leaves any parts meets the target, because {cause}. The least "
            f"probability is {chance:.4g}, at a factor of {found.x:.4g}."
        )

    leg = Leg(with_proof_factor, 1.0, _LEAST_FACTOR, hardest, rising=False, monotonic=False)
    return Question([leg], details, explain)


def _ending_in(index: int, study: Study, duration: float) -> Study:
    """Service up to its load `index`, which lasts `duration`, or as stated if that is 0."""
    last = study.service[index]
    if duration:
        last = last.model_copy(update={"cycles": None, "duration": (duration, None)})
    return replace(study, service=(*study.service[:index], last))


def _first_schedule(study: Study) -> Schedule:
    return next(schedules_of(study, Notes()))


def _life(study: Study, sampled: SampledModel, notes: Notes) -> Question:
    timelines = [phase.timeline for phase in _first_schedule(study).service]
    legs, elapsed = [], 0.0
    for index, timeline in enumerate(timelines):
        load = timeline.load
        repeats = load.period is not None or (timeline.kind == "transient" and not load.waveform)
        low, high = timeline.period if repeats else _SHORTEST, timeline.duration
        if index == len(timelines) - 1:
            high = MOST_CYCLES * timeline.period if repeats else _LONGEST
        vary = partial(_ending_in, index)
        legs.append(Leg(vary, timeline.duration or 1.0, min(low, high), high, elapsed, step=1.0))
        elapsed += timeline.duration
    if len(legs) > 1:
        notes.assume("The service loads run in order, and the last goes on for as long as it may.")
    if timelines[-1].kind == "held" and not timelines[-1].period:
        notes.assume("The last service load is one frame with no duration, so it is held.")
    if any(load.waveform == "ramp" and load.period is None for load in study.service):
        notes.assume("A ramp reaches its full stress at the end of life, however long that is.")

    def details(found: Found | None) -> dict[str, Any]:
        if found is None:
            return dict.fromkeys(("cycles", "load", "duration"))
        end = _first_schedule(study_of(found.assessment)).moments()[-1]
        return {"cycles": end.cycles, "load": found.index + 1, "duration": found.x}

    def explain(found: Found) -> str:
        assessment, leg = found.assessment, legs[found.index]
        chance = assessment.failure_probability
        if found.safe:
            return (
                f"The life is unlimited: the probability stays below the target, at {chance:.4g}."
            )
        cause = f"fast fracture alone exceeds the target, with a probability of {chance:.4g}"
        if study.proof:
            cause += " after the proof test"
        if leg.low > _SHORTEST and _inert_probability(assessment) <= probability(found.target):
            cause = (
                f"the target is exceeded within the first cycle, which lasts {leg.low:.6g} and "
                f"leaves a probability of {chance:.4g}"
            )
        if found.index:
            return (
                f"The target holds until service load {found.index + 1} starts at time "
                f"{leg.offset:.6g}; then {cause}."
            )
        return f"{cause[0].upper()}{cause[1:]}."

    return Question(legs, details, explain)


def _inert_probability(assessment: Reliability) -> float:
    study = study_of(assessment)
    if not study.proof:
        return assessment.fast_fracture_probability
    return probability(SampledModel(assessment).risk(without_growth(study)))
