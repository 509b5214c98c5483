"""Bounds on a costly function of many samples.

A bound is the value of one sample, in sorted order. A rough value of every sample gives nearly that
order, so only the samples near the bound's rank need their costly values.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from carespy.arrays import FloatArray

# This many samples on each side of a bound, at least, have to confirm their rough order.
_WITNESSES = 8


def rank_of_bounds(count: int, level: float) -> int:
    """The bounds are this many samples in from each end, counted from 1."""
    return max(int((1 - level) / 2 * (count + 1) + 1e-9), 1)


def bounds(
    function: Callable[[int], float], rough: FloatArray, level: float, tolerance: float
) -> tuple[float, float]:
    """The central `level` of `function` over the samples, given a `rough` value of each.

    The function runs from 0 to infinity. A relative error of `tolerance` is of no account.
    """
    rank, known = rank_of_bounds(len(rough), level), cache(function)
    low, high = (_at_rank(known, rough, at, tolerance) for at in (rank - 1, len(rough) - rank))
    return low, high


def _at_rank(
    function: Callable[[int], float], rough: FloatArray, rank: int, tolerance: float
) -> float:
    """Widen a window about `rank` until all that it takes in lies on its own side of the bound."""
    order = np.argsort(rough, kind="stable")
    ranked = rough[order]

    def window(reach: int) -> tuple[int, int]:
        # Equal rough values, such as no risk at all, say nothing of their order.
        low, high = ranked[np.clip([rank - reach, rank + reach], 0, len(ranked) - 1)]
        return int(np.searchsorted(ranked, low)), int(np.searchsorted(ranked, high, "right"))

    def values(start: int, stop: int) -> list[float]:
        return [function(index) for index in order[start:stop].tolist()]

    # Of so few samples, the window would leave out too few to be worth the risk.
    reach = _WITNESSES if len(rough) > 8 * _WITNESSES else len(rough)
    while True:
        start, stop = window(reach)
        # Ties widen the window, and the witnesses must lie beyond them.
        first, last = window(2 * max(reach, rank - start, stop - 1 - rank))
        bound = sorted(values(start, stop))[rank - start]
        below, above = values(first, start), values(stop, last)
        # A tie at 0 or infinity confirms nothing, unless the rough values foresaw it.
        telling = 0 < bound < np.inf or bound == ranked[rank] or stop - start == len(rough)
        if (
            telling
            and all(value <= bound * (1 + tolerance) for value in below)
            and all(value >= bound * (1 - tolerance) for value in above)
        ):
            return sorted(values(first, last))[rank - first]
        reach *= 2
