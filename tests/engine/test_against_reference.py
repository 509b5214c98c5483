"""The kernel against the plain NumPy reference, on seeded random cases."""

import numpy as np
import pytest

from tests.support import reference
from tests.support.jobs import GROWING, NEMETH_LOAD, NEMETH_MATERIAL
from tests.support.random_cases import cycle_case, orientation_case


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("axes", "tolerance"), [("proportional", 1e-3), ("fixed", 1e-3), ("rotating", 1e-2)]
)
def test_orientations(seed, axes, tolerance):
    case = orientation_case(seed, axes)
    risk, _ = reference.risk(*case, count=200_000)
    assert reference.analyze(*case).risk_of_rupture == pytest.approx(risk, rel=tolerance, abs=0)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("method", ["cares", "first_passage"])
def test_cycles(seed, method):
    case = cycle_case(seed)
    risk, broken = reference.risk(*case, method=method)
    result = reference.analyze(*case, method=method)
    assert result.risk_of_rupture == pytest.approx(risk, rel=1e-3, abs=1e-12 * broken)
    assert (result.proof or {}).get("risk_of_rupture", 0) == pytest.approx(broken, 1e-3, 0)


STRESS = np.array([[200, 40, -90, 30, 10, -20], [60, 10, -30, 9, 3, -6], [-90, 150, 0, 40, 0, 5.0]])
LAWS = [
    {"scg_law": "paris"},
    {"scg_law": "walker", "walker_q": 4.0},
    {"walker_q": 3.2, "walker_ratio": 6.5},
    {"walker_q": 3.2, "walker_ratio": 6.5, "walker_negative_r": True},
]


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("flaws", [{"model": "pia"}, {}, {"kind": "surface"}])
@pytest.mark.parametrize("frames", [[0, 1], [0, 1, 2]])
def test_cyclic_laws(law, flaws, frames):
    flaws = {**flaws, "material": GROWING | law}
    service = [{"time": np.arange(len(frames)) + 0.5, "stress": STRESS[frames], "cycles": 1e6}]
    risk, _ = reference.risk(flaws, service)
    found = reference.analyze(flaws, service).risk_of_rupture
    assert found == pytest.approx(risk, rel=1e-2 if 2 in frames else 1e-3)


@pytest.mark.parametrize("kind", ["volume", "surface"])
@pytest.mark.parametrize("frames", [[0, 1, 0, 1], [0, 1, 2, 1]])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-4])  # in single precision, and in double
def test_steps_that_share_their_exponents_are_merged(kind, frames, tolerance):
    """Strength and rate differ from step to step, and the first step lasts no time."""
    varying = {"temperature": [0, 900], "weibull_scale": [600, 300], "scg_b": [1e9, 1e-3]}
    flaws = {"kind": kind, "material": GROWING | varying}
    load = {"time": [0, 1, 3, 8], "stress": STRESS[frames], "temperature": [0, 900, 400, 700]}
    service = [load | {"cycles": 1e5}, load | {"load_factor": 1.2}]
    risk, _ = reference.risk(flaws, service, count=400_000)
    found = reference.analyze(flaws, service, tolerance=tolerance).risk_of_rupture
    assert found == pytest.approx(risk, rel=1e-3)


def test_loads_in_sequence_after_a_proof_test_with_its_own_material():
    flaws = {"model": "pia", "material": NEMETH_MATERIAL}
    dry = NEMETH_MATERIAL | {"scg_b": [1e5, 1e6, 1e7]}
    service = [NEMETH_LOAD | {"cycles": 30}, NEMETH_LOAD | {"cycles": 500, "load_factor": 0.9}]
    proof = [NEMETH_LOAD | {"load_factor": 1.05, "material": dry}, NEMETH_LOAD | {"cycles": 2}]
    risk, broken = reference.risk(flaws, service, proof)
    result = reference.analyze(flaws, service, proof, blocks="exact")
    assert result.risk_of_rupture == pytest.approx(risk, rel=1e-9)
    assert result.proof["risk_of_rupture"] == pytest.approx(broken, rel=1e-9)


@pytest.mark.parametrize("points", [15, 30, 50])
def test_the_report_s_gauss_rule(points):
    nodes, weights = np.polynomial.legendre.leggauss(points)
    alpha, beta = np.meshgrid(*[np.pi / 4 * (nodes + 1)] * 2, indexing="ij")
    normals = np.stack([np.cos(alpha), np.sin(alpha) * np.cos(beta), np.sin(alpha) * np.sin(beta)])
    flaws = {"material": {"weibull_modulus": 10, "weibull_scale": 1}}
    load = {"time": [1], "stress": [[1, 0, -1, 0, 0, 0]]}
    stress, _ = reference.site_stress(flaws, load["stress"], normals.reshape(3, -1).T)
    mean = weights @ (stress.reshape(alpha.shape) ** 10 * np.sin(alpha)) @ weights * np.pi / 8
    result = reference.analyze(flaws, [load], orientations=points)
    assert result.risk_of_rupture == pytest.approx(mean / reference.uniaxial_moment(flaws, 10))
    error = abs(result.risk_of_rupture / reference.risk(flaws, [load])[0] - 1)
    assert result.error_estimate["orientations"] == pytest.approx(error, abs=1e-3)
