"""How the state at some points is made from the steps that are stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.engine.interpolation import add_interpolated, project
from carespy.integration.integrand import State
from carespy.mesh.stacks import Stack, for_another_process


@dataclass(frozen=True, eq=False)
class Mix:
    """Frame `frames[i]` holds `factors[i]` times step `steps[i]` of the stack."""

    stack: Stack
    frames: IntArray
    steps: IntArray
    factors: FloatArray

    @property
    def span(self) -> slice:
        """The steps that have to be fetched."""
        return slice(int(self.steps.min()), int(self.steps.max()) + 1)

    def only(self, frames: Sequence[int] | None) -> "Mix":
        """These frames, numbered from 0. One may be named more than once."""
        if frames is None:
            return self
        places, terms = np.nonzero(np.array(frames)[:, None] == self.frames)
        return Mix(self.stack, places.astype(np.int64), self.steps[terms], self.factors[terms])


@dataclass(frozen=True, eq=False)
class Addend:
    """One result's share of the stress or the temperature: (patterns, points, k) `weights` on the
    (n, k) `rows` of each element."""

    mix: Mix
    rows: IntArray
    weights: FloatArray

    @property
    def at_nodes(self) -> bool:
        """Whether each point takes one row as it is."""
        nodes = np.eye(self.rows.shape[1])[None]
        return self.weights.shape == nodes.shape and np.abs(self.weights - nodes).max() < 1e-12

    def portable(self) -> "Addend":
        mix = self.mix
        stack, rows, first_step = for_another_process(mix.stack, self.rows, mix.span)
        return Addend(replace(mix, stack=stack, steps=mix.steps - first_step), rows, self.weights)

    def add_to(self, out: FloatArray, pattern: IntArray) -> None:
        mix, span = self.mix, self.mix.span
        values, rows = mix.stack.fetch(self.rows, span)
        add_interpolated(
            values,
            np.require(rows, np.int64, ["C", "W"]),
            np.require(self.weights, float, ["C", "W"]),
            np.require(pattern, np.int64, ["C", "W"]),
            mix.frames,
            mix.steps - span.start,
            mix.factors,
            out,
        )


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that any process needs to find the state at `points` points of each of n like elements.

    `base_temperature` (frames,) has the temperatures that are plain numbers, and 0 for the others.
    It is None if no temperature matters.
    """

    frames: int
    points: int
    pattern: IntArray
    tangents: FloatArray | None
    stress: list[Addend]
    temperature: list[Addend]
    base_temperature: FloatArray | None

    def portable(self) -> "Recipe":
        stress, temperature = (
            [a.portable() for a in side] for side in (self.stress, self.temperature)
        )
        return replace(self, stress=stress, temperature=temperature)

    def distinct(self) -> tuple["Recipe", IntArray]:
        """A recipe with each shared node once, and where this one's (n, points) are in it."""
        addends = [*self.stress, *self.temperature]
        if self.tangents is not None or not all(
            a.at_nodes and np.array_equal(a.rows, addends[0].rows) for a in addends
        ):
            return self, np.arange(len(self.pattern) * self.points).reshape(-1, self.points)
        rows, places = np.unique(addends[0].rows.ravel(), return_inverse=True)
        stress, temperature = (
            [Addend(a.mix, rows[:, None], np.ones((1, 1, 1))) for a in side]
            for side in (self.stress, self.temperature)
        )
        pattern = np.zeros(len(rows), np.int64)
        nodes = replace(self, points=1, pattern=pattern, stress=stress, temperature=temperature)
        return nodes, places.reshape(-1, self.points)

    def state(self) -> State:
        count = len(self.pattern) * self.points
        stress = np.zeros((self.frames, count, 6))
        for addend in self.stress:
            addend.add_to(stress, self.pattern)
        if self.tangents is not None:
            project(stress, np.require(self.tangents.reshape(-1, 2, 3), float, ["C", "W"]))
        if self.base_temperature is None:
            return State(stress, None)
        temperature = np.repeat(self.base_temperature[:, None, None], count, axis=1)
        for addend in self.temperature:
            addend.add_to(temperature, self.pattern)
        return State(stress, temperature[:, :, 0])
