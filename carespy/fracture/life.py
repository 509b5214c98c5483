"""The life of a crack whose size is known (Yeh 1987)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from carespy.arrays import FloatArray
from carespy.errors import CarespyError, Notes
from carespy.fracture import march
from carespy.fracture.element import element_load, element_temperatures
from carespy.fracture.geometry import DEEPEST, Bending, make_geometry
from carespy.fracture.loads import Steps, read_spectrum, steady_load
from carespy.fracture.sources import LawSource
from carespy.fracture.words import doubt_toughness, finite, note_units, time_words
from carespy.material.laws import CycleLaw, Law, VelocityLaw
from carespy.material.measures import Value, positive, signed, unit_name, unit_names
from carespy.mesh.result import FEResult


@dataclass(frozen=True, eq=False, repr=False)
class CrackLife:
    """What `crack_life` found, in the law's units. None stands for "does not apply".

    `life` is a time, `cycles` counts load cycles and `repeats` counts passes through the load.
    """

    crack: march.Crack
    path: march.Trajectory | None
    required: tuple[str, float] | None
    allowable_size: float | None
    files: tuple[Path, ...]
    notes: Notes
    repeating: bool

    def __repr__(self) -> str:
        return f"CrackLife({self.verdict()!r})"

    @property
    def law(self) -> Law:
        return self.crack.laws[0]

    @property
    def critical_size(self) -> float | None:
        """The size that the peak load breaks; None if K is not known that far."""
        return finite(self.crack.critical_sizes.min())

    @property
    def outcome(self) -> march.Outcome | None:
        return self.path and self.path.outcome

    @property
    def life(self) -> float | None:
        return self._at_end("life")

    @property
    def cycles(self) -> float | None:
        return self._at_end("cycles")

    @property
    def repeats(self) -> float | None:
        return self._at_end("repeats") if self.repeating else None

    def elapsed(self, measure: str) -> FloatArray | None:
        """The "life", "cycles" or "repeats" at each size of `path`."""
        amounts = _amounts(self.crack.steps, measure)
        return None if self.path is None or amounts is None else self.path.elapsed(amounts)

    def _at_end(self, measure: str) -> float | None:
        elapsed = self.elapsed(measure)
        if elapsed is None:
            return None
        return math.inf if self.outcome == "no_growth" else float(elapsed[-1])

    @property
    def final_size(self) -> float | None:
        """The size at the end of the required life, if the crack lasts that long."""
        if self.path is None or self.required is None:
            return None
        measure, amount = self.required
        if (self._at_end(measure) or 0.0) <= amount:
            return None
        from scipy.interpolate import PchipInterpolator

        elapsed, first = np.unique(np.asarray(self.elapsed(measure)), return_index=True)
        sizes = self.path.size[first]
        return float(PchipInterpolator(elapsed, sizes)(amount) if len(sizes) > 1 else sizes[0])

    def life_curve(self, measure: str) -> tuple[FloatArray, FloatArray]:
        """Initial sizes about this crack's, and the "life", "cycles" or "repeats" of each."""
        marks = [self.allowable_size, self.path and self.path.size[0]]
        largest = min(self.crack.critical_sizes.min(), self.crack.geometry.limit)
        if math.isinf(largest):
            return np.empty(0), np.empty(0)
        sizes = np.geomspace(min(largest / 10, *filter(None, [*marks, largest])) / 2, largest, 33)
        amounts = np.asarray(_amounts(self.crack.steps, measure))
        return sizes[:-1], np.array([self.crack.lasts(size, amounts) for size in sizes[:-1]])

    def verdict(self) -> str:
        """The answer in words."""
        if self.path is None:
            return "No crack size was given."
        if self.outcome == "critical" and len(self.path.size) == 1:
            return "The crack is already critical: it runs as soon as the peak load is applied."
        if self.outcome == "no_growth":
            if self.crack.steps.high.max() <= 0:
                return "The crack is closed, as the load has no tension: it does not grow."
            if self.law.threshold:
                return "The crack is below the threshold: it does not grow."
            return "The crack does not grow measurably under this load."
        spans = [] if self.life is None else [time_words(self.life, self.law.units)]
        spans += [] if self.cycles is None else [f"{self.cycles:.4g} cycles"]
        spans += [] if self.repeats is None else [f"{self.repeats:.4g} repeats of the load"]
        after = ", or ".join(spans)
        if self.outcome == "critical":
            return f"The crack is already critical at the peak load, and runs after {after}."
        if self.outcome == "fails":
            return f"The crack fails after {after}."
        if self.crack.geometry.varies:
            return f"The crack reaches a/t = {DEEPEST} after {after}; the life is at least that."
        return f"The crack grows through the thickness after {after}."

    def summary(self) -> dict[str, Any]:
        """The result as plain data: what `--json` prints."""
        size = None if self.path is None else float(self.path.size[0])
        peak = float(self.crack.steps.high.max())
        return {
            "format": 1,
            "law": self.law.name,
            "units": unit_names(self.law.units, "length", "stress", "time", "intensity"),
            "geometry": self.crack.geometry.description,
            "outcome": self.outcome,
            "verdict": self.verdict(),
            "peak_stress": peak,
            "initial_size": size,
            "initial_k": size and max(peak, 0.0) * float(self.crack.geometry.k(size)),
            "critical_size": self.critical_size,
            "life": finite(self.life),
            "cycles": finite(self.cycles),
            "repeats": finite(self.repeats),
            "required": self.required and dict([self.required]),
            "final_size": self.final_size,
            "allowable_size": self.allowable_size,
            "assumptions": self.notes.assumptions,
            "warnings": self.notes.warnings,
        }

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """The growth, and the life against the initial size, as a matplotlib figure."""
        from carespy.fracture.plots import plot_life

        return plot_life(self, path)


