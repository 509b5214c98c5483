"""Risk that lies away from the worst plane, or outside the step with the highest stress."""

import numpy as np
import pytest

from tests.support import reference
from tests.support.random_cases import compressed, orientation_case

# A single element, a few that each prove their own rule, and enough for a sample to choose one.
MODEL_SIZES = [1, 100, 5000]


def load(*principal_stresses, **options):
    stress = np.array([[*step, *[0] * (6 - len(step))] for step in principal_stresses], float)
    return {"time": np.arange(1, len(stress) + 1), "stress": stress, **options}


def flaws_of(modulus, growth=None, **options):
    material = {"weibull_modulus": modulus, "weibull_scale": 300} | (growth or {})
    return {"material": material, **options}


def assert_agrees(flaws, service, proof=(), sizes=MODEL_SIZES, count=600_000, **settings):
    risk, _ = reference.risk(flaws, service, proof, count=count, **settings)
    assert risk > 0
    for elements in sizes:
        found = reference.analyze(flaws, service, proof, elements, **settings).risk_of_rupture
        assert found == pytest.approx(risk, rel=1e-3, abs=0), elements


@pytest.mark.parametrize("flaws", [{}, {"model": "nsa"}, {"criterion": "coplanar"}])
@pytest.mark.parametrize(("modulus", "second", "third"), [(3, 0, -50), (3, 0.5, -50), (6, 0, -8)])
def test_cracks_that_are_open_in_a_thin_band(flaws, modulus, second, third):
    assert_agrees(flaws_of(modulus, **flaws), [load(10 * np.array([1, second, third]))])


@pytest.mark.parametrize(
    ("modulus", "peak", "level"), [(30, (200,), 200), (10, (10, -1000, -1000), 130)]
)
def test_a_mild_step_that_loads_every_plane(modulus, peak, level):
    """On any one plane it has a thousandth of the risk that the peak has on its worst."""
    mild = [level * 9e-4 ** (1 / modulus)] * 3
    assert_agrees(flaws_of(modulus, model="nsa"), [load(peak, mild)])


@pytest.mark.parametrize("method", ["cares", "first_passage"])
@pytest.mark.parametrize("kind", ["volume", "surface"])
@pytest.mark.parametrize(("modulus", "across", "tested"), [(10, 70, 300), (30, 100, 260)])
def test_a_mild_step_across_the_proof_test(modulus, across, tested, kind, method):
    service, proof = [load((200,), (0, across))], [load((tested,))]
    assert_agrees(flaws_of(modulus, kind=kind), service, proof, method=method)


def test_many_mild_steps_that_grow_cracks_together():
    flaws = flaws_of(10, {"scg_exponent": 10, "scg_b": 1e3})
    assert_agrees(flaws, [load((200,), *[(0, 90)] * 200, cycles=1000)], count=50_000)


@pytest.mark.parametrize(("axes", "seed"), [("proportional", 1198), ("fixed", 1291)])
def test_hard_random_cases(axes, seed):
    assert_agrees(*orientation_case(seed, axes), sizes=[1, 100])


@pytest.mark.parametrize("seed", [*range(4), 169, 225])
def test_mostly_compressive_random_cases(seed):
    assert_agrees(*orientation_case(seed, "fixed", compressed), sizes=[1, 100])
