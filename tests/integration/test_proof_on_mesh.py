"""Subelements must go where a proof test leaves risk, which need not be at the hot spot."""

from math import factorial

import numpy as np
import pytest
from scipy.integrate import quad

import carespy as cp
from tests.support import layers, reference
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


@pytest.mark.parametrize("seed", range(4))
def test_the_estimate_sees_the_edge_of_what_a_proof_test_covers(seed):
    case = layered_case(seed, "off-axis")
    found = layers.on_mesh(*case)
    error = abs(found.risk_of_rupture / layers.in_slices(*case).risk_of_rupture - 1)
    assert error < min(2 * sum(found.error_estimate.values()), 5e-3)


@pytest.mark.parametrize("model", ["pia", "batdorf"])
@pytest.mark.parametrize("sides", [1, 2, 3])
@pytest.mark.parametrize("depth", [0.02, 0.7, 2.5])
def test_a_gap_at_a_face_an_edge_or_a_corner_of_a_large_mesh(depth, sides, model):
    """The proof stress is below that of service as far as `depth` elements in."""
    mesh = box("hex8", (18, 18, 18), (18, 18, 18))
    service = nodal_result(mesh, lambda points: np.full(len(points), 300.0))
    proof = nodal_result(mesh, lambda points: 300 + 6 * (points[:, :sides].sum(axis=1) - depth))
    flaws = cp.Flaws({"weibull_modulus": 10, "weibull_scale": 1200}, model=model)

    def intensity(u):
        section = u ** (sides - 1) / factorial(sides - 1) * 18 ** (3 - sides)
        return section * (0.25**10 - ((300 + 6 * (u - depth)) / 1200) ** 10)

    found = cp.analyze(flaws, service, proof)
    error = abs(found.risk_of_rupture / quad(intensity, 0, depth, epsabs=0)[0] - 1)
    assert error < max(sum(found.error_estimate.values()), 1e-3) < 1e-2


def test_a_gap_inside_an_element_that_no_node_sees():
    """σp = 298 + 400·r² about a point, so the gap is a ball with none of the first samples."""
    mesh, centre = box("hex27", (1, 1, 1), (1, 1, 1)), [0.36, 0.62, 0.4]
    service = nodal_result(mesh, lambda points: np.full(len(points), 300.0))
    proof = nodal_result(mesh, lambda points: 298 + 400 * ((points - centre) ** 2).sum(axis=1))

    def intensity(r):
        return 4 * np.pi * r * r * (0.25**10 - ((298 + 400 * r * r) / 1200) ** 10)

    flaws = cp.Flaws({"weibull_modulus": 10, "weibull_scale": 1200}, model="pia")
    expected = quad(intensity, 0, np.sqrt(2 / 400), epsabs=0)[0]
    assert cp.analyze(flaws, service, proof).risk_of_rupture == pytest.approx(
        expected, rel=1e-3, abs=0
    )


@pytest.mark.parametrize("model", ["pia", "batdorf"])
def test_a_proof_load_equal_to_service_leaves_nothing(model):
    fe = nodal_result(box("tet4", (3, 3, 3), (1, 1, 1)), lambda points: 100 + 90 * points[:, 0])
    halves = cp.Load(fe, load_factor=0.3, superpose=[{"result": fe, "load_factor": 0.7}])
    found = cp.analyze(
        cp.Flaws({"weibull_modulus": 10, "weibull_scale": 500}, model=model), fe, halves
    )
    assert found.risk_of_rupture == 0


@pytest.mark.parametrize("model", ["pia", "nsa"])
def test_a_gap_inside_an_element_whose_mild_sites_are_all_outrun(model):
    """A slight σyy, which the test lacks, leaves a trace of risk at every sample."""
    mesh, centre = box("hex27", (1, 1, 1), (1, 1, 1)), [0.36, 0.62, 0.4]
    service = nodal_result(mesh, lambda points: [300, 3, 0, 0, 0, 0])
    proof = nodal_result(mesh, lambda points: 298 + 400 * ((points - centre) ** 2).sum(axis=1))
    flaws = {"material": {"weibull_modulus": 10, "weibull_scale": 1200}, "model": model}

    def load(*principal):
        return [{"time": [1], "stress": [[*principal, 0, 0, 0, 0]]}]

    nodes, weights = np.polynomial.legendre.leggauss(60)
    radii = 0.1 * (nodes + 1) / 2
    risks = [
        reference.risk(flaws, load(300, 3), load(298 + 400 * r * r, 0), count=20_000)[0]
        for r in radii
    ]
    expected = 0.05 * weights @ (4 * np.pi * radii**2 * risks)
    found = cp.analyze(cp.Flaws(**flaws), service, proof, tolerance=1e-2)
    assert found.risk_of_rupture == pytest.approx(expected, rel=1e-2, abs=0)
