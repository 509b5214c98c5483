"""From the model's units to a material's. Never the reverse: interpolating σ0 depends on them."""

from dataclasses import dataclass

from carespy.errors import CarespyError, Notes, listing
from carespy.material.properties import Material
from carespy.material.units import Quantity, Units, conversion
from carespy.mesh.result import FEResult


@dataclass(frozen=True)
class Conversion:
    """Factors from the model to the material, and the (scale, offset) of temperatures back."""

    length: float = 1.0
    stress: float = 1.0
    time: float = 1.0
    temperature_back: tuple[float, float] = (1.0, 0.0)


@dataclass(frozen=True)
class Clock:
    """The time that a study keeps across its loads, in the `unit` of any result that states one."""

    unit: str | None


def convert(
    fe: FEResult, material: Material, timed: bool, clock: Clock | None, notes: Notes
) -> Conversion:
    """Only the quantities that matter need a unit; `timed` says whether the load takes time.

    A load that takes none has a `clock` if time matters to it all the same: the material has aged
    by then, or the load is held to find the assured life.
    """
    ours, theirs = fe.units.stated(), (material.units or Units()).stated()
    needed: list[Quantity] = ["length", "stress"]
    if material.varies_with == "temperature":
        needed.append("temperature")
    if material.law is not None or material.varies_with == "time":
        if not timed and clock and clock.unit:
            ours = {**ours, "time": clock.unit}
        if timed or (clock and ("time" in ours) == ("time" in theirs)):
            needed.append("time")
        elif clock:
            unit = ours.get("time") or theirs["time"]
            notes.assume(f"The model and the material both count time in {unit}.")

    if lacking := [name for name in needed if name in theirs and name not in ours]:
        example = ", ".join(f'{name} = "{theirs[name]}"' for name in lacking)
        raise CarespyError(
            f"the material states its units, but {fe.name} has none for {listing(lacking)}; state "
            f"the model's under [fe] or with --units, such as units = {{ {example} }}"
        )
    if lacking := [name for name in needed if name in ours and name not in theirs]:
        example = ", ".join(f'{name} = "{ours[name]}"' for name in lacking)
        if not fe.units_from_file:
            raise CarespyError(
                f"the model states its units, but the material has none for {listing(lacking)}; "
                f"add the material's, such as units = {{ {example} }}"
            )
        units = listing(ours[name] for name in lacking)
        notes.assume(
            f"The material states no units, so it is taken to be in the result's: {units}."
        )
    if unstated := [name for name in needed if name not in ours]:
        notes.assume(f"The model and the material use the same units of {listing(unstated)}.")

    both = [name for name in needed if name in ours and name in theirs]
    factors = {name: conversion(name, ours[name], theirs[name]) for name in both}
    if changed := [name for name in both if factors[name] != (1.0, 0.0)]:
        pairs = listing(f"{ours[name]} to {theirs[name]}" for name in changed)
        notes.assume(f"The model is converted to the material's units: {pairs}.")
    length, stress, time, temperature = (
        factors.get(name, (1.0, 0.0)) for name in ("length", "stress", "time", "temperature")
    )
    back = 1 / temperature[0], -temperature[1] / temperature[0]
    return Conversion(length[0], stress[0], time[0], back)
