"""Tables, waveforms and ageing, against a history that is followed in very many small steps."""

import numba
import numpy as np
import pytest

import carespy as cp
from carespy.assessment.reliability import outcomes_of
from tests.support.jobs import GROWING, bar

GLASS = {"weibull_modulus": 6.0, "weibull_scale": 3000.0, "toughness": 9.5, "geometry_factor": 1.13}
LAWS = {
    "power": GROWING,
    "ageing": GROWING
    | {"time": [1, 30, 1e4], "weibull_scale": [480, 500, 440], "scg_b": [1e4, 300, 1e3]},
    "exponential": GLASS | {"beta": 4.239, "log10_v0": -14.02},
    "threshold": GLASS | {"scg_exponent": 19.85, "log10_a": 0.83, "threshold": 5.0},
}


@numba.njit
def strength_before(strength, stress, steps, tested, beta, n, rate, threshold):
    """The inert strength that just lasts through `steps` of time, at their mean stress."""
    for step in range(len(steps) - 1, -1, -1):
        if tested:
            strength = max(strength, stress[step + 1])
        load, later = (stress[step] + stress[step + 1]) / 2, strength
        if load <= threshold * strength:
            continue
        if beta:
            z = beta * load / strength
            wanted = np.log((1 + z) * np.exp(-z) + rate * load**2 * steps[step])
            for _ in range(20):
                z += (np.log1p(z) - z - wanted) * (1 + z) / z
            strength = beta * load / z
        else:
            strength *= (1 + rate * load**2 * (load / strength) ** (n - 2) * steps[step]) ** (
                1 / (n - 2)
            )
        strength = max(later, min(strength, load / max(threshold, 1e-9)))
    return max(strength, stress[0]) if tested else strength


