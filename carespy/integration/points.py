"""Stress and temperature at any place of any element of a population."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.integration.histories import stored
from carespy.integration.integrand import State
from carespy.integration.mixing import Addend, Mix, Recipe
from carespy.loading.frames import Term
from carespy.loading.schedule import Schedule
from carespy.mesh.domain import Domain, Places
from carespy.mesh.field import Field
from carespy.mesh.result import FEResult

# For each result: the frames that hold its steps, those steps, and their weights.
_Terms = dict[FEResult, list[tuple[int, int, float]]]


@dataclass(frozen=True, eq=False)
class Points:
    """`domains` has the same domains for each result; those of `fe` give the geometry.

    The elements of all the domains are numbered through.
    """

    schedule: Schedule
    domains: dict[FEResult, list[Domain]]
    fe: FEResult

    def at(self, elements: IntArray, places: FloatArray) -> tuple[State, IntArray]:
        """The state at (n, q, 3) `places` of the unit cube, of which each element is an image.

        Also returns each point's place among the n·q. There is one point to a place, unless the
        stress is known only at integration points.
        """
        count = places.shape[1]
        state, owners, within = self._gathered(
            elements, lambda domain, some: domain.in_cube(places[some], np.arange(len(some)))
        )
        return state, owners * count + within

    def at_nodes(
        self, elements: IntArray, frames: Sequence[int] | None = None
    ) -> tuple[State, IntArray]:
        """Also returns each point's place in `elements`."""
        return self._gathered(elements, lambda domain, _: domain.at_nodes(), frames)[:2]

    def at_centres(self, elements: IntArray) -> tuple[State, IntArray]:
        return self._gathered(elements, lambda domain, _: domain.at_gauss_points(1))[:2]

    def by_domain(self, elements: IntArray) -> Iterator[tuple[int, IntArray, IntArray]]:
        """Each domain's number, the places in `elements` that are its own, and their rows in it."""
        if len(self._starts) == 2:
            yield 0, np.arange(len(elements)), elements
            return
        owners = np.searchsorted(self._starts, elements, side="right") - 1
        for index in np.flatnonzero(np.bincount(owners)).tolist():
            some = np.flatnonzero(owners == index)
            yield index, some, elements[some] - self._starts[index]

    def dimensions(self, index: int) -> int:
        """The directions along which the state varies within the elements of a domain."""
        domain = self.domains[self.fe][index]
        rows = [domains[index].stress_rows for domains in self.domains.values()]
        rows += [self.domains[fe][index].temperature_rows for fe in self.heated]  # type: ignore[misc]
        turning = domain.tangents(np.zeros(1, int), domain.at_gauss_points(1)) is not None
        return domain.dimensions if turning or any(r.shape[1] > 1 for r in rows) else 0

    def recipe(
        self, index: int, rows: IntArray, places: Places, frames: Sequence[int] | None = None
    ) -> Recipe:
        """For some `rows` of the domain `index`."""
        stress, temperature = [], []
        for fe, domains in self.domains.items():
            domain = domains[index]
            if len((mix := self._mixes[fe, domain.stress].only(frames)).frames):
                stress.append(Addend(mix, domain.stress_rows[rows], domain.stress_weights(places)))
            if fe in self.heated:
                assert domain.temperature and domain.temperature_rows is not None
                if len((mix := self._mixes[fe, domain.temperature].only(frames)).frames):
                    weights = domain.temperature_weights(places)
                    temperature.append(Addend(mix, domain.temperature_rows[rows], weights))
        domain, base = self.domains[self.fe][index], self._base_temperature
        return Recipe(
            len(self.schedule.frames if frames is None else frames),
            places.count * domain.points_per_place,
            np.zeros(len(rows), np.int64) if places.pattern is None else places.pattern,
            domain.tangents(rows, places),
            stress,
            temperature,
            base if base is None or frames is None else base[list(frames)],
        )

    def storage_order(self, index: int, rows: IntArray) -> IntArray:
        """An order of a domain's `rows` in which neighbours are cheap to fetch together."""
        domain = self.domains[self.fe][index]
        position = self._mixes[self.fe, domain.stress].stack.position
        keys = rows if position is None else position[domain.stress_rows[rows, 0]]
        return np.argsort(keys, kind="stable")

    def needs(self) -> Iterator[tuple[FEResult, Field, set[int]]]:
        """The steps of each field that must be read."""
        for fe, terms in self._stressed.items():
            for domain in self.domains[fe]:
                yield fe, domain.stress, {step for _, step, _ in terms}
        for fe, terms in self.heated.items():
            assert isinstance(fe.temperature, Field)
            yield fe, fe.temperature, {step for _, step, _ in terms}

    @cached_property
    def heated(self) -> _Terms:
        """The results whose temperature field matters."""
        return _by_result(
            {
                index: frame.temperature
                for frame, index in self.schedule.frames.items()
                if index in self._heated_frames and isinstance(frame.temperature, tuple)
            }
        )

    def _gathered(
        self,
        elements: IntArray,
        places_of: Callable[[Domain, IntArray], Places],
        frames: Sequence[int] | None = None,
    ) -> tuple[State, IntArray, IntArray]:
        """The state in the order of `elements`, with each point's element and its place in that."""
        states, owners, within = [], [], []
        for index, some, rows in self.by_domain(elements):
            domain = self.domains[self.fe][index]
            recipe = self.recipe(index, rows, places_of(domain, some), frames)
            states.append(recipe.state())
            owners.append(np.repeat(some, recipe.points))
            within.append(np.tile(np.arange(recipe.points) // domain.points_per_place, len(some)))
        if len(states) == 1:
            return states[0], owners[0], within[0]
        temperatures = [state.temperature for state in states if state.temperature is not None]
        stress = np.concatenate([state.stress for state in states], axis=1)
        state = State(stress, np.hstack(temperatures) if temperatures else None)
        order = np.argsort(owner := np.concatenate(owners), kind="stable")
        return state.take(order), owner[order], np.concatenate(within)[order]

    @cached_property
    def _starts(self) -> IntArray:
        return np.cumsum([0, *(len(domain.cells) for domain in self.domains[self.fe])])

    @cached_property
    def _heated_frames(self) -> set[int]:
        phases = (p for p in self.schedule.phases if p.material.varies_with == "temperature")
        return {self.schedule.frames[s.frame] for phase in phases for s in phase.timeline.stages}

    @cached_property
    def _stressed(self) -> _Terms:
        return _by_result({index: frame.stress for frame, index in self.schedule.frames.items()})

    @cached_property
    def _base_temperature(self) -> FloatArray | None:
        given = (frame.temperature for frame in self.schedule.frames)
        base = np.array([t if isinstance(t, float | int) else 0.0 for t in given], float)
        return base if self._heated_frames else None

    @cached_property
    def _mixes(self) -> dict[tuple[FEResult, Field], Mix]:
        mixes = {}
        for fe, values, _ in self.needs():
            terms = self.heated[fe] if values is fe.temperature else self._stressed[fe]
            kept = stored(fe, values)
            frames, steps, factors = zip(*terms, strict=True)
            places = np.array([kept.steps[step] for step in steps], np.int64)
            mixes[fe, values] = Mix(
                kept.stack, np.array(frames, np.int64), places, np.array(factors, float)
            )
        return mixes


def _by_result(frames: dict[int, tuple[Term, ...]]) -> _Terms:
    found: _Terms = {}
    for index, terms in frames.items():
        for fe, step, weight in terms:
            found.setdefault(fe, []).append((index, step, weight))
    return found
