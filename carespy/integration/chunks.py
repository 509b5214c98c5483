"""A chunk of subelements: all that a thread or a remote worker needs to compute its risk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.engine import sites
from carespy.engine.history import AUTO_BLOCKS, History
from carespy.engine.interpolation import add_interpolated, project
from carespy.engine.risk import Accuracy, result_rows, risk_intensity
from carespy.integration.mixing import Mix
from carespy.material.criteria import Criterion
from carespy.mesh.stacks import for_another_process


@dataclass(frozen=True, eq=False)
class Addend:
    """One result's share of the stress or the temperature in a block."""

    mix: Mix
    rows: IntArray
    weights: FloatArray

    @property
    def at_nodes(self) -> bool:
        """Whether each point takes one row as it is."""
        nodes = np.eye(self.rows.shape[1])
        return self.weights.shape == nodes.shape and np.allclose(self.weights, nodes, atol=1e-12)

    def portable(self) -> "Addend":
        mix = self.mix
        stack, rows, first_step = for_another_process(mix.stack, self.rows, mix.span)
        return Addend(replace(mix, stack=stack, steps=mix.steps - first_step), rows, self.weights)

    def add_to(self, out: FloatArray, first: int) -> None:
        mix, span = self.mix, self.mix.span
        values, rows = mix.stack.fetch(self.rows, span)
        rows, weights = (
            np.require(rows, np.int64, ["C", "W"]),
            np.require(self.weights, float, ["C", "W"]),
        )
        add_interpolated(
            values, rows, weights, mix.frames, mix.steps - span.start, mix.factors, out, first
        )


@dataclass(frozen=True, eq=False)
class Block:
    """n like elements with q points each. `size` is (n, q)."""

    size: FloatArray
    tangents: FloatArray | None
    stress: list[Addend]
    temperature: list[Addend]

    def portable(self) -> "Block":
        stress, temperature = (
            [a.portable() for a in side] for side in (self.stress, self.temperature)
        )
        return replace(self, stress=stress, temperature=temperature)

    def distinct(self) -> tuple["Block", IntArray]:
        """A block with each shared node once, and where this block's points are in it."""
        addends = [*self.stress, *self.temperature]
        if (
            self.tangents is not None
            or not addends
            or not all(a.at_nodes and np.array_equal(a.rows, addends[0].rows) for a in addends)
        ):
            return self, np.arange(self.size.size)
        rows, places = np.unique(addends[0].rows.ravel(), return_inverse=True)
        stress, temperature = (
            [Addend(a.mix, rows[:, None], np.ones((1, 1))) for a in side]
            for side in (self.stress, self.temperature)
        )
        return Block(np.zeros((len(rows), 1)), None, stress, temperature), places


def point_values(
    blocks: Sequence[Block], frames: int, base_temperature: FloatArray | None
) -> tuple[FloatArray, FloatArray | None]:
    """The (frames, points, 6) stress, and the (frames, points) temperature if it matters."""
    count = sum(block.size.size for block in blocks)
    stress, temperature, first = np.zeros((frames, count, 6)), None, 0
    if base_temperature is not None:
        temperature = np.repeat(base_temperature[:, None, None], count, axis=1)
    for block in blocks:
        for addend in block.stress:
            addend.add_to(stress, first)
        for addend in block.temperature:
            assert temperature is not None
            addend.add_to(temperature, first)
        if block.tangents is not None:
            project(stress, np.require(block.tangents.reshape(-1, 2, 3), float, ["C", "W"]), first)
        first += block.size.size
    return stress, None if temperature is None else temperature[:, :, 0]


