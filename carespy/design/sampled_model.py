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
from carespy.engine import modes, sites
from carespy.errors import Notes
from carespy.integration.chunks import RiskIntegrand
from carespy.integration.integral import accuracy_of
from carespy.integration.sample import draw
from carespy.job.study import Study
from carespy.loading.plan import schedules_of
from carespy.loading.schedule import Schedule

_ELEMENTS, _POINTS, _ORIENTED_POINTS = 1000, 600, 40
# Points times frames that may be held at once.
_ROOM = 1_000_000
_POWERS = (0.3, 0.6, 1.0, 2.0)
# The share of a risk that the orientation rules of sampled points may miss.
_ALLOWED = 0.002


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
        return float(totals[0]), float(totals[sites.PROOF])

    def curve(self, study: Study) -> FloatArray:
        """The risk at each moment of the life curve."""
        return np.maximum.accumulate(self._totals(study, curve=True)[: -sites.EXTRA_RESULTS])

    def _totals(self, study: Study, curve: bool) -> FloatArray:
        pairs = zip(self._parts, schedules_of(study, Notes()), strict=True)
        with np.errstate(over="ignore", invalid="ignore"):
            totals = [part.totals(study, schedule, curve) for part, schedule in pairs]
            return np.sum(totals, axis=0) * study.results[0].symmetry


