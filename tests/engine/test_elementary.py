"""The kernel's own exp, log and eigenvalues against NumPy's."""

import numba
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from carespy.engine import elementary
from carespy.engine.lanes import WIDTH, load, narrow, store, widen
from carespy.engine.tensors import fill_principal
from tests.support.reference import as_rows


def on_lanes(function, values):
    @numba.njit
    def loop(values, out):
        for first in range(0, len(values), WIDTH):
            store(out, (first,), function(load(values, (first,))))

    out = np.empty_like(values)
    loop(values, out)
    return out


def shortfall(x):
    series = sum((-x) ** k / k for k in range(2, 40))
    return np.where(x < 0.25, series, x - np.log1p(x))


@pytest.mark.parametrize(
    ("name", "plain", "values"),
    [
        ("exp", np.exp, np.linspace(-699, 599, 3200)),
        ("log", np.log, np.geomspace(1e-300, 1e300, 3200)),
        ("log", np.log, np.linspace(0.5, 2, 3200)),
        ("softplus", lambda x: np.logaddexp(0, x), np.linspace(-290, 100, 3200)),
        ("log1p_shortfall", shortfall, np.geomspace(1e-30, 1e6, 3200)),
    ],
)
def test_functions(name, plain, values):
    np.testing.assert_allclose(on_lanes(getattr(elementary, name), values), plain(values), 3e-13)


@pytest.mark.parametrize(
    ("function", "plain", "values"),
    [
        (elementary.single_log, np.log, np.geomspace(1e-3, 10, 3200)),
        (elementary.single_decay, lambda x: np.exp(-x), np.linspace(0, 90, 3200)),
        (elementary.single_softplus, lambda x: np.logaddexp(0, x), np.linspace(-90, 30, 3200)),
    ],
)
def test_functions_in_single_precision(function, plain, values):
    found = on_lanes(numba.njit(lambda x: widen(function(narrow(x)))), values)
    np.testing.assert_allclose(found, plain(values), rtol=3e-7, atol=4e-7)


def test_principal_stresses():
    rng = np.random.default_rng(0)
    values = rng.choice([-1, 0, 0.3, 1], (40 * WIDTH, 3)) + rng.normal(size=(40 * WIDTH, 3)) * (
        rng.choice([0, 1e-9, 1], (40 * WIDTH, 1))
    )
    axes = Rotation.random(len(values), rng=rng).as_matrix()
    rows = as_rows(axes * values[:, None] @ axes.mT).reshape(-1, WIDTH, 6).transpose(0, 2, 1).copy()
    out = np.empty((40, 3, WIDTH))
    numba.njit(lambda rows, out: fill_principal(rows, False, out))(rows, out)
    found = out.transpose(0, 2, 1).reshape(-1, 3)
    np.testing.assert_allclose(found, -np.sort(-values), atol=5e-7)
