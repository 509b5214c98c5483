import numpy as np
import pytest

import carespy as cp
from carespy.design.comparison import comparison_curves
from tests.support.bars import GROWING, HEATED, INERT, STRESS, N, bar, bar_risk, flaws, uneven_part


def test_every_case_of_a_proofed_bar_has_its_closed_form():
    fe, other = bar(), cp.Material(**GROWING | {"scg_b": 10.0})
    job = flaws(alternative=other), cp.Load(fe, duration=1e4), cp.Load(fe, load_factor=1.1)
    cases = comparison_curves(cp.analyze(*job))
    facts = [(case.growth, case.proof, case.alternative) for case in cases]
    assert facts == [(1, 1, 0), (0, 1, 0), (1, 0, 0), (0, 0, 0), (1, 1, 1)]
    for case in cases:
        stress, time = STRESS * np.array(case.load_factor), np.array(case.time)
        for found, peak, span in (
            (case.against_load, stress, 1e4),
            (case.against_time, STRESS, time),
        ):
            risk = bar_risk(peak, peak**N * span * case.growth, b=10 if case.alternative else 5e4)
            risk = np.maximum(risk - bar_risk(1.1 * STRESS) * case.proof, 0)
            assert found == pytest.approx(-np.expm1(-risk), rel=1e-6)


def test_a_plain_job_has_one_case():
    assert [case.label for case in comparison_curves(cp.analyze(flaws(INERT), bar()))] == [
        "As stated"
    ]


def test_a_large_part_is_plotted_within_a_few_per_cent():
    fe, population = uneven_part(), flaws(HEATED, "batdorf")
    case = comparison_curves(cp.analyze(population, cp.Load(fe, cycles=1e4)))[0]
    for end in (0, -1):
        full = cp.analyze(population, cp.Load(fe, cycles=1e4, load_factor=case.load_factor[end]))
        assert case.against_load[end] == pytest.approx(full.failure_probability, rel=0.03)
