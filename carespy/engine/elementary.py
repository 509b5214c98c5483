"""exp and log on lanes, good to about 1e-14 and free of library calls."""

from collections.abc import Callable
from math import factorial, inf
from typing import Any

import numpy as np

from carespy.engine.compiling import inlined
from carespy.engine.lanes import (
    Lanes,
    bits_to_exponent,
    exponent_to_bits,
    floor,
    mantissa_bits,
    maximum,
    minimum,
    polynomial,
    single_power_of_two,
    single_twos,
    single_without_twos,
    where,
    with_exponent_0,
    with_exponent_52,
)

_LN2 = float(np.log(2.0))
_ROOT2 = float(np.sqrt(2.0))
# Adding this rounds to a whole number n, and leaves n + 1023 in the lowest bits.
_ROUNDER = 1.5 * 2.0**52 + 1023


def _economised(term: Callable[[int], float], low: float, high: float, degree: int) -> Lanes:
    """A power series cut to `degree` in Chebyshev terms, which is nearly the best polynomial."""

    def coefficients() -> Any:
        series = np.polynomial.Polynomial([term(k) for k in range(24)])
        chebyshev = series.convert(kind=np.polynomial.Chebyshev, domain=[low, high])
        return chebyshev.cutdeg(degree).convert(kind=np.polynomial.Polynomial).coef.tolist()

    return polynomial(coefficients)


# (e^r - 1 - r)/r², and (2·atanh(z) - 2z)/z³ as a polynomial in z².
_exp_tail = _economised(lambda k: 1 / factorial(k + 2), -_LN2 / 2, _LN2 / 2, 8)
_atanh_tail_narrow = _economised(lambda k: 2 / (2 * k + 3), 0, (3 - 2 * _ROOT2) ** 2, 5)
_atanh_tail_wide = _economised(lambda k: 2 / (2 * k + 3), 0, 1 / 9, 7)
# In single precision: 2^x, and ln(1 + x)/x.
_exp2_single = _economised(lambda k: _LN2**k / factorial(k), 0, 1, 5)
_log1p_single = _economised(lambda k: (-1) ** k / (k + 1), 1 / _ROOT2 - 1, _ROOT2 - 1, 7)
_log1p_to_one = polynomial(
    lambda: (
        np.polynomial.Chebyshev.interpolate(lambda x: np.log1p(x) / x, 7, [0, 1])
        .convert(kind=np.polynomial.Polynomial)
        .coef.tolist()
    )
)


@inlined
def exp_between(x: Lanes, low: float, high: float) -> Lanes:
    """e^x with x clipped to [low, high], which must lie within ±708."""
    twos = maximum(x, low) if high == inf else minimum(maximum(x, low), high)
    twos = twos * (1 / _LN2)
    rounded = twos + _ROUNDER
    rest = (twos - (rounded - _ROUNDER)) * _LN2
    return ((_exp_tail(rest) * rest + 1.0) * rest + 1.0) * bits_to_exponent(rounded)


@inlined
def exp(x: Lanes) -> Lanes:
    """e^x; 0 below e^-700, and capped at e^600 so that sums stay finite."""
    return where(x < -700.0, 0.0, exp_between(x, -700.0, 600.0))


@inlined
def log(x: Lanes) -> Lanes:
    """ln x for positive x. Anything else gives a finite value without meaning."""
    twos = with_exponent_52(exponent_to_bits(x)) - (2.0**52 + 1023)
    mantissa = with_exponent_0(mantissa_bits(x))
    high = mantissa > _ROOT2
    centre = where(high, 2.0, 1.0)
    z = (mantissa - centre) / (mantissa + centre)
    squared = z * z
    return where(high, twos + 1.0, twos) * _LN2 + z * (_atanh_tail_narrow(squared) * squared + 2.0)


@inlined
def single_log(x: Lanes) -> Lanes:
    """`log` in single precision, good to about 2e-7 near x = 1."""
    rest = single_without_twos(x) - 1.0
    return single_twos(x) * _LN2 + rest * _log1p_single(rest)


@inlined
def single_decay(x: Lanes) -> Lanes:
    """e^-x for x ≥ 0 in single precision, with an absolute error of about 2e-7."""
    twos = maximum(x * (-1 / _LN2), -60.0)
    whole = floor(twos)
    return _exp2_single(twos - whole) * single_power_of_two(whole)


@inlined
def single_softplus(x: Lanes) -> Lanes:
    """`softplus` in single precision, with an absolute error of about 2e-7."""
    small = single_decay(abs(x))
    return maximum(x, 0.0) + small * _log1p_to_one(small)


@inlined
def softplus(x: Lanes) -> Lanes:
    """ln(1 + e^x), which keeps its relative precision for very negative x."""
    small = exp_between(-abs(x), -300.0, inf)
    z = small / (small + 2.0)
    squared = z * z
    return maximum(x, 0.0) + z * (_atanh_tail_wide(squared) * squared + 2.0)


@inlined
def log_add(a: Lanes, b: Lanes) -> Lanes:
    """ln(e^a + e^b)."""
    return maximum(a, b) + softplus(-abs(a - b))


@inlined
def log1p_shortfall(x: Lanes) -> Lanes:
    """x - ln(1 + x) for x ≥ 0, which keeps its relative precision for small x."""
    z = x / (x + 2.0)
    squared = z * z
    return where(x < 1.0, z * (x - _atanh_tail_wide(squared) * squared), x - log(1.0 + x))
