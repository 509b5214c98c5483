"""A field's whole history, readable by rows.

Files give one step of all rows at a time, and the engine needs all steps of a few rows. A stack
turns the one into the other: in memory while that is small, and otherwise in blocks on disk.
"""

import mmap
import tempfile
import weakref
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.errors import CarespyError
from carespy.hdf import open_hdf
from carespy.mesh.mesh import Mesh

BLOCK_ROWS = 1024
# A block is read this many steps at a time, so that a long history takes no more memory.
_SLAB_STEPS = 32
_ALL = slice(None)


class Stack(Protocol):
    @property
    def position(self) -> IntArray | None:
        """Where each row is stored, if not in its own place. Near rows are cheap together."""

    def fetch(self, rows: IntArray, steps: slice = _ALL) -> tuple[FloatArray, IntArray]:
        """A (steps, some rows, components) array, and where `rows` are in it."""


@dataclass(frozen=True, eq=False)
class ArrayStack:
    values: FloatArray
    position: None = None

    def fetch(self, rows: IntArray, steps: slice = _ALL) -> tuple[FloatArray, IntArray]:
        return self.values[steps], rows

    def put(self, step: int, frame: FloatArray) -> None:
        self.values[step] = frame


class SpoolStack:
    """Blocks of rows in a temporary file, which the system removes however the process ends."""

    def __init__(self, steps: int, frame: FloatArray, order: IntArray) -> None:
        self._order = order
        self.position = inverse(order)
        self._shape = (steps, BLOCK_ROWS, frame.shape[1])
        self._dtype = frame.dtype
        self._bytes = BLOCK_ROWS * frame.shape[1] * frame.itemsize
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def put(self, step: int, frame: FloatArray) -> None:
        block = np.zeros(self._shape[1:], self._dtype)
        try:
            for index, start in enumerate(range(0, len(self._order), BLOCK_ROWS)):
                rows = self._order[start : start + BLOCK_ROWS]
                block[: len(rows)] = frame.take(rows, axis=0)
                self._file.seek((index * self._shape[0] + step) * self._bytes)
                if self._file.write(block.data) != self._bytes:
                    raise OSError("the disk is full")
        except OSError as error:
            raise CarespyError(
                f"{tempfile.gettempdir()}: cannot hold the history ({error.strerror or error}); "
                "free some space, or point TMPDIR to a larger disk"
            ) from None

    def fetch(self, rows: IntArray, steps: slice = _ALL) -> tuple[FloatArray, IntArray]:
        return _from_blocks(self.position[rows], range(self._shape[0])[steps], self._mapped_slab)

    def _mapped_slab(self, index: int, steps: range) -> FloatArray:
        """Mapped for as long as the array lives. Only the pages that are used are read."""
        start = (index * self._shape[0] + steps.start) * self._bytes
        skip = start % mmap.ALLOCATIONGRANULARITY
        length = skip + len(steps) * self._bytes
        pages = mmap.mmap(self._file.fileno(), length, access=mmap.ACCESS_READ, offset=start - skip)
        return np.frombuffer(pages, self._dtype, offset=skip).reshape(-1, *self._shape[1:])


@dataclass(frozen=True, eq=False)
class HdfStack:
    """A (steps, rows, components) data set, in chunks of `BLOCK_ROWS`. Any process can read it."""

    path: Path
    name: str
    position: IntArray | None

    def fetch(self, rows: IntArray, steps: slice = _ALL) -> tuple[FloatArray, IntArray]:

        try:
            with open_hdf(self.path) as file:
                values = file[self.name]
                fetched, places = _from_blocks(
                    rows if self.position is None else self.position[rows],
                    range(len(values))[steps],
                    lambda index, slab: values[
                        slab.start : slab.stop, index * BLOCK_ROWS : (index + 1) * BLOCK_ROWS
                    ],
                )
        except (OSError, KeyError) as error:
            raise CarespyError(
                f"{self.path}: cannot be read ({error}); every worker needs it, whole, at this path"
            ) from None
        if not np.isfinite(fetched).all():
            raise CarespyError(f"{self.path}: '{self.name}' is damaged; convert the result again")
        return fetched, places


def for_another_process(stack: Stack, rows: IntArray, steps: slice) -> tuple[Stack, IntArray, int]:
    """The least that must be sent to fetch these elsewhere: a stack, the rows' places in it, and
    the step that it starts from."""
    if isinstance(stack, HdfStack):
        stored = rows if stack.position is None else stack.position[rows]
        return replace(stack, position=None), stored, 0
    values, places = stack.fetch(rows, steps)
    needed, places = np.unique(places, return_inverse=True)
    return ArrayStack(values.take(needed, axis=1)), places.reshape(rows.shape), steps.start


def _from_blocks(
    stored: IntArray, steps: range, read_slab: Callable[[int, range], FloatArray]
) -> tuple[FloatArray, IntArray]:
    needed, places = np.unique(stored, return_inverse=True)
    blocks, starts = np.unique(needed // BLOCK_ROWS, return_index=True)
    values = np.empty(0)
    for index, start, stop in zip(blocks, starts, [*starts[1:], len(needed)], strict=True):
        within = needed[start:stop] - index * BLOCK_ROWS
        for first in range(0, len(steps), _SLAB_STEPS):
            slab = read_slab(int(index), steps[first : first + _SLAB_STEPS])
            if start == first == 0:
                values = np.empty((len(steps), len(needed), slab.shape[2]), slab.dtype)
            taken = slab if len(within) == slab.shape[1] else slab.take(within, axis=1)
            values[first : first + _SLAB_STEPS, start:stop] = taken
    return values, places.reshape(stored.shape)


def inverse(order: IntArray) -> IntArray:
    position = np.empty_like(order)
    position[order] = np.arange(len(order))
    return position


def neighbourly_order(mesh: Mesh, rows: tuple[IntArray | None, ...], count: int) -> IntArray:
    """The `count` rows of a field along a space-filling curve, so that blocks are compact."""
    spread = np.zeros(1024, np.int32)
    for bit in range(10):
        spread |= (np.arange(1024, dtype=np.int32) >> bit & 1) << 3 * bit
    low = mesh.points.min(axis=0)
    scale = 1023 / max(float(np.ptp(mesh.points, axis=0).max()), 1e-300)
    node_keys = sum(
        spread[((mesh.points[:, axis] - low[axis]) * scale).astype(np.intp)] << axis
        for axis in range(3)
    )
    keys = np.zeros(count, np.int32)
    for block, used in zip(mesh.blocks, rows, strict=False):
        if used is not None:
            keys[used] = np.take(node_keys, block.nodes[:, :1])
    return np.argsort(keys, kind="stable")
