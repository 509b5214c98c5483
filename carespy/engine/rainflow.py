"""The cycles of each site's stress, by rainflow counting, and their Walker term (eq. 67 to 71).

A block's cycles are listed from its first step on, up to the first entry with no tension in any
lane. Each lane has its own.
"""

from math import inf

from carespy.arrays import FloatArray
from carespy.engine.compiling import compiled
from carespy.engine.elementary import exp_between, log
from carespy.engine.lanes import WIDTH, Lanes, any_lane, load, maximum, minimum, splat, store, where

# Rows of a (steps, CYCLE_ROWS, WIDTH) array. A list of cycles takes two: their highest stress, and
# then their lowest. OWN are those of the site's stress, and OTHER those of a plane that it stands
# for. The last two are scratch.
OWN, OTHER, SEQUENCE, STACK, CYCLE_ROWS = 0, 2, 4, 5, 6

# A range below this share of the stress is round-off.
_ROUND_OFF = 1e-12
# ln σ of a closed crack.
CLOSED = -1e6


@compiled
def count_cycles(
    stress: FloatArray, row: int, start: int, stop: int, floor: float, cycles: FloatArray, out: int
) -> None:
    """List the cycles of `stress[start:stop, row]` in the rows from `out`.

    The steps repeat, and a stress below `floor` counts as that.
    """
    highest = lowest = before = maximum(load(stress, (stop - 1, row)), floor)
    risen = splat(0.0)
    for step in range(start, stop):
        here = maximum(load(stress, (step, row)), floor)
        highest, lowest = maximum(highest, here), minimum(lowest, here)
        risen, before = risen + maximum(here - before, 0.0), here
    store(cycles, (start, out), highest)
    store(cycles, (start, out + 1), lowest)  # eq. 71
    several = (highest > 0.0) & (risen > highest - lowest + _ROUND_OFF * (highest + abs(lowest)))
    counting = any_lane(several)
    for step in range(start + 1, stop if counting else min(start + 2, stop)):
        store(cycles, (step, out), splat(0.0))
    if counting:
        store(cycles, (start, STACK), where(several, 1.0, 0.0))
        for lane in range(WIDTH):
            if cycles[start, STACK, lane]:
                _count_in_lane(
                    stress[start:stop, row, lane], floor, cycles[start:stop, :, lane], out
                )


@compiled
def _count_in_lane(stress: FloatArray, floor: float, cycles: FloatArray, out: int) -> None:
    """ASTM E1049, 5.4.5: started at its highest peak, a repeating history closes every cycle."""
    count, step = len(stress), 0
    for other in range(count):
        step = other if stress[other] > stress[step] else step
    stack, size, found = cycles[:, STACK], 1, 0
    stack[0] = stress[step]
    for _ in range(count):
        step = step + 1 if step + 1 < count else 0
        here = max(stress[step], floor)
        if here == stack[size - 1]:
            continue
        if size > 1 and (here > stack[size - 1]) == (stack[size - 1] > stack[size - 2]):
            size -= 1  # the last point is no turning point
        while size > 1 and abs(here - stack[size - 1]) >= abs(stack[size - 1] - stack[size - 2]):
            high, low = max(stack[size - 1], stack[size - 2]), min(stack[size - 1], stack[size - 2])
            if high > 0.0:
                cycles[found, out], cycles[found, out + 1], found = high, low, found + 1
            size -= 2
        stack[size], size = here, size + 1


@compiled
def take_logs(cycles: FloatArray, row: int, start: int, stop: int) -> int:
    """Turn a list into ln σmax and ln(1 - R). Returns where it ends."""
    for step in range(start, stop):
        high, low = load(cycles, (step, row)), load(cycles, (step, row + 1))
        if not any_lane(high > 0.0):
            return step
        cycling = (high > 0.0) & (high - low > _ROUND_OFF * high)
        store(cycles, (step, row), where(cycling, log(high), CLOSED))
        store(cycles, (step, row + 1), where(cycling, log(1.0 - low / high), 0.0))
    return stop


@compiled
def log_walker_sum(
    cycles: FloatArray, row: int, start: int, stop: int, n: Lanes, q: Lanes
) -> Lanes:
    """ln Σ σmax^N·(1 - R)^Q over a list of logs."""
    most = n * CLOSED
    for cycle in range(start, stop):
        most = maximum(most, n * load(cycles, (cycle, row)) + q * load(cycles, (cycle, row + 1)))
    if stop - start < 2:
        return most
    total = splat(0.0)
    for cycle in range(start, stop):
        own = n * load(cycles, (cycle, row)) + q * load(cycles, (cycle, row + 1))
        total += exp_between(own - most, -300.0, inf)
    return most + log(total)
