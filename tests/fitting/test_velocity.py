import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import carespy as cp
from carespy.fitting.velocity.result import failure_stress
from tests.support.cracks import grow

Y = 2 / math.sqrt(math.pi)


def bk7(reference, coupons, law, **options):
    options = {"inert_strength": 117.2 if coupons == "indented" else 213.8} | options
    data = reference / f"bk7_{coupons}_dynamic.csv"
    return cp.fit_velocity(data, law, toughness=0.95, indented=coupons == "indented", **options)


def test_ryans_trial():
    law = cp.ExponentialLaw(beta=45, log10_v0=-14, toughness=0.95)
    assert failure_stress(law, 10, 117.2, indented=True) == pytest.approx(51.05, abs=0.01)
    assert failure_stress(law, 1e13, 117.2, indented=True) == pytest.approx(117.2)


@pytest.mark.parametrize(
    ("coupons", "law", "level", "shape"),
    [
        ("indented", "exponential", -14.019, 42.389),
        ("indented", "power", 0.834, 19.854),
        ("polished", "power", 0.125, 15.103),
        ("polished", "exponential", -12.342, 38.157),
    ],
)
def test_ryans_fits(reference, coupons, law, level, shape):
    fit = bk7(reference, coupons, law)
    assert getattr(fit.law, fit.names[0]) == pytest.approx(level, abs=1e-3)
    assert getattr(fit.law, fit.names[1]) == pytest.approx(shape, rel=1e-4)


def test_ryans_jackknife(reference):
    fit = bk7(reference, "indented", "exponential")
    summary = fit.summary()
    assert summary["standard_errors"] == pytest.approx({"beta": 1.1264, "log10_v0": 0.2374}, 3e-3)
    assert summary["covariance"] == pytest.approx(-0.2644, rel=3e-3)
    assert summary["residual"] == pytest.approx(0.0049, abs=5e-5)
    assert fit.log10_velocity_error(0.4) * math.log(10) == pytest.approx(0.274 / 2.238, rel=3e-3)
    low, high = fit.velocity_bounds(0.4)
    assert math.log(high / low) / 2 == pytest.approx(1.694 * 0.274 / 2.238, rel=3e-3)


@given(st.booleans(), st.booleans(), st.floats(12, 60), st.floats(-3, 2), st.floats(-3, 2))
def test_strength_against_stepping_through_time(exponential, indented, shape, top, log_rate):
    law = cp.PowerLaw(scg_exponent=shape, log10_a=top, toughness=1)
    if exponential:
        law = cp.ExponentialLaw(beta=shape, log10_v0=top - shape / math.log(10), toughness=1)
    size = (1 / (Y * 100)) ** 2 * (9 / 16 / 4 ** (2 / 3) if indented else 1)

    def k(stress, c):
        return indented * (size / c) ** 1.5 + Y * stress * math.sqrt(c)

    rate = 10**log_rate
    time, _ = grow(law, k, size * (1 + 1e-9), [(0, 101, 101 / rate)], rtol=1e-8)
    assert failure_stress(law, rate, 100, indented=indented) == pytest.approx(rate * time, 1e-5)


def test_many_different_rates_recover_the_law():
    law = cp.ExponentialLaw(beta=60, log10_v0=-18, toughness=0.75)
    rate = np.geomspace(0.01, 100, 60)
    strength = failure_stress(law, rate, 90, indented=False)
    fit = cp.fit_velocity(strength, stress_rate=rate, inert_strength=90, toughness=0.75)
    assert (fit.law.beta, fit.law.log10_v0) == pytest.approx((60, -18), rel=1e-5)


def test_other_units_give_the_same_law(reference, tmp_path):
    rate, strength = np.loadtxt(reference / "bk7_indented_dynamic.csv", delimiter=",", skiprows=1).T
    rows = np.transpose([rate * 60, strength * 1e6])
    np.savetxt(tmp_path / "si.csv", rows, delimiter=",", comments="",
               header="stress_rate [MPa/min],strength [Pa]")  # fmt: skip
    options = {"indented": True, "inert_strength": 117.2e6}
    fit = cp.fit_velocity(tmp_path / "si.csv", toughness="950000 Pa√m", **options)
    assert fit.law.beta == pytest.approx(42.39, abs=0.005)
    with pytest.raises(cp.CarespyError, match="add its unit"):
        cp.fit_velocity(tmp_path / "si.csv", toughness=0.95, **options)


def test_the_law_joins_a_material_in_its_units(reference, tmp_path):
    path = tmp_path / "bk7.toml"
    fit = bk7(reference, "indented", "exponential")
    with pytest.raises(cp.CarespyError, match="Weibull parameters"):
        fit.material()
    path.write_text('units = {length="mm", stress="MPa", time="h"}\nweibull_modulus=5\n'
                    "weibull_scale=900\n")  # fmt: skip
    fit.save(path)
    material = cp.read_material(path)
    assert (material.law, material.weibull_scale) == ("exponential", 900)
    assert material.beta == pytest.approx(42.39 / 1000**0.5, rel=1e-4)
    assert material.log10_v0 == pytest.approx(-14.019 + math.log10(3.6e6), abs=1e-3)
    draws = np.array([material.samples["log10_v0"], material.samples["beta"]])
    assert np.cov(draws * [[1], [1000**0.5]]) == pytest.approx(fit.covariance, rel=0.15)
    hours = cp.crack_life(path, "50 um", stress=20).life
    assert hours * 3600 == pytest.approx(cp.crack_life(fit, 5e-5, stress=20).life)


def test_polished_coupons_give_a_whole_material(reference):
    inert = reference / "bk7_polished_inert.csv"
    fit = bk7(reference, "polished", "power", inert_strength=inert, specimen="tension:area=1000")
    assert fit.inert_strength == pytest.approx(212.45, abs=0.005)
    material = fit.material()
    assert material.weibull_scale == pytest.approx(232.185 * 1000 ** (1 / 4.63538), rel=1e-5)
    assert (material.law, material.sample_count) == ("power_velocity", 1000)
    with pytest.raises(cp.CarespyError, match="natural flaws"):
        bk7(reference, "indented", "power", inert_strength=inert, specimen="4pt-B")


@pytest.mark.parametrize(
    ("strength", "rate", "message"),
    [
        ([50, 51, 52, 40, 41, 42], [1, 1, 1, 100, 100, 100], "does not rise"),
        ([150, 151, 152, 160, 161, 162], [1, 1, 1, 100, 100, 100], "must exceed"),
        ([50, 51, 52, 50, 51, 52.01], [1, 1, 1, 100, 100, 100], "no law fits"),
        ([50, 51, 52, 53, 54, 60], [1, 1, 1, 1, 1, 100], "two stress rates"),
        ([50, 60], [1, 100], "5 to 2000"),
    ],
)
def test_data_that_fit_no_law(strength, rate, message):
    with pytest.raises(cp.CarespyError, match=message):
        cp.fit_velocity(strength, stress_rate=rate, inert_strength=100, toughness=0.95)
