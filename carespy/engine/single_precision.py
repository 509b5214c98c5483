"""The equivalent stress and its logarithm in single precision, where the tolerance allows.

Their error of about 3e-7 becomes N times that in the risk, which is too much for a tight tolerance
and for the difference that a proof test takes.
"""

from math import log as scalar_log

from carespy.arrays import FloatArray
from carespy.engine import coefficients as c
from carespy.engine.compiling import compiled, inlined
from carespy.engine.elementary import single_decay, single_log
from carespy.engine.history import History
from carespy.engine.lanes import Lanes, load, maximum, narrow, splat, store, where, widen
from carespy.engine.sites import CLOSED, store_logs
from carespy.engine.tensors import Tensor, equivalent_stress
from carespy.material.criteria import Criterion

LEAST_TOLERANCE = 5e-4


@compiled
def fill_forms(
    history: History, local: FloatArray, lane: int, unit: float, forms: FloatArray
) -> None:
    """Each step's stress and its square, in a `unit` that keeps the logarithms small."""
    for step in range(len(forms)):
        frame, factor = history.frame[step], history.factor[step] / unit
        for row in range(6):
            forms[step, row] = factor * local[frame, row, lane]
            forms[step, 6 + row] = factor * factor * local[frame, 6 + row, lane]


@compiled
def fill_logs_from_forms(
    history: History,
    criterion: Criterion,
    forms: FloatArray,
    unit: float,
    dyad: Tensor,
    coefficients: FloatArray,
    lane: int,
    scratch: FloatArray,
    sites: FloatArray,
) -> None:
    """The merged logs, without a Walker term, for the directions whose products are `dyad`."""
    xx, yy, zz = narrow(dyad[0]), narrow(dyad[1]), narrow(dyad[2])
    xy, yz, xz = narrow(dyad[3]), narrow(dyad[4]), narrow(dyad[5])
    log_unit = scalar_log(unit)
    for step in range(len(forms)):
        f = forms[step]
        normal = (xx * f[0] + yy * f[1] + zz * f[2]) + (xy * f[3] + yz * f[4] + xz * f[5])
        squared = (xx * f[6] + yy * f[7] + zz * f[8]) + (xy * f[9] + yz * f[10] + xz * f[11])
        store(scratch, (step,), equivalent_stress(criterion, normal, squared))
    # The processor overlaps the steps of two short loops better than those of a long one.
    step = 0
    while step < len(forms):
        m, n = coefficients[step, c.M, lane], coefficients[step, c.N, lane]
        last = history.merged_into[step]
        if last == step:
            log_stress = widen(_log_if_open(load(scratch, (step,))))
            peak = m * log_stress + (coefficients[step, c.PEAK, lane] + m * log_unit)
            damage = n * log_stress + (coefficients[step, c.STATIC, lane] + n * log_unit)
        else:
            peak, damage = _merged_logs(coefficients, lane, step, last + 1, scratch)
            peak, damage = peak + m * log_unit, damage + n * log_unit
        store_logs(sites, last, peak, damage)
        step = last + 1


@inlined
def _log_if_open(stress: Lanes) -> Lanes:
    return where(stress > 0.0, single_log(stress), CLOSED)


@inlined
def _merged_logs(
    coefficients: FloatArray, lane: int, start: int, stop: int, stresses: FloatArray
) -> tuple[Lanes, Lanes]:
    """As `sites.merge_steps`, from the steps' `stresses`, which are used up."""
    m, n = coefficients[start, c.M, lane], coefficients[start, c.N, lane]
    # The large parts of both logarithms stay in double precision.
    base_peak, base_damage = coefficients[start, c.PEAK, lane], coefficients[start, c.STATIC, lane]
    for step in range(start + 1, stop):
        base_damage = max(base_damage, coefficients[step, c.STATIC, lane])
    peak = most = narrow(splat(-1e30))
    for step in range(start, stop):
        log_stress = _log_if_open(load(stresses, (step,)))
        peak = maximum(peak, m * log_stress + (coefficients[step, c.PEAK, lane] - base_peak))
        damage = n * log_stress + (coefficients[step, c.STATIC, lane] - base_damage)
        most = maximum(most, damage)
        store(stresses, (step,), damage)
    total = narrow(splat(0.0))
    for step in range(start, stop):
        total += single_decay(most - load(stresses, (step,)))
    return widen(peak) + base_peak, widen(most) + widen(single_log(total)) + base_damage
