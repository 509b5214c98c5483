"""A few weighted points that stand for an assessed part, to try other loads and materials on.

They are drawn where the risk is, and where it would be if it were steeper or flatter in the stress.
The risk of the worst plane alone is summed over many of them, and the true risk over a few, which
gives the ratio of the two. Last, the answer is scaled to agree with the assessment. A small model
keeps all its points, so its sampled model is exact.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from carespy.arrays import FloatArray
from carespy.assessment.populations import populations_of
from carespy.assessment.reliability import Outcome, Reliability, outcomes_of, study_of
from carespy.engine import modes
from carespy.engine.risk import Accuracy, Risks
from carespy.errors import Notes
from carespy.integration.integrand import RiskIntegrand, State
from carespy.integration.sample import broadly, draw, drawn, gauss_points
from carespy.job.study import Study
from carespy.loading.plan import schedules_of
from carespy.loading.schedule import Schedule

_SUBELEMENTS, _POINTS, _ORIENTED_POINTS = 500, 600, 40
_GAUSS_ORDER = 3
# Points times frames that may be held at once.
_ROOM = 1_000_000
# The share of a risk that the orientation rules of sampled points may miss.
_ALLOWED = 0.002
# What another proof test leaves may lie on a sliver of the orientations, which takes a fine rule.
_LEVEL_AFTER_PROOF = 2


class SampledModel:
    """`detail` multiplies the numbers of points. They also suit the studies in `others`."""

    def __init__(
        self, assessment: Reliability, detail: float = 1.0, others: Sequence[Study] = ()
    ) -> None:
        self._parts = [
            _Points(study_of(assessment), index, outcome, detail, others)
            for index, outcome in enumerate(outcomes_of(assessment))
        ]

    def risk(self, study: Study) -> float:
        """The whole part's risk of rupture."""
        return self.risk_and_proof(study)[0]

    def risk_and_proof(self, study: Study) -> tuple[float, float]:
        """The risk in service, and that in the proof test."""
        totals = self._totals(study, curve=False)
        return float(totals.final), float(totals.proof)

    def curve(self, study: Study) -> FloatArray:
        """The risk at each moment of the life curve."""
        return np.maximum.accumulate(self._totals(study, curve=True).service)

    def _totals(self, study: Study, curve: bool) -> Risks:
        pairs = zip(self._parts, schedules_of(study, Notes()), strict=True)
        with np.errstate(over="ignore", invalid="ignore"):
            totals = [part.totals(study, schedule, curve).values for part, schedule in pairs]
            return Risks(np.sum(totals, axis=0) * study.results[0].symmetry)


