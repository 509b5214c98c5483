"""The search must end on the target by full runs alone, however its sampled model misleads."""

import pytest

import carespy as cp
from carespy.design.sampled_model import SampledModel
from tests.support.bars import INERT, STRESS, bar, bar_risk, flaws, strength_at


@pytest.mark.parametrize("distortion", [1e-4, 0.3, 1e5])
@pytest.mark.parametrize("quantity", ["load_factor", "proof_factor"])
def test_a_misleading_miniature_costs_runs_but_not_the_answer(monkeypatch, quantity, distortion):
    true, fe = SampledModel.risk, bar()
    monkeypatch.setattr(SampledModel, "risk", lambda self, study: distortion * true(self, study))
    proof = cp.Load(fe, load_factor=0.5) if quantity == "proof_factor" else None
    found = cp.solve(cp.analyze(flaws(INERT), fe, proof), quantity, 1e-6)
    expected = 2 * strength_at(bar_risk() - 1e-6) if proof else strength_at(1e-6)
    assert found.value * STRESS == pytest.approx(expected, rel=1e-3)
    assert found.failure_probability == pytest.approx(1e-6, rel=0.01)
