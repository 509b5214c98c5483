"""Static, dynamic and cyclic fatigue, and other ways to state a load, against closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad

import carespy as cp
from tests.support.jobs import GROWING, PLAIN, bar


def closed_form(peak, exposure, m=10.0, scale=500.0, n=20.0, b=1000.0):
    """Eq. 14, with `exposure` the time integral of (σ/peak)^N."""
    return (peak / scale) ** m * (1 + peak**2 * exposure / b) ** (m / (n - 2))


def analyze(fe, material=GROWING, proof=None, **load):
    return cp.analyze(cp.Flaws(material, model="pia"), cp.Load(fe, **load), proof)


def test_one_frame_is_fast_fracture_and_says_so():
    result = analyze(bar([200]))
    assert result.risk_of_rupture == pytest.approx(0.4**10)
    assert any("fast-fracture load" in note for note in result.assumptions)


@pytest.mark.parametrize(("duration", "seconds"), [(50, 50), ("2 h", 7200), ("1 year", 31557600)])
def test_static_fatigue(duration, seconds):
    result = analyze(bar([200]), duration=duration)
    assert result.risk_of_rupture == pytest.approx(closed_form(200, seconds))
    for point in result.curve:
        expected = -np.expm1(-closed_form(200, point["time"]))
        assert point["failure_probability"] == pytest.approx(expected, rel=1e-3)


def test_dynamic_fatigue():
    result = analyze(bar([200]), waveform="ramp", duration=30)
    assert result.risk_of_rupture == pytest.approx(closed_form(200, 30 / 21))
    for point in result.curve:
        expected = closed_form(200 * point["time"] / 30, point["time"] / 21)
        assert -np.log1p(-point["failure_probability"]) == pytest.approx(expected, rel=1e-3, abs=0)


SHAPES = {
    "sine": lambda t: (1 - np.cos(2 * np.pi * t)) / 2,
    "triangle": lambda t: 1 - abs(2 * t - 1),
    "sawtooth": lambda t: t,
    "square": lambda t: float(t > 0.5),
}


@pytest.mark.parametrize("waveform", SHAPES)
@pytest.mark.parametrize("r_ratio", [-1, 0, 0.5, 0.95])
def test_waveforms(waveform, r_ratio):
    def level(t):
        return max(r_ratio + (1 - r_ratio) * SHAPES[waveform](t), 0) ** 20

    g = quad(level, 0, 1, points=[0.5], epsrel=1e-10)[0]
    result = analyze(bar([200]), waveform=waveform, r_ratio=r_ratio, period=0.1, cycles=1e7)
    assert result.risk_of_rupture == pytest.approx(closed_form(200, 1e6 * g), rel=1e-6)


def test_a_half_sine_and_a_square_wave_s_duty():
    g = quad(lambda t: np.sin(2 * np.pi * t) ** 20, 0, 0.5)[0]
    result = analyze(bar([200]), waveform="half_sine", period=2, duration=1e4)
    assert result.risk_of_rupture == pytest.approx(closed_form(200, 1e4 * g))
    result = analyze(bar([200]), waveform="square", r_ratio=0, duty=0.1, period=2, duration=1e4)
    assert result.risk_of_rupture == pytest.approx(closed_form(200, 1e3))


def test_a_reversed_wave_loads_the_compressed_side_too():
    wave = {"waveform": "sine", "r_ratio": -1, "period": 1, "cycles": 1e5}
    pushed, pulled = (analyze(bar([stress]), **wave).risk_of_rupture for stress in (-200, 200))
    assert pushed == pytest.approx(pulled)


@pytest.mark.parametrize(
    ("law", "per_cycle"),
    [
        ({"scg_law": "paris"}, 0.7**20),
        ({"scg_law": "walker", "walker_q": 3}, 0.7**3),
        ({"walker_q": 3, "walker_ratio": 0.65}, 0.65 * 0.7**3 + 0.2 * (1 + 0.3**20) / 2),
    ],
)
def test_cyclic_laws(law, per_cycle):
    wave = {"waveform": "square", "r_ratio": 0.3, "period": 0.2, "cycles": 1e6}
    result = analyze(bar([200]), GROWING | law, **wave)
    assert result.risk_of_rupture == pytest.approx(closed_form(200, 1e6 * per_cycle))


def test_a_frame_at_time_0_lasts_no_time_but_is_a_peak():
    result = analyze(bar([300, 200], [0, 10]), cycles=5)
    assert result.risk_of_rupture == pytest.approx(closed_form(300, 50 * (2 / 3) ** 20))


def test_steps_durations_and_substeps():
    fe = bar([100, 200, 150, 400], [1, 2, 3, 4])
    chosen = analyze(fe, steps=[2, 3])
    assert chosen.risk_of_rupture == pytest.approx(closed_form(200, 2 + 3 * 0.75**20))
    relabelled = analyze(fe, steps=[2, -2], durations=[10, 1e4])
    assert relabelled.risk_of_rupture == pytest.approx(closed_form(200, 10 + 1e4 * 0.75**20))
    ramp = analyze(bar([0, 200], [0, 1e4]), substeps=1000)
    assert ramp.risk_of_rupture == pytest.approx(closed_form(200, 1e4 / 21), rel=0.01)


def test_each_frame_s_own_probability():
    result = analyze(bar([200, 300, -50, 100], [1, 1, 1, 1]), PLAIN)
    own, so_far = (
        [-np.log1p(-point["failure_probability"]) for point in points]
        for points in (result.instantaneous, result.curve)
    )
    assert own == pytest.approx([0.4**10, 0.6**10, 0, 0.2**10], rel=1e-9, abs=0)
    assert so_far == pytest.approx([0.4**10, 0.6**10, 0.6**10, 0.6**10])


def test_populations_add_their_risks():
    other = {"weibull_modulus": 6, "weibull_scale": 900}
    flaws = [cp.Flaws(GROWING, name="pores", model="pia"), cp.Flaws(other, name="grains")]
    result = cp.analyze(flaws, cp.Load(bar([200]), duration=100))
    risks = {"pores": closed_form(200, 100), "grains": (2 / 9) ** 6}
    assert result.risk_of_rupture == pytest.approx(sum(risks.values()), rel=1e-4)
    expected = {name: -np.expm1(-risk) for name, risk in risks.items()}
    assert result.curve[-1]["flaws"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("model", ["pia", "nsa", "batdorf"])
def test_a_proof_test_attenuates_and_assures_a_life(model):
    proof = cp.Load(bar([200]), load_factor=1.5)
    result = cp.analyze(cp.Flaws(GROWING, model=model), cp.Load(bar([200]), duration=1e9), proof)
    assert result.proof["risk_of_rupture"] == pytest.approx(0.6**10, rel=1e-3)
    assert result.risk_of_rupture == pytest.approx(closed_form(200, 1e9) - 0.6**10, rel=1e-3)
    # D235. Under the other models, the worst plane's stress and B differ a little from these.
    life = 1000 * (1.5**18 - 1) / 200**2
    assert result.proof["minimum_life"] == pytest.approx(life, 1e-5 if model == "pia" else 0.25)


@pytest.mark.parametrize("model", ["pia", "batdorf"])
def test_the_risk_starts_at_the_minimum_life(model):
    fe = cp.FEResult.from_arrays(
        [[[200, 90, -60, 20, 0, 5]], [[150, 70, -40, 9, 3, 0]]], [1], [1, 3]
    )
    flaws, proof = cp.Flaws(GROWING, model=model), cp.Load(fe, load_factor=1.8)
    cycles = cp.analyze(flaws, cp.Load(fe, cycles=10), proof).proof["minimum_life_cycles"]
    before, after = (cp.analyze(flaws, cp.Load(fe, cycles=cycles * f), proof) for f in (0.99, 1.05))
    assert before.risk_of_rupture == 0 < after.risk_of_rupture


def test_an_off_axis_proof_test_assures_nothing_and_pia_warns():
    across = cp.Load(cp.FEResult.from_arrays([[0, 300, 0, 0, 0, 0]], [1.0]))
    nsa, pia = (cp.analyze(cp.Flaws(PLAIN, model=m), bar([200]), across) for m in ("nsa", "pia"))
    assert nsa.risk_of_rupture > 0.99 * 0.4**10
    assert nsa.proof["minimum_life"] == 0
    assert any("off-axis" in warning for warning in pia.warnings)


@pytest.mark.parametrize("duration", [0.5, 300, 1e6, 1e8])
def test_properties_that_change_with_time(duration):
    table = {"weibull_modulus": [9, 12], "weibull_scale": [500, 420]}
    table |= {"scg_exponent": [30, 12], "scg_b": [1e2, 1e5]}
    edges = np.append(0, np.geomspace(1e-3, duration, 20_000))

    def at(time):
        return [np.interp(np.log(time), np.log([1, 1e7]), ends) for ends in table.values()]

    m, scale, _, _ = at(edges[1:])
    y = np.max(m * np.log(150 / scale))
    for m, scale, n, b, step in np.transpose([*at(edges[1:] - np.diff(edges) / 2), np.diff(edges)])[
        ::-1
    ]:
        e = (n - 2) / m
        y = np.logaddexp(e * y, n * np.log(150 / scale) + np.log(step * scale**2 / b)) / e
    result = analyze(bar([150]), table | {"time": [1, 1e7]}, duration=duration)
    assert result.risk_of_rupture == pytest.approx(np.exp(y), rel=1e-3)


def test_a_temperature_outside_the_table_warns_with_its_share_of_the_risk():
    material = {"temperature": [20, 800], "weibull_modulus": 10, "weibull_scale": [500, 400]}
    stress = np.array([[[200.0, 0, 0, 0, 0, 0]] * 2])
    result = analyze(cp.FEResult.from_arrays(stress, [3, 1], temperature=[[800, 950]]), material)
    assert result.risk_of_rupture == pytest.approx(4 * 0.5**10)
    assert any("25 % of the risk" in warning for warning in result.warnings)


@pytest.mark.parametrize("model", ["pia", "nsa", "batdorf"])
@pytest.mark.parametrize("r_ratio", [-0.5, -1])
def test_a_material_fitted_at_negative_r_sees_the_load_s_r(model, r_ratio):
    flaws = cp.Flaws(
        GROWING | {"scg_law": "walker", "walker_q": 3, "walker_negative_r": True}, model=model
    )
    load = cp.Load(bar([200]), waveform="sine", r_ratio=r_ratio, period=1, cycles=1e6)
    expected = closed_form(200, 1e6 * (1 - r_ratio) ** 3)
    assert cp.analyze(flaws, load).risk_of_rupture == pytest.approx(expected, rel=1e-3)


def test_a_material_fitted_for_surface_flaws_is_refused_for_volume_flaws():
    with pytest.raises(cp.CarespyError, match="fitted for surface flaws"):
        analyze(bar([200]), PLAIN | {"fit": [{"kind": "surface"}]})
