"""The cubature alone, and behind an integrand in plain NumPy."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import carespy as cp
from carespy.assessment.reliability import outcomes_of
from carespy.engine.risk import Accuracy, Risks
from carespy.integration.elements import over_boxes
from carespy.integration.genz_malik import genz_malik
from carespy.integration.integrand import RiskIntegrand
from carespy.integration.tolerance import Tolerance
from tests.support import reference
from tests.support.jobs import GROWING, NEMETH_MATERIAL, PLAIN
from tests.support.meshes import SOLIDS, box, nodal_result


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_the_degrees_of_the_rule_and_of_its_null_rules(dimensions):
    rule = genz_malik(dimensions)
    for powers in product(range(8), repeat=dimensions):
        values = np.prod(rule.places[:, :dimensions] ** powers, axis=1)
        if sum(powers) <= 7:
            assert rule.weights @ values == pytest.approx(1 / np.prod(np.add(powers, 1)))
        if sum(powers) <= 5:
            assert rule.null_rules @ values == pytest.approx([0, 0], abs=1e-12)
    assert np.abs(rule.null_rules @ rule.places[:, 0] ** 6).min() > 1e-6


@dataclass(frozen=True)
class NumPyIntegrand:
    """The reference method behind the protocol, for a proof load of one frame and one service."""

    flaws: dict
    time: list
    proof_factor: float
    frames = None
    checkpoints = cost = 1

    def at(self, state):
        risks = Risks.zeros(1, state.stress.shape[1])
        for point, stress in enumerate(state.stress.transpose(1, 0, 2)):
            load = {"time": self.time, "stress": stress, "temperature": state.temperature[:, point]}
            tested = [load | {"load_factor": self.proof_factor}]
            risks.final[point], risks.proof[point] = reference.risk(
                self.flaws, [load | {"cycles": 50}], tested
            )
            risks.leading_margin[point] = np.log1p(risks.final[point] / risks.proof[point])
        return risks


def test_the_compiled_integrand_and_a_plain_one_give_the_same_integral():
    flaws, time = {"material": NEMETH_MATERIAL, "model": "pia"}, [1.0, 3.0]
    fe = nodal_result(
        box("quad4", (1, 1), (1, 1)),
        lambda points, at: 80 + 4 * points[:, 0] + 2 * at,
        time,
        lambda points, at: 300 + 20 * points[:, 1] + 30 * at,
        geometry="plane",
        thickness=1.0,
    )
    result = cp.analyze(cp.Flaws(**flaws), cp.Load(fe, cycles=50), cp.Load(fe, load_factor=1.05))
    population = outcomes_of(result)[0].population
    for integrand in (
        RiskIntegrand.of(population.schedule, Accuracy()),
        NumPyIntegrand(flaws, time, 1.05),
    ):
        found = over_boxes(
            population, integrand, population.whole_elements(), Tolerance(1e-3, False), ""
        )
        assert Risks(found.totals).final == pytest.approx(result.risk_of_rupture, rel=1e-4, abs=0)


@given(
    st.sampled_from(SOLIDS),
    st.tuples(*[st.floats(5, 80)] * 3),
    st.floats(3, 30),
    st.sampled_from([1e-3, 1e-5]),
)
def test_a_power_of_a_linear_stress(shape, slopes, modulus, tolerance):
    """Three antiderivatives of σ^m, summed with signs over the corners of the cube."""
    fe = nodal_result(box(shape, (1, 1, 1), (1, 1, 1)), lambda points: 100 + points @ slopes)
    flaws = cp.Flaws(PLAIN | {"weibull_modulus": modulus}, model="pia")
    corners = np.array(list(product((0, 1), repeat=3)))
    ends = (-1) ** (3 - corners.sum(axis=1)) @ ((100 + corners @ slopes) / 500) ** (modulus + 3)
    expected = ends / np.prod(np.divide(slopes, 500) * (modulus + np.arange(1, 4)))
    found = cp.analyze(flaws, fe, tolerance=tolerance)
    assert abs(found.risk_of_rupture / expected - 1) <= max(
        found.error_estimate["subelements"], 1e-9
    )
    assert found.error_estimate["subelements"] <= tolerance


def test_a_fixed_gauss_order_is_told_its_error():
    fe = nodal_result(box("hex8", (1, 1, 1), (1, 1, 1)), lambda points: 100 + 100 * points[:, 0])
    found = cp.analyze(cp.Flaws(PLAIN, model="pia"), fe, gauss_order=1)
    assert found.risk_of_rupture == pytest.approx(0.3**10)
    expected = (0.4**11 - 0.2**11) / 11 / 0.2
    assert found.error_estimate["subelements"] == pytest.approx(1 - 0.3**10 / expected, rel=1e-2)
    assert any('gauss_order = "auto"' in warning for warning in found.warnings)


def test_elements_that_are_passed_over_count_in_the_estimate_and_keep_a_field():
    fe = nodal_result(box("hex8", (400, 6, 6), (1, 1, 1)), lambda points: 200 * points[:, 0] ** 8)
    found = cp.analyze(cp.Flaws(GROWING), fe)
    along = np.linspace(0, 1, 401) ** 8 * 0.4
    expected = np.sum(np.diff(along**11) / np.diff(along)) / 11 / 400
    assert len(np.unique(outcomes_of(found)[0].integral.subelements.element)) < fe.mesh.cell_count
    assert abs(found.risk_of_rupture / expected - 1) < sum(found.error_estimate.values()) < 1e-3
    assert found.to_pyvista()["risk_of_rupture"].min() > 0
    assert not any("error of about" in warning for warning in found.warnings)