class _Points:
    """The sampled model of one population."""

    def __init__(
        self, study: Study, index: int, outcome: Outcome, detail: float, others: Sequence[Study]
    ) -> None:
        population, schedule = outcome.population, outcome.population.schedule
        self._index, self._workers = index, population.workers
        self._resolution = schedule.resolution
        self._kind = _kind(schedule)
        self._schedules = {_materials(schedule): schedule}

        subelements, known = outcome.integral.every_subelement()
        room = _ROOM / (_GAUSS_ORDER ** int(population.dimensions.max()) * len(schedule.frames))
        count = _SUBELEMENTS * detail * (1 if population.dimensions.any() else 2)
        boxes, chosen = drawn(
            subelements, broadly(subelements.size, known), int(max(min(count, room), 50))
        )
        self._places, owner = gauss_points(population, boxes, _GAUSS_ORDER)
        self._kept: Any = slice(None)
        state, place = population.points.at(self._places.element, self._places.low.T[:, None])
        self._state, owner = (_frames(schedule), state), owner[place]
        self._weights = (self._places.size / np.bincount(place))[place]

        critical = self._critical_planes(study, schedule)
        # The assessment knows each subelement's risk; the worst plane spreads it over the points.
        sums = np.bincount(owner, critical.final)[owner]
        spread = np.divide(critical.final, sums, out=np.zeros(len(owner)), where=sums > 0)
        risk = known[0, chosen] / subelements.size[chosen] * boxes.size
        rows = [spread * risk[owner], critical.fast_fracture]
        for other in others:
            own = list(schedules_of(other, Notes()))[index].at_resolution(self._resolution)
            rows.append(self._critical_planes(other, own).final)
        if schedule.proof:
            rows += [critical.final, critical.proof]

        importance = broadly(self._weights, np.array(rows))
        self._kept, counts = draw(importance, int(_POINTS * detail))
        self._weights = self._weights[self._kept] * counts
        self._state = _frames(schedule), state.take(self._kept)
        # A proof test leaves the risk to fewer points, and makes it less like the worst plane's.
        few = (
            _ORIENTED_POINTS * detail * (1 if not schedule.proof else 2 if schedule.on_axis else 4)
        )
        self._few, self._few_counts = draw(importance[self._kept] * counts, int(few))
        self._sampled = len(self._few) < len(owner)
        self._accuracy = replace(outcome.integral.effort.accuracy, allowance=None)
        if self._sampled:
            level = max(_LEVEL_AFTER_PROOF, self._accuracy.level - 2) if schedule.proof else 0
            self._accuracy = replace(self._accuracy, tolerance=0.01, level=level, first_level=0)

        totals = self._unscaled(study, schedule, curve=False)
        own_scale, proof, fast = (
            float(true.sum() / total) if total > 0 and true.any() else None
            for true, total in zip(outcome.integral.risks.risks, totals.risks, strict=True)
        )
        self._fast_scale, self._proof_scale = fast or 1.0, proof or 1.0
        self._scale = own_scale or self._fast_scale

    def totals(self, study: Study, schedule: Schedule, curve: bool) -> Risks:
        """Those of the meshed part."""
        totals = self._unscaled(study, schedule.at_resolution(self._resolution), curve)
        totals.service[:] *= self._scale if _kind(schedule) == self._kind else self._fast_scale
        totals.risks[len(totals.service)] *= self._proof_scale
        return totals

    def _unscaled(self, study: Study, schedule: Schedule, curve: bool) -> Risks:
        integrand, state = self._integrand(study, schedule, curve), self._state_in(study, schedule)
        if not schedule.criterion.oriented:
            return Risks(integrand.at(state).values @ self._weights)
        few, accuracy = state.take(self._few), self._accuracy
        weights = self._weights[self._few] * self._few_counts
        if schedule.proof and self._sampled:
            # With no error allowed, every step would be resolved however mild it is.
            rough = integrand.at(few, replace(accuracy, orientations=modes.ROUGH)).risks @ weights
            allowed = _ALLOWED * np.nan_to_num(rough, posinf=0.0).clip(0)
            accuracy = replace(accuracy, allowance=allowed / weights.sum())
        totals = integrand.at(few, accuracy).values @ weights
        if len(self._few) == len(self._weights):
            return Risks(totals)
        critical = self._critical_planes(study, schedule, curve).values
        part = critical[:, self._few] @ self._few_counts
        usable = (part > 0) & np.isfinite(part)
        return Risks(
            totals * np.divide(critical.sum(1), part, out=np.ones(len(part)), where=usable)
        )

    def _critical_planes(self, study: Study, schedule: Schedule, curve: bool = False) -> Risks:
        """The critical-plane estimate: the weighted risk of each point's worst plane."""
        credit = schedule.on_axis or not schedule.criterion.oriented
        accuracy = Accuracy(modes.CRITICAL_PLANE if credit else modes.BOUND)
        integrand = RiskIntegrand.of(self._sharing_tables(schedule), accuracy, curve=curve)
        return Risks(integrand.at(self._state_in(study, schedule)).values * self._weights)

    def _integrand(self, study: Study, schedule: Schedule, curve: bool) -> RiskIntegrand:
        blocks = "auto" if study.settings.blocks == "exact" else study.settings.blocks
        return RiskIntegrand.of(self._sharing_tables(schedule), self._accuracy, blocks, curve)

    def _sharing_tables(self, schedule: Schedule) -> Schedule:
        """A copy of a schedule shares its property tables, which take longer than the points."""
        if len(self._schedules) > 8:
            self._schedules.clear()
        first = self._schedules.setdefault(_materials(schedule), schedule)
        return replace(first, proof=schedule.proof, service=schedule.service)

    def _state_in(self, study: Study, schedule: Schedule) -> State:
        """The points' stress and temperature in the frames of a schedule."""
        if self._state[0] != _frames(schedule):
            population = populations_of(study, self._workers, Notes())[self._index]
            points, places = replace(population, schedule=schedule).points, self._places
            state, _ = points.at(places.element, places.low.T[:, None])
            self._state = _frames(schedule), state.take(self._kept)
        return self._state[1]


def _frames(schedule: Schedule) -> Any:
    heated = (phase.material.varies_with == "temperature" for phase in schedule.phases)
    return list(schedule.frames), list(heated)


def _materials(schedule: Schedule) -> frozenset[int]:
    return frozenset(id(phase.material) for phase in schedule.phases)


def _kind(schedule: Schedule) -> tuple[bool, bool]:
    return bool(schedule.proof), any(phase.material.law for phase in schedule.phases)
