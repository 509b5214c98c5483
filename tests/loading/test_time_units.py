"""A load that takes no time still needs the unit of time, for ageing and for the assured life."""

import numpy as np
import pytest

import carespy as cp
from tests.support.jobs import GROWING, bar

UNITS = {"length": "mm", "stress": "MPa"}
IN_SECONDS, IN_HOURS = UNITS | {"time": "s"}, UNITS | {"time": "h"}
LIFE = 1000 * (1.4**18 - 1) / 200**2  # eq. 91, in the material's unit


@pytest.mark.parametrize(
    ("model", "material", "life"),
    [(IN_HOURS, IN_SECONDS, LIFE / 3600), (UNITS, IN_SECONDS, LIFE), (IN_HOURS, UNITS, LIFE)],
)
def test_the_assured_life_is_in_the_model_s_unit(model, material, life):
    fe, flaws = bar([200], units=model), cp.Flaws(GROWING | {"units": material}, model="pia")
    result = cp.analyze(flaws, fe, cp.Load(fe, load_factor=1.4))
    assert result.proof["minimum_life"] == pytest.approx(life, rel=1e-4)


@pytest.mark.parametrize("overload_units", [IN_HOURS, UNITS])
def test_an_overload_meets_the_material_at_its_age(overload_units):
    ageing = {"time": [1, 1e7], "weibull_modulus": 10, "weibull_scale": [800, 540]}
    service = [cp.Load(bar([200], units=IN_HOURS), duration=1000), bar([340], units=overload_units)]
    result = cp.analyze(cp.Flaws(ageing | {"units": IN_SECONDS}, model="pia"), service)
    scale = 800 - 260 * np.log10(3.6e6) / 7
    assert result.risk_of_rupture == pytest.approx((340 / scale) ** 10)
