"""Many cycles under the exponential law, or under a law with a threshold.

As in `growth`, single cycles give way to the flow dy/dZ, whose inverse exp(height) is integrated
over y. Here its slope changes sign, and it jumps wherever a step falls below the threshold.
"""

from math import inf
from math import log as scalar_log

from carespy.arrays import FloatArray
from carespy.engine import coefficients as c
from carespy.engine.coefficients import pick
from carespy.engine.compiling import compiled
from carespy.engine.elementary import exp_between, log
from carespy.engine.growth import (
    LAST_DIGIT,
    LOG_DAMAGE,
    LOG_PEAK,
    LONGEST_STRIDE,
    MOST_STRIDES,
    NEGLIGIBLE_SHARE,
    Cycle,
    cycles_along,
    march_backward,
    order_correction,
)
from carespy.engine.history import EXPONENTIAL, NEVER
from carespy.engine.lanes import Lanes, any_lane, load, maximum, minimum, splat, sqrt, store, where
from carespy.engine.velocity import RUNAWAY, log_z

# The height at which nothing grows any more.
_STOPPED = 250.0
# Where in a cycle a step drops out is lost in the flow. That costs this share of a cycle.
_KINK = 0.125
# A proof load is marched for so many cycles, or for all of up to so many under a threshold.
_SMOOTH_MARCHES, _MOST_MARCHES = 32.0, 2000.0
# All targets but the last are only points of a curve, and may err so many times more.
_ON_THE_WAY = 20.0
# ln of more than m, and than 1/e, of any material.
_LOG_FACTOR = 5.0