def crack_life(
    law: Any,
    size: Value | None = None,
    *,
    stress: Value | None = None,
    spectrum: str | PathLike[str] | None = None,
    result: FEResult | str | PathLike[str] | None = None,
    element: int | None = None,
    normal: Sequence[float] | None = None,
    r_ratio: float | None = None,
    period: Value | None = None,
    waveform: str | None = None,
    geometry_factor: float | None = None,
    magnification: float | None = None,
    aspect: float | None = None,
    bending: Bending | str | None = None,
    thickness: Value | None = None,
    life: Value | None = None,
    cycles: float | None = None,
    repeats: float | None = None,
    toughness: Value | None = None,
    temperature: float | None = None,
) -> CrackLife:
    """Grow a crack of depth `size` until it fails.

    `law` is a law, a material, a fit's result, or the path of a material or growth-curve file.
    A number is in the law's units; text such as "50 um" or "10 year" has its own.

    The load is one of `stress` (cyclic with `r_ratio`, `period` and `waveform`), a `spectrum`
    table, or an `element` of a `result`. The shape is one of `geometry_factor` Y,
    `magnification` M with `aspect` a/c, or `bending` with `thickness`. A required `life`, or
    number of `cycles` or `repeats`, adds the largest initial flaw that lasts so long.
    """
    notes = Notes()
    source = LawSource.of(law, notes)
    units, files = source.content.units, source.files
    note_units(units, notes)

    def number(name: str, value: Value | None, measure: Any) -> float | None:
        return None if value is None else positive(name, value, measure, units)

    if sum(load is not None for load in (stress, spectrum, result)) != 1:
        raise CarespyError("give one load: a stress, a spectrum, or a result with an element")
    if (result is None) != (element is None) or (normal is not None and result is None):
        raise CarespyError("a result and an element go together, and a normal needs both")
    if result is not None and not isinstance(result, FEResult):
        from carespy.readers import read

        result = read(Path(result))
    laws = _laws(source, result, element, temperature, toughness, notes)
    in_time = isinstance(laws[0], VelocityLaw)
    cycle = (r_ratio, number("period", period, "time"), waveform)
    if result is not None and element is not None:
        if r_ratio is not None or waveform is not None:
            raise CarespyError("a result has its own history, so give no R ratio or waveform")
        steps = element_load(result, element, normal, cycle[1], units, in_time, notes)
        files += result.files
    elif spectrum is not None:
        steps = read_spectrum(Path(spectrum), units, *cycle, in_time, notes)
        files += (Path(spectrum),)
    else:
        steps = steady_load(
            signed("stress", stress or 0.0, "stress", units), *cycle, in_time, notes
        )
    repeating = stress is None and (len(steps.high) > 1 or steps.cycles is not None)
    if repeating:
        notes.assume("The load repeats until the crack fails.")

    own_factor = getattr(laws[0], "geometry_factor", None)
    depth = number("thickness", thickness, "length")
    geometry = make_geometry(
        geometry_factor, magnification, aspect, bending, depth, own_factor, notes
    )
    crack = march.Crack(laws, geometry, steps)
    initial = number("size", size, "length")
    if initial is not None and initial > geometry.limit:
        reach = f"the bending formulas hold up to {DEEPEST}" if bending else "it must be below 1"
        raise CarespyError(f"size: a/t is {initial / geometry.thickness:.3g}, and {reach}")
    wanted = {
        "life": number("life", life, "time"),
        "cycles": number("cycles", cycles, None),
        "repeats": number("repeats", repeats, None),
    }
    required = _requirement(wanted, steps, repeating)
    if initial is None and required is None:
        raise CarespyError("give the crack's size, a required life, or both")
    allowable = None if required is None else _allowable_size(crack, *required, notes)
    path = None if initial is None else crack.march(initial)
    _doubts(crack, initial or allowable, notes)
    return CrackLife(crack, path, required, allowable, files, notes, repeating)


