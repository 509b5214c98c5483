"""Rules that integrate crack growth over time: a few levels or moments, and how long each lasts."""

from functools import cache
from itertools import pairwise
from math import ceil

import numpy as np

from carespy.arrays import FloatArray, unit_gauss
from carespy.loading.course import Course

# A rule with more points than this is made of panels, since its cost grows as their square.
_HIGHEST_ORDER = 32
_gauss = cache(unit_gauss)


def gauss_levels(course: Course, count: int) -> tuple[FloatArray, FloatArray]:
    """Gauss's rule for the time that a course spends at each level, lowest level first.

    It integrates any polynomial in the level of degree below 2·`count`, however many the rows.
    """
    ends = np.sort([course.level[:-1], course.level[1:]], axis=0)
    least, most, durations = course.level.min(), course.level.max(), np.diff(course.time)
    panels = ceil(count / _HIGHEST_ORDER)
    # Like the points of one rule, the panels crowd towards the extremes, where cracks grow most.
    edges = least + (most - least) * np.sin(np.linspace(0, np.pi / 2, panels + 1)) ** 2
    edges[0], edges[-1] = -np.inf, np.inf
    nodes, weights = _gauss(ceil(count / panels))
    span, rules = ends[1] - ends[0], []
    for bottom, top in pairwise(edges):
        low, high = ends.clip(bottom, top)
        held = 1.0 * ((bottom <= ends[0]) & (ends[0] < top))
        time = durations * np.divide(high - low, span, out=held, where=span > 0)
        low, high, time = low[time > 0, None], high[time > 0, None], time[time > 0, None]
        rules.append(
            _condensed((low + (high - low) * nodes).ravel(), (time * weights).ravel(), len(nodes))
        )
    levels, times = np.concatenate(rules, axis=1)
    return levels, times


def _condensed(points: FloatArray, weights: FloatArray, count: int) -> FloatArray:
    """Gauss's rule of a rule with more points, by Lanczos's recurrence (Golub and Welsch 1969)."""
    if len(points) <= count:
        return np.array([points, weights])
    least, width = points.min(), np.ptp(points)
    x = (points - least) / (width or 1.0)
    vector, before, beside = np.sqrt(weights / weights.sum()), np.zeros(len(x)), 0.0
    matrix = np.zeros((count + 1, count + 1))
    for size in range(1, count + 1):
        product = x * vector - beside * before
        matrix[size - 1, size - 1] = diagonal = product @ vector
        product -= diagonal * vector
        matrix[size, size - 1] = beside = float(np.linalg.norm(product))
        if beside < 1e-12:
            break  # the course has no more distinct levels
        vector, before = product / beside, vector
    nodes, vectors = np.linalg.eigh(matrix[:size, :size])
    return np.array([least + width * nodes.clip(0, 1), weights.sum() * vectors[0] ** 2])


def time_near_levels(course: Course, levels: FloatArray) -> FloatArray:
    """The course's time, shared between the two nearest of the rising `levels` that span it.

    Growth is convex in the level, so this rule errs on the safe side.
    """
    low, high = np.sort([course.level[:-1], course.level[1:]], axis=0)
    above = []
    for bottom, top in pairwise(levels):
        # The mean over each row of a function that rises from 0 at `bottom` to 1 at `top`.
        first, last = low.clip(bottom, top), high.clip(bottom, top)
        middle = ((first + last) / 2 - bottom) / (top - bottom)
        area = middle * (last - first) + (high - np.maximum(low, top)).clip(0)
        above.append(
            np.divide(area, high - low, out=middle, where=high > low) @ np.diff(course.time)
        )
    return (-np.diff([course.duration, *above, 0.0])).clip(0)


@cache
def lobatto_moments(count: int) -> tuple[FloatArray, FloatArray]:
    """Lobatto's rule on [0, 1], with at least `count` intervals between its points.

    It has points at both ends. So it overstates a spike there that it cannot resolve, and the next
    finer rule shows that; two rules of Gauss could both miss it, and agree.
    """
    panels = ceil(count / _HIGHEST_ORDER)
    order = ceil(count / panels)
    legendre = np.polynomial.Legendre.basis(order)
    nodes = np.concatenate([[-1], np.sort(legendre.deriv().roots().real), [1]])
    own = 1 / (order * (order + 1) * legendre(nodes) ** 2)
    moments, weights = np.ones(panels * order + 1), np.zeros(panels * order + 1)
    for panel in range(panels):
        points = slice(panel * order, (panel + 1) * order + 1)
        moments[points] = (panel + (nodes + 1) / 2) / panels
        weights[points] += own / panels
    return moments, weights
