"""Rules for the mean over crack orientations.

A direction is (cos θ, sin θ·cos β, sin θ·sin β) in the survey's axes, and is stored by
t = tan(θ/2), which needs no trigonometry. The integrand jumps to zero where a crack closes, so
each meridian is cut there and gets Gauss points between the cuts.
For surface cracks the meridians β = 0 and π are all there is.
"""

from functools import cache
from math import ceil, copysign, log, sqrt
from typing import NamedTuple

import numpy as np

from carespy.arrays import FloatArray, unit_gauss
from carespy.engine import meridians as m
from carespy.engine import survey as s
from carespy.engine.compiling import compiled, inlined
from carespy.engine.history import History
from carespy.engine.lanes import WIDTH
from carespy.material.criteria import Criterion

# Rows of `Rule.points`. The weight is that of dt, times the meridian's share.
T, COS_BETA, SIN_BETA, WEIGHT = range(4)

MOST_POINTS_ON_MERIDIAN = 2048
# No meridian needs more than this, however it is cut.
_MERIDIAN_ROOM = m.MOST_CUTS * (MOST_POINTS_ON_MERIDIAN + m.MOST_GAUSS_POINTS) + 2 * WIDTH
_BATCH = 1024
_GOLDEN_RATIO = (1 + sqrt(5)) / 2


class Rule(NamedTuple):
    points: FloatArray  # (4, room)
    meridians: FloatArray  # (3, room)
    cuts: FloatArray
    gauss: FloatArray  # (points + 1, 2, points): nodes and weights on [0, 1], for each count
    fixed: FloatArray  # (2, 4, points): the report's rule for fixed axes, and for changing axes

    @classmethod
    def allocate(cls, surface: bool, fixed_points: int) -> "Rule":
        points = np.zeros((4, _BATCH + _MERIDIAN_ROOM))
        fixed = report_rule(surface, fixed_points)
        meridians = np.empty((3, m.MOST_MERIDIANS))
        return cls(points, meridians, np.empty(m.MOST_CUTS + 1), _gauss_table(), fixed)


@cache
def _gauss_table() -> FloatArray:
    table = np.zeros((m.MOST_GAUSS_POINTS + 1, 2, m.MOST_GAUSS_POINTS))
    for count in range(1, m.MOST_GAUSS_POINTS + 1):
        table[count, :, :count] = unit_gauss(count)
    return table


@cache
def report_rule(surface: bool, count: int) -> FloatArray:
    """Gauss-Legendre in both angles (D245, D249): on an octant, and on a hemisphere (D236)."""
    if not count:
        return np.zeros((2, 4, 0))
    nodes, weights = unit_gauss(count)
    rules = []
    for whole in (False, True):
        theta = nodes * (np.pi if surface and whole else np.pi / 2)
        beta = np.zeros(1) if surface else nodes * (2 * np.pi if whole else np.pi / 2)
        t = np.tan(theta / 2)
        weight = np.outer(weights * np.pi / 4 * (1 + t * t), np.ones(1) if surface else weights)
        rule = np.broadcast_arrays(t[:, None], np.cos(beta), np.sin(beta), weight)
        rules.append(np.pad(np.reshape(rule, (4, -1)), ((0, 0), (0, -weight.size % WIDTH))))
    return np.array(rules)