def _laws(
    source: LawSource,
    fe: FEResult | None,
    element: int | None,
    temperature: float | None,
    toughness: Value | None,
    notes: Notes,
) -> list[Law]:
    """One law, or one for each frame where the element's temperature changes it."""
    material = source.material
    if fe and element is not None and temperature is None and material and material.varies_with:
        temperatures = element_temperatures(fe, element, material.units, notes)
        if temperatures is not None:
            laws = {value: source.law(value, toughness) for value in set(temperatures.tolist())}
            if len(laws) == 1:
                return list(laws.values())
            if isinstance(laws[temperatures[0]], VelocityLaw):
                return [laws[value] for value in temperatures]
    return [source.law(temperature, toughness)]


def _amounts(steps: Steps, measure: str) -> FloatArray | None:
    if measure != "repeats":
        return steps.duration if measure == "life" else steps.cycles
    amounts = steps.cycles if steps.duration is None else steps.duration
    return None if amounts is None else amounts / amounts.sum()


def _requirement(
    wanted: dict[str, float | None], steps: Steps, repeating: bool
) -> tuple[str, float] | None:
    given = [(measure, amount) for measure, amount in wanted.items() if amount is not None]
    if len(given) > 1:
        raise CarespyError("give the required life once: as a time, as cycles or as repeats")
    usable = [m for m in wanted if _amounts(steps, m) is not None and (repeating or m != "repeats")]
    if given and given[0][0] not in usable:
        raise CarespyError(
            f"{given[0][0]}: this load is not counted so; give {' or '.join(usable)}"
        )
    return given[0] if given else None


def _allowable_size(crack: march.Crack, measure: str, amount: float, notes: Notes) -> float | None:
    """The largest initial size that lasts; 0 if none does, and None if any does."""
    from scipy.optimize import brentq

    amounts = np.asarray(_amounts(crack.steps, measure))
    largest = min(crack.critical_sizes.min(), crack.geometry.limit)
    if math.isinf(largest):
        return None

    def margin(log_size: float) -> float:
        lasts = crack.lasts(largest * math.exp(log_size), amounts)
        return math.log(np.clip(lasts / amount, 1e-30, 1e30))

    high = -1e-12
    if margin(high) >= 0:
        return float(largest)
    for low in (-1.0, -2.0, -4.0, -8.0, -14.0, -22.0):
        if margin(low) > 0:
            return float(largest * math.exp(brentq(margin, low, high, xtol=1e-8)))
        high = low
    notes.warn("No initial flaw is small enough to last the required life; lower the stress.")
    return 0.0


def _doubts(crack: march.Crack, size: float | None, notes: Notes) -> None:
    geometry, law, critical = crack.geometry, crack.laws[0], crack.critical_sizes.min()
    doubt_toughness(law.toughness, law.units, notes)
    if geometry.varies and math.isinf(critical) and crack.steps.high.max() > 0:
        notes.warn(
            f"The crack is not yet critical at a/t = {DEEPEST}, where the bending formulas end. "
            "It is followed only that far, so lives are lower bounds."
        )
    if not geometry.varies and size and size > 0.3 * geometry.thickness:
        notes.warn("The crack is deeper than a/t = 0.3, where a constant M no longer bounds K.")
    elif not geometry.varies and critical > 0.3 * geometry.thickness:
        notes.warn("The crack passes a/t = 0.3, beyond which a constant M no longer bounds K.")
    if not size:
        return
    if law.units and law.units.length and size < positive("size", "1 nm", "length", law.units):
        length = unit_name("length", law.units)
        notes.warn(f"A crack of {size:.3g} {length} is of atomic size, where no law holds.")
    if isinstance(law, CycleLaw) and (cyclic := crack.steps.high > crack.steps.low.clip(0)).any():
        r_ratio = crack.r_ratio[cyclic]
        low, high = law.fitted_r or (-np.inf, 1.0)
        if r_ratio.min() < low - 0.02 or r_ratio.max() > high + 0.02:
            notes.warn(f"The law was fitted for R from {low:g} to {high:g}; the load leaves that.")
        delta_k = float(geometry.k(size)) * (crack.steps.high - crack.steps.low)[cyclic].max()
        if law.fitted_delta_k and delta_k < law.fitted_delta_k[0]:
            notes.warn(
                f"ΔK starts at {delta_k:.3g}, below the least in the law's data, "
                f"{law.fitted_delta_k[0]:.3g}."
            )
