"""A material as parts that are fitted one at a time: strength or fatigue, at one temperature.

A file's `fit` records say which of its temperatures belong to which part, so that a part can be
replaced and the rest kept.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from carespy.arrays import FloatArray
from carespy.errors import CarespyError, Notes, listing
from carespy.fitting.sizes import size_curve
from carespy.fitting.weibull import LOG_MEDIAN_RISK
from carespy.material.properties import CYCLE_LAWS, PROPERTIES, WEIBULL, Material, records_of
from carespy.material.units import Units, conversion

PartName = Literal["strength", "fatigue"]
_FRACTURE = ("toughness", "geometry_factor")
_PROPERTIES: dict[PartName, tuple[str, ...]] = {
    "strength": WEIBULL,
    "fatigue": tuple(name for name in PROPERTIES if name not in WEIBULL),
}
# What a fatigue test measures: ln(σ^N·g·t) at the specimen's median life. It stands in for B,
# which follows from it and the strength, and so must change when the strength is refitted.
LOG_LIFE = "log_life"


@dataclass(frozen=True)
class Part:
    """Each of `values` is the estimate, followed by its draws if it has any.

    `record` goes into the file's `fit`. With `LOG_LIFE` among the values, it holds the specimen's
    effective `sizes` at some `exponents`. `law` is the material's keys that name the growth law.
    """

    name: PartName
    temperature: float | None
    values: dict[str, FloatArray]
    record: dict[str, Any]
    law: dict[str, Any] = field(default_factory=dict)

    @property
    def is_stand_in(self) -> bool:
        """Whether it is a strength that was only inferred from fatigue data."""
        return bool(self.record.get("from_fatigue"))


def merged(
    base: Material | None, new: Sequence[Part], units: Units | None, notes: Notes
) -> Material:
    """`base` with the `new` parts, which are in `units`, in place of its own at their temperatures.

    The result is in the units of `base`.
    """
    if base is None:
        return _assemble(new, units, notes)
    if base.time is not None:
        raise CarespyError("its properties vary with time, so no fit can join them")
    if (base.units is None) != (units is None):
        has, lacks = ("the fit", "it") if units else ("it", "the fit")
        raise CarespyError(f"{has} has units but {lacks} has none; state them for both, or neither")
    if base.units and units:
        target = Units.model_validate(units.stated() | base.units.stated())
        new, units = [_converted(part, units, target) for part in new], target
    old = split(base)
    if any(part.name == "strength" and not part.is_stand_in for part in (*old, *new)):
        old, new = ([part for part in parts if not part.is_stand_in] for parts in (old, new))
    kept = [part for part in old if not any(_replaces(other, part) for other in new)]
    new = [_inheriting(part, old, notes) for part in new]
    if any(part.name == "strength" for part in new):
        for part in kept:
            if LOG_LIFE in part.values:
                notes.assume("scg_b is recomputed for the new strength, to keep the fitted lives.")
            elif part.law.get("scg_law"):
                notes.warn(
                    "The crack-growth properties are kept; they may rest on the old strength."
                )
    others = [record for record in records_of(base) if record.get("part") not in _PROPERTIES]
    return _assemble([*kept, *new], units, notes, base.name, others)


def _replaces(new: Part, old: Part) -> bool:
    if new.name != old.name:
        return False
    if new.temperature is not None and old.temperature is not None:
        return abs(new.temperature - old.temperature) < 0.5
    same_data = new.record.get("data") and new.record.get("data") == old.record.get("data")
    if new.temperature is None and old.temperature is not None:
        raise CarespyError(
            f"its {old.name} is tabulated against temperature; give the test temperature"
        )
    if new.temperature is not None and not same_data:
        raise CarespyError(
            f"its {old.name} has no test temperature; refit that with one, or use another file"
        )
    return True


def _inheriting(new: Part, old: Sequence[Part], notes: Notes) -> Part:
    """`new`, with the fracture properties of the part that it replaces, as it does not fit them."""
    for part in filter(lambda part: _replaces(new, part), old):
        if part.record.get("data") != new.record.get("data") and not part.is_stand_in:
            source = part.record.get("data", "the file")
            notes.assume(f"The fit replaces the {part.name} properties from {source}.")
        kept = {key: part.values[key] for key in _FRACTURE if key in part.values}
        new = replace(new, values=kept | new.values)
    return new


def split(material: Material) -> list[Part]:
    """The parts of a material. Values that no record accounts for count as given by the user."""
    knots = np.atleast_1d(material.temperature if material.temperature is not None else np.nan)
    order = np.argsort(knots)
    knots, parts = knots[order], list[Part]()
    for name, properties in _PROPERTIES.items():
        tables = {}
        for key in properties:
            if getattr(material, key) is not None:
                rows = [getattr(material, key), *(material.samples or {}).get(key, ())]
                table = np.array([np.atleast_1d(row) for row in rows])
                tables[key] = np.broadcast_to(table, (len(rows), len(knots)))[:, order]
        if not tables:
            continue
        law = {}
        if name == "fatigue":
            law = {"scg_law": material.law, "walker_negative_r": material.walker_negative_r}
        records = [record for record in records_of(material) if record.get("part") == name]
        for column, record in _own_columns(knots, tables, records).items():
            values = {key: table[:, column] for key, table in tables.items()}
            part = Part(name, record.get("temperature"), values, record, law)
            if "sizes" in record and {"scg_b", "scg_exponent"} <= set(values):
                log_b = np.log(values.pop("scg_b"))
                life = _life_over_b(part, [p for p in parts if p.name == "strength"])
                values[LOG_LIFE] = _drawn(log_b, len(life)) + life
            parts.append(part)
    return parts


def _own_columns(
    knots: FloatArray, tables: dict[str, FloatArray], records: list[dict[str, Any]]
) -> dict[int, dict[str, Any]]:
    """The columns that were not interpolated from the others, each with its record."""
    own = {}
    for record in records:
        at = record.get("temperature")
        if not isinstance(at, int | float):
            own[0] = record | {"temperature": None}
        elif len(found := np.flatnonzero(np.isclose(knots, at))):
            own[int(found[0])] = record
    estimates = np.array([table[0] for table in tables.values()])
    if (estimates == estimates[:, :1]).all() and (own or len(knots) > 1 or np.isnan(knots[0])):
        return own or {0: {"method": "given"}}
    known = sorted(own)
    for column, at in enumerate(knots):
        expected = [np.interp(at, knots[known], row[known]) for row in estimates] if known else 0
        if column not in known and not np.allclose(estimates[:, column], expected, 1e-9, 0):
            own[column] = {"method": "given"}
        if column in own:
            own[column] = own[column] | {"temperature": float(at)}
    return own


def _drawn(values: FloatArray, length: int) -> FloatArray:
    """The estimate and `length` - 1 draws, repeating those that there are."""
    return np.append(values[0], np.resize(values[1:] if len(values) > 1 else values, length - 1))


def _interpolated(parts: Sequence[Part], key: str, at: float | None, length: int) -> FloatArray:
    """A property's estimate and draws at a temperature, as the engine would find them."""
    rows = np.array([_drawn(part.values[key], length) for part in parts])
    if len(parts) == 1:
        return rows[0]
    if at is None:
        raise CarespyError("its strength varies with temperature; give the test temperature")
    knots = np.array([part.temperature for part in parts])
    order = np.argsort(knots)
    return np.array([np.interp(at, knots[order], row[order]) for row in np.eye(len(parts))]) @ rows


