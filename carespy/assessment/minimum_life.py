"""The assured minimum life: the longest service that finds no flaw a proof test left in (91, D235).

It is decided by the single worst site, so it is sought at the nodes, where the stress peaks, and
on a fine rule that includes the worst plane.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf, log, sqrt

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.engine import modes, sites
from carespy.engine.risk import Accuracy, Risks
from carespy.integration.batches import estimate
from carespy.integration.integrand import RiskIntegrand
from carespy.integration.population import Population
from carespy.integration.rules import largest_at_nodes
from carespy.loading.schedule import Phase, Schedule
from carespy.loading.timeline import Timeline

# A site counts as stressed above this share of the part's peak stress. Below it lies the noise
# of the FE solution, which no proof test can be expected to cover.
_STRESSED = 1e-4
_EXPOSED = 1e-11
_LONGEST, _SHORTEST = 1e40, 1e-15
_CANDIDATES = 32


def minimum_life(population: Population, peak_risk: float) -> float:
    """In the model's time unit: 0 if nothing is assured, and infinite if everything is.

    Beyond the stated service, its last load goes on.
    """
    schedule = population.schedule
    if peak_risk == 0:
        return inf
    modulus = min(np.min(phase.material.weibull_modulus) for phase in schedule.service)
    least = max(log(peak_risk) + modulus * log(_STRESSED), sites.UNSTRESSED)
    # A tolerance this small makes every step matter, and the rule about three times as fine.
    fine = Accuracy(tolerance=1e-30, least_log_risk=least)

    life, rough = inf, replace(fine, orientations=modes.ROUGH)
    for _ in range(5):
        time = schedule.service_time if life == inf else life
        integrand, boxes = _served_for(schedule, time, rough), population.whole_elements()
        found = estimate(population, integrand, largest_at_nodes, boxes, "minimum life")
        highest = _highest(Risks(found.mean).proof_margin)
        earlier, life = life, _earliest(population, highest, fine, life)
        if life == 0 or life >= 0.999 * earlier or len(boxes) <= _CANDIDATES:
            break
    return life


def _highest(exposure: FloatArray) -> IntArray:
    return np.sort(np.argsort(-exposure, kind="stable")[:_CANDIDATES])


def _earliest(
    population: Population, elements: IntArray, accuracy: Accuracy, known: float
) -> float:
    """The life of these elements, or `known` if that is shorter."""
    schedule = population.schedule
    state, _ = population.points.at_nodes(elements)
    stress, temperature = state.stress, state.temperature
    # Neighbours share nodes.
    history = stress if temperature is None else np.dstack([stress, temperature])
    _, distinct = np.unique(history.transpose(1, 0, 2), axis=0, return_index=True)

    def exposure(time: float, points: IntArray, accuracy: Accuracy = accuracy) -> FloatArray:
        return _served_for(schedule, time, accuracy).at(state.take(points)).proof_margin

    def most_exposed(time: float) -> IntArray | None:
        points = distinct
        if len(points) > _CANDIDATES:
            points = points[
                _highest(exposure(time, points, replace(accuracy, orientations=modes.ROUGH)))
            ]
        found = exposure(time, points)
        return points[[found.argmax()]] if found.max() > _EXPOSED else None

    if most_exposed(0.0) is not None:
        return 0.0
    life = min(known, schedule.service_time or 1.0)
    while (point := most_exposed(life)) is None:
        if life >= min(known, _LONGEST):
            return known
        life = min(life * 1e4, known, _LONGEST)
    # Follow one point back to where it holds, and then ask whether all the others do.
    while point is not None and life:
        life = _last_safe(lambda time, point=point: exposure(time, point)[0] > _EXPOSED, life)
        point = most_exposed(life)
    return life


def _last_safe(exposed: Callable[..., bool], high: float) -> float:
    low = high / 4
    while exposed(low):
        if low < _SHORTEST:
            return 0.0
        low, high = low / 100, low
    while high > low * (1 + 1e-6):
        middle = sqrt(low * high)
        low, high = (low, middle) if exposed(middle) else (middle, high)
    return low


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


def _served_for(schedule: Schedule, time: float, accuracy: Accuracy) -> RiskIntegrand:
    history = schedule.history(service=served_until(schedule.service, time))
    return RiskIntegrand(schedule.criterion, history, accuracy)
