"""Numbers with their unit, such as "50 um" or "0.95 MPa√m", as fracture mechanics needs them."""

import math
import re
from typing import Literal

from carespy.errors import CarespyError, located
from carespy.material.units import POUND_FORCE, Units, to_si

Measure = Literal["length", "stress", "time", "intensity", "velocity", "growth", "force"]
Value = float | str

USUAL_UNITS = Units(length="m", stress="MPa", time="s")
_NEWTONS = {
    "N": 1.0,
    "kN": 1e3,
    "MN": 1e6,
    "lb": POUND_FORCE,
    "lbf": POUND_FORCE,
    "kip": 1e3 * POUND_FORCE,
}
_ROOTED = re.compile(
    r"(?P<stress>.+?)[\s*·.-]*(?:(?:√|sqrt|root)[\s-]*\(?(?P<a>\w+)\)?"
    r"|(?P<b>mm|cm|m|in)\s*(?:\^|\*\*)?\s*\(?(?:0?[.,]5|1/2|½)\)?)"
)
_PER_AREA = re.compile(r"(?P<force>[kM]?N)\s*/\s*(?P<length>mm|m)\s*\^?\(?(?:3/2|1\.5)\)?")


def full_units(units: Units | None) -> Units:
    """`units`, with m, MPa and s for whatever it leaves out."""
    return Units.model_validate(USUAL_UNITS.stated() | (units.stated() if units else {}))


def unit_name(measure: Measure, units: Units | None) -> str:
    """The unit of a measure; where `units` does not say, a placeholder such as "(length)"."""
    length, stress, time = (
        getattr(units, name, None) or f"({name})" for name in ("length", "stress", "time")
    )
    return {
        "length": length,
        "stress": stress,
        "time": time,
        "intensity": f"{stress}√{length}",
        "velocity": f"{length}/{time}",
        "growth": f"{length}/cycle",
        "force": f"{stress}·{length}²",
    }[measure]


def unit_names(units: Units | None, *measures: Measure) -> dict[str, str]:
    return {measure: unit_name(measure, units) for measure in measures}


def _in_si(measure: Measure, unit: str) -> float:
    if measure == "force":
        if newtons := {name.lower(): size for name, size in _NEWTONS.items()}.get(unit.lower()):
            return newtons
        raise CarespyError(f"'{unit}' is not a unit of force; use one like {', '.join(_NEWTONS)}")
    if measure == "intensity":
        if found := _PER_AREA.fullmatch(unit):
            return _NEWTONS[found["force"]] / _in_si("length", found["length"]) ** 1.5
        if found := _ROOTED.fullmatch(unit):
            root = math.sqrt(_in_si("length", found["a"] or found["b"]))
            return _in_si("stress", found["stress"]) * root
        raise CarespyError(f"'{unit}' is not a unit of K; use one like MPa√m or MPa*m^0.5")
    if measure in ("velocity", "growth"):
        length, _, per = (part.strip() for part in unit.partition("/"))
        if measure == "velocity":
            return _in_si("length", length) / _in_si("time", per or unit)
        if per and not per.lower().startswith("c"):
            raise CarespyError(f"'{unit}' is not a growth per cycle; use one like mm/cycle")
        return _in_si("length", length)
    return to_si(measure, unit)[0]


def factor(measure: Measure, unit: str, units: Units | None) -> float:
    """What takes a number in `unit` into `units`."""
    size = _in_si(measure, unit.strip())
    if "(" in unit_name(measure, units):
        raise CarespyError(f"'{unit}' cannot be converted, as the material states no such unit")
    if measure == "force":
        length = _in_si("length", unit_name("length", units))
        return size / (_in_si("stress", unit_name("stress", units)) * length**2)
    return size / _in_si(measure, unit_name(measure, units))


def usual_intensity(units: Units | None) -> float | None:
    """The unit of K in MPa√m; None where `units` does not say."""
    name = unit_name("intensity", units)
    return None if "(" in name else round(factor("intensity", name, USUAL_UNITS), 12)


def split(value: Value) -> tuple[float, str]:
    """The finite number, and its unit or ""."""
    found = re.fullmatch(r"\s*([-+]?[\d_]*\.?\d*(?:[eE][-+]?\d+)?)\s*([^\d.,\s].*)?", str(value))
    try:
        if found and math.isfinite(number := float(found[1])):
            return number, (found[2] or "").strip()
    except ValueError:
        pass
    raise CarespyError(f"'{value}' is not a finite number, with or without a unit")


def signed(name: str, value: Value, measure: Measure | None, units: Units | None = None) -> float:
    """A value in `units`. A bare number is in them already."""
    with located(name):
        number, unit = split(value)
        if unit and measure is None:
            raise CarespyError(f"must be a number without a unit, not {value}")
        return number * factor(measure, unit, units) if unit and measure else number


def positive(
    name: str,
    value: Value,
    measure: Measure | None,
    units: Units | None = None,
    *,
    zero: bool = False,
) -> float:
    """Like `signed`, for a value that must be above 0, or may also be `zero`."""
    number = signed(name, value, measure, units)
    if number < 0 or (number == 0 and not zero):
        raise CarespyError(
            f"{name}: must be {'at least' if zero else 'greater than'} 0, not {value}"
        )
    return number
