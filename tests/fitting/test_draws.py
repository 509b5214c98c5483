"""Draw i of one fit goes with draw i of another, so separate fits need independent draws."""

from itertools import combinations

import numpy as np
import pytest
from scipy.stats import spearmanr

import carespy as cp
from carespy.fitting.velocity.result import failure_stress

BAR = {"specimen": "4pt-B", "units": {"length": "mm", "stress": "MPa"}}
STRESS, RATE = np.repeat([300.0, 380], 10), np.repeat([0.01, 1.0, 100.0, 1e4], 5)
STRONG = cp.Material(weibull_modulus=10, weibull_scale=900, units=BAR["units"])
# Four standard errors of the rank correlation of 1,000 independent draws.
CHANCE = 4 / np.sqrt(1000)


def strength(scatter, rows=slice(None), **options):
    fit = cp.fit_strength(700 * scatter[rows] ** 0.1, **BAR, **options)
    return fit.material.samples["weibull_modulus"]


def static(scatter, rows=slice(None), **options):
    time = 1e4 * (340 / STRESS) ** 20 * scatter**2
    fit = cp.fit_static(time[rows], stress=STRESS[rows], inert_strength=STRONG, **BAR, **options)
    return fit.material.samples["scg_exponent"]


def dynamic(scatter, rows=slice(None), **options):
    broke = 300 * RATE**0.05 * scatter**0.1
    options |= {"stress_rate": RATE[rows], "inert_strength": STRONG}
    return cp.fit_dynamic(broke[rows], **BAR, **options).material.samples["scg_exponent"]


def velocity(scatter, rows=slice(None), **options):
    law = cp.ExponentialLaw(beta=60, log10_v0=-18, toughness=0.75)
    broke = failure_stress(law, RATE, 90, indented=False) * scatter**0.02
    options |= {"stress_rate": RATE[rows], "inert_strength": 90, "toughness": 0.75}
    return cp.fit_velocity(broke[rows], **options).material(STRONG).samples["beta"]


FITS = strength, static, dynamic, velocity
ONE, OTHER = np.random.default_rng(0).exponential(size=(2, 20))


def test_separate_fits_of_every_kind_are_independent_under_the_default_seed():
    """Even where one sample is a multiple of another."""
    draws = [fit(scatter) for fit in FITS for scatter in (ONE, OTHER, 1.5 * ONE)]
    assert max(abs(spearmanr(*pair)[0]) for pair in combinations(draws, 2)) < CHANCE


@pytest.mark.parametrize("fit", FITS)
def test_the_same_specimens_and_seed_give_the_same_draws(fit):
    draws = fit(ONE)
    assert fit(ONE) == draws
    assert fit(ONE, rows=slice(None, None, -1)) == pytest.approx(draws, rel=1e-3)
    assert abs(spearmanr(fit(ONE, seed=1), draws)[0]) < CHANCE
