"""The warning that the report's method credits a slowly unloaded proof test with too much."""

import re
from unittest import mock

import numpy as np
import pytest

import carespy as cp
from carespy.assessment import unloading
from tests.support.bars import bar, flaws

INERT = {"weibull_modulus": 10, "weibull_scale": 500}
MOIST = INERT | {"scg_exponent": 30, "scg_b": 1300}
FE = bar(100)
SERVICE = cp.Load(FE, duration=1.8e7)


def stepped(fe_of=bar, peak=200, unloading_time=1.5):
    """Held for five seconds, and taken off in 200 steps."""
    levels = [1, *(1 - (np.arange(200) + 0.5) / 200)]
    return cp.Load(fe_of(peak * np.array(levels), 5 + np.linspace(0, unloading_time, 201)))


def warned(warnings):
    return [text for text in warnings if "first_passage" in text]


@pytest.mark.parametrize("model", ["pia", "batdorf"])
@pytest.mark.parametrize("duration", [1.0, 1.8e7, 1e8])
def test_a_slow_unloading_is_named_with_the_figures_of_both_methods(model, duration):
    job = flaws(MOIST, model), cp.Load(FE, duration=duration), stepped()
    cares, exact = cp.analyze(*job), cp.analyze(*job, method="first_passage")
    (warning,) = warned(cares.warnings)
    assert "unloads" in warning
    figures = [float(x) for x in re.findall(r"(?:about|is|of) (\d[\d.e+-]*\d|\d)", warning)]
    both = exact, cares
    expected = [*(r.failure_probability for r in both), *(r.proof["minimum_life"] for r in both)]
    # The warning has three digits of each probability, and four of each life.
    assert figures[:2] == pytest.approx(expected[:2], rel=5e-3)
    assert figures[2:] == pytest.approx(expected[2:], rel=1e-3)
    assert exact.proof["minimum_life"] < 0.01 * cares.proof["minimum_life"]
    assert not warned(exact.warnings)


def test_a_table_s_unloading_is_judged_too():
    table = {"time": [0, 10, 15, 16.5], "factor": [0, 1, 1, 0]}
    result = cp.analyze(flaws(MOIST), SERVICE, cp.Load(FE, load_factor=2, load_table=table))
    assert warned(result.summary()["warnings"])


def test_the_risk_alone_is_reason_enough():
    """An element that the test leaves out makes the life 0 by both methods."""

    def two(stress, time=None, other=0.0):
        tensors = np.zeros((np.size(stress), 2, 6))
        tensors[:, 0, 0], tensors[:, 1, 0] = stress, other
        return cp.FEResult.from_arrays(tensors, [50, 50], time)

    result = cp.analyze(flaws(MOIST), cp.Load(two(100, other=20), duration=1.8e7), stepped(two))
    assert result.proof["minimum_life"] == 0
    assert warned(result.warnings)


def test_cracks_that_grow_in_one_mild_element_of_many_are_noticed():
    heat = np.where(np.arange(200) == 77, 900.0, 20.0)

    def part(stress, time=None):
        tensors = np.zeros((np.size(stress), 200, 6))
        tensors[..., 0] = np.outer(stress, np.where(heat > 20, 0.5, 1))
        return cp.FEResult.from_arrays(
            tensors, np.ones(200), time, np.tile(heat, (len(tensors), 1))
        )

    material = MOIST | {"temperature": [20, 900], "scg_b": [1e8, 300]}
    assert warned(
        cp.analyze(flaws(material), cp.Load(part(100), duration=1), stepped(part)).warnings
    )


@pytest.mark.parametrize(
    "proof",
    [
        None,
        cp.Load(bar(200)),
        cp.Load(bar(200), duration=5),
        cp.Load(stepped().result, material=cp.Material(**INERT)),
    ],
    ids=["no test", "no duration", "held", "inert"],
)
def test_without_growth_after_the_peak_nothing_is_computed(proof):
    with mock.patch.object(unloading, "schedules_of") as other_method:
        assert not warned(cp.analyze(flaws(MOIST), SERVICE, proof).warnings)
    other_method.assert_not_called()


@pytest.mark.parametrize("model", ["pia", "batdorf"])
@pytest.mark.parametrize("duration", [1.0, 1e9])
@pytest.mark.parametrize(
    "proof",
    [
        stepped(unloading_time=1e-4),
        cp.Load(bar(200), waveform="ramp", duration=10),
        cp.Load(bar(200), load_table={"time": [0, 10, 15], "factor": [0, 1, 1]}),
    ],
    ids=["quick", "ramp", "table that ends at its peak"],
)
def test_a_quick_unloading_needs_no_second_run(proof, duration, model):
    result = cp.analyze(flaws(MOIST, model), cp.Load(FE, duration=duration), proof)
    with mock.patch.object(unloading, "integrate") as second_run:
        assert not warned(result.warnings)
    second_run.assert_not_called()


def test_a_solve_makes_one_second_run_and_a_sweep_none():
    job = cp.analyze(flaws(MOIST), SERVICE, stepped())
    with mock.patch.object(unloading, "integrate", wraps=unloading.integrate) as second_run:
        rows = cp.sweep(job, load_factor=[0.9, 1, 1.1])
        assert all(warned([row["warnings"]]) for row in rows)
        assert second_run.call_count == 0
        assert warned(cp.solve(job, "load_factor", 1e-6).warnings)
        assert second_run.call_count == 1
