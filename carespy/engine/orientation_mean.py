"""The mean of one subelement's risk over crack orientations, refined to a tolerance."""

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine import orientations as o
from carespy.engine import single_precision
from carespy.engine import survey as s
from carespy.engine.compiling import pasted
from carespy.engine.growth import STRESS
from carespy.engine.history import History
from carespy.engine.lanes import WIDTH, lane_max, lane_sum, load, splat, store
from carespy.engine.modes import REPORT, ROUGH, ROUGH_ERROR, SINGLE, SINGLE_ERROR, Effort
from carespy.engine.sites import (
    CYCLE_ERROR,
    PROOF_MARGIN,
    fill_logs,
    fill_proportional,
    merge_steps,
)
from carespy.engine.tensors import equivalent_stress
from carespy.engine.workspace import Workspace, site_risks
from carespy.material.criteria import Criterion

_MOST_REFINEMENTS = 8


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
) -> None:
    """Add a rule's points to `work.levels[0]`: the lanes are orientations of one subelement."""
    rows, leading = work.levels.shape[1], int(survey.facts[s.LEADING_STEP, lane])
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
            work.levels[0, row] += lane_sum(weight * load(work.site_results, (row,)))
        proof_margin = lane_max(load(work.site_results, (rows + PROOF_MARGIN,)))
        work.levels[0, rows + PROOF_MARGIN] = max(work.levels[0, rows + PROOF_MARGIN], proof_margin)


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
    weight: float,
) -> float:
    """Leave one subelement's results in `work.levels[0]`, and return the error of its risk."""
    value, previous, change = work.levels[0], work.levels[1], work.levels[2]
    rows = len(value)
    risks, last = rows + CYCLE_ERROR, len(history.checkpoint_stop) - 1
    rotating = survey.facts[s.ROTATING, lane] > 0

    # The relative errors that this subelement can afford, going by its worst plane: in its risks
    # of service, and in the others.
    in_service = elsewhere = np.inf
    for row in range(risks):
        affordable = allowance[row] / (weight * work.bound[row, lane] + 1e-300)
        if work.bound[row, lane] > 0 and row <= last:
            in_service = min(in_service, affordable)
        elif work.bound[row, lane] > 0:
            elsewhere = min(elsewhere, affordable)
    proofed = history.proof_blocks > 0
    smooth = survey.facts[s.UNLIKE, lane] + survey.facts[s.KINKED, lane] == 0 and not proofed
    # The first rule is sized for a peak. Under a low power, the edges of the tensile directions
    # count too, and so they do at a tight tolerance.
    smooth = smooth and survey.facts[s.STEEPEST, lane] >= 4 and effort.tolerance > 2e-4
    tolerance = effort.tolerance * (2.0 if rotating else 0.4)
    # Level -1 is the rough rule. It may show that a proof test leaves no risk here.
    rough = elsewhere > ROUGH_ERROR and (in_service > ROUGH_ERROR or proofed)
    first_level = -1 if rough or effort.orientations == ROUGH else 0

    error = 0.0
    for level in range(first_level, _MOST_REFINEMENTS + 1):
        for row in range(rows):
            previous[row], value[row] = value[row], 0.0
        value[rows + PROOF_MARGIN] = -1.0
        rough, loose = level < 0, effort.rule_tolerance
        refinement = 0.0 if rough else 1.45**level
        around, along = o.rule_size(criterion, survey, lane, proofed, loose, refinement)
        size = o.place_meridians(history, criterion, survey, lane, around, level > 0, rule), along
        meridian = np.int64(0)  # a plain 0 would be a type of its own, and be compiled for
        while meridian < size[0]:
            points = rule.fixed[int(rotating)] if effort.orientations == REPORT else rule.points
            if effort.orientations == REPORT:
                count, meridian = points.shape[1], size[0]
            else:
                count, meridian = o.build_rule(
                    history, criterion, survey, lane, size, rough, loose, meridian, rule
                )
            _add_points(history, criterion, effort, work, survey, lane, points, count)
        if effort.orientations == REPORT:
            break
        covered = proofed and value[rows + PROOF_MARGIN] < (-0.3 if rough else -0.05)
        affordable = elsewhere if covered else min(in_service, elsewhere)
        if rough:
            if affordable > ROUGH_ERROR or effort.orientations == ROUGH:
                return 0.1 * value[last]
            continue
        if effort.orientations == SINGLE:
            return effort.rule_error * value[last]
        if smooth or affordable > SINGLE_ERROR:
            return (0.2 * effort.tolerance if smooth else SINGLE_ERROR) * value[last]
        if level == 0:
            continue

        # Two rules can agree by chance, so the change before the last one still counts. Where
        # no other subelement's error evens that out, there must be such a change. The edge of
        # what a proof test covers makes such chances common.
        settled = value[last] > 0 or value[rows + PROOF_MARGIN] <= 0 or allowance[last] > 0
        alone = allowance[last] < 1e-2 * tolerance * weight * value[last]
        settled = settled and (level > 1 + proofed or not alone)
        for row in range(risks):
            step = abs(value[row] - previous[row])
            estimate = (
                2.0 * step
                if level == 1
                else max(step, (1.0 if alone and proofed else 0.3) * change[row])
            )
            change[row] = step
            settled = settled and estimate <= tolerance * value[row] + allowance[row] / weight
            if row == last:
                error = 0.5 * estimate
        if settled:
            break
    return error