def dense_risk(law, time, stress, cycles=1, first_passage=False, points=200_000):
    """Of a unit volume under PIA, in a uniaxial stress that is linear between these rows."""
    m, fine = law["weibull_modulus"], np.linspace(0, 1, points // len(time) // cycles)[:-1]
    places = np.append((np.arange(len(time) - 1)[:, None] + fine).ravel(), len(time) - 1)
    at, stress = (np.interp(places, np.arange(len(time)), x) for x in (time, stress))
    at = (at + time[-1] * np.arange(cycles)[:, None]).ravel()
    stress = np.tile(stress, cycles).clip(0)
    if "scg_b" in law:
        n, knots = law["scg_exponent"], np.log(law.get("time", [1]))
        scale, b = (
            np.interp(np.log(at + 1e-9), knots, np.atleast_1d(law[name]))
            for name in ("weibull_scale", "scg_b")
        )
        peak = (stress / scale) ** (n - 2)
        rate = peak * stress**2 / b
        damage = np.append(0, np.cumsum((rate[1:] + rate[:-1]) / 2 * np.diff(at)))
        return ((peak + damage).max() if first_passage else peak.max() + damage[-1]) ** (
            m / (n - 2)
        )
    y, toughness, n = law["geometry_factor"], law["toughness"], law.get("scg_exponent", 0.0)
    if n:
        rate = (n - 2) * 10 ** law["log10_a"] * y**2 / (2 * toughness**2)
    else:
        rate = 10 ** law["log10_v0"] * (law["beta"] * y) ** 2 / 2
    numbers = law.get("beta", 0.0) * toughness, n, rate, law.get("threshold", 0) / toughness
    start = 1.0 if first_passage else stress.max()
    found = strength_before(start, stress, np.diff(at), first_passage, *numbers)
    return (found / law["weibull_scale"]) ** m


def mission(rows, seed=0, low=-0.4):
    random = np.random.default_rng(seed)
    time = np.append(0, np.cumsum(random.uniform(0.2, 1, rows - 1)))
    return time * 100 / time[-1], random.uniform(low, 1, rows)


def analyze(law, load, proof=None, **settings):
    return cp.analyze(cp.Flaws(law, model="pia"), load, proof, **settings)


def schedule_of(result):
    return outcomes_of(result)[0].population.schedule


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("steady", [0.0, 50.0])
@pytest.mark.parametrize(
    ("method", "rows", "cycles"),
    [
        ("cares", 6, 3),
        ("cares", 400, 1),
        ("cares", 40, 20),
        ("first_passage", 5, 2),
        ("first_passage", 40, 1),
    ],
)
def test_a_table_under_every_law(law, method, steady, rows, cycles):
    time, factor = mission(rows, seed=rows)
    load = cp.Load(
        bar([200 - steady]),
        load_table={"time": time, "factor": factor},
        superpose=[bar([steady])] * bool(steady),
        cycles=cycles,
    )
    result = analyze(law, load, method=method)
    stress = steady + (200 - steady) * factor
    expected = dense_risk(law, time, stress, cycles, method == "first_passage", 1_000_000)
    assert result.risk_of_rupture == pytest.approx(expected, rel=1e-3)
    # Under a threshold, refinement may end on the number of steps, and the estimate says so.
    assert result.error_estimate["cycles"] < 1e-3 or "threshold" in law


@pytest.mark.parametrize("method", ["cares", "first_passage"])
def test_under_the_power_law_a_long_table_is_exact_in_a_few_steps(method):
    time, factor = mission(2000)
    load = cp.Load(bar([200]), load_table={"time": time, "factor": factor})
    result = analyze(GROWING, load, method=method)
    for point in result.curve[1:]:
        rows = time <= point["time"] * (1 + 1e-12)
        expected = dense_risk(
            GROWING, time[rows], 200 * factor[rows], 1, method != "cares", 2_000_000
        )
        assert -np.log1p(-point["failure_probability"]) == pytest.approx(expected, rel=1e-4)
    schedule = schedule_of(result)
    assert schedule.refined() is None
    assert len(schedule.history().frame) < (4 if method == "cares" else 100)
    assert len(result.curve) < 40 and len(result.instantaneous) <= 32
    worst = max(point["failure_probability"] for point in result.instantaneous)
    assert worst == pytest.approx(result.fast_fracture_probability)


@pytest.mark.parametrize("steady", [0.0, 50.0])
@pytest.mark.parametrize("life", [3.0, 41.0, 277.0])
def test_the_assured_life_may_end_within_a_long_table(steady, life):
    time, factor = mission(300)
    stress = steady + (200 - steady) * factor
    fine = np.linspace(0, life, 2_000_000)
    dose = np.trapezoid(np.interp(fine % 100, time, stress).clip(0) ** 20, fine)
    proof = (stress.max() ** 18 + dose / 1000) ** (1 / 18)
    table = {"time": time, "factor": factor}
    load = cp.Load(bar([200 - steady]), load_table=table, superpose=[bar([steady])] * bool(steady))
    found = analyze(GROWING, load, bar([proof])).proof["minimum_life"]
    fine = np.linspace(0, found, 2_000_000)
    by_then = np.trapezoid(np.interp(fine % 100, time, stress).clip(0) ** 20, fine)
    # With a superposed result, the last stretch is judged by the levels that have frames.
    assert 1 - (0.1 if steady else 1e-4) < by_then / dose < 1 + 1e-4


@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
@pytest.mark.parametrize("method", ["cares", "first_passage"])
def test_a_table_times_a_transient_peaks_between_its_rows(law, method):
    table = {"time": [0, 100], "factor": [1, 0.13]}
    result = analyze(law, cp.Load(bar([40, 600], [0, 100]), load_table=table), method=method)
    time = np.linspace(0, 100, 5000)
    stress = (40 + 5.6 * time) * (1 - 0.0087 * time)
    expected = dense_risk(law, time, stress, first_passage=method != "cares")
    assert result.risk_of_rupture == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("n", [30.0, 120.0])
def test_a_slow_table_does_not_hide_one_sharp_frame(n):
    thermal = np.zeros(200)
    thermal[77] = 100
    law, time = GROWING | {"scg_exponent": n}, np.arange(200.0)
    table = {"time": [0, 199], "factor": [1, 1.0005]}
    transient = bar(thermal, np.diff(time, prepend=0))
    result = analyze(law, cp.Load(bar([200]), load_table=table, superpose=transient))
    expected = dense_risk(law, time, thermal + 200 + time / 1990, points=2_000_000)
    assert result.risk_of_rupture == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("cycles", [1, 3, 60])
@pytest.mark.parametrize("stated_by", ["frames", "table", "wave"])
def test_the_material_ages_during_a_hold(stated_by, cycles):
    time, stress = np.array([0, 90, 90, 300.0]), np.array([100, 100, 200, 200.0])
    table = {"time": time + np.array([0, 0, 1e-7, 0]), "factor": stress}
    load = {
        "frames": cp.Load(bar([100, 200], [90, 210]), cycles=cycles),
        "table": cp.Load(bar([1]), load_table=table, cycles=cycles),
        "wave": cp.Load(
            bar([200]), waveform="square", r_ratio=0.5, duty=0.7, period=300, cycles=cycles
        ),
    }[stated_by]
    result = analyze(LAWS["ageing"], load, tolerance=1e-5)
    expected = dense_risk(LAWS["ageing"], time, stress, cycles, points=2_000_000)
    assert result.risk_of_rupture == pytest.approx(expected, rel=2e-5)
    assert len(result.curve) > 1 or cycles == 1


@pytest.mark.parametrize("law", ["ageing", "exponential", "threshold"])
def test_refinement_keeps_the_curve_s_points_and_the_instants(law):
    time, factor = mission(50)
    load = cp.Load(bar([150]), load_table={"time": time, "factor": factor}, superpose=bar([50]))
    schedule = schedule_of(analyze(LAWS[law], load, tolerance=0.5))
    finer = schedule.refined()
    assert len(finer.history().frame) > len(schedule.history().frame)
    assert finer.moments() == schedule.moments()
    assert [row[:2] for row in finer.instants()] == [row[:2] for row in schedule.instants()]
    assert len(finer.history(curve=True).checkpoint_stop) == len(finer.moments())


@pytest.mark.parametrize("count", [5, 50, 300])
def test_many_loads_share_the_points_of_the_curve(count):
    result = analyze(GROWING, [cp.Load(bar([200]), duration=10)] * count)
    assert 40 < len(result.curve) <= 96
    assert result.curve[-1]["time"] == 10 * count
    for point in result.curve:
        expected = 0.4**10 * (1 + 40 * point["time"]) ** (10 / 18)
        assert -np.log1p(-point["failure_probability"]) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("n", "b", "seconds"), [(40, 100, 0.05), (30, 130, 0.15), (80, 10, 0.02)])
