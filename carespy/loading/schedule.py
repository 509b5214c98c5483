"""Loads and materials together, as the history that the engine follows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import ceil
from typing import Any, Literal

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine.history import POWER, Checkpoint, History, LoadBlock, PropertyTable, Step, pack
from carespy.engine.tables import growth_law, property_table, walker_mode
from carespy.loading.conversion import Conversion
from carespy.loading.frames import Frame
from carespy.loading.timeline import Detail, Stage, Timeline, followed_ramp, ramp_stages
from carespy.material.criteria import Criterion
from carespy.material.properties import PROPERTIES, Material

_MOST_FRAMES_ON_CURVE = 64
_MOST_AGES = 600


@dataclass(frozen=True)
class Phase:
    """A load, and the material that one population has during it."""

    timeline: Timeline
    material: Material
    conversion: Conversion


@dataclass(frozen=True)
class Moment:
    """The time and the cycles since service began."""

    time: float
    cycles: float


@dataclass(frozen=True, eq=False)
class Schedule:
    """One population's proof test and service."""

    criterion: Criterion
    proof: tuple[Phase, ...]
    service: tuple[Phase, ...]
    first_passage: bool
    # The distinct frames of all the loads, numbered.
    frames: dict[Frame, int] = field(init=False)
    _tables: dict[Any, PropertyTable] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        stages = (stage for phase in self.phases for stage in phase.timeline.stages)
        distinct = dict.fromkeys(stage.frame for stage in stages)
        object.__setattr__(self, "frames", {frame: i for i, frame in enumerate(distinct)})

    @property
    def phases(self) -> tuple[Phase, ...]:
        return *self.proof, *self.service

    @property
    def service_time(self) -> float:
        return sum(phase.timeline.duration for phase in self.service)

    @property
    def on_axis(self) -> bool:
        """Whether the proof test has every frame of service, in the same sense."""

        def states(phases: Sequence[Phase]) -> set[Any]:
            stages = (stage for phase in phases for stage in phase.timeline.stages)
            return {(stage.frame.stress, stage.factor > 0) for stage in stages if stage.factor}

        return states(self.service) <= states(self.proof)

    def history(
        self,
        blocks: Literal["auto", "exact"] | int = "auto",
        *,
        curve: bool = False,
        service: Sequence[Phase] | None = None,
    ) -> History:
        """Watched at the end, or with `curve` at each of `moments`. `service` replaces its own."""
        clock, proof = 0.0, []
        for phase in self.proof:
            proof += self._load_blocks(phase, clock, [_end(phase.timeline)])[0]
            clock += phase.timeline.duration
        load_blocks: list[LoadBlock] = []
        checkpoints: list[Checkpoint] = []
        for phase in service or self.service:
            marks = _marks(phase.timeline) if curve else [_end(phase.timeline)]
            more, watched = self._load_blocks(phase, clock, marks)
            checkpoints += [replace(c, block=c.block + len(load_blocks)) for c in watched]
            load_blocks += more
            clock += phase.timeline.duration
        checkpoints = checkpoints if curve else checkpoints[-1:]
        return pack(
            load_blocks, proof, checkpoints, blocks=blocks, first_passage=self.first_passage
        )

    def moments(self) -> list[Moment]:
        """The points of the life curve. A held load adds time, but no cycles."""
        moments, time, cycles = [], 0.0, 0.0
        for timeline in (phase.timeline for phase in self.service):
            counts = timeline.kind != "held"
            for mark in _marks(timeline):
                elapsed, share = mark.cycles * timeline.period, mark.cycles
                if mark.steps is not None:
                    elapsed = sum(stage.duration for stage in timeline.stages[: mark.steps])
                    share = elapsed / timeline.period if timeline.period else 0.0
                moments.append(Moment(time + elapsed, cycles + counts * share))
            time, cycles = moments[-1].time, moments[-1].cycles
        return moments

    def instants(self) -> Iterator[tuple[int, float, int, History]]:
        """For each frame of service: its load, its time, its number, and that frame alone."""
        start = sum(phase.timeline.duration for phase in self.proof)
        time, histories = 0.0, {}
        for index, phase in enumerate(self.service):
            timeline = phase.timeline
            ends = time + np.cumsum([stage.duration for stage in timeline.stages])
            chosen = list(zip(timeline.stages, ends.tolist(), strict=True))
            if timeline.kind != "transient":
                peak = max(timeline.stages, key=lambda s: s.factor * timeline.load.load_factor)
                chosen = [(peak, time + timeline.period * (timeline.kind == "ramp"))]
            for stage, moment in chosen:
                step = self._step(phase, replace(stage, duration=0.0, g=None), start + moment)
                step = replace(step, frame=0)
                if step not in histories:
                    histories[step] = pack([LoadBlock([step])])
                yield index, moment, self.frames[stage.frame], histories[step]
            time += timeline.duration

    def _step(self, phase: Phase, stage: Stage, clock: float) -> Step:
        material, units = phase.material, phase.conversion
        age = 0.0
        if material.varies_with == "time":
            age = float(np.clip(clock * units.time, *material.knots[[0, -1]]))
        key = (id(material), units, age, stage.g)
        if key not in self._tables:
            self._tables[key] = property_table(
                material,
                self.criterion,
                time=age,
                g_factor=stage.g,
                log_size=(2 if self.criterion.surface else 3) * np.log(units.length),
                temperature_map=units.temperature_back,
            )
        duration = 0.0 if material.law is None else stage.duration * units.time
        return Step(
            self.frames[stage.frame], stage.factor * units.stress, duration, self._tables[key]
        )

    def _load_block(
        self, phase: Phase, stages: Sequence[Stage], clocks: Sequence[float], cycles: float
    ) -> LoadBlock:
        steps = [self._step(phase, stage, time) for stage, time in zip(stages, clocks, strict=True)]
        period = phase.timeline.period * phase.conversion.time
        if phase.timeline.kind == "ramp":
            # R needs the level that the ramp starts from.
            start = (phase.timeline.load.r_ratio or 0.0) * steps[-1].factor
            steps.insert(0, replace(steps[0], factor=start, duration=0.0))
        return LoadBlock(
            steps, cycles, walker_mode(phase.material), period, growth_law(phase.material)
        )

    def _load_blocks(
        self, phase: Phase, clock: float, marks: list[Checkpoint]
    ) -> tuple[list[LoadBlock], list[Checkpoint]]:
        """The blocks of a load that starts at `clock`, and where `marks` fall in them."""
        timeline = phase.timeline
        stages, ageing = timeline.stages, phase.material.varies_with == "time"
        if timeline.kind == "ramp":
            start, detail = timeline.load.r_ratio or 0.0, 1
            if ageing and stages[-1].duration == stages[0].duration > 0:
                detail = 40
                stages = ramp_stages(stages[-1], start, timeline.period, detail * len(stages))
            if needed := wave_detail(phase.material):
                count = ceil((400 if needed == Detail.SHARP else 32) / detail)
                stages, detail = followed_ramp(stages, start, count), detail * (count + 1)
            marks = [replace(mark, steps=mark.steps and mark.steps * detail + 1) for mark in marks]
        if not ageing or not timeline.period:
            return [self._load_block(phase, stages, [clock] * len(stages), timeline.cycles)], marks

        ends = np.cumsum([stage.duration for stage in stages])
        peaks = [replace(stage, duration=0.0) for stage in stages]
        whole = {mark.cycles for mark in marks if mark.steps is None}
        edges, corners = _ages(phase, clock, whole)
        load_blocks, checkpoints = [], [mark for mark in marks if mark.steps is not None]
        for start, stop in pairwise(edges):
            middle = clock + (start + stop) / 2 * timeline.period
            clocks = [middle] * len(stages)
            if timeline.is_sequence and stop - start == 1:
                clocks = (clock + start * timeline.period + ends).tolist()
            elif start == 0 and timeline.kind == "held":
                clocks[0] = clock
            load_blocks.append(self._load_block(phase, stages, clocks, stop - start))
            if stop in corners and (stop - start != 1 or not timeline.is_sequence):
                # Growth is judged at the middle of a stretch, but strength at its very end.
                end = clock + stop * timeline.period
                load_blocks.append(self._load_block(phase, peaks, [end] * len(peaks), 1.0))
            if stop in whole:
                checkpoints.append(Checkpoint(len(load_blocks) - 1, load_blocks[-1].cycles))
        return load_blocks, checkpoints


