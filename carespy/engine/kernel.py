"""The compiled loop over points, a tile of `WIDTH` at a time."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine import orientations as o
from carespy.engine import survey as s
from carespy.engine.coefficients import EACH_LANE, UNIAXIAL, M, fill_coefficients
from carespy.engine.compiling import cached, compiled, pasted
from carespy.engine.elementary import exp, log
from carespy.engine.growth import SITE_ROWS, STRESS
from carespy.engine.history import History
from carespy.engine.lanes import WIDTH, Lanes, any_lane, load, maximum, splat, store, where
from carespy.engine.modes import BOUND, PLANE, REPORT, Effort
from carespy.engine.orientation_mean import mean_over_orientations
from carespy.engine.sites import (
    LEADING_MARGIN,
    OUTSIDE_TABLE,
    PEAK_RISK,
    PROOF,
    PROOF_MARGIN,
    UNSTRESSED,
    fill_logs,
    leading_margin,
    merge_steps,
)
from carespy.engine.tensors import equivalent_stress, fill_principal, load_tensor, worst_plane
from carespy.engine.troughs import bound_troughs, principal_troughs
from carespy.engine.weighing import weigh_steps
from carespy.engine.workspace import Workspace, site_risks
from carespy.material.criteria import Criterion


@compiled
def _peak_risk(history: History, work: Workspace) -> Lanes:
    peak = splat(UNSTRESSED)
    for step in range(history.first_step[history.proof_blocks], len(history.frame)):
        factor = history.factor[step]
        stress = factor * load(work.principal, (history.frame[step], 0 if factor >= 0 else 2))
        risk = load(work.coefficients, (step, M)) * log(stress)
        risk += load(work.coefficients, (step, UNIAXIAL))
        peak = where(stress > 0.0, maximum(peak, risk), peak)
    return exp(peak)


@pasted
def _principal_sites(
    history: History,
    criterion: Criterion,
    effort: Effort,
    work: Workspace,
    survey: s.Survey,
    out: FloatArray,
    first: int,
) -> None:
    """PIA's principal stresses, or one plane of a crack: the lanes are points."""
    rows, mode = len(out), effort.orientations
    one_plane = criterion.oriented and mode == PLANE
    averaged = criterion.oriented and mode > PLANE
    for site in range(1 if criterion.oriented else 3):
        tensile = False
        for step in range(len(history.frame)):
            frame, factor = history.frame[step], history.factor[step]
            stress = factor * load(work.principal, (frame, site if factor >= 0 else 2 - site))
            if one_plane:
                xx, _, _, xy, _, xz = load_tensor(work.stress, frame)
                traction = factor * factor * (xx * xx + xy * xy + xz * xz)
                stress = equivalent_stress(criterion, factor * xx, traction)
            elif criterion.oriented:
                last = factor * load(work.principal, (frame, 2 if factor >= 0 else 0))
                stress, _ = worst_plane(criterion, stress, last)
            store(work.sites, (step, STRESS), stress)
            tensile |= any_lane(stress > 0.0)
        if site and not tensile:
            continue
        if criterion.oriented and not one_plane:
            bound_troughs(history, criterion, work.principal, work.sites, work.troughs)
        elif not criterion.oriented:
            principal_troughs(
                history, criterion.surface, site, work.stress, work.sites, survey, work.troughs
            )
        fill_logs(history, work.coefficients, EACH_LANE, work.troughs, work.sites)
        weighed = site == 0 and (averaged or (history.needs_temperature and mode > PLANE))
        if weighed:
            for step in range(len(history.frame)):
                for row in range(SITE_ROWS):
                    store(work.worst, (step, row), load(work.sites, (step, row)))
        merge_steps(history, work.sites)
        attenuate = mode != BOUND and not averaged
        site_risks(history, effort, work, EACH_LANE, attenuate, np.bool_(False), work.bound)
        for row in range(rows + PROOF_MARGIN + 1):
            value = load(work.bound, (row,))
            if site:
                so_far = load(out, (row, first))
                value = maximum(value, so_far) if row == rows + PROOF_MARGIN else value + so_far
            store(out, (row, first), value)
        if history.proof_blocks and not averaged:
            own = leading_margin(work.bound, load(out, (rows + PROOF, first)))
            own = maximum(own, load(out, (rows + LEADING_MARGIN, first))) if site else own
            store(out, (rows + LEADING_MARGIN, first), own)
        if weighed:
            weigh_steps(history, effort, work, survey)
            store(out, (rows + OUTSIDE_TABLE, first), load(survey.facts, (s.OUTSIDE,)))
        if site == 0:
            store(out, (rows + PEAK_RISK, first), _peak_risk(history, work))


def _compile_entry(sources: str) -> Callable[..., None]:
    def run_tiles(
        stress: FloatArray,
        temperature: FloatArray,
        history: History,
        criterion: Criterion,
        effort: Effort,
        allowance: FloatArray,
        work: Workspace,
        survey: s.Survey,
        rule: o.Rule,
        out: FloatArray,
    ) -> None:
        # Numba's cache notices a change to this file or to a captured value, but not to the
        # files of the functions called here. So their hash is captured.
        _ = sources
        frames, count, rows = len(stress), stress.shape[1], len(out)
        constant = not history.needs_temperature
        least_allowance = allowance[0]
        for row in range(len(history.checkpoint_stop)):
            least_allowance = min(least_allowance, allowance[row])
        store(work.allowed, (0,), splat(least_allowance))
        for first in range(0, count, WIDTH):
            for frame in range(frames):
                for lane in range(WIDTH):
                    # Spare lanes repeat the last point.
                    index = min(first + lane, count - 1)
                    for component in range(6):
                        work.stress[frame, component, lane] = stress[frame, index, component]
                    if not constant:
                        work.temperature[frame, lane] = temperature[frame, index]
            if first == 0 or not constant:
                fill_coefficients(history, work.temperature, work.coefficients)
            fill_principal(work.stress, criterion.surface, work.principal)
            _principal_sites(history, criterion, effort, work, survey, out, first)
            if not criterion.oriented or effort.orientations <= PLANE:
                continue

            fixed_rule = effort.orientations == REPORT
            s.choose_axes(
                history,
                criterion,
                work.stress,
                work.worst,
                effort.tolerance,
                fixed_rule,
                survey,
            )
            s.find_jumps(history, criterion, work.principal, survey)
            merge_steps(history, work.worst)
            for lane in range(min(WIDTH, count - first)):
                if survey.facts[s.STEEPEST, lane] == 0:
                    continue  # never in tension, so the bound of 0 is the answer
                mean_over_orientations(
                    history, criterion, effort, work, survey, rule, lane, allowance
                )
                for row in range(rows + LEADING_MARGIN + 1):
                    out[row, first + lane] = work.mean[row]

    return cached(run_tiles)


def _hash_of_sources() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


run_tiles = _compile_entry(_hash_of_sources())