class _Points:
    """The sampled model of one population."""

    def __init__(
        self, study: Study, index: int, outcome: Outcome, detail: float, others: Sequence[Study]
    ) -> None:
        population, schedule = outcome.population, outcome.population.schedule
        self._index, self._workers = index, population.workers
        self._kind = _kind(schedule)
        self._schedules = {_materials(schedule): schedule}

        known = np.array([outcome.risk, outcome.fast_risk, outcome.proof_risk])
        importance = _importance(population.sizes, known)
        points_each = importance @ outcome.orders.prod(axis=1, dtype=float) / importance.sum()
        room = _ROOM / (points_each * len(schedule.frames))
        self._elements, counts = draw(importance, int(max(min(_ELEMENTS * detail, room), 50)))
        self._orders = outcome.orders[self._elements]

        stress, temperature, size, owner = population.points(self._elements, self._orders)
        self._kept: Any = slice(None)
        self._state = _frames(schedule), stress, temperature
        self._weights = size * counts[owner]
        likeness = self._likeness(study, schedule)
        # The assessment knows each element's true risk; the worst plane spreads it over the points.
        sums = np.bincount(owner, likeness[0])[owner]
        spread = np.divide(likeness[0], sums, out=np.zeros(len(size)), where=sums > 0)
        rows = [
            spread * (outcome.risk[self._elements] * counts)[owner],
            likeness[sites.FAST_FRACTURE],
        ]
        for other in others:
            rows.append(self._likeness(other, list(schedules_of(other, Notes()))[index])[0])
        if schedule.proof:
            rows += [likeness[0], likeness[sites.PROOF]]

        importance = _importance(self._weights, np.array(rows))
        self._kept, counts = draw(importance, int(_POINTS * detail))
        self._weights = self._weights[self._kept] * counts
        self._state = _frames(schedule), *_some(stress, temperature, self._kept)
        # A proof test leaves the risk to fewer points, and makes it less like the worst plane's.
        few = (
            _ORIENTED_POINTS * detail * (1 if not schedule.proof else 2 if schedule.on_axis else 4)
        )
        self._few, self._few_counts = draw(importance[self._kept] * counts, int(few))
        self._accuracy = accuracy_of(study.settings)
        converged = self._accuracy.orientations == modes.CONVERGED
        self._sampled = converged and len(self._few) < len(size)
        if self._sampled:
            # What a proof test leaves may lie on a sliver of the orientations.
            mode = modes.CONVERGED if schedule.proof else modes.SINGLE
            self._accuracy = replace(self._accuracy, orientations=mode, tolerance=0.01)

        totals = self._unscaled(study, schedule, curve=False)
        own, fast, proof = (
            float(true.sum() / totals[row]) if totals[row] > 0 and true.any() else None
            for true, row in zip(known, (0, sites.FAST_FRACTURE, sites.PROOF), strict=True)
        )
        self._fast_scale, self._proof_scale = fast or 1.0, proof or 1.0
        self._scale = own or self._fast_scale

    def totals(self, study: Study, schedule: Schedule, curve: bool) -> FloatArray:
        """The meshed part's risk at each checkpoint, and then the rows named in `sites`."""
        totals = self._unscaled(study, schedule, curve)
        alike = _kind(schedule) == self._kind
        totals[: -sites.EXTRA_RESULTS] *= self._scale if alike else self._fast_scale
        totals[sites.PROOF] *= self._proof_scale
        return totals

    def _unscaled(self, study: Study, schedule: Schedule, curve: bool) -> FloatArray:
        measure = self._measure(study, schedule, curve)
        stress, temperature = self._values(study, schedule)
        if not schedule.criterion.oriented:
            return measure.at(stress, temperature, self._accuracy) @ self._weights
        few = _some(stress, temperature, self._few)
        weights, allowance = self._weights[self._few] * self._few_counts, None
        if schedule.proof and self._sampled:
            # With no error allowed, every step would be resolved however mild it is.
            rough = measure.at(*few, replace(self._accuracy, orientations=modes.ROUGH)) @ weights
            allowance = np.nan_to_num(rough, posinf=0.0).clip(0) * (_ALLOWED / len(weights))
        totals = measure.at(*few, self._accuracy, allowance, weights) @ weights
        if len(self._few) == len(self._weights):
            return totals
        likeness = self._likeness(study, schedule, measure)
        drawn = likeness[:, self._few] @ self._few_counts
        usable = (drawn > 0) & np.isfinite(drawn)
        return totals * np.divide(likeness.sum(1), drawn, out=np.ones(len(drawn)), where=usable)

    def _likeness(
        self, study: Study, schedule: Schedule, measure: RiskIntegrand | None = None
    ) -> FloatArray:
        """The weighted risk of each point's worst plane."""
        mode = modes.WORST_PLANE if schedule.on_axis else modes.BOUND
        measure = (measure or self._measure(study, schedule, False)).with_automatic_blocks()
        accuracy = replace(accuracy_of(study.settings), orientations=mode)
        return measure.at(*self._values(study, schedule), accuracy) * self._weights

    def _measure(self, study: Study, schedule: Schedule, curve: bool) -> RiskIntegrand:
        # A copy of a schedule shares its property tables, which take longer than a few points do.
        if len(self._schedules) > 8:
            self._schedules.clear()
        first = self._schedules.setdefault(_materials(schedule), schedule)
        schedule = replace(first, proof=schedule.proof, service=schedule.service)
        blocks = "auto" if study.settings.blocks == "exact" else study.settings.blocks
        return RiskIntegrand(schedule.criterion, (schedule.history(blocks, curve=curve),))

    def _values(self, study: Study, schedule: Schedule) -> tuple[FloatArray, FloatArray | None]:
        """The points' stress and temperature in the frames of a schedule."""
        if self._state[0] != _frames(schedule):
            population = populations_of(study, self._workers, Notes())[self._index]
            stress, temperature, _, _ = population.points(self._elements, self._orders)
            self._state = _frames(schedule), *_some(stress, temperature, self._kept)
        return self._state[1:]


def _frames(schedule: Schedule) -> Any:
    heated = (phase.material.varies_with == "temperature" for phase in schedule.phases)
    return list(schedule.frames), list(heated)


def _materials(schedule: Schedule) -> frozenset[int]:
    return frozenset(id(phase.material) for phase in schedule.phases)


def _kind(schedule: Schedule) -> tuple[bool, bool]:
    return bool(schedule.proof), any(phase.material.law for phase in schedule.phases)


def _some(
    stress: FloatArray, temperature: FloatArray | None, points: Any
) -> tuple[FloatArray, FloatArray | None]:
    return (
        np.ascontiguousarray(stress[:, points]),
        None if temperature is None else np.ascontiguousarray(temperature[:, points]),
    )


def _importance(size: FloatArray, risks: FloatArray) -> FloatArray:
    """Shares of the (cases, places) `risks`, and of powers of their intensity."""
    importance = 0.1 * size / size.sum()
    for risk in risks:
        intensity = np.divide(risk, size, out=np.zeros(len(size)), where=size > 0)
        if 0 < intensity.max() < np.inf:
            for power in _POWERS:
                share = size * (intensity / intensity.max()).clip(0) ** power
                importance += share / share.sum()
    return importance