def wave_detail(material: Material) -> Detail:
    if growth_law(material) == POWER:
        return Detail.SUMMED
    return Detail.SHARP if np.any(material.threshold) else Detail.SMOOTH


def _end(timeline: Timeline) -> Checkpoint:
    return Checkpoint(0, timeline.cycles)


def _marks(timeline: Timeline) -> list[Checkpoint]:
    """Frames of the first cycle, then round numbers of cycles, or of time under a held load."""
    count = len(timeline.stages)
    if timeline.kind == "held":
        if not timeline.period:
            return [_end(timeline)]
        times = _round_numbers(timeline.duration * 1e-8, timeline.duration)
        return [
            Checkpoint(0, steps=1),
            *(Checkpoint(0, time / timeline.period) for time in times),
            _end(timeline),
        ]
    picks = np.unique(np.linspace(1, count, min(count, _MOST_FRAMES_ON_CURVE)).round())[:-1]
    frames = [Checkpoint(0, steps=int(steps)) for steps in picks if timeline.is_sequence]
    return [
        *frames,
        *(Checkpoint(0, z) for z in _round_numbers(1, timeline.cycles)),
        _end(timeline),
    ]


def _round_numbers(low: float, high: float) -> list[float]:
    decades = np.log10(high / low)
    digits = (1, 2, 5) if decades <= 6 else (1, 3) if decades <= 12 else (1,)
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    numbers = (float(f"{digit}e{power}") for power in powers for digit in digits)
    return [number for number in numbers if low <= number < high * (1 - 1e-9)]