@dataclass(frozen=True, eq=False)
class RiskIntegrand:
    """What to compute: one history, or each frame alone under a history of one step.

    The results are a row for each checkpoint or frame, and then the rows named in `sites`. With
    `single_frames`, the stress that `at` takes has those frames alone.
    """

    criterion: Criterion
    histories: tuple[History, ...]
    single_frames: tuple[int, ...] | None = None

    @property
    def watched(self) -> int:
        return sum(len(history.checkpoint_stop) for history in self.histories)

    @property
    def risks(self) -> int:
        """How many of the first rows are risks."""
        return self.watched + sites.EXTRA_RESULTS + sites.CYCLE_ERROR

    @property
    def steps(self) -> int:
        return sum(len(history.frame) for history in self.histories)

    def yardsticks(self, totals: FloatArray) -> FloatArray:
        """What the error of each risk is measured against, given their totals.

        After a proof test the life curve rises from nothing, so its start is measured by its end.
        """
        if not self.histories[0].proof_blocks:
            return totals
        floor = np.where(np.arange(len(totals)) < self.watched, 0.2 * totals[self.watched - 1], 0)
        return np.maximum(totals, floor)

    def with_automatic_blocks(self) -> "RiskIntegrand":
        return replace(
            self, histories=tuple(h._replace(blocks=AUTO_BLOCKS) for h in self.histories)
        )

    def at(
        self,
        stress: FloatArray,
        temperature: FloatArray | None,
        accuracy: Accuracy,
        allowance: FloatArray | None = None,
        size: FloatArray | None = None,
    ) -> FloatArray:
        if self.single_frames is None:
            (history,) = self.histories
            return risk_intensity(
                stress, temperature, history, self.criterion, accuracy, allowance, size
            )
        out = np.zeros((self.watched + sites.EXTRA_RESULTS, stress.shape[1]))
        # Frames under one history can stand side by side, unless each has its own allowance.
        groups: dict[int, list[int]] = {}
        for row, history in enumerate(self.histories):
            groups.setdefault(id(history) if allowance is None else row, []).append(row)
        for rows in groups.values():
            # A slice, where the frames are neighbours, saves a copy.
            frames = slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] < len(rows) else rows
            history = self.histories[rows[0]]
            out[rows] = risk_intensity(
                stress[frames].reshape(1, -1, 6),
                None if temperature is None else temperature[frames].reshape(1, -1),
                history,
                self.criterion,
                accuracy,
                None if allowance is None else np.full(result_rows(history), allowance[rows[0]]),
                None if size is None else np.tile(size, len(rows)),
            )[0].reshape(len(rows), -1)
        return out


@dataclass(frozen=True, eq=False)
class Request:
    """A measure, how well to compute it, and how to sum up each element.

    "integral" sums the points by size, but keeps the largest PROOF_MARGIN and PEAK_RISK, and turns
    OUTSIDE_TABLE into the risk that it affects. "range" gives each row's largest value, followed
    by the means of the risks.
    """

    measure: RiskIntegrand
    accuracy: Accuracy
    reduction: Literal["integral", "range"] = "integral"
    allowance: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class Chunk:
    request: Request
    blocks: list[Block]
    frames: int
    base_temperature: FloatArray | None

    def portable(self) -> "Chunk":
        return replace(self, blocks=[block.portable() for block in self.blocks])

    def run(self) -> FloatArray:
        """(rows, elements)."""
        request, measure = self.request, self.request.measure
        size = np.concatenate([block.size.ravel() for block in self.blocks])
        if request.reduction == "range":
            values = self._at_distinct_points()
        else:
            stress, temperature = point_values(self.blocks, self.frames, self.base_temperature)
            values = measure.at(stress, temperature, request.accuracy, request.allowance, size)
        counts = np.concatenate([np.full(*block.size.shape) for block in self.blocks])
        starts = np.cumsum(counts) - counts

        def each_element(combine: np.ufunc, rows: FloatArray) -> FloatArray:
            return rows if len(counts) == len(size) else combine.reduceat(rows, starts, axis=1)

        if request.reduction == "range":
            means = each_element(np.add, values[: measure.risks]) / counts
            return np.vstack([each_element(np.maximum, values), means])
        extremes = [sites.PROOF_MARGIN, sites.PEAK_RISK]
        largest = each_element(np.maximum, values[extremes])
        values[sites.OUTSIDE_TABLE] *= values[measure.watched - 1]
        sums = each_element(np.add, values * size)
        sums[extremes] = largest
        return sums

    def _at_distinct_points(self) -> FloatArray:
        blocks, places = zip(*(block.distinct() for block in self.blocks), strict=True)
        starts = np.cumsum([0, *(block.size.size for block in blocks)])
        stress, temperature = point_values(blocks, self.frames, self.base_temperature)
        values = self.request.measure.at(stress, temperature, self.request.accuracy)
        return values[:, np.concatenate([p + s for p, s in zip(places, starts, strict=False)])]
