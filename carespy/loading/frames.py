"""The frames of a load: chosen, superposed, scaled and subdivided."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from carespy.arrays import FloatArray
from carespy.errors import CarespyError, Notes, located
from carespy.job.load import Load, LoadTable, Superposed
from carespy.mesh.field import Field
from carespy.mesh.result import FEResult

MOST_STEPS = 100_000
# A result, one of its steps, and the weight of that step.
Term = tuple[FEResult, int, float]


@dataclass(frozen=True)
class Frame:
    """A state of the part, as a weighted sum of stored steps."""

    stress: tuple[Term, ...]
    temperature: tuple[Term, ...] | float | None


@dataclass(frozen=True, eq=False)
class Part:
    """The chosen steps of one result of a load, with times from the load's start."""

    given: Superposed
    steps: list[int]
    time: FloatArray

    @property
    def knots(self) -> list[FloatArray]:
        table = self.given.load_table
        return [self.time] * (len(self.steps) > 1) + ([np.array(table.time)] if table else [])

    def terms(self, time: float) -> tuple[Term, ...]:
        if len(self.steps) == 1:
            return ((self.given.result, self.steps[0], 1.0),)
        place = float(np.interp(time, self.time, np.arange(len(self.steps))))
        below, share = int(place), place % 1
        weights = {below: 1 - share, below + 1: share}
        return tuple((self.given.result, self.steps[i], w) for i, w in weights.items() if w > 1e-12)

    def scales(self, time: FloatArray) -> FloatArray:
        """The table's factor at these times."""
        table = self.given.load_table
        return np.interp(time, table.time, table.factor) if table else np.ones(len(time))


@dataclass(frozen=True, eq=False)
class Mixture:
    """The results of a load, its own first. `time` has their frames and their tables' rows.

    `durations` is how long each of those moments is held, and `untimed` the file that lacks times.
    """

    parts: tuple[Part, ...]
    heated: Part | None
    temperature: float | None
    time: FloatArray
    durations: FloatArray
    untimed: str | None

    @property
    def tabled(self) -> list[Part]:
        return [part for part in self.parts if part.given.load_table]

    @property
    def most_frames(self) -> int:
        return max(len(part.steps) for part in self.parts)

    def state(self, moment: float, scales: Sequence[float] | None = None) -> tuple[Frame, float]:
        """The frame at a moment, and its factor. Each part's stress is also times its scale."""
        temperature: tuple[Term, ...] | float | None = self.temperature
        if self.heated is not None:
            stored = self.heated.given.result.temperature
            temperature = self.heated.terms(moment) if isinstance(stored, Field) else stored
        factors = [part.given.load_factor for part in self.parts]
        if scales is not None:
            factors = [factor * scale for factor, scale in zip(factors, scales, strict=True)]
        if len(self.parts) == 1:
            return Frame(self.parts[0].terms(moment), temperature), factors[0]
        stress = tuple(
            (fe, step, weight * factor)
            for part, factor in zip(self.parts, factors, strict=True)
            for fe, step, weight in part.terms(moment)
        )
        return Frame(stress, temperature), 1.0


def mixture_of(load: Load, notes: Notes) -> Mixture:
    parts = [_part(load, load.durations, notes), *(_part(p, None, notes) for p in load.superpose)]
    untimed = next(
        (p.given.result.name for p in parts if len(p.steps) > 1 and not p.given.result.has_time),
        None,
    )
    knots = [times for part in parts for times in part.knots]
    tables = [part.given.load_table for part in parts if part.given.load_table]
    if load.durations is not None and (len(knots) > 1 or tables):
        raise CarespyError("durations cannot be combined with a load_table or another transient")
    _check_spans(knots, tables)
    time = np.unique(np.concatenate(knots)) if knots else np.zeros(1)
    durations = np.diff(time, prepend=0.0)
    if load.durations is not None:
        if len(load.durations) not in (1, len(time)):
            raise CarespyError(f"durations has {len(load.durations)} values for {len(time)} frames")
        durations, untimed = np.broadcast_to(load.durations, time.shape), None
    elif len(time) > 2 and durations[0] > 10 * (time[-1] - time[0]) / (len(time) - 1) > 0:
        mend = "count the table's times from 0" if tables else "give durations"
        notes.warn(
            f"The first frame is at time {time[0]:g}, so its stress is held from time 0 until "
            f"then. If the history starts there, {mend}."
        )
    # A single table on steady results is summed up, so it may have any length.
    if not tables or len(knots) > 1:
        count = load.substeps
        if len(time) * count > MOST_STEPS:
            raise CarespyError(
                f"a load may have {MOST_STEPS} steps; choose fewer steps or substeps"
            )
        time = np.interp(np.arange((len(time) - 1) * count + 1) / count, np.arange(len(time)), time)
        durations = np.append(durations[0], np.repeat(durations[1:] / count, count))
    heated = _heated_part(load, parts, notes)
    return Mixture(tuple(parts), heated, load.temperature, time, durations, untimed)


def _check_spans(knots: list[FloatArray], tables: list[LoadTable]) -> None:
    """All histories end together. A result may start late, as its first frame is held from 0."""
    for table in tables:
        _check_times(np.array(table.time), "load_table")
    for one, other in permutations(knots, 2):
        late = any(table.time[0] == one[0] > other[0] * (1 + 1e-6) for table in tables)
        if late or not np.isclose(one[-1], other[-1], rtol=1e-6, atol=0):
            raise CarespyError(
                f"one history spans the times {one[0]:g} to {one[-1]:g}, and another "
                f"{other[0]:g} to {other[-1]:g}; they must span the same"
            )


def _heated_part(load: Load, parts: list[Part], notes: Notes) -> Part | None:
    """The part that gives the temperature: the last one that has any."""
    heated = [part for part in parts if part.given.result.temperature is not None]
    if load.temperature is not None or not heated:
        return None
    if len(parts) > 1:
        notes.assume(
            f"Of the superposed results, {heated[-1].given.result.name} sets the temperature."
        )
    return heated[-1]


def _part(given: Superposed, durations: tuple[float, ...] | None, notes: Notes) -> Part:
    fe, count = given.result, len(given.result.time)
    with located(fe.name):
        steps = list(range(count))
        if given.steps is not None:
            if not given.steps or any(not 1 <= abs(step) <= count for step in given.steps):
                raise CarespyError(
                    f"steps must be among 1 to {count}, or -1 for the last, not {list(given.steps)}"
                )
            steps = [step - 1 if step > 0 else count + step for step in given.steps]
        if durations is not None or len(steps) == 1:
            return Part(given, steps, np.arange(len(steps), dtype=float))
        _check_times(fe.time[steps], "the frames")
    start = float(fe.time[steps[0] - 1]) if steps[0] else 0.0
    if not 0 <= start <= fe.time[steps[0]]:
        start = 0.0
    if start:
        notes.assume(
            f"The chosen steps of {fe.name} start from the frame before, at time {start:g}."
        )
    return Part(given, steps, fe.time[steps] - start)


def _check_times(time: FloatArray, whose: str) -> None:
    mend = (
        "; correct them, or give durations if they are only labels" if whose == "the frames" else ""
    )
    if not np.isfinite(time).all() or time[0] < 0:
        raise CarespyError(f"the times of {whose} must be finite and not negative{mend}")
    if len(stalls := np.flatnonzero(np.diff(time) <= 0)):
        earlier, later = time[stalls[0] : stalls[0] + 2]
        raise CarespyError(
            f"the times of {whose} do not increase: {later:g} follows {earlier:g}{mend}"
        )
