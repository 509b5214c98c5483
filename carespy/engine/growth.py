"""Slow crack growth, followed backward in time (eq. 42, B2 and C28).

y is the log risk, per unit size, of the flaws that fail from some moment on. A step earlier it is
ln(exp(e·y) + d)/e. Many cycles tend to the flow dy/dZ = Σ (d/e)·exp(-e·y), which `"auto"`
integrates once single cycles no longer matter. Every lane makes its own decisions, so a result
does not depend on which sites share its lanes.
"""

from math import inf
from math import log as scalar_log
from typing import NamedTuple

from carespy.arrays import FloatArray, unit_gauss
from carespy.engine.coefficients import ARREST, END, INVERSE_E, E, N, pick
from carespy.engine.compiling import compiled, inlined
from carespy.engine.elementary import exp_between, log, log_add, single_softplus, softplus
from carespy.engine.history import EXACT_BLOCKS, EXPONENTIAL, HELD, NEVER, POWER, UNTESTED
from carespy.engine.lanes import (
    Lanes,
    any_lane,
    load,
    maximum,
    minimum,
    narrow,
    splat,
    store,
    where,
    widen,
)
from carespy.engine.velocity import exponential_step

# Rows of a step at a set of sites: σ, p and ln d.
STRESS, LOG_PEAK, LOG_DAMAGE = range(3)
SITE_ROWS = 3

# ln of a change that y's last digit would not show.
LAST_DIGIT = -40.0
# The share of the tolerance that all the steps which are passed over may take.
NEGLIGIBLE_SHARE = 1e-3
# The rise in ln(dZ/dy) over one stride, which four Gauss points integrate to about 1e-5. A smooth
# schedule has short strides, after so many single cycles.
LONGEST_STRIDE, _SMOOTH_STRIDE, _SMOOTH_MARCHES = 3.5, 0.5, 16.0
# Far more than the 140 short strides that 1e30 cycles take; it only ends a loop on NaN.
MOST_STRIDES = 2000

# Above this, 1 - e^x has lost more to round-off than -x is off by.
_LINEAR = -1e-7

_NODES, _WEIGHTS = unit_gauss(4)


class Cycle(NamedTuple):
    """The steps of one cycle at a set of sites."""

    sites: FloatArray  # (steps, SITE_ROWS, WIDTH)
    coefficients: FloatArray  # (steps, COEFFICIENTS, WIDTH)
    subelement: int
    start: int
    stop: int
    first_passage: bool
    law: int


