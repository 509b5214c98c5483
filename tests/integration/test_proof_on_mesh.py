"""Gauss points must go where a proof test leaves risk, which need not be at the hot spot."""

import numpy as np
import pytest

import carespy as cp
from tests.support import layers
from tests.support.meshes import box, nodal_result
from tests.support.random_cases import layered_case


def along_x(stress):
    return np.outer(stress, np.eye(6)[0])


@pytest.mark.parametrize("counts", [(1, 1, 8), (10, 10, 16), (30, 30, 40)])
def test_a_mild_spot_that_the_proof_test_misses(counts):
    mesh, modulus = box("hex8", counts, (1, 1, 1)), 20

    def service(points):
        height = 2 * points[:, 2] - 1
        return along_x(np.maximum(-130 * height, 250 * height))

    def proof(points):
        return along_x(np.maximum(0, 300 * (2 * points[:, 2] - 1)))

    flaws = cp.Flaws(material={"weibull_modulus": modulus, "weibull_scale": 300})
    found = cp.analyze(
        flaws, [cp.Load(nodal_result(mesh, service))], [cp.Load(nodal_result(mesh, proof))]
    )
    lower_half = (130 / 300) ** modulus / (2 * (modulus + 1))
    assert found.risk_of_rupture == pytest.approx(lower_half, rel=1e-3, abs=0)


def test_a_long_mild_hold_across_a_short_peak():
    stress = np.zeros((4, 2, 6))
    stress[:2, :, 0] = 200
    stress[2:, :, 1] = [130, 65]
    cycle = {
        "time": np.array([0, 1e-6, 2e-6, 10]),
        "stress": stress,
        "temperature": np.full((4, 2), 20.0),
    }
    material = {"weibull_modulus": 15, "weibull_scale": 300, "scg_exponent": 20, "scg_b": 3e7}
    case = {"material": material}, [cycle | {"cycles": 1e6}], [cycle | {"load_factor": 1.3}]
    expected = layers.in_slices(*case).risk_of_rupture
    assert expected > 0
    assert layers.on_mesh(*case).risk_of_rupture == pytest.approx(expected, rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", [10, 12, 17, 105])
def test_the_estimate_sees_the_edge_of_what_a_proof_test_covers(seed):
    case = layered_case(seed, "off-axis")
    found = layers.on_mesh(*case)
    error = abs(found.risk_of_rupture / layers.in_slices(*case).risk_of_rupture - 1)
    assert error < min(2 * sum(found.error_estimate.values()), 5e-3)
