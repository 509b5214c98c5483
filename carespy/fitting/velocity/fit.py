"""Fit a law of velocity to strengths at several stress rates."""

import math
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from carespy.arrays import FloatArray
from carespy.errors import CarespyError, Notes
from carespy.fitting import results
from carespy.fitting.data import Data, TableOrValues, levels
from carespy.fitting.results import Options, Settings
from carespy.fitting.specimens import Specimen
from carespy.fitting.velocity.ramp import Coupon
from carespy.fitting.velocity.result import FITTED, VelocityFit
from carespy.fitting.velocity.search import Search
from carespy.material.criteria import Kind
from carespy.material.laws import (
    ASSUMED_HALF_PENNY,
    HALF_PENNY,
    ExponentialLaw,
    PowerLaw,
)
from carespy.material.measures import USUAL_UNITS, Value, factor, positive, split
from carespy.material.units import Units

_MOST_COUPONS = 2000


def fit_velocity(
    data: TableOrValues,
    law: str = "exponential",
    *,
    inert_strength: Value | PathLike[str] | None,
    toughness: Value | None,
    indented: bool = False,
    geometry_factor: float | None = None,
    specimen: Specimen | str | None = None,
    kind: Kind | None = None,
    stress_rate: ArrayLike | None = None,
    temperature: float | None = None,
    **options: Unpack[Options],
) -> VelocityFit:
    """Fit the "exponential" or the "power" law to the strengths of a dynamic fatigue test.

    `data` is a table's path, or the strengths, with their `stress_rate`. `inert_strength` is a
    number, or a table whose mean is taken; with the `specimen` of polished coupons, that table
    also gives a material its Weibull parameters. `toughness` is in MPa√m unless it says
    otherwise. `indented` coupons carry the residual stress of a Vickers indentation.

    The options are those of `fit_strength`.
    """
    settings, name = Settings(**options), results.choice("law", law, tuple(FITTED))
    if inert_strength is None or toughness is None:
        raise CarespyError("a law of velocity needs both the inert strength and the toughness")
    given = {"stress_rate": stress_rate, "temperature": temperature}
    table = Data(data, "strength", given, settings.columns, settings.units)
    notes = table.notes
    with table.place():
        strength, rate, at = _coupons(table)
    unit = table.units.stress or "MPa"
    to_mpa = factor("stress", unit, USUAL_UNITS)
    strength, rate = strength * to_mpa, rate * to_mpa
    inert, inert_table = _inert_strength(inert_strength, unit, notes)
    k_ic = positive("toughness", toughness, "intensity", USUAL_UNITS)
    if not split(toughness)[1]:
        if not math.isclose(to_mpa, 1):
            raise CarespyError(
                f"toughness: the data are in {unit}, so add its unit, as in 0.95MPa√m"
            )
        notes.assume("The toughness is in MPa√m.")
    notes.assume("The law is given in MPa, MPa√m and m/s.")
    if geometry_factor is None:
        notes.assume(ASSUMED_HALF_PENNY)
    y = (
        HALF_PENNY
        if geometry_factor is None
        else positive("geometry_factor", geometry_factor, None)
    )
    if specimen is not None and (indented or inert_table is None):
        raise CarespyError(
            "a specimen gives Weibull parameters only with a table of inert strengths of "
            "polished coupons; indentations say nothing of the natural flaws"
        )

    coupon = Coupon(name == "exponential", indented)
    size = coupon.initial_size(k_ic, y, inert)
    if not 5e-8 < size < 3e-3:
        notes.warn(f"The coupons' flaws come out as {size:.2g} m; check the units of K and stress.")
    with table.place():
        search = Search(coupon, np.log(rate * size / inert), np.log(strength / inert))
        log_velocity, shape = search.with_jackknife(notes)
    if coupon.exponential:
        log_velocity, shape = log_velocity - shape, shape / k_ic
    values = np.array([log_velocity / math.log(10), shape])
    covariance = (len(rate) - 1) * np.cov(values[:, 1:], bias=True)
    if (error := math.sqrt(covariance[1, 1]) / shape[0]) > 0.15:
        notes.warn(
            f"{FITTED[name][1]} is known only to ±{error:.0%}, so long lives are uncertain by "
            "decades; test more coupons, or indented ones."
        )
    found = (ExponentialLaw if coupon.exponential else PowerLaw)(
        toughness=k_ic, geometry_factor=y, **dict(zip(FITTED[name], values[:, 0], strict=True))
    )
    return VelocityFit(
        found, covariance, indented, inert, rate, strength, notes,
        table, settings, at, inert_table, specimen, kind,
    )  # fmt: skip


def _coupons(table: Data) -> tuple[FloatArray, FloatArray, float | None]:
    """The strengths and stress rates of those that broke, and their temperature."""
    strength, rate, temperatures = (
        table.stress("strength"),
        table.stress_rate(),
        table.temperatures(),
    )
    if table.units.stress is None:
        table.notes.assume("Stresses are in MPa.")
    if len(temperatures) > 1:
        raise CarespyError("holds several temperatures; fit each by itself, into the same material")
    origins = table.origins(strength)
    if len(origins) > 1:
        raise CarespyError("holds several fracture origins; fit the coupons of one")
    [failed] = origins.values()
    if not failed.all():
        table.notes.warn(f"{(~failed).sum()} coupons that did not break are left out.")
    table.check_unused()
    strength, rate = strength[failed], rate[failed]
    if not 5 <= len(rate) <= _MOST_COUPONS:
        raise CarespyError(f"the fit takes 5 to {_MOST_COUPONS} coupons, not {len(rate)}")
    counts = np.bincount(levels(np.log(rate), 0.2))
    if np.ptp(np.log10(np.sort(rate)[1:-1])) < 0.5 and len(counts) < 3:
        raise CarespyError("test two coupons or more at each of two stress rates a decade apart")
    return strength, rate, temperatures[0][0]


def _inert_strength(
    source: Value | PathLike[str], unit: str, notes: Notes
) -> tuple[float, Path | None]:
    """In MPa, and its table. `unit` is that of the dynamic strengths."""
    if not isinstance(source, PathLike) and not Path(str(source)).exists():
        try:
            number, own_unit = split(source)
        except CarespyError:
            raise CarespyError(
                f"inert_strength: '{source}' is neither a number nor a file"
            ) from None
        return positive(
            "inert_strength", f"{number} {own_unit or unit}", "stress", USUAL_UNITS
        ), None
    path = Path(source)  # type: ignore[arg-type]
    table = Data(path, "strength", {}, None, Units())
    with table.place():
        strength = table.stress("strength")
        if not table.failed().all():
            raise CarespyError("holds coupons that did not break; give the inert strength itself")
    mean = float(strength.mean()) * factor("stress", table.units.stress or unit, USUAL_UNITS)
    notes.extend(table.notes, "Inert strength: ")
    notes.assume(f"The inert strength is the mean of {path.name}, {mean:.4g} MPa.")
    return mean, path