@compiled
def _weakest_in_fall(
    cycle: Cycle, step: int, end: float, log_damage: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Where a stress that falls linearly to the share `end` finds its last flaws.

    Returns e·p there, and ln of the step's damage before and after. The flaws that have broken by
    the share u start with exp(e·y) = u^(N-2)·exp(e·p) + d·(1 - u^(N+1))/(1 - end^(N+1)). That is
    largest where the strength falls just as fast as the stress: at σ³ = (N - 2)·B·r, for a rate r.
    """
    n = pick(cycle.coefficients, step, N, cycle.subelement)
    e = pick(cycle.coefficients, step, E, cycle.subelement)
    at_top, log_end = e * load(cycle.sites, (step, LOG_PEAK)), scalar_log(max(end, 1e-300))
    log_span = _log_rest((n + 1.0) * log_end)
    log_u = (at_top - log_damage + log_span + log((n - 2.0) / (n + 1.0))) * (1 / 3)
    log_u = minimum(maximum(log_u, log_end), 0.0)
    before = _log_rest((n + 1.0) * log_u)
    after = (n + 1.0) * log_u + _log_rest((n + 1.0) * (log_end - log_u))
    return at_top + (n - 2.0) * log_u, log_damage + before - log_span, log_damage + after - log_span


@inlined
def _log_rest(x: Lanes) -> Lanes:
    """ln(1 - e^x), for x ≤ 0."""
    rest = where(x > _LINEAR, -x, 1.0 - exp_between(x, -300.0, 0.0))
    return where(rest > 0.0, log(rest), NEVER)


@inlined
def _before_step(cycle: Cycle, step: int, y: Lanes, log_damage: Lanes, least: float) -> Lanes:
    """Eq. 42 and B2, or the same for a velocity law. See `march_backward` for `least`."""
    later = y
    if cycle.law == EXPONENTIAL:
        peak = load(cycle.sites, (step, LOG_PEAK))
        y = exponential_step(cycle.coefficients, step, cycle.subelement, peak, log_damage, y, least)
    else:
        excess = log_damage - pick(cycle.coefficients, step, E, cycle.subelement) * y
        if any_lane(excess > least):
            gain = where(excess > least, softplus(excess), 0.0)
            y += gain * pick(cycle.coefficients, step, INVERSE_E, cycle.subelement)
    if cycle.law != POWER:
        arrest = pick(cycle.coefficients, step, ARREST, cycle.subelement)
        y = maximum(later, minimum(y, load(cycle.sites, (step, LOG_PEAK)) + arrest))
    return y


@compiled
def march_backward(cycle: Cycle, y: Lanes, log_cycles: Lanes, stop: int, least: float) -> Lanes:
    """Go back through the steps before `stop`, as one block of exp(`log_cycles`) cycles (C28).

    A step that would add less than exp(`least`) to e·y is passed over.
    """
    for step in range(stop - 1, cycle.start - 1, -1):
        end = cycle.coefficients[step, END, 0] if cycle.first_passage else UNTESTED
        if end == HELD:
            y = maximum(y, load(cycle.sites, (step, LOG_PEAK)))
        log_damage = load(cycle.sites, (step, LOG_DAMAGE)) + log_cycles
        y = _before_step(cycle, step, y, log_damage, least)
        if UNTESTED < end < HELD:
            peak, before, _ = _weakest_in_fall(cycle, step, end, log_damage)
            inverse_e = pick(cycle.coefficients, step, INVERSE_E, cycle.subelement)
            y = maximum(y, log_add(peak, before) * inverse_e)
    return y


@compiled
def margin_over_tests(cycle: Cycle, y: Lanes, cycles: float) -> Lanes:
    """The least y - p in the last cycle of a proof load, going back from y at its end.

    Under first passage, service finds flaws that the proof test has left in just where this is
    positive. The two risks differ by too little to show that, once the test has grown its flaws.
    """
    margin = splat(inf)
    for step in range(cycle.stop - 1, cycle.start - 1, -1):
        end = cycle.coefficients[step, END, 0]
        log_damage = load(cycle.sites, (step, LOG_DAMAGE)) + scalar_log(cycles)
        if end == HELD:
            margin = minimum(margin, y - load(cycle.sites, (step, LOG_PEAK)))
        elif end != UNTESTED:
            peak, _, after = _weakest_in_fall(cycle, step, end, log_damage)
            e = pick(cycle.coefficients, step, E, cycle.subelement)
            margin = minimum(margin, (log_add(e * y, after) - peak) / e)
        y = _before_step(cycle, step, y, log_damage, LAST_DIGIT)
    return margin


@compiled
def march_in_single_precision(cycle: Cycle, y: Lanes, stop: int, least: float) -> Lanes:
    """One cycle of `march_backward` under the power law, with each gain in single precision."""
    for step in range(stop - 1, cycle.start - 1, -1):
        e = pick(cycle.coefficients, step, E, cycle.subelement)
        excess = narrow(load(cycle.sites, (step, LOG_DAMAGE)) - e * y)
        if any_lane(excess > least):
            gain = widen(single_softplus(excess))
            y += gain * pick(cycle.coefficients, step, INVERSE_E, cycle.subelement)
    return y


@compiled
def repeat_in_blocks(
    cycle: Cycle, total: float, blocks: int, targets: FloatArray, ys: FloatArray
) -> None:
    """From y = `ys[0]`, fill `ys[i]` with y after `targets[i]` of `total` cycles (C30)."""
    y, done, size = load(ys, (0,)), 0.0, 1.0
    if cycle.stop - cycle.start == 1:
        size = total  # one step's cycles simply add up
    elif blocks != EXACT_BLOCKS and blocks < total:
        if cycle.first_passage and targets[0] >= 1.0:
            # Only the last cycle of life can find a flaw by its peak alone.
            y, done = march_backward(cycle, y, splat(0.0), cycle.stop, LAST_DIGIT), 1.0
        size = (total - done) / blocks
    for index in range(len(targets)):
        while targets[index] - done > size * (1 - 1e-9):
            y, done = (
                march_backward(cycle, y, splat(scalar_log(size)), cycle.stop, LAST_DIGIT),
                done + size,
            )
        rest = targets[index] - done
        if rest > 1e-9 * min(size, targets[index]):
            store(
                ys,
                (index,),
                march_backward(cycle, y, splat(scalar_log(rest)), cycle.stop, LAST_DIGIT),
            )
        else:
            store(ys, (index,), y)


@inlined
def order_correction(commutator: Lanes, rate: Lanes) -> Lanes:
    """The share of `rate` that the steps' order adds, which makes a cycle right to second order.

    It is limited, since it means nothing while single cycles still matter.
    """
    return minimum(maximum(0.5 * commutator / rate, -0.25), 0.25)


@compiled
def _pace(cycle: Cycle, y: Lanes, least: Lanes) -> tuple[Lanes, Lanes]:
    """ln(dZ/dy) and its slope in y, from the steps that add more than exp(`least`) to e·y."""
    rate = weighted = order = splat(0.0)
    for step in range(cycle.stop - 1, cycle.start - 1, -1):
        e = pick(cycle.coefficients, step, E, cycle.subelement)
        excess = maximum(load(cycle.sites, (step, LOG_DAMAGE)) - e * y, -300.0)
        if not any_lane(excess > least):
            continue
        share = where(excess > least, exp_between(excess, -300.0, 10.0), 0.0)
        own = share * pick(cycle.coefficients, step, INVERSE_E, cycle.subelement)
        order += own * weighted - share * rate
        rate += own
        weighted += share
    correction = order_correction(order, rate)
    corrected = rate + rate * correction
    return -log(corrected), weighted * (1.0 + 2.0 * correction) / corrected


@inlined
def cycles_along(
    height: Lanes, slope: Lanes, new_height: Lanes, new_slope: Lanes, stride: Lanes
) -> Lanes:
    """The integral of exp(height) over a stride in y, along the cubic through both its ends."""
    rise = new_height - height
    early, late = slope * stride - rise, rise - new_slope * stride
    used = splat(0.0)
    for node in range(len(_NODES)):
        t = _NODES[node]
        cubic = height + t * (rise + (1.0 - t) * ((1.0 - t) * early + t * late))
        used += _WEIGHTS[node] * stride * exp_between(cubic, -600.0, 600.0)
    return used


@compiled
def _exponent_range(cycle: Cycle, y: Lanes, cycles: float) -> tuple[Lanes, Lanes]:
    """The least e, and the spread of e, over the steps whose damage can ever count."""
    least, most = splat(1e30), splat(0.0)
    negligible = -25.0 - scalar_log(cycles)  # 1e-11 of y, in all the cycles together
    for step in range(cycle.start, cycle.stop):
        e = pick(cycle.coefficients, step, E, cycle.subelement)
        log_damage = load(cycle.sites, (step, LOG_DAMAGE))
        counts = (log_damage - e * y > negligible) & (log_damage > 0.01 * NEVER)
        least = where(counts, minimum(least, e), least)
        most = where(counts, maximum(most, e), most)
    return least, maximum(most - least, 0.0)


@compiled
def repeat_to_tolerance(
    cycle: Cycle, tolerance: float, smooth: bool, targets: FloatArray, ys: FloatArray
) -> Lanes:
    """From y = `ys[0]`, fill `ys[i]` with y after `targets[i]` cycles; estimate the last's error.

    With `smooth` the schedule is fine and fixed. The error is then a smooth function of the
    starting y, and cancels in the difference that a proof test takes.
    """
    y = load(ys, (0,))
    least_e, spread = _exponent_range(cycle, y, targets[-1])
    # The change to the flow and each stride may take an eighth of the tolerance.
    allowed = inf if smooth else tolerance / 8
    allowed_at_finish = 1e-12 if smooth else tolerance / 16
    negligible = (
        -inf if smooth else scalar_log(NEGLIGIBLE_SHARE * tolerance / (cycle.stop - cycle.start))
    )
    longest = _SMOOTH_STRIDE if smooth else LONGEST_STRIDE
    least_marches = where(spread > 0.0, _SMOOTH_MARCHES if smooth else 1.0, 1.0)

    # An error is kept as a shift in cycles, since that is what lasts as y moves on.
    done = gain = flowing = height = shift = error = splat(0.0)
    slope = splat(1.0)
    for index in range(len(targets)):
        target = targets[index]
        # No error of one cycle moves y at the target by more than this.
        leverage = 1.0 / (least_e * target)

        while True:
            left = target - done
            # What is left after `order_correction` is of the third order in a cycle's gain.
            flow_error = gain * spread * (1 / 24) * minimum(gain, leverage)
            needed = (done < least_marches) | (flow_error > allowed)
            needed = needed & (flowing < 0.5) & (left > 1e-12 * target)
            if not any_lane(needed):
                break
            cycles = where(needed, minimum(left, 1.0), 1.0)
            swept = march_backward(cycle, y, log(cycles), cycle.stop, LAST_DIGIT)
            gain = where(needed, swept - y, gain)
            y, done = where(needed, swept, y), where(needed, done + cycles, done)

        starting = (flowing < 0.5) & (left > 1e-12 * target)
        if any_lane(starting):
            new_height, new_slope = _pace(cycle, y, splat(-inf))
            height, slope = where(starting, new_height, height), where(starting, new_slope, slope)
            shift = where(starting, minimum(gain, 1.0) * spread * (1 / 24), shift)
            flowing = where(starting, 1.0, flowing)

        # Z(y) is the integral of exp(height), and height is concave in y. Its tangent gives the
        # rest of the way; a cubic through both ends gives the cycles that a step really takes.
        rest, finish_error, rate = splat(0.0), splat(0.0), splat(0.0)
        caution = splat(1.0)
        for _ in range(MOST_STRIDES if any_lane(flowing > 0.5) else 0):
            rate = exp_between(-height, -600.0, 10.0)
            rest = log(maximum(1.0 + slope * rate * (target - done), 0.1)) / slope
            rest = where(flowing > 0.5, rest, 0.0)
            finish_error = spread * spread * abs(rest) * rest * rest * (1 / 24)
            going = finish_error > allowed_at_finish
            if not any_lane(going):
                break
            stride = where(going, caution * minimum(rest, longest / slope), 0.0)
            least = negligible - height - slope * stride
            new_height, new_slope = _pace(cycle, y + stride, least)
            used = cycles_along(height, slope, new_height, new_slope, stride)
            # The cubic misses a smooth bend by its fourth derivative, and a corner by a 16th.
            bend = minimum(stride * stride * spread * spread * (1 / 300), 1 / 16)
            estimate = abs(used * (slope - new_slope) * stride) * bend
            taken = going & (estimate * minimum(rate, leverage) <= allowed)
            y, done = where(taken, y + stride, y), where(taken, done + used, done)
            height, slope = where(taken, new_height, height), where(taken, new_slope, slope)
            shift = where(taken, shift + estimate, shift)
            caution = where(taken, minimum(1.5 * caution, 1.0), 0.5 * caution)
        store(ys, (index,), y + rest)
        error = finish_error + shift * minimum(rate, leverage)
    return error