def _ages(phase: Phase, clock: float, marks: set[float]) -> tuple[list[float], set[float]]:
    """Cycle counts between which ageing properties hardly change, and those where risk may peak."""
    material, timeline = phase.material, phase.timeline
    knots = material.knots
    change = _change(material, knots)
    # The midpoint rule is off by a 24th of the square of the change in ln d over a stretch.
    counts = np.ceil(change / max(0.1, change.sum() / _MOST_AGES)).astype(int)
    ages = [np.geomspace(*pair, n + 1) for pair, n in zip(pairwise(knots), counts, strict=True)]

    def as_cycles(times: FloatArray) -> set[float]:
        cycles = (times / phase.conversion.time - clock) / timeline.period
        cycles = np.round(cycles) if timeline.is_sequence else cycles
        return set(cycles[(cycles > 1e-12) & (cycles < timeline.cycles)].tolist())

    corners = as_cycles(knots) | marks | {timeline.cycles}
    edges = corners | as_cycles(np.concatenate(ages)) | {0.0}
    return sorted(edges | {1.0} if timeline.is_sequence else edges), corners


def _change(material: Material, knots: FloatArray) -> FloatArray:
    """About how far ln d moves between the table's times, at a tenth of the scale stress."""
    values = {
        name: material.interpolate(name, knots)
        for name in PROPERTIES
        if getattr(material, name) is not None
    }
    exponent = values.get("scg_exponent", np.full(len(knots), 20.0))
    steepest = np.maximum(exponent[1:], exponent[:-1])
    change = 2.3 * np.abs(np.diff(exponent))
    for name, value in values.items():
        if name.startswith("log10"):
            change += 2.3 * np.abs(np.diff(value))
        elif name != "scg_exponent":
            relative = np.abs(np.diff(np.log(np.maximum(value, 1e-3 * value.max() + 1e-300))))
            change += relative * (4.0 if name in ("scg_b", "walker_ratio") else steepest)
    return change
