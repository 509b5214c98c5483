"""A level that is linear in time between rows: a load table, or one cycle of a waveform."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.material.waveforms import Waveform, rising

# Chords this short miss a sine's mean of σ^N by under 1e-7·N.
_ROWS_OF_HALF_A_SINE = 4096
# Powers times rows that are held in memory at once.
_AT_ONCE = 2**17


@dataclass(frozen=True, eq=False)
class Course:
    """Two rows at one time are a jump. A place is a row's number, with a fraction of the next."""

    time: FloatArray
    level: FloatArray

    @classmethod
    def of_wave(cls, waveform: Waveform, r_ratio: float, period: float, duty: float) -> "Course":
        """From the trough to the crest at level 1, and back unless the wave jumps back."""
        if waveform == "square":
            shares = np.array([0, 1 - duty, 1 - duty, 1])
            return cls(period * shares, np.array([r_ratio, r_ratio, 1, 1]))
        straight = waveform in ("ramp", "triangle")
        level = rising(
            waveform, r_ratio, np.linspace(0, 1, 2 if straight else _ROWS_OF_HALF_A_SINE + 1)
        )
        level[0], level[-1] = r_ratio, 1.0
        if waveform != "ramp":
            level = np.append(level, level[-2::-1])
        return cls(np.linspace(0, period, len(level)), level)

    @property
    def last(self) -> int:
        """The place of the end."""
        return len(self.time) - 1

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @cached_property
    def _places(self) -> FloatArray:
        return np.arange(len(self.time), dtype=float)

    def place_at(self, time: FloatArray | float) -> FloatArray:
        return np.asarray(np.interp(time, self.time, self._places))

    def between(self, start: float, stop: float) -> "Course":
        """The part from one place to another."""
        places = places_between(start, stop)
        return Course(*(np.interp(places, self._places, row) for row in (self.time, self.level)))

    def scaled(self, factor: float) -> "Course":
        return Course(self.time, self.level * factor)

    def turning_points(self) -> IntArray:
        """The rows at which the level starts to move the other way."""
        moving = np.flatnonzero(np.diff(self.level))
        direction = np.sign(np.diff(self.level)[moving])
        return moving[1:][direction[1:] != direction[:-1]]

    def last_passages(self, levels: FloatArray | None = None) -> FloatArray:
        """The places from which a positive level only gets lower: it is never exceeded again.

        They are the corners of that falling envelope, or else where it passes `levels`.
        """
        level = self.level
        later = np.append(np.maximum.accumulate(level[::-1])[::-1][1:], -np.inf)
        rows = np.flatnonzero((level > later) & (level > 0))
        if levels is None:
            falls = rows[rows < self.last]
            return np.union1d(rows, self._reaching(falls, np.maximum(later[falls], 0)))
        levels = levels[(levels > max(level[-1], 0)) & (levels < level.max())]
        return self._reaching(rows[np.searchsorted(-level[rows], -levels) - 1], levels)

    def _reaching(self, rows: IntArray, levels: FloatArray) -> FloatArray:
        """The places after `rows` at which the level has fallen to `levels`."""
        return rows + (self.level[rows] - levels) / (self.level[rows] - self.level[rows + 1])

    def log_mean_power(self, exponent: FloatArray) -> FloatArray:
        """ln of the mean of level^N over time, with a negative level counted as 0.

        That is the g-factor of D130, in closed form for each row.
        """
        return log_sum(self._powers, exponent, len(self.time)) + exponent * np.log(self.level.max())

    def centre_of_damage(self, exponent: float) -> float:
        """The mean time under the weight level^N."""
        high, drop, _ = self._rows
        # Within a row the weight falls about exponentially, by `fall`, from the higher end.
        fall = np.clip(exponent * drop, 1e-4, 500)
        share = 1 / fall - 1 / np.expm1(fall)
        share = np.where(np.diff(self.level) > 0, 1 - share, share)
        weights = self._powers(np.array([[exponent]]))[0] + 1e-300 * (high > 0)
        return float(np.average(self.time[:-1] + share * np.diff(self.time), weights=weights))

    @cached_property
    def _rows(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each row's higher level over the highest, the share that it drops by, and its time's."""
        ends = np.array([self.level[:-1], self.level[1:]]) / self.level.max()
        high = ends.max(axis=0).clip(0)
        drop = np.maximum(np.ptp(ends, axis=0) / np.maximum(high, 1e-100), 1e-100)
        return high, drop, np.diff(self.time) / self.duration

    def _powers(self, exponent: FloatArray) -> FloatArray:
        """(exponents, rows): each row's part in the mean, for `exponent` (exponents, 1)."""
        high, drop, share = self._rows
        with np.errstate(divide="ignore"):
            log_high, log_low = np.log(high), np.log1p(-np.minimum(drop, 1))
        lost = np.expm1((exponent + 1) * log_low)
        return np.exp(exponent * log_high) * lost * (-share / drop) / (exponent + 1)


def places_between(start: float, stop: float) -> FloatArray:
    """Two places, and the rows between them."""
    return np.concatenate([[start], np.arange(floor(start) + 1, ceil(stop)), [stop]], dtype=float)


def log_sum(terms: Callable[[FloatArray], FloatArray], at: FloatArray, count: int) -> FloatArray:
    """ln of the sum of the `count` terms that each value, or row of values, of `at` gives."""
    distinct, where = np.unique(at.reshape(len(at), -1), axis=0, return_inverse=True)
    parts = np.array_split(distinct, min(ceil(len(distinct) * count / _AT_ONCE), len(distinct)))
    with np.errstate(divide="ignore"):
        return np.log(np.concatenate([terms(part).sum(axis=1) for part in parts]))[where.ravel()]
