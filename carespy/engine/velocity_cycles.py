"""Many cycles under the exponential law, or under a law with a threshold.

As in `growth`, single cycles give way to the flow dy/dZ, whose inverse exp(height) is integrated
over y. Here its slope changes sign, and it jumps wherever a step falls below the threshold.
"""

from math import inf

from carespy.arrays import FloatArray
from carespy.engine import coefficients as c
from carespy.engine.coefficients import pick
from carespy.engine.compiling import compiled
from carespy.engine.elementary import exp_between, log
from carespy.engine.growth import (
    LAST_DIGIT,
    LOG_DAMAGE,
    LOG_PEAK,
    Cycle,
    cycles_along,
    march_backward,
    order_correction,
)
from carespy.engine.history import EXPONENTIAL, NEVER
from carespy.engine.lanes import Lanes, any_lane, load, maximum, minimum, splat, sqrt, store, where
from carespy.engine.velocity import RUNAWAY, exponential_log_rate, log_z

# The height at which nothing grows any more.
_STOPPED = 250.0


@compiled
def _pace(cycle: Cycle, y: Lanes, since: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The height and its slope, from the steps that are above the threshold at y = `since`.

    Then a bound on how fast the slope's parts change, and the y at which the next step drops out.
    """
    rate = weighted = squared = order = bend = splat(0.0)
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
        if cycle.law == EXPONENTIAL:
            modulus = pick(cycle.coefficients, step, c.M, cycle.subelement)
            logarithm = log_z(cycle.coefficients, step, cycle.subelement, peak, y)
            z = exp_between(logarithm, -300.0, 20.0)
            e, curved = (z - 2.0) / modulus, (z + 4.0) / (modulus * modulus)
            log_own = exponential_log_rate(modulus, log_damage, logarithm, z)
        else:
            e, curved = pick(cycle.coefficients, step, c.E, cycle.subelement), splat(0.0)
            log_own = log_damage - e * y - log(e)
        own = where(active, exp_between(log_own, -300.0, 10.0), 0.0)
        arrest = where(active, minimum(arrest, limit), arrest)
        order += own * (weighted - e * rate)
        rate += own
        weighted += own * e
        squared += own * e * e
        bend += own * curved
    rate = maximum(rate, 1e-140)
    correction = order_correction(order, rate)
    mean = weighted / rate
    slope = mean * (1.0 + 2.0 * correction) / (1.0 + correction)
    scale = abs(mean) + 2.0 * sqrt(maximum((squared + bend) / rate - mean * mean, 0.0)) + 1e-3
    slope = where(abs(slope) > 1e-6, slope, 1e-6)
    return -log(rate + rate * correction), slope, scale, arrest


@compiled
def repeat_with_velocity(
    cycle: Cycle, tolerance: float, smooth: bool, targets: FloatArray, ys: FloatArray
) -> Lanes:
    """As `growth.repeat_to_tolerance`."""
    done = splat(min(targets[0], 1.0))
    y = march_backward(cycle, load(ys, (0,)), log(done), cycle.stop, LAST_DIGIT)
    height, slope, scale, arrest = _pace(cycle, y, y)
    gain = where(height < _STOPPED, exp_between(-height, -300.0, 10.0), 0.0)
    # Where in a cycle a step drops out is lost in the flow. That costs an eighth of a cycle.
    kink = where(arrest < RUNAWAY, 0.125, 0.0)
    least_marches = splat(1.0)
    if smooth:
        least_marches = where(kink * 2000.0 > 0.125 * targets[-1], targets[-1], 32.0)
    allowed, allowed_at_kink = (inf, inf) if smooth else (tolerance / 8, max(tolerance / 2, 1e-4))
    allowed_at_finish = 1e-12 if smooth else tolerance / 16
    shortest = min(1000.0 * tolerance, 1.0) ** 0.25

    flowing = shift = error = splat(0.0)
    for index in range(len(targets)):
        target = targets[index]
        # Earlier targets are only points of a curve.
        kink_weight = kink * (1.0 if index == len(targets) - 1 else 0.05)
        while True:
            left = target - done
            reach = minimum(gain, 3.0 / (scale * target))
            needed = (gain * scale * reach > 8 * allowed) | (kink_weight * reach > allowed_at_kink)
            needed = (needed | (done < least_marches)) & (flowing < 0.5) & (left > 1e-12 * target)
            if not any_lane(needed):
                break
            cycles = where(needed, minimum(left, 1.0), 1.0)
            swept = march_backward(cycle, y, log(cycles), cycle.stop, LAST_DIGIT)
            gain = where(needed, (swept - y) / cycles, gain)
            y, done = where(needed, swept, y), where(needed, done + cycles, done)

        starting = (flowing < 0.5) & (left > 1e-12 * target)
        shift = where(starting, minimum(gain * scale, 1.0) * 0.125 + kink, shift)
        flowing = where(starting, 1.0, flowing)
        stale = starting

        rest = rate = finish_error = splat(0.0)
        for _ in range(200 + 2 * (cycle.stop - cycle.start) if any_lane(flowing > 0.5) else 0):
            if any_lane(stale):
                new_height, new_slope, new_scale, new_arrest = _pace(cycle, y, y)
                height, slope = where(stale, new_height, height), where(stale, new_slope, slope)
                scale, arrest = where(stale, new_scale, scale), where(stale, new_arrest, arrest)
            moving = (flowing > 0.5) & (height < _STOPPED) & (y < RUNAWAY)
            rate = where(moving, exp_between(-height, -300.0, 11.0), 0.0)
            # The height is concave, so its tangent understates the rest of the way.
            growth = 1.0 + slope * rate * (target - done)
            rest = where(growth > 1e-9, log(growth) / slope, where(slope < 0.0, RUNAWAY, 0.0))
            escapes = moving & (rest >= RUNAWAY) & (arrest >= RUNAWAY)
            y, rest = where(escapes, RUNAWAY, y), where(moving & ~escapes, rest, 0.0)
            finish_error = scale * scale * abs(rest) * rest * rest * (1 / 24)
            going = (finish_error > allowed_at_finish) | ((y + rest > arrest) & (rest > 0.0))
            if not any_lane(going):
                break
            # An error far from the end fades, so the first strides may be long.
            longest = (shortest + 0.2 * log(maximum(growth, 1.0))) / scale
            stride = where(going, minimum(minimum(rest, longest), arrest - y), 0.0)
            new_height, new_slope, new_scale, _ = _pace(cycle, y + stride, y)
            used = cycles_along(height, slope, new_height, new_slope, stride)
            stale = going & (y + stride > arrest - 1e-10)
            y, done = where(going, y + stride, y), where(going, done + used, done)
            height, slope = where(going, new_height, height), where(going, new_slope, slope)
            scale = where(going, new_scale, scale)
        store(ys, (index,), y + rest)
        error = finish_error + shift * minimum(rate, 3.0 / (scale * target))
    return error