@compiled
def _pace(cycle: Cycle, y: Lanes, since: Lanes, least: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The height, its slope and minus its curvature, from the steps that are above the threshold
    at y = `since` and have a rate above exp(`least`). Then the y at which the next one drops out.
    """
    rate = weighted = squared = order = splat(0.0)
    arrest = splat(RUNAWAY)
    for step in range(cycle.stop - 1, cycle.start - 1, -1):
        peak, log_damage = (
            load(cycle.sites, (step, LOG_PEAK)),
            load(cycle.sites, (step, LOG_DAMAGE)),
        )
        limit = peak + pick(cycle.coefficients, step, c.ARREST, cycle.subelement)
        active = (limit > since + 1e-10) & (log_damage > 0.01 * NEVER)
        if not any_lane(active):
            continue
        arrest = where(active, minimum(arrest, limit), arrest)
        if cycle.law == EXPONENTIAL:
            logarithm = log_z(cycle.coefficients, step, cycle.subelement, peak, y)
            z = exp_between(logarithm, -300.0, inf)
            inverse_m = pick(cycle.coefficients, step, c.INVERSE_M, cycle.subelement)
            e, curved = (z - 2.0) * inverse_m, z * inverse_m * inverse_m
            excess = log_damage + z - 2.0 * logarithm
            factor = pick(cycle.coefficients, step, c.M, cycle.subelement)
        else:
            e, curved = pick(cycle.coefficients, step, c.E, cycle.subelement), splat(0.0)
            excess = log_damage - e * y
            factor = pick(cycle.coefficients, step, c.INVERSE_E, cycle.subelement)
        active = active & (excess > least)
        if not any_lane(active):
            continue
        own = where(active, factor * exp_between(excess, -300.0, 10.0), 0.0)
        order += own * (weighted - e * rate)
        rate += own
        weighted += own * e
        squared += own * (e * e + curved)
    rate = maximum(rate, 1e-140)
    correction = order_correction(order, rate)
    mean = weighted / rate
    slope = mean * (1.0 + 2.0 * correction) / (1.0 + correction)
    slope = where(abs(slope) > 1e-6, slope, 1e-6)
    return -log(rate + rate * correction), slope, maximum(squared / rate - mean * mean, 0.0), arrest


@compiled
def _scale(slope: Lanes, curvature: Lanes) -> Lanes:
    """How fast the rate of any step that counts may change with y."""
    return abs(slope) + 2.0 * sqrt(curvature) + 1e-3


@compiled
def repeat_with_velocity(
    cycle: Cycle, tolerance: float, smooth: bool, targets: FloatArray, ys: FloatArray
) -> Lanes:
    """As `growth.repeat_to_tolerance`."""
    negligible = scalar_log(NEGLIGIBLE_SHARE * tolerance / (cycle.stop - cycle.start))
    least = negligible - scalar_log(min(max(targets[-1], 1.0), _MOST_MARCHES))
    if smooth:
        least, negligible = LAST_DIGIT, -inf
    done, everything = splat(min(targets[0], 1.0)), splat(-inf)
    y = march_backward(cycle, load(ys, (0,)), log(done), cycle.stop, least)
    height, slope, curvature, arrest = _pace(cycle, y, y, everything)
    scale = _scale(slope, curvature)
    gain = where(height < _STOPPED, exp_between(-height, -300.0, 10.0), 0.0)
    kink = where(arrest < RUNAWAY, _KINK, 0.0)
    least_marches = splat(1.0)
    if smooth:
        few = splat(targets[-1]) < _MOST_MARCHES
        least_marches = where(few & (kink > 0.0), targets[-1], _SMOOTH_MARCHES)
    # The fixed strides of a smooth schedule, whose error goes as their fourth power.
    shortest = min(tolerance / 1e-3, 1.0) ** 0.25

    flowing = shift = error = splat(0.0)
    for index in range(len(targets)):
        target = targets[index]
        own = inf if smooth else tolerance * (1.0 if index == len(targets) - 1 else _ON_THE_WAY)
        allowed_at_finish = 1e-12 if smooth else own / 16
        while True:
            left = target - done
            reach = minimum(gain, 3.0 / (scale * target))
            # Marching on for a kink below 1e-4 would take thousands of cycles.
            needed = (gain * scale * reach > own) | (kink * reach > max(own / 2, 1e-4))
            needed = (needed | (done < least_marches)) & (flowing < 0.5) & (left > 1e-12 * target)
            if not any_lane(needed):
                break
            cycles = where(needed, minimum(left, 1.0), 1.0)
            swept = march_backward(cycle, y, log(cycles), cycle.stop, least)
            gain = where(needed, (swept - y) / cycles, gain)
            y, done = where(needed, swept, y), where(needed, done + cycles, done)

        starting = (flowing < 0.5) & (left > 1e-12 * target)
        shift = where(starting, minimum(gain * scale, 1.0) * _KINK + kink, shift)
        flowing = where(starting, 1.0, flowing)
        stale = starting & (done > min(targets[0], 1.0))

        rest = rate = finish_error = splat(0.0)
        caution = splat(1.0)
        strides = MOST_STRIDES + 2 * (cycle.stop - cycle.start)
        for _ in range(strides if any_lane(flowing > 0.5) else 0):
            if any_lane(stale):
                new_height, new_slope, new_curvature, new_arrest = _pace(cycle, y, y, everything)
                height, slope = where(stale, new_height, height), where(stale, new_slope, slope)
                curvature = where(stale, new_curvature, curvature)
                arrest = where(stale, new_arrest, arrest)
            scale = _scale(slope, curvature)
            moving = (flowing > 0.5) & (height < _STOPPED) & (y < RUNAWAY)
            rate = where(moving, exp_between(-height, -300.0, 20.0), 0.0)
            # The height is concave, so its tangent understates the rest of the way.
            growth = 1.0 + slope * rate * (target - done)
            log_growth = log(growth)
            rest = where(growth > 1e-9, log_growth / slope, where(slope < 0.0, RUNAWAY, 0.0))
            escapes = moving & (rest >= RUNAWAY) & (arrest >= RUNAWAY)
            y, rest = where(escapes, RUNAWAY, y), where(moving & ~escapes, rest, 0.0)
            finish_error = curvature * abs(rest) * rest * rest * (1 / 6)
            # Further ahead, a step that has no part in the curvature yet may come to count.
            going = (finish_error > allowed_at_finish) | (abs(rest) * scale > 1.0)
            going = going | ((y + rest > arrest) & (rest > 0.0))
            if not any_lane(going):
                break
            longest = caution * LONGEST_STRIDE
            if smooth:
                # An error far from the end fades, so the first strides may be long.
                longest = shortest + 0.2 * where(growth > 1.0, log_growth, 0.0)
            stride = where(
                going, minimum(minimum(caution * rest, longest / scale), arrest - y), 0.0
            )
            # The rate falls no faster than along the tangent. It is a step's excess times m or 1/e.
            lowest = negligible - height - abs(slope * stride) - _LOG_FACTOR
            new_height, new_slope, new_curvature, _ = _pace(cycle, y + stride, y, lowest)
            used = cycles_along(height, slope, new_height, new_slope, stride)
            # The cubic errs by the fourth derivative, which shows in the curvatures at its ends.
            unexplained = slope - new_slope - 0.5 * (curvature + new_curvature) * stride
            estimate = abs(used * unexplained * stride) * (1 / 24)
            taken = going & (estimate * minimum(rate, 3.0 / (scale * target)) <= own / 8)
            stale = taken & (y + stride > arrest - 1e-10)
            y, done = where(taken, y + stride, y), where(taken, done + used, done)
            height, slope = where(taken, new_height, height), where(taken, new_slope, slope)
            curvature = where(taken, new_curvature, curvature)
            shift = where(taken, shift + estimate, shift)
            caution = where(taken | ~going, minimum(1.5 * caution, 1.0), 0.5 * caution)
        store(ys, (index,), y + rest)
        error = finish_error + shift * minimum(rate, 3.0 / (scale * target))
    return error
