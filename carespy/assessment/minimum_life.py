"""The assured minimum life: the longest service that finds no flaw a proof test left in (91, D235).

It is that of the single worst site. The search keeps the shortest life found so far, and ranks
sites by their proof margin after about that much service: above 0, a site has a shorter life.
The nodes rank the elements. Rounds of random sites leave ever fewer elements with ever more sites
each, and the best of those sites climb to the top of their margin, in place and in orientation.
The random numbers are the same in every run.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from math import inf, log, sqrt
from typing import Any

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.assessment.flaw_sites import EXPOSED, STRESSED, Body, Cracks, Margin, Sites, unit
from carespy.engine import modes, sites
from carespy.engine.risk import Accuracy, Risks
from carespy.integration.batches import estimate
from carespy.integration.cubature import Boxes
from carespy.integration.integrand import RiskIntegrand
from carespy.integration.population import Population
from carespy.integration.rules import Stencil, largest_at_nodes
from carespy.loading.schedule import Phase
from carespy.loading.timeline import Timeline
from carespy.mesh.domain import Domain

_LONGEST, _SHORTEST = 1e40, 1e-15
# A random site lasts longer than the best one next to it. So sites are ranked after this many times
# the shortest life, when those that may still beat it stand out.
_HEAD_START = 2.0
# The elements that enter the rounds on the rank of their nodes, and those of the last round.
_ENTRANTS, _FINALISTS = 512, 32
# Each element gets its share of a round's sites, within these limits. The least is two to a corner.
_SITES_OF_A_ROUND, _FEWEST_SITES, _MOST_SITES = 32_768, 16, 1024
# Sites times frames that are held at once: some tens of megabytes.
_BATCH = 300_000
# The sites that climb, which start with steps of about the spacing of a round's sites. They share
# so many neighbours in each step, for each direction in which they can move.
_CLIMBERS, _FIRST_SPREAD, _NEIGHBOURS = 48, 0.2, 200
# A climber spreads its next neighbours as the best one in so many lay, which lets it follow a
# ridge. It spreads them a little wider, lest they close in before it has reached the top.
_SELECTION, _BOLDNESS = 8, 1.5
# After so many steps the life is found to the next of these precisions, and half the climbers stop.
_STEPS, _PRECISIONS = 8, (0.3, 0.03, 3e-3, 3e-4)
_LAST_PRECISION = 1e-7
_CORNERS = np.array(list(product((0.0, 1.0), repeat=3)))[:, ::-1]


@dataclass(frozen=True, eq=False)
class AssuredLife:
    """`time` is in the model's unit: 0 if nothing is assured, and infinite if everything is.

    `where` describes the worst site, unless the time is infinite.
    """

    time: float
    where: dict[str, Any] | None = None


def minimum_life(population: Population, fast_risk: FloatArray, peak_risk: float) -> AssuredLife:
    """Beyond the stated service, its last load goes on.

    `fast_risk` is each element's in fast fracture, and `peak_risk` the largest (σ1/σ0)^m.
    """
    if peak_risk == 0:
        return AssuredLife(inf)
    schedule, hottest = population.schedule, hottest_elements(population, fast_risk)
    # A site that the test does not cover at all need not be one where cracks grow fast, so it has a
    # search of its own. Off its axes, a test may cover the worst plane and still leave others.
    search = Search(population, hottest, peak_risk, horizon=0.0)
    thinly_covered = search.everywhere(
        hottest, modes.CRITICAL_PLANE if schedule.on_axis else modes.ROUGH
    )
    materials = [phase.material for phase in schedule.service]
    if search.life > 0 and any(each.law or each.varies_with == "time" for each in materials):
        search = Search(population, hottest, peak_risk)
        search.everywhere(np.union1d(hottest, thinly_covered), modes.CRITICAL_PLANE)
    return search.result()


def hottest_elements(population: Population, risk: FloatArray) -> IntArray:
    """The few with the highest intensity of a risk."""
    return _highest(risk / (population.sizes + 1e-300), _FINALISTS)


class Search:
    """The shortest `life` found so far, up to the `horizon`, and the sites that set it.

    They are exposed after a service of `life`, and not after one that is a little shorter.
    """

    def __init__(
        self, population: Population, hottest: IntArray, peak_risk: float, horizon: float = _LONGEST
    ) -> None:
        self.life, self._horizon = inf, horizon
        self._worst: Sites | None = None
        self._population, self._body = population, Body.of(population, hottest)
        self._random = np.random.default_rng(0)
        modulus = min(np.min(p.material.weibull_modulus) for p in population.schedule.service)
        least = max(log(peak_risk) + modulus * log(STRESSED), sites.UNSTRESSED)
        self._accuracy = Accuracy(modes.PLANE, least_log_risk=least)

    def everywhere(self, first: IntArray, mode: int) -> IntArray:
        """Search all elements, from the `first` on. Returns those of the last round.

        The nodes rank them by the orientations of a `mode`.
        """
        self.glance(first)
        elements = np.arange(len(self._population.sizes))
        if self.life == 0:
            return first
        if len(elements) <= _ENTRANTS:
            return self._among(elements)
        margins = self._at_nodes(elements, mode, _HEAD_START * self.life)
        entrants = np.union1d(first, _highest(margins, _ENTRANTS))
        finalists = self._among(entrants)
        # The critical plane has every step's worst stress and the lowest R at once. Elements for
        # which that gives a shorter life are not ruled out, however many they are.
        doubtful = np.setdiff1d(np.flatnonzero(margins > EXPOSED), entrants)
        while len(doubtful) and self.life > 0:
            shorter = self.life * (1 - 2 * _PRECISIONS[-1])
            doubtful = doubtful[self._at_nodes(doubtful, mode, shorter) > EXPOSED]
            if len(doubtful):
                self._among(doubtful)
            if self.life >= shorter:
                break
        return finalists

    def likeliest(self, first: IntArray) -> IntArray:
        """The elements that their nodes rank highest, and the `first`."""
        elements = np.arange(len(self._population.sizes))
        if len(elements) <= _FINALISTS:
            return elements
        self.glance(first)
        margins = self._at_nodes(elements, modes.CRITICAL_PLANE, _HEAD_START * self.life)
        return np.union1d(first, _highest(margins, _FINALISTS))

    def glance(self, elements: IntArray, precision: float = _PRECISIONS[0]) -> None:
        """A first life, from a few sites of each element."""
        for cracks in self._scattered(elements, _FEWEST_SITES):
            self._shorten(cracks.sites, precision)

    def result(self) -> AssuredLife:
        if self._worst is None:
            return AssuredLife(inf)
        time = self._shorten(self._worst, _LAST_PRECISION)
        # Where many sites are exposed from the start, the one with the most risk is named.
        risks = self._body.at(self._worst).risks(self._margin(self.life))
        site = self._worst.take([np.argmax(risks.proof_margin if time else risks.final)])
        return AssuredLife(time, _described(self._population, site))

    def _among(self, elements: IntArray) -> IntArray:
        """Rounds of random sites, and then the climb. Returns the elements of the last round."""
        if len(elements) > 2 * _ENTRANTS:
            elements = self._round(elements).element[:_ENTRANTS]
        finalists = elements
        if len(elements) > _FINALISTS:
            finalists = self._round(elements).element[:_FINALISTS]
        self._climb(_distinct(self._round(finalists, every_site=True)))
        oriented = self._population.schedule.criterion.oriented
        if oriented and len(elements) > 1 and self._worst is not None and self.life > 0:
            # Luck has ranked sites that are much alike. Now every element gets the best plane, and
            # every plane the best place.
            best = self._worst.take([0])
            alike = self._round(elements, best.normal[0]).take(slice(_CLIMBERS // 2))
            self._climb(Sites.joined(alike, self._turned(best)))
        if self._worst is not None:
            self._shorten(self._worst, _PRECISIONS[-1])
        return finalists

    def _turned(self, site: Sites) -> Sites:
        """The best of many planes at a site's place, in each of their different directions."""
        normals = self._normals(self._random.normal(size=(1, 1, _MOST_SITES, 3)))
        cracks = self._body.cracks(site.element, site.point, site.place[:, None], normals)
        margins = cracks.risks(self._margin(self.life)).proof_margin
        return _distinct(cracks.sites.take(_highest(margins, len(margins))))

    def _round(
        self, elements: IntArray, normal: FloatArray | None = None, every_site: bool = False
    ) -> Sites:
        """The best random site of each element, or every site, from the highest margin down."""
        margin, parts, margins, done = self._margin(_HEAD_START * self.life), [], [], 0
        count = int(np.clip(_SITES_OF_A_ROUND // len(elements), _FEWEST_SITES, _MOST_SITES))
        for cracks in self._scattered(elements, count, normal):
            found = cracks.risks(margin).proof_margin
            order = _highest(found, len(found))
            firsts = order[_first_of_each(cracks.sites.element[order])]
            parts.append(cracks.sites.take(order if every_site else firsts))
            margins.append(found[order if every_site else firsts])
            done += len(firsts)
            self._population.workers.report(self._label, done / len(elements))
        order = np.argsort(-np.concatenate(margins), kind="stable")
        ranked = Sites.joined(*parts).take(order)
        self._shorten(ranked.take(slice(_ENTRANTS)), _PRECISIONS[0])
        return ranked

    def _scattered(
        self, elements: IntArray, count: int, normal: FloatArray | None = None
    ) -> Iterator[Cracks]:
        """About `count` random sites of each element, in batches. They include its corners.

        With a `normal`, each place has only that plane, as it is and turned to where it closes.
        """
        population, random = self._population, self._random
        frames, oriented = len(population.schedule.frames), population.schedule.criterion.oriented
        for index, own, _ in population.points.by_domain(elements):
            dimensions = int(population.dimensions[elements[own[0]]])
            points = population.domains[population.fe][index].points_per_place
            corners = _CORNERS[: 2**dimensions]
            places = len(corners) + (int(sqrt(count)) if oriented else count) * (dimensions > 0)
            planes = 1 + oriented * max(count // (places * points) * (normal is None), 1)
            load = len(own) * points * places * max(planes, points) * frames
            for some in np.array_split(elements[own], min(-(-load // _BATCH), len(own))):
                element, shape = np.repeat(some, points), (len(some) * points, places, planes)
                # Clipped, many lie on faces and edges, as the worst site often does.
                cube = random.uniform(-0.25, 1.25, (*shape[:2], 3)).clip(0, 1)
                cube = self._body.onto_rows(element, cube, random)
                cube[:, : len(corners)] = corners
                leeway = random.uniform(-1, 1, shape)
                leeway[..., ::2] = np.nan
                vectors = random.normal(size=(*shape, 3)) if normal is None else normal
                yield self._body.cracks(
                    element,
                    np.tile(np.arange(points), len(some)),
                    cube,
                    self._normals(np.broadcast_to(vectors, (*shape, 3))),
                    random.integers(frames, size=shape) if normal is None else None,
                    leeway,
                )

    def _climb(self, climbers: Sites) -> None:
        """An evolution strategy on the place and the normal."""
        criterion = self._population.schedule.criterion
        dimensions = self._population.dimensions[climbers.element]
        freedoms = int(dimensions.max()) + criterion.oriented * (2 - criterion.surface)
        free = np.hstack([np.arange(3) < dimensions[:, None], np.ones((len(climbers), 3))])
        spread = np.eye(6) * (_FIRST_SPREAD * free[:, None]) ** 2
        # Up to a horizon of 0 only the sign of the margin counts, which half the steps settle.
        precisions = _PRECISIONS if self._horizon else _PRECISIONS[::2]
        for precision in precisions if freedoms else ():
            if self.life == 0:
                break
            margin = self._margin(self.life * (1 + precision))
            count = max(_NEIGHBOURS * freedoms // len(climbers), 2 * _SELECTION)
            for _ in range(_STEPS):
                climbers, spread, margins = self._step(climbers, spread, margin, count)
            self._shorten(climbers, precision)
            kept = _highest(margins, -(-len(climbers) // 2))
            climbers, spread = climbers.take(kept), spread[kept]

    def _step(
        self, climbers: Sites, spread: FloatArray, margin: Margin, count: int
    ) -> tuple[Sites, FloatArray, FloatArray]:
        """The best of each climber's `count` neighbours, the spread of the next, and its margin.

        A `spread` is the covariance of the three coordinates of a place and the three of a normal.
        """
        here = np.hstack([climbers.place, climbers.normal])
        sizes, axes = np.linalg.eigh(spread)
        steps = self._random.normal(size=(len(here), count, 6)) * np.sqrt(sizes.clip(0))[:, None]
        steps = steps @ axes.transpose(0, 2, 1)
        tried, leeway = here[:, None] + steps, self._random.uniform(-1, 1, (len(here), count, 1))
        # Half of them go to where they close, as half go onto a table's row, in every combination.
        leeway[:, ::4] = leeway[:, 1::4] = np.nan
        # The first neighbour is the climber itself, so that it never falls back.
        tried[:, 0] = here
        cracks = self._body.cracks(
            climbers.element,
            climbers.point,
            self._body.onto_rows(climbers.element, tried[..., :3].clip(0, 1), self._random),
            self._normals(tried[:, :, None, 3:]),
            leeway=leeway,
        )
        margins = cracks.risks(margin).proof_margin.reshape(len(here), count)
        best = np.argsort(-margins, axis=1, kind="stable")[:, : -(-count // _SELECTION)]
        best += count * np.arange(len(here))[:, None]
        moves = np.hstack([cracks.sites.place, cracks.sites.normal])[best] - here[:, None]
        spread = (spread + _BOLDNESS * moves.transpose(0, 2, 1) @ moves / best.shape[1]) / 2
        return cracks.sites.take(best[:, 0]), spread, margins.max(axis=1)

    def _shorten(self, found: Sites, precision: float) -> float:
        """Take over the life of sites `found`, if shorter. Returns a time that they all last."""
        cracks = self._body.at(found if self._worst is None else Sites.joined(self._worst, found))

        def exposed(time: float) -> bool:
            nonlocal cracks
            failing = cracks.risks(self._margin(time)).proof_margin > EXPOSED
            if failing.any():
                cracks = cracks.take(failing)
                self.life, self._worst = time, cracks.sites
            return bool(failing.any())

        if not exposed(high := min(self.life, self._horizon)) or exposed(0.0):
            return self.life
        ratio = 1 + precision
        while exposed(low := max(high / ratio, _SHORTEST)):
            if low == _SHORTEST:
                self.life = 0.0
                return self.life
            high, ratio = low, ratio**4
        while high > low * (1 + precision):
            middle = sqrt(low * high)
            low, high = (low, middle) if exposed(middle) else (middle, high)
        return low

    def _at_nodes(self, elements: IntArray, mode: int, time: float) -> FloatArray:
        """Each element's largest margin after a `time`; above 0 if its nodes cannot tell."""
        margin = self._margin(time, mode)
        boxes = Boxes.whole(elements, self._population.sizes[elements])
        found = estimate(self._population, margin, _nodes_and_centre, boxes, "minimum life")
        margins = Risks(found.mean).proof_margin
        return np.where(found.blind, np.maximum(margins, 2 * EXPOSED), margins)

    def _margin(self, time: float, mode: int = modes.PLANE) -> Margin:
        schedule = self._population.schedule
        service = served_until(schedule.service, min(time, self._horizon))
        accuracy = replace(self._accuracy, orientations=mode)
        return Margin(
            RiskIntegrand(schedule.criterion, schedule.history(service=service), accuracy)
        )

    def _normals(self, vectors: FloatArray) -> FloatArray:
        return unit(vectors * [1, 1, not self._population.schedule.criterion.surface])

    @property
    def _label(self) -> str:
        return f"{self._population.name}: minimum life"


def _nodes_and_centre(domain: Domain, dimensions: int, rows: IntArray, boxes: Boxes) -> Stencil:
    nodes = largest_at_nodes(domain, dimensions, rows, boxes)
    return (
        replace(nodes, places=[*nodes.places, domain.at_gauss_points(1)]) if dimensions else nodes
    )


def _highest(values: FloatArray, count: int) -> IntArray:
    return np.argsort(-values, kind="stable")[:count]


def _first_of_each(groups: IntArray) -> IntArray:
    return np.sort(np.unique(groups, return_index=True)[1])


def _distinct(ranked: Sites) -> Sites:
    """The first sites of different elements, and of different octants and directions in them."""
    axis = np.abs(ranked.normal).argmax(axis=1)
    direction = np.rint(ranked.normal / ranked.normal[np.arange(len(ranked)), axis, None]) + 1
    cell = np.hstack([direction, ranked.place > 0.5]).astype(int) @ 3 ** np.arange(6)
    groups = ranked.element, ranked.element * 3**6 + cell
    return ranked.take(np.union1d(*(_first_of_each(each)[: _CLIMBERS // 2] for each in groups)))


def _described(population: Population, site: Sites) -> dict[str, Any]:
    ((index, _, row),) = population.points.by_domain(site.element)
    domain = population.domains[population.fe][index]
    # Where nothing varies within an element, its centroid stands for it.
    varies = population.dimensions[site.element[0]]
    places = domain.in_cube(site.place[None]) if varies else domain.at_gauss_points(1)
    position, tangents = domain.positions(row, places)[0, 0], domain.tangents(row, places)
    normal = site.normal[0] if tangents is None else site.normal[0, :2] @ tangents[0, 0]
    normal = (normal * np.sign(normal[np.abs(normal).argmax()])).round(9) + 0.0
    position = np.where(abs(position) <= 1e-9 * abs(position).max(), 0.0, position)
    return {
        "flaws": population.name,
        "element": int(population.fe.mesh.element_ids[population.cells[site.element[0]]]),
        "position": None if np.isnan(position).any() else position.tolist(),
        "normal": normal.tolist() if population.schedule.criterion.oriented else None,
    }


def served_until(service: tuple[Phase, ...], time: float) -> list[Phase]:
    """Service cut off, or drawn out, to `time`."""
    phases = []
    for index, phase in enumerate(service, 1):
        timeline = _held(phase.timeline) if index == len(service) else phase.timeline
        if index < len(service) and time >= timeline.duration:
            phases.append(phase)
        else:
            phases += [replace(phase, timeline=part) for part in timeline.cut_at(max(time, 0.0))]
        time -= phase.timeline.duration
    return phases


def cycles_until(service: tuple[Phase, ...], time: float) -> float:
    """The cycles that service has run by `time`."""
    cycles = 0.0
    for index, timeline in enumerate((phase.timeline for phase in service), 1):
        span = max(time, 0.0) if index == len(service) else min(max(time, 0.0), timeline.duration)
        if timeline.kind != "held" and timeline.period:
            cycles += span / timeline.period
        time -= timeline.duration
    return cycles


def _held(timeline: Timeline) -> Timeline:
    """A fast-fracture load has no length to repeat, so it is held."""
    if timeline.period or timeline.kind != "held":
        return timeline
    return replace(timeline, stages=(replace(timeline.stages[0], duration=1.0),), period=1.0)