@pytest.mark.parametrize(
    "stated_by", ["table", "triangle", "superposed", "threshold", "two tables"]
)
def test_the_weakest_survivor_of_a_linear_unloading(n, b, seconds, stated_by):
    """It just holds at σ³ = (N - 2)·B·r, and leaves with S^(N-2) = 3·σ^(N-2)/(N + 1)."""
    law = GROWING | {"scg_exponent": n, "scg_b": b}
    table = {"time": [0, 1, 1 + seconds], "factor": [1, 1, 0]}
    proof = cp.Load(bar([300]), load_table=table)
    if stated_by == "triangle":
        proof = cp.Load(bar([300]), waveform="triangle", r_ratio=0, period=2 * seconds, cycles=2)
    elif stated_by == "superposed":
        proof = cp.Load(bar([300]), load_table=table, superpose=bar([0]))
    elif stated_by == "two tables":
        other = {"result": bar([100]), "load_table": table}
        proof = cp.Load(bar([200]), load_table=table, superpose=other)
    elif stated_by == "threshold":
        log10_a = np.log10(2 * 9.5**2 / ((n - 2) * b * 1.13**2))
        law = GLASS | {"scg_exponent": n, "log10_a": log10_a, "threshold": 0.1}
    critical = np.cbrt((n - 2) * b * 300 / seconds)
    life = b / 120**2 * (3 / (n + 1) * (critical / 120) ** (n - 2) - 1)
    result = analyze(law, cp.Load(bar([120]), duration=1), proof, method="first_passage")
    exact = stated_by in ("table", "triangle")
    assert result.proof["minimum_life"] == pytest.approx(life, rel=1e-4 if exact else 0.02)


@pytest.mark.parametrize("law", ["power", "exponential"])
def test_first_passage_through_a_fast_sine(law):
    time = np.linspace(0, 0.4, 2001)
    load = cp.Load(bar([200]), waveform="sine", r_ratio=0.1, period=0.4, cycles=2)
    expected = dense_risk(LAWS[law], time, 110 - 90 * np.cos(5 * np.pi * time), 2, True)
    found = analyze(LAWS[law], load, method="first_passage").risk_of_rupture
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.filterwarnings("error")
def test_one_frame_with_durations_is_a_transient():
    result = analyze(GROWING, cp.Load(bar([200]), durations=4, cycles=3))
    assert result.risk_of_rupture == pytest.approx(0.4**10 * (1 + 40 * 12) ** (10 / 18))
