"""Rows of a property table, thresholds and changes of the worst step put kinks in an element."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import carespy as cp
from tests.support import layers, reference
from tests.support.meshes import box, nodal_result
from tests.support.random_cases import layered_case

SLICES = (np.arange(200_000) + 0.5) / 200_000


def heated_bar(low, high, counts=(1, 1, 1)):
    mesh = box("hex8", counts, (1, 1, 1))
    return nodal_result(
        mesh, lambda p: np.full(len(p), 200.0), None, lambda p: low + (high - low) * p[:, 0]
    )


@pytest.mark.parametrize("seed", [*range(8), 3117])
def test_hundreds_of_degrees_across_an_element(seed):
    case = layered_case(seed, None)
    expected = layers.in_slices(*case).risk_of_rupture
    assert layers.on_mesh(*case).risk_of_rupture == pytest.approx(expected, rel=1e-3, abs=0)


@given(st.floats(302, 698), st.floats(0.7, 1.3), st.sampled_from([(1, 1, 1), (2, 12, 12)]))
def test_a_row_of_the_table_anywhere_in_the_element(row, change, counts):
    table = {"temperature": [0, row, 1000], "weibull_scale": [600, 600 * change, 550]}
    found = cp.analyze(
        cp.Flaws(table | {"weibull_modulus": 12}, model="pia"), heated_bar(300, 700, counts)
    )
    expected = np.mean((200 / np.interp(300 + 400 * SLICES, *table.values())) ** 12)
    assert found.risk_of_rupture == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("counts", [(1, 1, 1), (3, 70, 70)])
def test_a_weak_row_that_lies_between_all_the_samples(counts):
    table = {"temperature": [0, 421, 425, 429, 1000], "weibull_scale": [600, 600, 400, 600, 600]}
    found = cp.analyze(
        cp.Flaws(table | {"weibull_modulus": 12}, model="pia"), heated_bar(300, 700, counts)
    )
    expected = np.mean((200 / np.interp(300 + 400 * SLICES, *table.values())) ** 12)
    assert found.risk_of_rupture == pytest.approx(expected, rel=1e-3, abs=0)


def test_a_threshold_that_takes_over_next_to_a_face():
    law = {"scg_exponent": 20, "log10_a": -2, "toughness": 150, "geometry_factor": 1.13}
    table = {"temperature": [20, 450, 1000], "threshold": [50, 70, 70]}
    flaws = cp.Flaws({"weibull_modulus": 14, "weibull_scale": 900} | law | table, model="pia")
    found = cp.analyze(flaws, cp.Load(heated_bar(440, 900), duration=1e7), tolerance=1e-5)
    b = 2 * 150**2 / (1e-2 * 1.13**2 * 18)
    unhindered = 200 * (1 + 200**2 * 1e7 / b) ** (1 / 18)
    strength = np.minimum(unhindered, 200 * 150 / np.interp(440 + 460 * SLICES, *table.values()))
    assert found.risk_of_rupture == pytest.approx(np.mean((strength / 900) ** 14), rel=1e-5, abs=0)


def test_a_vibration_across_a_steady_stress():
    """The most stressed plane sees neither a cycle nor a gradient."""

    def stress(x, time):
        return np.column_stack([np.full(len(x), 200), (40 + 110 * x) * (time - 1), *[0 * x] * 4])

    material = {"weibull_modulus": 15, "weibull_scale": 950, "scg_law": "paris"}
    flaws = {"material": material | {"scg_exponent": 20, "scg_b": 100}}
    fe = nodal_result(box("hex8", (1, 1, 1), (1, 1, 1)), lambda p, t: stress(p[:, 0], t), [1, 2])
    nodes, weights = np.polynomial.legendre.leggauss(10)
    histories = np.array([stress((nodes + 1) / 2, time) for time in (1, 2)]).transpose(1, 0, 2)
    loads = [{"time": [1, 2], "stress": each, "cycles": 1e8} for each in histories]
    expected = weights / 2 @ [reference.risk(flaws, [load], count=20_000)[0] for load in loads]
    found = cp.analyze(cp.Flaws(**flaws), cp.Load(fe, cycles=1e8))
    assert found.risk_of_rupture == pytest.approx(expected, rel=1e-3, abs=0)
