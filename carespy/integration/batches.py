"""A rule and an integrand on many boxes, in batches that fit in memory and keep workers busy."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.engine.risk import Risks
from carespy.integration.cubature import Boxes, Estimates
from carespy.integration.integrand import Integrand
from carespy.integration.mixing import Recipe
from carespy.integration.population import Population
from carespy.integration.rules import Rule, Samples

# Steps of single sites that take about ten times as long as it does to start a batch.
_WORTH_A_BATCH = 1_000_000
# Finding a point's state takes about as long as this many steps, for each frame.
_COST_OF_A_FRAME = 10
_BATCHES_PER_WORKER = 4


@dataclass(frozen=True, eq=False)
class _Batch:
    """All that a thread or a remote worker needs."""

    integrand: Integrand
    recipes: list[Recipe]
    points_per_place: int
    knots: list[FloatArray]
    estimate: Callable[[Samples], Estimates]

    def portable(self) -> "_Batch":
        return replace(self, recipes=[recipe.portable() for recipe in self.recipes])

    def run(self) -> Estimates:
        values, temperatures = [], []
        for recipe in self.recipes:
            distinct, points = recipe.distinct()
            state = distinct.state()
            values.append(self._by_place(self.integrand.at(state).values, points))
            if state.temperature is not None and recipe.temperature:
                temperatures.append((state.temperature, points[:, :: self.points_per_place]))
        risks = Risks(values[0] if len(values) == 1 else np.concatenate(values, axis=2))
        return self.estimate(Samples(risks, np.array(list(self._table_rows(temperatures)))))

    def _by_place(self, values: FloatArray, points: IntArray) -> FloatArray:
        """(rows, n, places). A place's own points count alike, and the worst sets its extremes."""
        shared = points.size > values.shape[1] or points.shape[1] > 1
        values = values.take(points, axis=1) if shared else values[:, :, None]
        if self.points_per_place == 1:
            return values
        each = Risks(values.reshape(*values.shape[:2], -1, self.points_per_place))
        mean = Risks(each.values.mean(axis=3))
        mean.proof_margin[:], mean.peak[:] = each.proof_margin.max(axis=2), each.peak.max(axis=2)
        mean.leading_margin[:] = each.leading_margin.max(axis=2)
        return mean.values

    def _table_rows(self, temperatures: list[tuple[FloatArray, IntArray]]) -> Iterator[FloatArray]:
        if sum(points.shape[1] for _, points in temperatures) < 2:
            return
        low = np.min([values.min(axis=1) for values, _ in temperatures], axis=0)
        high = np.max([values.max(axis=1) for values, _ in temperatures], axis=0)
        for knots in self.knots:
            rows = np.arange(len(knots))
            for frame in np.flatnonzero(
                np.interp(high, knots, rows) - np.interp(low, knots, rows) > 1
            ):
                yield np.hstack([np.interp(t[frame], knots, rows)[at] for t, at in temperatures])


def estimate(
    population: Population, integrand: Integrand, rule: Rule, boxes: Boxes, label: str
) -> Estimates:
    """What `rule` says of each of `boxes`."""
    points, domains = population.points, population.domains[population.fe]

    def batch(group: tuple[int, IntArray, IntArray]) -> _Batch:
        index, some, rows = group
        dimensions = int(population.dimensions[boxes.element[some[0]]])
        stencil = rule(domains[index], dimensions, rows, boxes.take(some))
        recipes = [
            points.recipe(index, rows, places, integrand.frames) for places in stencil.places
        ]
        per_place = domains[index].points_per_place
        return _Batch(integrand, recipes, per_place, population.knots, stencil.estimate)

    groups = list(_groups(population, integrand, rule, boxes))
    results = population.workers.map(batch, groups, f"{population.name}: {label}")
    return Estimates.assembled(
        zip((some for _, some, _ in groups), results, strict=True), len(boxes)
    )


def _groups(
    population: Population, integrand: Integrand, rule: Rule, boxes: Boxes
) -> Iterator[tuple[int, IntArray, IntArray]]:
    """For each batch: its domain, its places in `boxes`, and its rows in the domain."""
    points, workers = population.points, population.workers
    frames = len(integrand.frames or population.schedule.frames)
    for index, own, own_rows in points.by_domain(boxes.element):
        domain = population.domains[population.fe][index]
        dimensions = int(population.dimensions[boxes.element[own[0]]])
        order = points.storage_order(index, own_rows)
        for coarse in (False, True):
            chosen = order[boxes.coarse[own[order]] == coarse]
            if not len(chosen):
                continue
            some, rows = own[chosen], own_rows[chosen]
            places = rule(domain, dimensions, rows[:1], boxes.take(some[:1])).places
            count = sum(each.count for each in places) * domain.points_per_place
            nodes = domain.stress_rows.shape[1]
            # Bytes of the state, of its nodes, of the results and of the weights.
            room = (56 * count + 28 * nodes) * frames
            room += count * (24 * integrand.checkpoints + 200 + 40 * nodes * (count > nodes))
            worthwhile = _WORTH_A_BATCH // (count * (integrand.cost + _COST_OF_A_FRAME * frames))
            shared = len(some) // (_BATCHES_PER_WORKER * workers.slots)
            size = max(min(workers.chunk_bytes // room, max(shared, worthwhile)), 1)
            for part in np.array_split(np.arange(len(some)), -(-len(some) // size)):
                yield index, some[part], rows[part]