@compiled
def rule_size(
    criterion: Criterion,
    survey: s.Survey,
    lane: int,
    proofed: bool,
    tolerance: float,
    refinement: float,
) -> tuple[int, int]:
    """Meridians, and points on each, for a smooth integrand. Refinement 0 is a rough rule.

    The peak of σ^m is about 1/√m radians wide, and both rules converge like a Gaussian's.
    """
    rotating, alike = survey.facts[s.ROTATING, lane] > 0, survey.facts[s.UNLIKE, lane] == 0
    power = survey.facts[s.STEEPEST, lane]
    if refinement > 1 and not alike:
        # Two coarse rules would agree, if both missed the narrow cone of another step.
        power = max(power, min(survey.facts[s.NARROWEST, lane] * power / 8, 200.0))
    steepness = sqrt(min(power, 2000.0) * log(10 / tolerance))
    along = ceil((2.5 + 0.56 * steepness) * refinement)
    around = ceil((0.8 + 0.52 * steepness) * refinement)
    if criterion.surface or (alike and survey.facts[s.ROUND, lane] > 0):
        meridians = 2 if rotating else 1
        along = max(along, ceil(WIDTH // meridians * max(refinement, 1.0)) - (not alike))
        if criterion.surface and proofed and refinement > 1:
            along *= 3  # no other meridian evens out the error at the edge of the test's cover
    elif refinement == 0:
        meridians, along = (8, 4) if rotating else (5, 6)
    else:
        meridians = 4 * around if rotating else around
        if alike:
            # The last set of lanes costs the same whether it is full or not.
            along = ceil(meridians * along / WIDTH) * WIDTH // meridians
    return min(meridians, m.MOST_MERIDIANS), min(along, MOST_POINTS_ON_MERIDIAN)


@compiled
def place_meridians(
    history: History,
    criterion: Criterion,
    survey: s.Survey,
    lane: int,
    count: int,
    refined: bool,
    rule: Rule,
) -> int:
    """Fill `rule.meridians` with `count`, or more for a `refined` rule. Returns their number."""
    facts = survey.facts[:, lane]
    jumps = facts[s.UNLIKE] > 0 and facts[s.JUMPS] > 0
    if refined and jumps and not (criterion.surface or facts[s.ROTATING] > 0):
        placed = m.place_between_tangents(
            history, criterion, survey, lane, count, rule.gauss, rule.cuts, rule.meridians
        )
        if placed:
            return placed
    m.place_evenly(survey, lane, criterion.surface, count, rule.meridians)
    return count


@inlined
def _half_tangent(tangent: float) -> float:
    return tangent / (1.0 + sqrt(1.0 + tangent * tangent))


@inlined
def _along_meridian(
    local: FloatArray, frame: int, row: int, lane: int, cos_beta: float, sin_beta: float
) -> tuple[float, float, float]:
    """(A, B, C) of the quadratic form n·S·n = cos²θ·(A + 2B·tan θ + C·tan²θ)."""
    mixed = local[frame, row + 3, lane] * cos_beta + local[frame, row + 5, lane] * sin_beta
    across = local[frame, row + 1, lane] * cos_beta**2 + local[frame, row + 2, lane] * sin_beta**2
    across += 2.0 * local[frame, row + 4, lane] * cos_beta * sin_beta
    return local[frame, row, lane], mixed, across


@compiled
def _add_cuts(
    history: History,
    criterion: Criterion,
    survey: s.Survey,
    lane: int,
    cos_beta: float,
    sin_beta: float,
    gap: float,
    cuts: FloatArray,
    count: int,
) -> int:
    """Cut wherever a step's crack closes under enough shear to matter. Keeps `cuts` sorted."""
    for step in range(len(history.frame)):
        threshold, frame = survey.threshold[step, lane], history.frame[step]
        if threshold == s.NO_THRESHOLD:
            continue
        a, b, c = _along_meridian(survey.local, frame, 0, lane, cos_beta, sin_beta)
        if b * b <= a * c:
            continue
        q = -(b + copysign(sqrt(b * b - a * c), b))
        a2, b2, c2 = _along_meridian(survey.local, frame, 6, lane, cos_beta, sin_beta)
        for tangent in (q / c, a / q):
            if not 0.0 < tangent < 1e9:
                continue
            shear_squared = (a2 + tangent * (2.0 * b2 + tangent * c2)) / (1.0 + tangent * tangent)
            if s.closing_gain(history, criterion, step) * shear_squared > threshold * threshold:
                count = m.insert_cut(cuts, count, _half_tangent(tangent), gap)
    return count


@compiled
def build_rule(
    history: History,
    criterion: Criterion,
    survey: s.Survey,
    lane: int,
    size: tuple[int, int],
    rough: bool,
    tolerance: float,
    meridian: int,
    rule: Rule,
) -> tuple[int, int]:
    """Write a batch of points from `meridian` on. Returns their number and the next meridian."""
    meridians, along = size
    points, cuts = rule.points, rule.cuts
    alike, pole_is_last = survey.facts[s.UNLIKE, lane] == 0, survey.facts[s.POLE_IS_LAST, lane] > 0
    pole, across, beyond = (
        survey.tensor[0, 0, lane],
        survey.tensor[1, 1, lane],
        survey.tensor[2, 2, lane],
    )

    count = 0
    while meridian < meridians and count < _BATCH:
        cos_beta, sin_beta = (
            rule.meridians[m.COS_BETA, meridian],
            rule.meridians[m.SIN_BETA, meridian],
        )
        share = rule.meridians[m.SHARE, meridian]
        # The leading step's crack is open from `opens` to `closes`.
        equator = across * cos_beta**2 + beyond * sin_beta**2
        opens, closes = 0.0, 1.0
        cuts[0], cuts[1], cut_count = 0.0, 1.0, 2
        if pole * equator < -1e-12 * max(pole * pole, equator * equator):
            cone = _half_tangent(sqrt(-pole / equator))
            opens, closes = (0.0, cone) if pole > 0 else (cone, 1.0)
            cuts[1], cuts[2], cut_count = cone, 1.0, 3
        if survey.facts[s.JUMPS, lane] > 0 and not (alike or rough):
            # Two cuts this close leave a band too thin to count. After a proof test, such a band
            # between the closing of two steps may hold all the risk.
            gap = min(0.02 / along, 2 * tolerance / survey.facts[s.STEEPEST, lane])
            gap *= 0.0 if history.proof_blocks else closes - opens
            cut_count = _add_cuts(
                history, criterion, survey, lane, cos_beta, sin_beta, gap, cuts, cut_count
            )
        if history.proof_blocks and along > m.MOST_GAUSS_POINTS and meridians > 2:
            # The edge of what a proof test covers may run along a circle of latitude. A cut that
            # moves from one meridian to the next keeps their errors from adding up.
            place = opens + (closes - opens) * ((meridian + 1) * _GOLDEN_RATIO % 1.0)
            cut_count = m.insert_cut(cuts, cut_count, place, 0.0)

        for cut in range(cut_count - 1):
            start, length = cuts[cut], cuts[cut + 1] - cuts[cut]
            if alike and not opens <= start < closes:
                continue
            wanted = min(ceil(along * sqrt(length / (closes - opens)) - 1e-9), along)
            panels, order = m.gauss_panels(wanted)
            length /= panels
            for panel in range(panels):
                for node in range(order):
                    points[T, count] = start + length * (panel + rule.gauss[order, 0, node])
                    points[COS_BETA, count], points[SIN_BETA, count] = cos_beta, sin_beta
                    points[WEIGHT, count] = length * share * rule.gauss[order, 1, node]
                    count += 1
        meridian += 1

    # Spare lanes look at the worst plane, where a proof test is first outrun. They weigh nothing.
    cosine = survey.facts[s.WORST_COSINE, lane]
    if pole_is_last:
        cosine = 1.0 - cosine
    towards_last = 0.0 if criterion.surface else 1.0
    t = sqrt(1.0 - cosine) / (1.0 + sqrt(cosine))
    spare = 1 if history.proof_blocks and meridian == meridians else 0
    end = ceil((count + spare) / WIDTH) * WIDTH
    for index in range(count, end):
        points[T, index], points[WEIGHT, index] = t, 0.0
        points[COS_BETA, index], points[SIN_BETA, index] = 1.0 - towards_last, towards_last
    return end, meridian
