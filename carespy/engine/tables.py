"""From a material and a criterion to the kernel's property table."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine import history as h
from carespy.material.criteria import Criterion
from carespy.material.properties import CYCLE_LAWS, VELOCITY_LAWS, Material

# k̄, B_B and g are curved in temperature. This many rows between two of the material's
# temperatures make linear interpolation of them good to about 1e-6.
_SUBDIVISION = 256


def property_tables(
    material: Material,
    criterion: Criterion,
    times: Sequence[float],
    log_size: float = 0.0,
    temperature_map: tuple[float, float] = (1.0, 0.0),
) -> list[h.PropertyTable]:
    """For each of `times`, the properties against temperature or those at that time.

    `temperature_map` is the (scale, offset) from the material's temperatures to the kernel's.
    """
    if material.varies_with != "temperature":
        rows = _rows(material, criterion, np.array(times))
        return [h.PropertyTable(row, _SUBDIVISION, log_size) for row in rows[:, None]]
    knots = material.knots
    position = np.arange((len(knots) - 1) * _SUBDIVISION + 1) / _SUBDIVISION
    at = np.interp(position, np.arange(len(knots)), knots)
    rows = _rows(material, criterion, at)
    rows[:, h.TEMPERATURE] = at * temperature_map[0] + temperature_map[1]
    return [h.PropertyTable(rows, _SUBDIVISION, log_size)] * len(times)


def summed_up(
    table: h.PropertyTable,
    log_g: Callable[[FloatArray], FloatArray] | None,
    log_cycles: Callable[[FloatArray, FloatArray], FloatArray] | None,
) -> h.PropertyTable:
    """The table of a step that stands for a stretch of one frame's history.

    `log_g` gives, from N, ln of the mean of (σ(t)/σ)^N over it (D130). `log_cycles` gives, from N
    and Q, ln Σ (σmax/σ)^N·(1 - R)^Q over its cycles (eq. 65).
    """
    rows = table.rows.copy()
    if log_g is not None:
        rows[:, h.LOG_G] += np.maximum(log_g(rows[:, h.EXPONENT]), h.NEVER)
    if log_cycles is not None:
        rows[:, h.LOG_CYCLES] = log_cycles(rows[:, h.EXPONENT], rows[:, h.WALKER_Q])
    return replace(table, rows=rows)


def _rows(material: Material, criterion: Criterion, at: FloatArray) -> FloatArray:
    value = partial(material.interpolate, at=at)
    rows = np.zeros((len(at), h.TABLE_COLUMNS))
    rows[:, h.LOG_CYCLES] = h.NEVER
    rows[:, h.MODULUS] = modulus = value("weibull_modulus")
    rows[:, h.SCALE] = value("weibull_scale")
    rows[:, h.LOG_CRACK_DENSITY] = -criterion.log_moment(modulus)  # ln k̄: D64, D77
    if material.law is None:
        # Any N and B will do, since steps without crack growth last no time.
        rows[:, h.EXPONENT], rows[:, h.GROWTH_B] = 100.0, 1.0
        return rows

    if material.law == "exponential":
        rows[:, h.CRITICAL_Z] = value("beta") * value("toughness")
        # The local N = β·K of a flaw that is halfway to failure; the result hardly depends on it.
        exponent = np.maximum(rows[:, h.CRITICAL_Z] / 2, 4.0)
    else:
        exponent = value("scg_exponent")
    rows[:, h.EXPONENT] = exponent
    # σ0B^(N-2)·B_B of D175 and D191, in which k̄ cancels.
    rows[:, h.DAMAGE_SHIFT] = (
        -(exponent - 2) / modulus * criterion.log_moment(modulus * exponent / (exponent - 2))
    )
    if material.law in VELOCITY_LAWS:
        rows[:, h.GROWTH_B] = 1.0
        rows[:, h.DAMAGE_SHIFT] += 2 * np.log(value("geometry_factor")) - np.log(2)
        if material.threshold is not None:
            rows[:, h.THRESHOLD] = value("threshold") / value("toughness")
    else:
        rows[:, h.GROWTH_B] = value("scg_b")
    if material.law == "power_velocity":
        # B = 2·K_Ic²/((N - 2)·A·Y²)
        log_a = np.log(10) * value("log10_a")
        rows[:, h.DAMAGE_SHIFT] += log_a + np.log((exponent - 2) / value("toughness") ** 2)
    elif material.law == "exponential":
        # Its damage has no σ0B, so the k̄ that cancelled above is put back.
        rows[:, h.DAMAGE_SHIFT] -= (exponent - 2) / modulus * rows[:, h.LOG_CRACK_DENSITY]
        rows[:, h.DAMAGE_SHIFT] += np.log(10) * value("log10_v0") + 2 * np.log(value("beta"))

    if material.law in CYCLE_LAWS:
        rows[:, h.LOG_G], rows[:, h.WALKER_RATIO] = h.NEVER, 1.0
    if material.law == "combined":
        rows[:, h.WALKER_RATIO] = value("walker_ratio")
    if walker_mode(material) != h.NO_WALKER:
        rows[:, h.WALKER_Q] = value("scg_exponent" if material.law == "paris" else "walker_q")
    return rows


def walker_mode(material: Material) -> int:
    """The `LoadBlock.walker` of a material."""
    if material.law not in ("combined", *CYCLE_LAWS):
        return h.NO_WALKER
    return h.WALKER_SIGNED if material.walker_negative_r else h.WALKER_FROM_ZERO


def growth_law(material: Material) -> int:
    """The `LoadBlock.law` of a material."""
    if material.law == "exponential":
        return h.EXPONENTIAL
    return h.POWER_WITH_THRESHOLD if np.any(material.threshold) else h.POWER
