"""What crack growth, the proof test and the choice of law each do to the probability."""

from dataclasses import dataclass, replace

import numpy as np

from carespy.assessment.reliability import Reliability, probability, study_of
from carespy.design.sampled_model import SampledModel
from carespy.design.variants import (
    has_growth,
    with_alternatives,
    with_load_factor,
    without_growth,
)
from carespy.errors import Notes, listing, located
from carespy.job.study import Study
from carespy.loading.plan import schedules_of

_LOAD_FACTORS = [2 ** (step / 6) for step in range(-6, 7)]
_LAW_NAMES = {None: "no crack growth", "power_velocity": "power law", "paris": "Paris law"}
_LAW_NAMES |= {"walker": "Walker law", "combined": "power and Walker law"}


@dataclass(frozen=True)
class Comparison:
    """One case, to the accuracy of a plot. A probability may be 0.

    `against_load` is the probability at the end of service, at each `load_factor` on the stated
    service loads. `against_time` is that under the stated loads, at each `time` and `cycles`.
    """

    label: str
    growth: bool
    proof: bool
    alternative: bool
    load_factor: list[float]
    against_load: list[float]
    time: list[float]
    cycles: list[float]
    against_time: list[float]


def comparison_curves(assessment: Reliability) -> list[Comparison]:
    """The job as stated comes first; then without what it has of crack growth and proof test;
    and last, if it names any, with the `alternative` materials."""
    stated = study_of(assessment)
    cases = [("As stated", stated)]
    if has_growth(stated):
        cases.append(("Without crack growth", without_growth(stated)))
    if stated.proof:
        labels = ("Without proof test", "Without crack growth or proof test")
        cases += [
            (label, replace(s, proof=())) for label, (_, s) in zip(labels, cases, strict=False)
        ]
    if other := with_alternatives(stated):
        with located("alternative"):
            list(schedules_of(other, Notes()))
        cases[0] = (f"As stated: {laws_of(stated)}", stated)
        cases.append((f"Alternative: {laws_of(other)}", other))

    extremes = [with_load_factor(stated, _LOAD_FACTORS[end]) for end in (0, -1)]
    sampled = SampledModel(assessment, others=[*extremes, *(study for _, study in cases[1:])])
    time, cycles, own = (
        [point[key] for point in assessment.curve]
        for key in ("time", "cycles", "failure_probability")
    )
    curves = []
    for label, study in cases:
        loads = [sampled.risk(with_load_factor(study, factor)) for factor in _LOAD_FACTORS]
        if study is not stated:
            own = _probabilities(sampled.curve(study).tolist())
        facts = has_growth(study), bool(study.proof), study is other
        curves.append(
            Comparison(label, *facts, list(_LOAD_FACTORS), _probabilities(loads), time, cycles, own)
        )
    return curves


def laws_of(study: Study) -> str:
    laws = [flaws.material.law for flaws in study.flaws]
    return listing(dict.fromkeys(_LAW_NAMES.get(law, f"{law} law") for law in laws))


def _probabilities(risks: list[float]) -> list[float]:
    # A risk that overflows is a certain failure.
    return [1.0 if np.isnan(risk) else probability(risk) for risk in risks]
