"""Sub-cycles under the laws that count cycles, at each site and in the worst plane's bound."""

import numpy as np
import pytest

import carespy as cp
from carespy.assessment.reliability import outcomes_of
from carespy.engine import modes
from carespy.engine.risk import Accuracy, risk_intensity
from tests.support import reference
from tests.support.jobs import GROWING, NEMETH_MATERIAL, bar

LAWS = {
    "paris": {"scg_law": "paris"},
    "walker": {"scg_law": "walker", "walker_q": 4.0},
    "combined": {"walker_q": 3.2, "walker_ratio": 6.5},
    "negative R": {"scg_law": "walker", "walker_q": 3.2, "walker_negative_r": True},
}
# The example of ASTM E1049, and the cycles that it has when it repeats.
ASTM = np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2.0])
ASTM_CYCLES = np.array([(1, -2), (3, -1), (4, -3), (5, -4.0)])


@pytest.mark.parametrize("model", ["pia", "nsa"])
@pytest.mark.parametrize("as_table", [False, True])
@pytest.mark.parametrize(("mean", "signed"), [(0, True), (0, False), (30, False)])
def test_the_standard_s_example(model, as_table, mean, signed):
    scale, n, q = 200 / (5 + mean), 6.0, 2.0
    high, low = scale * (ASTM_CYCLES + mean).T
    damage = 1e4 * np.sum(high**n * (1 - (low if signed else low.clip(0)) / high) ** q)
    law = {"scg_law": "walker", "scg_exponent": n, "walker_q": q, "walker_negative_r": signed}
    load = cp.Load(bar(scale * (ASTM + mean), np.ones(9)), cycles=1e4)
    if as_table:
        table = {"time": np.arange(9), "factor": ASTM + mean}
        load = cp.Load(bar([scale]), load_table=table, cycles=1e4)
    result = cp.analyze(cp.Flaws(GROWING | law, model=model), load)
    expected = ((200 ** (n - 2) + damage / 1000) / 500 ** (n - 2)) ** (10 / (n - 2))
    assert result.risk_of_rupture == pytest.approx(expected, rel=1e-9 if model == "pia" else 1e-3)


def turning(seed, steps=9):
    """A steady stress with a vibration that points another way at every step."""
    random = np.random.default_rng(seed)
    stress = np.array([150, 60, 20, 0, 0, 0]) + 45 * random.standard_normal((steps, 6))
    stress[random.integers(steps)] *= -0.6
    return {"time": np.arange(steps) + 0.5, "stress": stress, "cycles": 1e5}


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("flaws", [{"model": "pia"}, {"model": "nsa"}, {"kind": "surface"}])
def test_each_site_has_its_own_cycles(law, flaws):
    flaws, service = {**flaws, "material": GROWING | law}, [turning(1)]
    risk, _ = reference.risk(flaws, service, count=20_000)
    assert reference.analyze(flaws, service).risk_of_rupture == pytest.approx(risk, rel=1e-3)


def test_sub_cycles_take_the_properties_of_every_step():
    material = NEMETH_MATERIAL | {"walker_q": [2, 3, 5], "walker_ratio": [50, 5, 0]}
    flaws = {"model": "pia", "material": material}
    service = [turning(2) | {"temperature": np.linspace(100, 1000, 9), "load_factor": 0.3}]
    risk, _ = reference.risk(flaws, service)
    assert reference.analyze(flaws, service).risk_of_rupture == pytest.approx(risk, rel=1e-3)


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("steady", [0.0, 40.0])
def test_a_table_has_the_cycles_of_its_rows(law, steady):
    """Between two temperatures of a material whose every property varies."""
    factor = np.random.default_rng(3).uniform(-0.7, 1, 60).round(1)
    material = NEMETH_MATERIAL | law | ({"walker_q": [2, 3, 5]} if "walker_q" in law else {})
    if "walker_ratio" in law:
        material |= {"walker_ratio": [1e-3, 1e3, 0]}
    flaws, rows = cp.Flaws(material, model="pia"), np.arange(len(factor))
    load = cp.Load(
        bar([60]),
        load_table={"time": 1e-9 * rows, "factor": factor},
        superpose=[bar([steady])] * bool(steady),
        temperature=100.7,
        cycles=1e6,
    )
    frames = cp.Load(bar(steady + 60 * factor), durations=1e-9, temperature=100.7, cycles=1e6)
    found, expected = (cp.analyze(flaws, each).risk_of_rupture for each in (load, frames))
    assert found == pytest.approx(expected, rel=1e-5)


def test_under_pia_a_reversed_shear_cycles_both_its_planes():
    shear = cp.FEResult.from_arrays([[0, 0, 0, 200, 0, 0]], [1.0])
    load = cp.Load(shear, waveform="sine", r_ratio=-1, period=1, cycles=1e6)
    result = cp.analyze(cp.Flaws(GROWING | LAWS["paris"], model="pia"), load)
    assert result.risk_of_rupture == pytest.approx(0.4**10 * (1 + 200**2 * 2e3) ** (10 / 18))


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("steps", [2, 3, 8, 9])
def test_the_worst_plane_bounds_every_plane(law, steps):
    load, random = turning(steps, steps), np.random.default_rng(0)
    result = reference.analyze({"material": GROWING | law}, [load], orientations=2)
    schedule = outcomes_of(result)[0].population.schedule
    turns = np.linalg.qr(random.standard_normal((3000, 3, 3)))[0]
    tensors = load["stress"][:, None, reference.MATRIX]
    stress = reference.as_rows(turns @ tensors @ turns.transpose(0, 2, 1))
    bound, planes = (
        risk_intensity(stress, None, schedule.history(), schedule.criterion, Accuracy(mode)).final
        for mode in (modes.BOUND, modes.PLANE)
    )
    assert planes.max() <= bound.min() * (1 + 1e-9)
