from math import log

import numpy as np
import pytest

import carespy as cp
from tests.conftest import require
from tests.support.bars import (
    HEATED,
    SCALE,
    STRESS,
    B,
    M,
    N,
    bar,
    bar_risk,
    flaws,
    uneven_part,
)


def column(rows, key="risk_of_rupture"):
    return [row[key] for row in rows]


@pytest.fixture(scope="module")
def held():
    return cp.analyze(flaws(), cp.Load(bar(), duration=100))


def test_a_grid_has_one_row_for_each_combination_in_the_order_given(held):
    factors = np.linspace(1.2, 0.5, 15)
    rows = cp.sweep(held, duration=[1e6, 10], load_factor=factors, weibull_modulus=8)
    grid = [(time, factor) for time in (1e6, 10) for factor in factors]
    assert [(row["duration"], row["load_factor"]) for row in rows] == grid
    expected = [bar_risk(f * STRESS, (f * STRESS) ** N * time, m=8) for time, f in grid]
    assert column(rows) == pytest.approx(expected, rel=1e-6)
    assert len({tuple(row) for row in rows}) == 1


@pytest.mark.parametrize("model, count", [("pia", 3000), ("batdorf", 300)])
def test_fifty_loads_take_few_runs_and_keep_their_accuracy(model, count):
    fe, population = uneven_part(count), flaws(HEATED, model)
    factors = np.linspace(0.3, 1.5, 50)
    rows = cp.sweep(cp.analyze(population, cp.Load(fe, cycles=1e4)), load_factor=factors)
    assert column(rows, "interpolated").count(False) <= 10
    for index in range(3, 50, 7):
        alone = cp.analyze(population, cp.Load(fe, cycles=1e4, load_factor=factors[index]))
        assert rows[index]["risk_of_rupture"] == pytest.approx(alone.risk_of_rupture, rel=4e-3)


def test_a_proof_sweep_finds_where_the_risk_ends():
    fe, factors = uneven_part(2000), np.linspace(0, 2.4, 25)
    job = cp.analyze(flaws(HEATED), cp.Load(fe, cycles=100), cp.Load(fe, steps=-1))
    rows, full = (cp.sweep(job, proof_factor=factors, exact=exact) for exact in (False, True))
    assert not any(column(full, "interpolated")) and column(full)[-1] == 0 < column(full)[0]
    for key in ("risk_of_rupture", "fraction_broken"):
        assert column(rows, key) == pytest.approx(column(full, key), rel=6e-3, abs=0)


def test_a_sweep_on_a_dask_cluster_gives_the_same_table():
    try:
        import distributed
    except ImportError:
        distributed = None
    require(distributed, "the dask extra")
    job = cp.analyze(flaws(HEATED), cp.Load(uneven_part(500), cycles=100))
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **local) as c,
        distributed.Client(c, set_as_default=False) as client,
    ):
        remote = cp.sweep(job, cycles=np.geomspace(1, 1e6, 9), client=client)
        assert sum(worker.state.executed_count for worker in c.workers.values()) >= 3
    assert column(remote) == pytest.approx(column(cp.sweep(job, cycles=np.geomspace(1, 1e6, 9))))


@pytest.mark.parametrize(
    "values, words",
    [
        ({}, "say what to sweep"),
        ({"load": [1]}, "cannot sweep 'load'"),
        ({"load_factor": []}, "list of numbers"),
        ({"load_factor": [1, np.nan]}, "list of numbers"),
        ({"proof_factor": [1]}, "no proof load"),
        ({"cycles": [5]}, "need a waveform"),
        ({"weibull_modulus": [-1]}, "greater than 0"),
        ({"beta": [1]}, "exponential law"),
        ({"scg_b": [1], "flaws": "pores"}, "no flaws are named"),
    ],
)
def test_bad_sweeps_are_refused(held, values, words):
    with pytest.raises(cp.CarespyError, match=words):
        cp.sweep(held, **values)


def test_the_sensitivities_of_a_bar(held):
    growth = STRESS**2 * 100 / B
    share = growth / (1 + growth)
    found = {row["parameter"]: row["sensitivity"] for row in cp.sensitivities(held)}
    expected = {
        "load_factor": M + 2 * share * M / (N - 2),
        "weibull_modulus": M * log(STRESS / SCALE) + M / (N - 2) * log(1 + growth),
        "weibull_scale": -M,
        "scg_exponent": -N * M / (N - 2) ** 2 * log(1 + growth),
        "scg_b": -share * M / (N - 2),
    }
    assert found == pytest.approx(expected, rel=1e-5)


def test_the_sensitivity_to_a_proof_test_that_leaves_little_risk():
    fe = bar()
    rows = cp.sensitivities(cp.analyze(flaws(), fe, cp.Load(fe, load_factor=0.9999)))
    assert rows[1]["sensitivity"] == pytest.approx(-M / (0.9999**-M - 1), rel=2e-3)


def test_each_population_has_its_own_sensitivities_on_a_large_part():
    load = cp.Load(uneven_part(6000), cycles=1e4)

    def run(factor):
        moduli = [factor * m for m in HEATED["weibull_modulus"]]
        return cp.analyze([flaws(HEATED | {"weibull_modulus": moduli}, name="a"), flaws()], load)

    rows = {(r["flaws"], r["parameter"]): r["sensitivity"] for r in cp.sensitivities(run(1))}
    slope = log(run(1.001).risk_of_rupture / run(1 / 1.001).risk_of_rupture) / (2 * log(1.001))
    assert rows["a", "weibull_modulus"] == pytest.approx(slope, rel=5e-3)
