"""A crack's way to failure under a repeated load.

The march goes through crack sizes, not through time. Across one narrow band of sizes each step
of the load keeps its share of the growth, so a division gives the whole passes that the band
takes, and a search gives the place in the last. One pass and 1e15 passes cost the same, and the
order of the steps counts in both.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from carespy.arrays import FloatArray, unit_gauss
from carespy.fracture.geometry import Geometry
from carespy.fracture.loads import Steps
from carespy.material.laws import CycleLaw, Law, VelocityLaw

Outcome = Literal["fails", "critical", "no_growth", "leaves_range"]

_NODES, _WEIGHTS = unit_gauss(4)
_WIDEST = 0.02
_MOST_EDGES = 200


class Trajectory(NamedTuple):
    """The size at moments given as whole passes and a place in the next, counted in steps."""

    outcome: Outcome
    size: FloatArray
    passes: FloatArray
    place: FloatArray

    def elapsed(self, amounts: FloatArray) -> FloatArray:
        """The time or the cycles at each moment, from those of each step."""
        total = np.concatenate([[0.0], np.cumsum(amounts)])
        return self.passes * total[-1] + np.interp(self.place, np.arange(len(total)), total)


@dataclass(frozen=True, eq=False)
class Crack:
    """`laws` holds one law, or one law of velocity for each step."""

    laws: Sequence[Law]
    geometry: Geometry
    steps: Steps

    @cached_property
    def r_ratio(self) -> FloatArray:
        """R of each step; 0 where it has no tensile cycle."""
        low, high = self.steps.low, self.steps.high
        return np.divide(low, high, out=np.zeros_like(low), where=(high > 0) & (low < high))

    def _size_at(self, k: FloatArray, stress: FloatArray) -> FloatArray:
        sizes = np.full(len(stress), np.inf)
        sizes[stress > 0] = self.geometry.size_at((k / np.maximum(stress, 1e-30))[stress > 0])
        return sizes

    @cached_property
    def critical_sizes(self) -> FloatArray:
        """The size that each step breaks."""
        if isinstance(law := self.laws[0], CycleLaw):
            return self._size_at(law.toughness_at(self.r_ratio), self.steps.high)
        return self._size_at(np.array([law.toughness for law in self.laws]), self.steps.high)

    @cached_property
    def _edges(self) -> FloatArray:
        """The sizes at which a step starts to grow the crack, or to break it."""
        low, high = self.steps.low, self.steps.high
        if isinstance(law := self.laws[0], CycleLaw):
            starts = self._size_at(law.threshold_at(self.r_ratio), high - low)
        else:
            k = np.array([law.threshold for law in self.laws])
            starts = np.concatenate([self._size_at(k, high), self._size_at(k, low)])
        edges = [np.array([self.geometry.limit])]
        for sizes in (starts, self.critical_sizes):
            sizes = np.unique(sizes[np.isfinite(sizes)])
            edges.append(sizes[:: len(sizes) // _MOST_EDGES + 1])
        return np.unique(np.concatenate(edges))

    def growth(self, size: FloatArray) -> FloatArray:
        """(sizes, steps): the growth in each step, if the size stayed as it is."""
        k, steps, law = self.geometry.k(size), self.steps, self.laws[0]
        if isinstance(law, CycleLaw):
            delta_k = k[:, None] * np.where(steps.high > 0, steps.high - steps.low, 0.0)
            return law.growth(delta_k, self.r_ratio, size[:, None]) * np.asarray(steps.cycles)
        laws: Sequence[VelocityLaw] = self.laws  # type: ignore[assignment]
        if len(laws) == 1:
            velocity = steps.mean_velocity(law, k)
        else:
            velocity = np.hstack(
                [steps.mean_velocity(law, k, slice(i, i + 1)) for i, law in enumerate(laws)]
            )
        return np.minimum(velocity, 1e200) * np.asarray(steps.duration)

    def march(self, size: float) -> Trajectory:
        """From a crack of this size at the start of the load, to its end."""
        moments = [(size, 0.0, 0.0)]
        outcome = self._march(moments)
        return Trajectory(outcome, *np.array(moments).T)

    def lasts(self, size: float, amounts: FloatArray) -> float:
        """The time or the cycles to the end, from those of each step."""
        path = self.march(size)
        return math.inf if path.outcome == "no_growth" else float(path.elapsed(amounts)[-1])

    def _march(self, moments: list[tuple[float, float, float]]) -> Outcome:
        size, passes, place = moments[0]
        # A crack that is critical from the start still lasts until its step comes.
        ending: Outcome = "critical" if size >= self.critical_sizes.min() else "fails"
        if size >= self.critical_sizes[0]:
            return ending
        if ending == "fails" and self.growth(np.array([size])).sum() < 1e-280:
            return "no_growth"
        indices = np.arange(len(self.steps.high) + 1)
        # The first bands are narrow, for a crack that starts just above a threshold.
        width = 1e-7
        while size < self.geometry.limit:
            edge = self._edges[np.searchsorted(self._edges, size, side="right") :][:1]
            end = min([size * math.exp(width), *edge])
            width = min(2 * width, _WIDEST)
            fatal = np.flatnonzero(self.critical_sizes <= size)
            sizes = size + (end - size) * _NODES
            growth = self.growth(sizes)
            growth[:, fatal] = 0.0
            totals = np.maximum(growth.sum(axis=1), 1e-300)
            share = np.concatenate([[0.0], np.cumsum(_WEIGHTS @ (growth / totals[:, None]))])
            share /= max(share[-1], 1e-300)
            before = float(np.interp(place, indices, share))
            reach = before + (end - size) * float(_WEIGHTS @ (1 / totals))
            if len(fatal):
                ahead = fatal[fatal + 1 > place]
                more, stop = (0.0, max(ahead[0], place)) if len(ahead) else (1.0, fatal[0])
                if (met := more + float(np.interp(stop, indices, share))) <= reach:
                    size += (end - size) * (met - before) / max(reach - before, 1e-300)
                    moments.append((size, passes + more, stop))
                    return ending
            more, rest = divmod(reach, 1.0)
            step = int(np.searchsorted(share, rest, side="right")) - 1
            reached = step + (rest - share[step]) / (share[step + 1] - share[step])
            size, passes, place = end, passes + more, reached if more else max(reached, place)
            moments.append((size, passes, place))
        return "leaves_range"
