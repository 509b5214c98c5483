"""Unit names, and conversion between two sets of them."""

import math
import re
from contextlib import suppress
from functools import cache
from typing import Any, Literal

from pydantic import ValidationInfo, field_validator

from carespy.errors import CarespyError
from carespy.schema import Schema

Quantity = Literal["length", "stress", "temperature", "time"]
QUANTITIES: tuple[Quantity, ...] = ("length", "stress", "temperature", "time")

POUND_FORCE = 0.45359237 * 9.80665
_PSI = POUND_FORCE / 0.0254**2
_SI = {"length": "m", "stress": "Pa", "temperature": "K", "time": "s"}

# Spellings -> (scale, offset) to SI. These skip pint, which is slow to load and reads
# "C" as coulomb. Letter case is ignored here: nobody means megametres or millipascals.
_USUAL: dict[str, dict[tuple[str, ...], tuple[float, float]]] = {
    "length": {
        ("m",): (1.0, 0.0),
        ("cm",): (1e-2, 0.0),
        ("mm",): (1e-3, 0.0),
        ("um", "µm", "μm"): (1e-6, 0.0),
        ("in", "inch"): (0.0254, 0.0),
        ("ft",): (0.3048, 0.0),
    },
    "stress": {
        ("Pa", "N/m2", "N/m²", "N/m^2"): (1.0, 0.0),
        ("kPa",): (1e3, 0.0),
        ("MPa", "N/mm2", "N/mm²", "N/mm^2"): (1e6, 0.0),
        ("GPa",): (1e9, 0.0),
        ("psi",): (_PSI, 0.0),
        ("ksi",): (1e3 * _PSI, 0.0),
    },
    "temperature": {
        ("K", "kelvin"): (1.0, 0.0),
        ("degC", "C", "°C", "℃", "deg C", "celsius"): (1.0, 273.15),
        ("degF", "F", "°F", "deg F", "fahrenheit"): (5 / 9, 459.67 * 5 / 9),
        ("degR", "R", "°R", "rankine"): (5 / 9, 0.0),
    },
    "time": {
        ("s", "sec"): (1.0, 0.0),
        ("ms",): (1e-3, 0.0),
        ("min",): (60.0, 0.0),
        ("h", "hr", "hrs", "hour", "hours"): (3600.0, 0.0),
        ("day", "d", "days"): (86400.0, 0.0),
        ("year", "y", "yr", "years"): (365.25 * 86400.0, 0.0),
    },
}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def to_si(quantity: Quantity, unit: str) -> tuple[float, float]:
    """The (scale, offset) with which a value in `unit` is scale·value + offset in SI."""
    for spellings, conversion in _USUAL[quantity].items():
        if unit.strip().lower() in (spelling.lower() for spelling in spellings):
            return conversion
    try:
        # pint evaluates powers, so a tower of them would never return.
        if len(unit) > 40 or re.search(r"(\^|\*\*)(?!\s*-?\d\s*($|[/*)\s][^*^]|\)$))", unit):
            raise ValueError(unit)
        zero, one = (_registry().Quantity(x, unit).to(_SI[quantity]).magnitude for x in (0.0, 1.0))
    except Exception:  # pint's parser raises many unrelated types
        usual = ", ".join(spellings[0] for spellings in _USUAL[quantity])
        raise CarespyError(f"'{unit}' is not a unit of {quantity}; use one like {usual}") from None
    return one - zero, zero


def conversion(quantity: Quantity, source: str, target: str) -> tuple[float, float]:
    """The (scale, offset) that takes a value from unit `source` to unit `target`."""
    source_scale, source_offset = to_si(quantity, source)
    target_scale, target_offset = to_si(quantity, target)
    return source_scale / target_scale, (source_offset - target_offset) / target_scale


class Units(Schema):
    """The units of a model or a material, such as ``Units(length="mm", stress="MPa")``."""

    length: str | None = None
    stress: str | None = None
    temperature: str | None = None
    time: str | None = None

    @field_validator(*QUANTITIES)
    @classmethod
    def _known(cls, unit: str | None, info: ValidationInfo) -> str | None:
        if unit is not None:
            to_si(info.field_name, unit)
        return unit

    def stated(self) -> dict[Quantity, str]:
        """The quantities that have a unit."""
        return {name: unit for name in QUANTITIES if (unit := getattr(self, name)) is not None}


def parse_units(text: str) -> Units:
    """Units from a list in any order, such as "mm,MPa,degC,s"."""
    found: dict[str, str] = {}
    for unit in filter(None, map(str.strip, text.split(","))):
        quantity = _quantity_of(unit)
        if found.setdefault(quantity, unit) != unit:
            raise CarespyError(f"units: '{found[quantity]}' and '{unit}' are both of {quantity}")
    return Units(**found)


def _quantity_of(unit: str) -> Quantity:
    for quantity in QUANTITIES:
        if any(unit.lower() == name.lower() for names in _USUAL[quantity] for name in names):
            return quantity
    for quantity in QUANTITIES:
        with suppress(CarespyError):
            to_si(quantity, unit)
            return quantity
    raise CarespyError(f"units: '{unit}' is not a unit of length, stress, temperature or time")


def same_unit(quantity: Quantity, first: str, second: str) -> bool:
    pairs = zip(to_si(quantity, first), to_si(quantity, second), strict=True)
    return all(math.isclose(a, b, rel_tol=1e-6) for a, b in pairs)
