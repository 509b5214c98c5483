"""One flaw population in the model: its elements, and their evaluation in chunks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carespy.arrays import BoolArray, FloatArray, IntArray
from carespy.engine.modes import WORST_PLANE
from carespy.errors import CarespyError, Notes
from carespy.integration.chunks import Addend, Block, Chunk, Request, point_values
from carespy.integration.histories import domains_of, stored
from carespy.integration.mixing import Mix, Mixes
from carespy.integration.workers import Workers
from carespy.job.flaws import Flaws
from carespy.loading.frames import Term
from carespy.loading.schedule import Schedule
from carespy.mesh.domain import Domain
from carespy.mesh.field import Field
from carespy.mesh.result import FEResult

# The order that stands for an element's nodes instead of Gauss points.
AT_NODES = 0
# A domain, an order, and the places in a selection of the elements that have them.
_Group = tuple[int, tuple[int, ...], IntArray]


@dataclass(frozen=True, eq=False)
class Population:
    """The elements of all its domains are numbered through. `domains` has them for each result."""

    name: str
    flaws: Flaws
    schedule: Schedule
    domains: dict[FEResult, list[Domain]]
    workers: Workers

    @classmethod
    def locate(
        cls, name: str, flaws: Flaws, schedule: Schedule, workers: Workers, notes: Notes
    ) -> "Population":
        results = dict.fromkeys(fe for frame in schedule.frames for fe, _, _ in frame.stress)
        domains = {fe: domains_of(fe, flaws, notes) for fe in results}
        population = cls(name, flaws, schedule, domains, workers)
        population._check()
        return population

    @property
    def fe(self) -> FEResult:
        """The first result of service, whose mesh carries the output."""
        return self.schedule.service[0].timeline.load.result

    @cached_property
    def cells(self) -> IntArray:
        return np.concatenate([domain.cells for domain in self.domains[self.fe]])

    @cached_property
    def sizes(self) -> FloatArray:
        return np.concatenate([domain.sizes for domain in self.domains[self.fe]])

    @cached_property
    def dimensions(self) -> IntArray:
        """For each element, the directions along which more points would tell more."""
        counts = []
        for index, domain in enumerate(self.domains[self.fe]):
            rows = [domains[index].stress_rows for domains in self.domains.values()]
            rows += [self.domains[fe][index].temperature_rows for fe in self._temperature]  # type: ignore[misc]
            varies = self.flaws.kind == "surface" or any(r.shape[1] > 1 for r in rows)
            counts.append(domain.dimensions if varies else 0)
        return np.repeat(np.array(counts, np.int8), np.diff(self._starts))

    def needs(self) -> Iterator[tuple[FEResult, Field, set[int]]]:
        """The steps of each field that must be read."""
        for fe, terms in self._stress.items():
            for domain in self.domains[fe]:
                yield fe, domain.stress, {step for _, step, _ in terms}
        for fe, terms in self._temperature.items():
            assert isinstance(fe.temperature, Field)
            yield fe, fe.temperature, {step for _, step, _ in terms}

    def evaluate(
        self, request: Request, elements: IntArray, orders: IntArray | int, label: str
    ) -> FloatArray:
        """(rows, elements) at `orders`: one for all, or (elements, 3)."""
        out = np.empty((0, len(elements)))
        for places, values in self.stream(request, elements, orders, label):
            if not len(out):
                out = np.empty((len(values), len(elements)))
            out[:, places] = values
        return out

    def stream(
        self, request: Request, elements: IntArray, orders: IntArray | int, label: str
    ) -> Iterator[tuple[IntArray, FloatArray]]:
        """As `evaluate`, chunk by chunk: places in `elements`, and their values."""
        mixes = self._mixes.only(request.measure.single_frames)
        batches = self._batches(request, self._groups(elements, orders), mixes.count)

        def chunk(batch: list[_Group]) -> Chunk:
            blocks = [self._block(mixes, group, elements) for group in batch]
            return Chunk(request, blocks, mixes.count, mixes.base_temperature)

        results = self.workers.map(chunk, batches, f"{self.name}: {label}")
        for batch, values in zip(batches, results, strict=True):
            yield np.concatenate([places for _, _, places in batch]), values

    def points(
        self, elements: IntArray, orders: IntArray | int, frames: Sequence[int] | None = None
    ) -> tuple[FloatArray, FloatArray | None, FloatArray, IntArray]:
        """The stress, temperature, size and place in `elements` of each point of a few elements."""
        groups, mixes = self._groups(elements, orders), self._mixes.only(frames)
        blocks = [self._block(mixes, group, elements) for group in groups]
        stress, temperature = point_values(blocks, mixes.count, mixes.base_temperature)
        owners = [np.repeat(g[2], b.size.shape[1]) for g, b in zip(groups, blocks, strict=True)]
        return (
            stress,
            temperature,
            np.concatenate([b.size.ravel() for b in blocks]),
            np.concatenate(owners),
        )

    def outlines(self, elements: IntArray) -> Iterator[tuple[IntArray, IntArray]]:
        """For each domain: the places in `elements` that belong to it, and their nodes."""
        for domain, start in zip(self.domains[self.fe], self._starts, strict=False):
            places = np.flatnonzero((elements >= start) & (elements < start + len(domain.cells)))
            yield places, domain.outline[1][elements[places] - start]

    def touching(self, marked: BoolArray) -> IntArray:
        """The elements that have one of the marked nodes."""
        hits = [marked[domain.outline[1]].any(axis=1) for domain in self.domains[self.fe]]
        return np.flatnonzero(np.concatenate(hits))

    def temperature_range(self, frames: set[int]) -> tuple[float, float]:
        """The lowest and the highest stored temperature of this population in some frames."""
        found = []
        for frame, index in self.schedule.frames.items():
            if index in frames and isinstance(frame.temperature, tuple):
                found += [self._extremes[fe][step] for fe, step, _ in frame.temperature]
            elif index in frames and isinstance(frame.temperature, float | int):
                found.append((frame.temperature, frame.temperature))
        return float(np.min(found)), float(np.max(found))

    @cached_property
    def _extremes(self) -> dict[FEResult, dict[int, tuple[float, float]]]:
        extremes = {}
        for fe in self._temperature:
            assert isinstance(fe.temperature, Field)
            used = [domain.temperature_rows for domain in self.domains[fe]]
            extremes[fe] = stored(fe, fe.temperature).extremes(used)  # type: ignore[arg-type]
        return extremes

    def _check(self) -> None:
        first = self.domains[self.fe]
        for fe, domains in self.domains.items():
            if fe is not self.fe and not (
                len(domains) == len(first) and all(map(_alike, domains, first))
            ):
                raise CarespyError(
                    f"{fe.name} and {self.fe.name} do not give stress in the same elements and "
                    "at the same kind of points; export both alike"
                )
        for fe in self._temperature:
            if any(domain.temperature is None for domain in self.domains[fe]):
                raise CarespyError(
                    f"{fe.name}: the material depends on temperature, but some of its elements "
                    "have none; export it everywhere, or limit the regions"
                )

    @cached_property
    def _starts(self) -> IntArray:
        return np.cumsum([0, *(len(domain.cells) for domain in self.domains[self.fe])])

    @cached_property
    def _heated_frames(self) -> set[int]:
        phases = (p for p in self.schedule.phases if p.material.varies_with == "temperature")
        return {self.schedule.frames[s.frame] for phase in phases for s in phase.timeline.stages}

    @cached_property
    def _stress(self) -> dict[FEResult, list[tuple[int, int, float]]]:
        return _by_result({index: frame.stress for frame, index in self.schedule.frames.items()})

    @cached_property
    def _temperature(self) -> dict[FEResult, list[tuple[int, int, float]]]:
        return _by_result(
            {
                index: frame.temperature
                for frame, index in self.schedule.frames.items()
                if index in self._heated_frames and isinstance(frame.temperature, tuple)
            }
        )

    @cached_property
    def _mixes(self) -> Mixes:
        mixes = {}
        for fe, values, _ in self.needs():
            terms = self._temperature[fe] if values is fe.temperature else self._stress[fe]
            kept = stored(fe, values)
            frames, steps, factors = zip(*terms, strict=True)
            places = np.array([kept.steps[step] for step in steps], np.int64)
            mixes[fe, values] = Mix(
                kept.stack, np.array(frames, np.int64), places, np.array(factors, float)
            )
        given = (frame.temperature for frame in self.schedule.frames)
        base = np.array([t if isinstance(t, float | int) else 0.0 for t in given], float)
        return Mixes(len(base), mixes, base if self._heated_frames else None)

    def _block(self, mixes: Mixes, group: _Group, selection: IntArray) -> Block:
        index, order, places = group
        elements = selection[places] - self._starts[index]
        stress, temperature = [], []
        for fe, domains in self.domains.items():
            domain = domains[index]
            if order[0] == AT_NODES:
                points = domain.probe(elements)
            else:
                points = domain.split(elements, order[: domain.dimensions])
            if fe is self.fe:
                size, tangents = points.size, points.tangents
            if len((mix := mixes.of[fe, domain.stress]).frames):
                stress.append(Addend(mix, domain.stress_rows[elements], points.stress_weights))
            if fe in self._temperature:
                rows, weights = domain.temperature_rows, points.temperature_weights
                assert domain.temperature and rows is not None and weights is not None
                if len((mix := mixes.of[fe, domain.temperature]).frames):
                    temperature.append(Addend(mix, rows[elements], weights))
        return Block(size, tangents, stress, temperature)

    def _groups(self, elements: IntArray, orders: IntArray | int) -> list[_Group]:
        orders = np.broadcast_to(orders, (len(elements), 3))
        keys = np.searchsorted(self._starts, elements, side="right") - 1
        for direction in range(3):
            keys = keys * 128 + orders[:, direction]
        by_key = (
            np.arange(len(keys)) if (keys == keys[:1]).all() else np.argsort(keys, kind="stable")
        )
        groups: list[_Group] = []
        for places in np.split(by_key, np.flatnonzero(np.diff(keys[by_key])) + 1):
            index = int(keys[places[0]]) // 128**3
            domain = self.domains[self.fe][index]
            if (position := self._mixes.of[self.fe, domain.stress].stack.position) is not None:
                rows = domain.stress_rows[elements[places] - self._starts[index], 0]
                places = places[np.argsort(position[rows], kind="stable")]
            groups.append((index, tuple(orders[places[0]].tolist()), places))
        return groups

    def _batches(self, request: Request, groups: list[_Group], frames: int) -> list[list[_Group]]:
        """Cut and join groups into chunks that fit in memory and keep every worker busy."""
        costs = []
        for index, order, places in groups:
            domain = self.domains[self.fe][index]
            points = int(np.prod(order[: domain.dimensions]))
            # Reading the nodes takes room too, however few the points.
            nodes = domain.stress_rows.shape[1]
            shared = domain.stress.location == "node" and self.flaws.kind == "volume"
            shared = shared and 4 * len(places) > len(domain.cells)  # a sample is scattered
            costs.append(max(points, nodes // (4 if shared else 2 if points else 1), 1))
        total = sum(cost * len(group[2]) for cost, group in zip(costs, groups, strict=True))
        measure = request.measure
        room = self.workers.chunk_bytes // (56 * frames + 24 * measure.risks + 100)
        oriented = measure.criterion.oriented and request.accuracy.orientations > WORST_PLANE
        worthwhile = (2_000 if oriented else 100_000) // measure.steps
        limit = max(min(room, max(total // (8 * self.workers.slots), worthwhile)), 32)

        batches: list[list[_Group]] = [[]]
        filled = 0
        for cost, (index, order, places) in zip(costs, groups, strict=True):
            count = max(limit // cost, 1)
            for start in range(0, len(places), count):
                some = places[start : start + count]
                if filled and filled + cost * len(some) > limit:
                    batches.append([])
                    filled = 0
                batches[-1].append((index, order, some))
                filled += cost * len(some)
        return batches


def _alike(one: Domain, other: Domain) -> bool:
    if one.dimensions != other.dimensions or not np.array_equal(one.cells, other.cells):
        return False
    first, order = np.zeros(1, int), (2,) * one.dimensions
    return one.split(first, order).size.shape == other.split(first, order).size.shape


def _by_result(frames: dict[int, tuple[Term, ...]]) -> dict[FEResult, list[tuple[int, int, float]]]:
    found: dict[FEResult, list[tuple[int, int, float]]] = {}
    for index, terms in frames.items():
        for fe, step, weight in terms:
            found.setdefault(fe, []).append((index, step, weight))
    return found
