"""Bounds on a costly function of many samples, from its value at few of them.

A bound is the value of one sample, in sorted order. So only the samples near that rank need their
true values. The rest are ranked by interpolation, whose error is measured as it goes.
"""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import RBFInterpolator

from carespy.arrays import FloatArray

_BATCH = 8
# How often the interpolation's last error must fit between the bound and any sample left out.
_MARGIN = 1.5


def rank_of_bounds(count: int, level: float) -> int:
    """The bounds are this many samples in from each end, counted from 1."""
    return max(int((1 - level) / 2 * (count + 1) + 1e-9), 1)


def bounds(
    function: Callable[[int], float], features: FloatArray, level: float, tolerance: float
) -> tuple[float, float]:
    """The central `level` of `function` over the samples, whose `features` are (samples, k).

    The function may be infinite. An error of `tolerance` in it is of no account.
    """
    distinct, first, each = np.unique(features, axis=0, return_index=True, return_inverse=True)
    points, values = _whitened(distinct), np.full(len(distinct), np.nan)

    def evaluate(some: list[int]) -> None:
        values[some] = [function(int(first[index])) for index in some]

    def at_rank(rank: int) -> float:
        error = np.inf
        while True:
            guess = _filled(points, values)
            bound = float(np.sort(guess[each.ravel()])[rank])
            unknown = np.flatnonzero(np.isnan(values))
            if np.isinf(bound) or not len(unknown):
                return bound
            distance = np.abs(guess[unknown] - bound)
            if error < tolerance or distance.min() > _MARGIN * error:
                return bound
            batch = unknown[np.argsort(distance)[: max(_BATCH, (len(values) - len(unknown)) // 8)]]
            evaluate(batch.tolist())
            error = float(np.abs(values[batch] - guess[batch]).max())

    evaluate(_spread(points, 12 + 3 * points.shape[1]))
    rank = rank_of_bounds(len(features), level)
    return at_rank(rank - 1), at_rank(-rank)


def _whitened(features: FloatArray) -> FloatArray:
    """Uncorrelated coordinates of unit variance."""
    scaled = features - features.mean(axis=0)
    scaled /= np.maximum(scaled.std(axis=0), 1e-9 * np.abs(features).max(axis=0) + 1e-300)
    axes, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    return axes[:, sizes > 1e-4 * sizes[0]] * np.sqrt(len(features))


def _spread(points: FloatArray, count: int) -> list[int]:
    """The most central point, and then each time the one farthest from those chosen."""
    chosen, distance = [int(np.argmin((points**2).sum(axis=1)))], np.full(len(points), np.inf)
    while len(chosen) < min(count, len(points)):
        distance = np.minimum(distance, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        distance[chosen] = -1
        chosen.append(int(distance.argmax()))
    return chosen


def _filled(points: FloatArray, values: FloatArray) -> FloatArray:
    """`values`, with a guess for each that is not known yet."""
    unknown, finite, guess = np.isnan(values), np.isfinite(values), values.copy()
    if unknown.any():
        try:
            model = RBFInterpolator(points[finite], values[finite], kernel="cubic", smoothing=1e-6)
            guess[unknown] = model(points[unknown])
        except (ValueError, np.linalg.LinAlgError):
            # Too few finite values to go by: equal guesses leave every sample in doubt.
            guess[unknown] = 0.0
    return guess
