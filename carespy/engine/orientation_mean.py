"""Batdorf's model: the mean of one point's risk over crack orientations (eq. 41, D236)."""

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine import orientations as o
from carespy.engine import single_precision
from carespy.engine import survey as s
from carespy.engine.compiling import inlined, pasted
from carespy.engine.growth import STRESS
from carespy.engine.history import History
from carespy.engine.lanes import WIDTH, lane_max, lane_sum, load, splat, store, where
from carespy.engine.modes import REPORT, ROUGH, ROUGH_ERROR, ROUGH_LEVEL, SIZED_ERROR, Effort
from carespy.engine.sites import (
    CYCLE_ERROR,
    LEADING_MARGIN,
    PROOF,
    PROOF_MARGIN,
    fill_logs,
    fill_proportional,
    leading_margin,
    merge_steps,
)
from carespy.engine.tensors import equivalent_stress
from carespy.engine.workspace import Workspace, site_risks
from carespy.material.criteria import Criterion

# Each level has this many times the meridians, and the points on each. It is a little above √2, so
# that no two rules share their nodes.
_REFINEMENT = 1.45
# A proof margin below this on the rough rule, or on a sized one, is taken to be below 0 between
# the rule's directions too.
_COVERED_IF_ROUGH, _COVERED = -0.3, -0.03


@pasted
def _add_points(
    history: History,
    criterion: Criterion,
    effort: Effort,
    work: Workspace,
    survey: s.Survey,
    lane: int,
    points: FloatArray,
    count: int,
    covered: float,
) -> float:
    """Add a rule's points to `work.mean`: the lanes are orientations of one point.

    Returns the highest risk of a site whose proof margin is above `covered`.
    """
    rows, leading = len(work.mean), int(survey.facts[s.LEADING_STEP, lane])
    # The Walker term needs the lowest stress too, and the report's rule takes no short cut.
    proportional = survey.facts[s.UNLIKE, lane] == 0 and effort.orientations != REPORT
    proportional = proportional and not history.has_walker
    single = effort.tolerance >= single_precision.LEAST_TOLERANCE
    single = single and not (proportional or history.proof_blocks or history.has_walker)
    # The steps whose stress is needed in double precision.
    first, stop = (leading, leading + 1) if proportional else (0, len(history.frame))
    if single:
        stop = first
    unit = work.worst[leading, STRESS, lane]
    if single:
        single_precision.fill_forms(history, survey.local, lane, unit, work.forms)
    exposed = 0.0
    for start in range(0, count, WIDTH):
        t = load(points, (o.T, start))
        inverse = 1.0 / (1.0 + t * t)
        x, sine = (1.0 - t * t) * inverse, 2.0 * t * inverse
        y, z = sine * load(points, (o.COS_BETA, start)), sine * load(points, (o.SIN_BETA, start))
        weight = 2.0 * inverse * load(points, (o.WEIGHT, start))
        weight *= splat(2 / np.pi) if criterion.surface else sine
        xx, yy, zz, xy, yz, xz = x * x, y * y, z * z, 2.0 * x * y, 2.0 * y * z, 2.0 * x * z
        for step in range(first, stop):
            tensor, factor = survey.local[history.frame[step], :, lane], history.factor[step]
            normal = xx * tensor[0] + yy * tensor[1] + zz * tensor[2]
            normal += xy * tensor[3] + yz * tensor[4] + xz * tensor[5]
            squared = xx * tensor[6] + yy * tensor[7] + zz * tensor[8]
            squared += xy * tensor[9] + yz * tensor[10] + xz * tensor[11]
            stress = equivalent_stress(criterion, factor * normal, factor * factor * squared)
            store(work.sites, (step, STRESS), stress)
        if proportional:
            share = load(work.sites, (leading, STRESS)) / unit
            fill_proportional(history, work.coefficients, lane, work.worst, share, work.sites)
        elif single:
            dyad = xx, yy, zz, xy, yz, xz
            single_precision.fill_logs_from_forms(
                history,
                criterion,
                work.forms,
                unit,
                dyad,
                work.coefficients,
                lane,
                work.singles,
                work.sites,
            )
        else:
            fill_logs(history, work.coefficients, lane, work.troughs, work.sites)
            merge_steps(history, work.sites)
        site_risks(history, effort, work, lane, np.bool_(True), single, work.site_results)
        for row in range(rows + PROOF_MARGIN):
            work.mean[row] += lane_sum(weight * load(work.site_results, (row,)))
        if history.proof_blocks:
            margin = load(work.site_results, (rows + PROOF_MARGIN,))
            highest = max(work.mean[rows + PROOF_MARGIN], lane_max(margin))
            work.mean[rows + PROOF_MARGIN] = highest
            own = lane_max(leading_margin(work.site_results, splat(work.bound[rows + PROOF, lane])))
            work.mean[rows + LEADING_MARGIN] = max(work.mean[rows + LEADING_MARGIN], own)
            risk = load(work.site_results, (rows + PROOF - 1,))
            risk += load(work.site_results, (rows + PROOF,))
            exposed = max(exposed, lane_max(where(margin > covered, risk, 0.0)))
    return exposed


@inlined
def _needed_level(effort: Effort, affordable: float) -> int:
    """The lowest level whose usual error, as a share of the bound, is `affordable`."""
    if affordable > ROUGH_ERROR or effort.orientations == ROUGH:
        return ROUGH_LEVEL
    level = 0
    while level < effort.level and SIZED_ERROR / 2.0**level > affordable:
        level += 1
    return level


@pasted
def mean_over_orientations(
    history: History,
    criterion: Criterion,
    effort: Effort,
    work: Workspace,
    survey: s.Survey,
    rule: o.Rule,
    lane: int,
    allowance: FloatArray,
) -> None:
    """Leave one point's results in `work.mean`."""
    value, proofed = work.mean, history.proof_blocks > 0
    rows, affordable = len(value), np.inf
    for row in range(rows + CYCLE_ERROR):
        if work.bound[row, lane] > 0:
            affordable = min(affordable, allowance[row] / work.bound[row, lane])
    level = needed = _needed_level(effort, affordable)
    if proofed:
        # The test may leave little or no risk here, which a first look shows.
        level = min(needed, effort.first_level)

    while True:
        for row in range(rows):
            value[row] = 0.0
        value[rows + PROOF_MARGIN] = value[rows + LEADING_MARGIN] = -1.0
        rough, tolerance = level == ROUGH_LEVEL, effort.tolerance
        refinement = 0.0 if rough else _REFINEMENT**level
        around, along = o.rule_size(criterion, survey, lane, proofed, tolerance, refinement)
        size = o.place_meridians(history, criterion, survey, lane, around, level > 0, rule), along
        exposed, covered = 0.0, _COVERED_IF_ROUGH if rough else _COVERED
        meridian = np.int64(0)  # a plain 0 would be a type of its own, and be compiled for
        while meridian < size[0]:
            points = rule.points
            if effort.orientations == REPORT:
                points = rule.fixed[int(survey.facts[s.ROTATING, lane])]
                count, meridian = points.shape[1], size[0]
            else:
                count, meridian = o.build_rule(
                    history, criterion, survey, lane, size, rough, tolerance, meridian, rule
                )
            found = _add_points(
                history, criterion, effort, work, survey, lane, points, count, covered
            )
            exposed = max(exposed, found)
        if proofed:
            needed = _needed_level(effort, work.allowed[0, lane] / exposed if exposed else np.inf)
        if level >= needed or effort.orientations == REPORT:
            return
        level = 0 if rough and needed > 1 else needed
