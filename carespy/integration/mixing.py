"""How the frames of a schedule are made from the steps that are stored."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.mesh.field import Field
from carespy.mesh.result import FEResult
from carespy.mesh.stacks import Stack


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

    def only(self, frames: Sequence[int]) -> "Mix":
        """These frames, numbered from 0. One may be named more than once."""
        places, terms = np.nonzero(np.array(frames)[:, None] == self.frames)
        return Mix(self.stack, places.astype(np.int64), self.steps[terms], self.factors[terms])


@dataclass(frozen=True, eq=False)
class Mixes:
    """The mix of every field in `count` frames.

    `base_temperature` (count,) has the temperatures that are plain numbers, and 0 for the others.
    It is None if no temperature matters.
    """

    count: int
    of: dict[tuple[FEResult, Field], Mix]
    base_temperature: FloatArray | None

    def only(self, frames: Sequence[int] | None) -> "Mixes":
        if frames is None:
            return self
        base = None if self.base_temperature is None else self.base_temperature[list(frames)]
        return Mixes(len(frames), {key: mix.only(frames) for key, mix in self.of.items()}, base)
