from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

import carespy as cp
from tests.support.bars import GROWING, HEATED, INERT, STRESS, N, bar, bar_risk, flaws


def risk(load, properties=GROWING, model="pia"):
    return cp.analyze(flaws(properties, model), load).risk_of_rupture


def dose(stress, times, n=N):
    return sum(quad(lambda t: max(stress(t), 0) ** n, a, b)[0] for a, b in pairwise(times))


def test_each_result_has_its_own_factor_and_tensors_add():
    others = [{"result": bar(50.0), "load_factor": -1}, {"result": bar(90.0, axis=1)}]
    load = cp.Load(bar(), load_factor=1.5, superpose=others)
    summed = cp.FEResult.from_arrays([[250.0, 90, 0, 0, 0, 0]], [50.0])
    assert risk(load, INERT) == pytest.approx(bar_risk(250.0) + bar_risk(90.0), rel=1e-9)
    assert risk(load, INERT, "batdorf") == pytest.approx(risk(summed, INERT, "batdorf"), rel=1e-9)


@pytest.mark.parametrize("n", [8.0, 22.0, 90.0])
@pytest.mark.parametrize("steady", [0.0, 70.0, -70.0])
@pytest.mark.parametrize(
    "time, factor",
    [([0, 10], [0, 1]), ([0, 10], [1, -1]), ([0, 1, 5, 6, 9], [0, 1, 1, 0.98, 0.2])],
)
def test_a_load_table_is_linear_between_its_rows(time, factor, steady, n):
    table = {"time": time, "factor": factor}
    load = cp.Load(bar(), load_table=table, cycles=1000, superpose=[bar(steady)] * bool(steady))
    damage = 1000 * dose(lambda t: steady + STRESS * np.interp(t, time, factor), time, n)
    result = cp.analyze(flaws(GROWING | {"scg_exponent": n}), load)
    assert result.risk_of_rupture == pytest.approx(bar_risk(steady + STRESS, damage, n=n), rel=2e-4)
    assert result.curve[-1]["time"] == pytest.approx(1000 * time[-1])
    assert not result.warnings


def test_a_table_on_a_superposed_result_under_a_transient_that_starts_late():
    thermal = {"result": bar(40.0), "load_table": {"time": [0, 20], "factor": [1, 0]}}
    load = cp.Load(bar([180.0, 200.0], [10, 20]), superpose=thermal, cycles=100)
    damage = 100 * dose(lambda t: np.interp(t, [10, 20], [180, 200]) + 40 - 2 * t, [0, 10, 20])
    assert risk(load) == pytest.approx(bar_risk(220.0, damage), rel=1e-4)


@pytest.mark.parametrize(
    "waveform, level",
    [
        ("sine", lambda t: 0.25 + 0.75 * np.cos(np.pi * t)),
        ("triangle", lambda t: 1 - 1.5 * t),
        ("ramp", lambda t: 1 - 1.5 * t),
        ("square", lambda t: 1 if t < 0.5 else -0.5),
    ],
)
@pytest.mark.parametrize("cycles", [1, 1e4])
def test_a_waveform_leaves_the_superposed_stress_steady(waveform, level, cycles):
    wave = {"waveform": waveform, "period": 3, "r_ratio": -0.5, "cycles": cycles}
    result = cp.analyze(flaws(), cp.Load(bar(50.0), superpose=bar(150.0), **wave))
    damage = 3 * cycles * dose(lambda t: 150 + 50 * level(t), [0, 0.5, 1])
    assert result.risk_of_rupture == pytest.approx(bar_risk(200.0, damage), rel=1e-5)
    worst = max(point["failure_probability"] for point in result.instantaneous)
    assert worst == pytest.approx(bar_risk(200.0), rel=1e-4)
    assert not result.warnings


def test_the_thermal_result_gives_the_temperature():
    load = cp.Load(bar(), superpose=bar(30.0, temperature=np.array([[900.0]])))
    assert risk(load, HEATED) == pytest.approx(bar_risk(230.0, m=8, scale=950), rel=1e-9)


@pytest.mark.parametrize(
    "options, words",
    [
        ({"load_table": {"time": [0, 0], "factor": [0, 1]}}, "do not increase"),
        ({"load_table": {"time": [0, 1], "factor": [1]}}, "one factor for each"),
        ({"load_table": {"time": [0, 3], "factor": [0, 1]}}, "must span the same"),
        ({"load_table": {"time": [1.5, 2], "factor": [0, 1]}}, "must span the same"),
        ({"load_table": {"time": [0, 2], "factor": [0, 1]}, "durations": 1}, "cannot be combined"),
        ({"superpose": cp.FEResult.from_arrays(np.ones((2, 6)), [1, 1])}, "different meshes"),
    ],
)
def test_histories_that_do_not_fit_are_refused(options, words):
    with pytest.raises(cp.CarespyError, match=words):
        risk(cp.Load(bar([100.0, 110.0], [1, 2]), **options))


def test_a_job_superposes_files_with_a_table_in_a_file(tmp_path):
    header = "volume,sxx,syy,szz,sxy,syz,sxz\n"
    (tmp_path / "spin.csv").write_text(header + "50,200,0,0,0,0,0\n")
    (tmp_path / "heat.csv").write_text(header + "50,40,0,0,0,0,0\n")
    (tmp_path / "start.csv").write_text("Time;Factor\n0;0\n100;1,1\n")
    material = ", ".join(f"{key} = {value}" for key, value in GROWING.items())
    (tmp_path / "job.toml").write_text(
        f'[[flaws]]\nmodel = "pia"\nmaterial = {{ {material} }}\n'
        '[[service]]\nresult = "spin.csv"\nload_table = "start.csv"\n'
        'superpose = [{ result = "heat.csv", load_factor = 0.5 }]\n'
    )
    damage = 100 * (240 ** (N + 1) - 20 ** (N + 1)) / (220 * (N + 1))
    found = cp.run(tmp_path / "job.toml").risk_of_rupture
    assert found == pytest.approx(bar_risk(240.0, damage), rel=1e-6)
