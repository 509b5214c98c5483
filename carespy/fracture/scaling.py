"""The life of one pane from that of another of the same glass (Yeh 1987, eq. 12 and 17-19)."""

import math
from dataclasses import dataclass
from os import PathLike
from typing import Any

from carespy.errors import CarespyError, Notes
from carespy.fracture.words import finite
from carespy.material.measures import Measure, Value, full_units, positive, split, unit_names
from carespy.material.units import Units


@dataclass(frozen=True)
class ScaledLife:
    """`power_life` is eq. 17, and `exponential_life` is eq. 12 where velocities were given."""

    known_life: float
    known_stress: float
    stress: float
    size_ratio: float
    scg_exponent: float
    power_life: float
    exponential_life: float | None
    units: Units
    notes: Notes

    def summary(self) -> dict[str, Any]:
        """The result as plain data: what `--json` prints."""
        numbers = {k: finite(v) for k, v in vars(self).items() if k not in ("units", "notes")}
        units = unit_names(self.units, "stress", "time")
        return {"format": 1, "units": units, **numbers, **vars(self.notes)}

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """Stress against life, as a matplotlib figure."""
        from carespy.fracture.plots import plot_scaling

        return plot_scaling(self, path)


def scale_life(
    known_life: Value,
    known_stress: Value,
    stress: Value,
    *,
    scg_exponent: float | None = None,
    known_size: Value | None = None,
    size: Value | None = None,
    known_velocity: Value | None = None,
    velocity: Value | None = None,
    units: Units | None = None,
) -> ScaledLife:
    """The life at `stress` of a pane like one that lasted `known_life` at `known_stress`.

    Give the power law's `scg_exponent`, or the two cracks' initial velocities. The flaws are
    equal unless both sizes are given. Numbers without a unit are in `units`, or m, MPa and s.
    """
    notes, units = Notes(), full_units(units)

    def ratio(name: str, known: Value | None, new: Value | None, measure: Measure) -> float | None:
        if known is None and new is None:
            return None
        if known is None or new is None:
            raise CarespyError(f"give both the known {name} and the {name}, or neither")
        first = positive(f"known_{name}", known, measure, units)
        second = positive(name, new, measure, units)
        if bool(split(known)[1]) != bool(split(new)[1]):
            raise CarespyError(f"give a unit with both the known {name} and the {name}, or neither")
        return second / first

    first_life = positive("known_life", known_life, "time", units)
    stresses = ratio("stress", known_stress, stress, "stress") or 1.0
    sizes = ratio("size", known_size, size, "length")
    if sizes is None:
        notes.assume("Both panes have the same initial flaw.")
    sizes = sizes or 1.0
    speeds, k_ratio = ratio("velocity", known_velocity, velocity, "velocity"), stresses * sizes**0.5
    notes.assume("Both cracks start far below the critical size, in the same environment.")
    if scg_exponent is None:
        if speeds is None or k_ratio == 1:
            raise CarespyError("give the power law's exponent, or velocities at two different K")
        scg_exponent = math.log(speeds) / math.log(k_ratio)
    if not 2 < scg_exponent < math.inf:
        raise CarespyError(f"the power law's exponent must be above 2, not {scg_exponent:.4g}")
    log_life = math.log(first_life * sizes) - scg_exponent * math.log(k_ratio)
    return ScaledLife(
        known_life=first_life,
        known_stress=positive("known_stress", known_stress, "stress", units),
        stress=positive("stress", stress, "stress", units),
        size_ratio=sizes,
        scg_exponent=scg_exponent,
        power_life=math.exp(log_life) if log_life < 700 else math.inf,
        exponential_life=speeds and first_life * sizes / (speeds * k_ratio),
        units=units,
        notes=notes,
    )