def _length(parts: Iterable[Part]) -> int:
    return max(len(values) for part in parts for values in part.values.values())


def _life_over_b(fatigue: Part, strength: Sequence[Part]) -> FloatArray:
    """`LOG_LIFE` - ln B (D199), with each draw of N meeting the same draw of the strength."""
    length = _length([fatigue, *strength])
    m, scale = (_interpolated(strength, key, fatigue.temperature, length) for key in WEIBULL)
    n = _drawn(fatigue.values["scg_exponent"], length)
    log_size = size_curve(fatigue.record["exponents"], fatigue.record["sizes"])(m * n / (n - 2))
    return (n - 2) * (np.log(scale) + (LOG_MEDIAN_RISK - log_size) / m)


def _with_b(part: Part, strength: Sequence[Part]) -> Part:
    if LOG_LIFE not in part.values:
        return part
    values, life = dict(part.values), _life_over_b(part, strength)
    log_b = _drawn(values.pop(LOG_LIFE), len(life)) - life
    if abs(log_b[0]) > 690:
        raise CarespyError("B is out of range; check that the strength is of the same material")
    return replace(part, values=values | {"scg_b": np.exp(log_b.clip(-690, 690))})


def _converted(part: Part, source: Units, target: Units) -> Part:
    maps = {q: conversion(q, unit, target.stated()[q]) for q, unit in source.stated().items()}
    length, stress, time = (maps.get(q, (1.0, 0.0))[0] for q in ("length", "stress", "time"))
    size = length ** (2 if part.record.get("kind") == "surface" else 3)
    values, record = dict(part.values), dict(part.record)
    factors = {
        "weibull_scale": stress * size ** (1 / values.get("weibull_modulus", 1.0)),
        "walker_ratio": time,
        "toughness": stress * length**0.5,
        "threshold": stress * length**0.5,
        "beta": 1 / (stress * length**0.5),
    }
    # The Walker and Paris laws count cycles, not time.
    damage_time = 1.0 if part.law.get("scg_law") in CYCLE_LAWS else time
    factors["scg_b"] = stress**2 * damage_time
    terms = {
        LOG_LIFE: values.get("scg_exponent", 0.0) * np.log(stress) + np.log(damage_time),
        "log10_a": np.log10(length / time),
        "log10_v0": np.log10(length / time),
    }
    values = {key: row * factors.get(key, 1.0) + terms.get(key, 0.0) for key, row in values.items()}
    if "sizes" in record:
        record["sizes"] = [value * size for value in record["sizes"]]
    scale, offset = maps.get("temperature", (1.0, 0.0))
    at = None if part.temperature is None else round(part.temperature * scale + offset, 6)
    return replace(part, temperature=at, values=values, record=record)


