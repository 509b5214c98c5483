"""What a load does over time, whatever the material."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from itertools import pairwise
from math import ceil
from typing import Literal

import numpy as np

from carespy.arrays import FloatArray, unit_gauss
from carespy.errors import CarespyError, Notes
from carespy.job.load import Load
from carespy.loading.frames import Frame, load_frames
from carespy.material.units import conversion
from carespy.material.waveforms import Waveform, g_factor, rising
from carespy.mesh.result import FEResult


@dataclass(frozen=True)
class Stage:
    """A frame times `factor`, for `duration`. `g` gives the mean of (σ(t)/σ)^N over it from N."""

    frame: Frame
    factor: float
    duration: float
    g: Callable[[FloatArray], FloatArray] | None = None


@dataclass(frozen=True)
class Timeline:
    """The stages of one cycle of a load, in the model's time unit, and how often they run.

    The stages of a "transient" or a "ramp" follow one another in time. Those of a "wave" or a
    "held" load only sum up a cycle, of which any fraction may be run.
    """

    load: Load
    kind: Literal["transient", "ramp", "wave", "held"]
    stages: tuple[Stage, ...]
    period: float
    cycles: float = 1.0
    # The file whose frames have no times, if that is so.
    untimed: str | None = None

    @property
    def duration(self) -> float:
        return self.period * self.cycles

    @property
    def is_sequence(self) -> bool:
        return self.kind in ("transient", "ramp")

    def cut_at(self, time: float) -> list["Timeline"]:
        """This load run for `time` instead. Every peak stays in, even if it is not reached."""
        cycles = time / self.period if self.period else 0.0
        if not self.is_sequence and cycles > 0:
            return [replace(self, cycles=cycles)]
        whole = float(np.floor(cycles))
        if whole > 1e9:
            return [replace(self, cycles=whole)]
        left, stages = time - whole * self.period, []
        for stage in self.stages:
            stages.append(replace(stage, duration=min(stage.duration, max(left, 0.0))))
            left -= stage.duration
        last = replace(self, stages=tuple(stages), cycles=1.0)
        return [replace(self, cycles=whole), last] if whole else [last]


class Detail(IntEnum):
    """How closely a waveform is followed."""

    SUMMED = 0  # by its g-factor, which is exact under the power law
    SMOOTH = 1
    FINE = 2
    SHARP = 3  # growth stops at some moment of the cycle, which has to be found


def make_timeline(load: Load, notes: Notes, detail: Detail = Detail.SUMMED) -> Timeline:
    frames, durations, untimed = load_frames(load, notes)
    duration = _in_model_time(load.duration, load.result, notes)
    if len(frames) > 1 or (load.durations is not None and load.waveform is None):
        if load.waveform is not None:
            raise CarespyError(
                f"a waveform needs a result of one frame, but there are {len(frames)}; "
                "choose one with steps, or leave the waveform out"
            )
        stages = tuple(
            Stage(*frame, time) for frame, time in zip(frames, durations.tolist(), strict=True)
        )
        period = float(durations.sum())
        if period == 0 and (duration or load.cycles):
            raise CarespyError("the frames last no time, so they cannot be repeated")
        cycles = _cycles(load, duration, period)
        return Timeline(load, "transient", stages, period, cycles, untimed)

    peak = Stage(*frames[0], 0.0)
    if load.waveform in (None, "static"):
        if load.cycles not in (None, 1):
            raise CarespyError(
                "cycles of a one-frame result need a waveform, a period and r_ratio; "
                "for a constant load give a duration"
            )
        if duration is None:
            return Timeline(load, "held", (peak,), 0.0)
        return Timeline(load, "held", (peak, replace(peak, duration=duration)), duration)
    period = _in_model_time(load.period, load.result, notes) or duration or 0.0
    cycles, r_ratio = _cycles(load, duration, period), load.r_ratio or 0.0
    if load.superpose:
        # No g-factor holds for a wave on top of a steady stress.
        detail = max(detail, Detail.SMOOTH)
    elif load.waveform == "ramp" and cycles == 1 and r_ratio >= 0:
        return Timeline(load, "ramp", ramp_stages(peak, r_ratio, period, 10), period)
    duty = load.duty or 0.5
    if load.waveform == "square":
        trough = Stage(peak.frame, peak.factor * r_ratio, period * (1 - duty))
        stages = trough, replace(peak, duration=period * duty)
    elif detail:
        # Over many cycles, the errors in finding a threshold cancel.
        panels = detail * (ceil(30 / cycles) if detail == Detail.SHARP else 1)
        stages = _followed(peak, load.waveform, r_ratio, period, panels)
    else:
        stages = _summed(peak, load.waveform, r_ratio, period)
    if load.superpose:
        return Timeline(load, "transient", tuple(map(_own_part_scaled, stages)), period, cycles)
    return Timeline(load, "wave", stages, period, cycles)


def _own_part_scaled(stage: Stage) -> Stage:
    """A wave's level applies to the load's own result, and not to those superposed on it."""
    (fe, step, weight), *others = stage.frame.stress
    frame = replace(stage.frame, stress=((fe, step, weight * stage.factor), *others))
    return Stage(frame, 1.0, stage.duration)


def _in_model_time(
    span: tuple[float, str | None] | None, fe: FEResult, notes: Notes
) -> float | None:
    if span is None or span[1] is None:
        return None if span is None else span[0]
    if fe.units.time is None:
        notes.warn(
            f'No time unit is stated, so "{span[0]:g} {span[1]}" was converted to seconds. '
            "That is right only if the result and the material use seconds."
        )
    return span[0] * conversion("time", span[1], fe.units.time or "s")[0]


def _cycles(load: Load, duration: float | None, period: float) -> float:
    cycles = load.cycles or (duration / period if duration else 1.0)
    cycles = round(cycles) if abs(cycles - round(cycles)) < 1e-9 * cycles else cycles
    if cycles < 1:
        raise CarespyError(
            f"the load ends after {cycles:.3g} of its cycle of {period:g}; give at least one "
            "cycle, or choose the first frames with steps"
        )
    return float(cycles)


def ramp_stages(peak: Stage, start: float, duration: float, count: int) -> tuple[Stage, ...]:
    """A ramp from `start` times the peak. Each stage has its exact g, whatever their `count`."""
    levels = np.linspace(start, 1, count + 1).tolist()
    return tuple(
        Stage(
            peak.frame, peak.factor * high, duration / count, partial(g_factor, "ramp", low / high)
        )
        for low, high in pairwise(levels)
    )


def followed_ramp(stages: tuple[Stage, ...], start: float, count: int) -> tuple[Stage, ...]:
    """Each stage of a ramp as `count` stages of constant stress, and then its top."""
    followed: list[Stage] = []
    low = start * stages[-1].factor
    for stage in stages:
        levels = low + (stage.factor - low) * (np.arange(count) + 0.5) / count
        followed += [Stage(stage.frame, level, stage.duration / count) for level in levels.tolist()]
        followed.append(Stage(stage.frame, stage.factor, 0.0))
        low = stage.factor
    return tuple(followed)


def _summed(peak: Stage, waveform: Waveform, r_ratio: float, period: float) -> tuple[Stage, ...]:
    """The trough and the crest. Below R = 0 the trough opens the cracks that the crest closes."""

    def crest(exponent: FloatArray) -> FloatArray:
        return 2 * g_factor(waveform, r_ratio, exponent)

    def trough(exponent: FloatArray) -> FloatArray:
        if r_ratio >= 0:
            return np.zeros_like(exponent)
        return 2 * g_factor(waveform, 1 / r_ratio, exponent)

    return (
        Stage(peak.frame, peak.factor * r_ratio, period / 2, trough),
        Stage(peak.frame, peak.factor, period / 2, crest),
    )


def _followed(
    peak: Stage, waveform: Waveform, r_ratio: float, period: float, panels: int
) -> tuple[Stage, ...]:
    """Stages at Gauss points in time, crowded towards the crest, where the cracks grow."""
    nodes, weights = unit_gauss(32)
    to_crest = 1 - (np.arange(panels)[:, None] + nodes).ravel() / panels
    weights = np.tile(2 * weights / panels, panels)
    levels = rising(waveform, r_ratio, np.array([0, *(1 - to_crest**2), 1]))
    shares = np.array([0, *(weights * to_crest), 0])
    if waveform != "ramp":
        levels, shares = np.append(levels, levels[-2::-1]), np.append(shares, shares[-2::-1]) / 2
    return tuple(
        Stage(peak.frame, peak.factor * level, period * share)
        for level, share in zip(levels.tolist(), shares.tolist(), strict=True)
    )