def _assemble(
    parts: Sequence[Part],
    units: Units | None,
    notes: Notes,
    name: str | None = None,
    other_records: Sequence[dict[str, Any]] = (),
) -> Material:
    parts = sorted(parts, key=lambda part: (part.name != "strength", part.temperature or 0.0))
    if len({part.record["kind"] for part in parts if "kind" in part.record}) > 1:
        raise CarespyError("volume and surface flaws need a material file each; check the kind")
    strength = [part for part in parts if part.name == "strength"]
    fatigue = [_with_b(part, strength) for part in parts if part.name == "fatigue"]
    if len(laws := {part.law.get("scg_law") for part in fatigue}) > 1:
        raise CarespyError(
            f"one material cannot hold the laws {listing(sorted(map(str, laws)))}; "
            "fit one law at every temperature"
        )
    knots = sorted({part.temperature for part in parts if part.temperature is not None})
    length = _length(parts)
    values: dict[str, Any] = {"temperature": knots if len(knots) > 1 else next(iter(knots), None)}
    samples, places = {}, list[float | None](knots) or [None]
    for group in filter(None, (strength, fatigue)):
        _note_gaps(group, knots, length, notes)
        for key in dict.fromkeys(key for part in group for key in part.values):
            having = [part for part in group if key in part.values]
            table = np.transpose([_interpolated(having, key, at, length) for at in places])
            table = table[:, 0] if len(having) == 1 else table
            values[key] = table[0].tolist()
            if _length(having) > 1:
                samples[key] = _rounded(table[1:])
    if fatigue:
        values["scg_law"] = fatigue[0].law.get("scg_law")
        values["walker_negative_r"] = any(part.law.get("walker_negative_r") for part in fatigue)
    records = [
        {"part": part.name} | part.record | {"part": part.name, "temperature": part.temperature}
        for part in parts
    ]
    records = [{key: v for key, v in record.items() if v is not None} for record in records]
    return Material(
        name=name, units=units, **values, samples=samples or None, fit=[*records, *other_records]
    )


def _rounded(draws: FloatArray) -> list[Any]:
    """To seven digits, which keeps the file short."""
    return np.reshape([float(f"{value:.7g}") for value in draws.flat], draws.shape).tolist()


def _note_gaps(group: Sequence[Part], knots: list[float], length: int, notes: Notes) -> None:
    name, own = group[0].name, [part.temperature for part in group]
    if missing := [f"{at:g}" for at in knots if at not in own]:
        if own == [None]:
            notes.assume(f"The {name} has no test temperature, and holds at {listing(missing)}.")
        else:
            # The table now reaches further than the tests, so no analysis will warn of that.
            (notes.assume if {knots[0], knots[-1]} <= set(own) else notes.warn)(
                f"The {name} is known at {listing(f'{at:g}' for at in own)} only. At "
                f"{listing(missing)} it is interpolated linearly, and held constant outside."
            )
    if length > 1 and any(_length([part]) == 1 for part in group):
        notes.assume(f"The samples treat the {name} that was not fitted with them as exact.")
