"""What a point's orientation rule has to resolve, and in which axes."""

from math import inf
from typing import NamedTuple

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine import history as h
from carespy.engine.compiling import compiled, inlined
from carespy.engine.growth import STRESS
from carespy.engine.lanes import (
    WIDTH,
    Lanes,
    Mask,
    load,
    maximum,
    minimum,
    splat,
    sqrt,
    store,
    where,
)
from carespy.engine.tensors import fill_axes, fill_rotated, load_tensor, worst_plane
from carespy.material.criteria import Criterion

# Rows of `Survey.facts`.
(
    LEADING_STEP,  # the step that carries the most risk
    STEEPEST,  # the highest power of σ in the risk
    NARROWEST,  # the highest (σ1 - σ3)/σ1 of a step that matters
    OUTSIDE,  # 1 if a step that matters is outside the temperature table
    ROTATING,  # 1 if such a step has other principal axes than the leading one
    UNLIKE,  # 1 if such a step is not a positive multiple of the leading one
    KINKED,  # 1 if m differs among such steps, or they follow a velocity law
    JUMPS,  # 1 if such a step's crack closes under enough shear to matter
    ROUND,  # 1 if the leading stress is symmetric about the pole
    WORST_COSINE,  # cos² of the leading stress's worst plane, from its first axis to its last
    POLE_IS_LAST,  # 1 if the pole is the last principal axis, 0 if the first
) = range(_FACTS := 11)

NO_THRESHOLD = 1e300


class Survey(NamedTuple):
    """For the `WIDTH` points of a tile."""

    facts: FloatArray  # (facts, WIDTH)
    threshold: FloatArray  # (steps, WIDTH): the equivalent stress above which a step matters
    local: FloatArray  # (frames, 12, WIDTH): stress and its square in the rule's axes
    tensor: FloatArray  # (3, 3, WIDTH)
    axes: FloatArray  # (3, 3, WIDTH): the pole first

    @classmethod
    def allocate(cls, frames: int, steps: int) -> "Survey":
        shapes = (_FACTS,), (steps,), (frames, 12), (3, 3), (3, 3)
        return cls(*(np.zeros((*shape, WIDTH)) for shape in shapes))


@compiled
def _swap_axes(survey: Survey, i: int, j: int, swap: Mask) -> None:
    first, second = load(survey.tensor, (i, i)), load(survey.tensor, (j, j))
    store(survey.tensor, (i, i), where(swap, second, first))
    store(survey.tensor, (j, j), where(swap, first, second))
    for k in range(3):
        first, second = load(survey.axes, (i, k)), load(survey.axes, (j, k))
        store(survey.axes, (i, k), where(swap, second, first))
        store(survey.axes, (j, k), where(swap, first, second))


@compiled
def _diagonal(survey: Survey) -> tuple[Lanes, Lanes, Lanes]:
    return load(survey.tensor, (0, 0)), load(survey.tensor, (1, 1)), load(survey.tensor, (2, 2))


@compiled
def principal_axes(
    history: h.History, surface: bool, stress: FloatArray, steps: FloatArray, survey: Survey
) -> None:
    """Fill `survey.tensor` and `survey.axes` from each lane's step, largest stress first."""
    for lane in range(WIDTH):
        step = int(steps[lane])
        for i in range(3):
            j = (i + 1) % 3
            frame, factor = history.frame[step], history.factor[step]
            survey.tensor[i, i, lane] = factor * stress[frame, i, lane]
            survey.tensor[i, j, lane] = factor * stress[frame, 3 + i, lane]
            survey.tensor[j, i, lane] = survey.tensor[i, j, lane]
    fill_axes(survey.tensor, survey.axes)
    for swap in range(1 if surface else 3):
        i = swap % 2
        _swap_axes(
            survey, i, i + 1, load(survey.tensor, (i, i)) < load(survey.tensor, (i + 1, i + 1))
        )


@compiled
def choose_axes(
    history: h.History,
    criterion: Criterion,
    stress: FloatArray,
    sites: FloatArray,
    tolerance: float,
    fixed_rule: bool,
    survey: Survey,
) -> None:
    """Turn every frame into the principal axes of the leading step, and compare them with it.

    The pole goes on the axis of the cone σn = 0, so that the tensile directions are one stretch
    of every meridian: the first axis if only one principal stress is tensile, or else the last.
    """
    principal_axes(history, criterion.surface, stress, survey.facts[LEADING_STEP], survey)
    first, second, third = _diagonal(survey)
    last = second if criterion.surface else third
    _, normal = worst_plane(criterion, first, last)
    cosine = where(first > last, (normal - last) / (first - last), 1.0)
    store(survey.facts, (WORST_COSINE,), minimum(maximum(cosine, 0.0), 1.0))
    # Surface cracks and the report's rule keep the pole on the first axis.
    least_tension = splat(inf) if criterion.surface or fixed_rule else 1e-6 * abs(first)
    pole_is_last = second > least_tension
    _swap_axes(survey, 0, 2, pole_is_last)
    store(survey.facts, (POLE_IS_LAST,), where(pole_is_last, 1.0, 0.0))
    fill_rotated(stress, survey.axes, survey.local)

    pole, across, beyond = _diagonal(survey)
    norm = pole * pole + across * across + beyond * beyond + 1e-300
    # A relative change of stress this small changes the risk by a fifth of the tolerance.
    slight = 0.2 * tolerance / maximum(load(survey.facts, (STEEPEST,)), 1.0)
    rotating = unlike = splat(0.0)
    for step in range(len(history.frame)):
        factor = history.factor[step]
        xx, yy, zz, xy, yz, xz = load_tensor(survey.local, history.frame[step])
        matters = load(survey.threshold, (step,)) < NO_THRESHOLD
        limit = slight * abs(load(sites, (step, STRESS))) + 1e-9 * abs(factor) * sqrt(norm)
        skew = abs(factor) * maximum(abs(xy), maximum(abs(yz), abs(xz)))
        multiple = maximum(factor * (xx * pole + yy * across + zz * beyond) / norm, 0.0)
        apart = maximum(abs(factor * xx - multiple * pole), abs(factor * yy - multiple * across))
        apart = maximum(apart, abs(factor * zz - multiple * beyond))
        rotating = where(matters & (skew > limit), 1.0, rotating)
        unlike = where(matters & (maximum(apart, skew) > limit), 1.0, unlike)
    store(survey.facts, (ROTATING,), rotating)
    store(survey.facts, (UNLIKE,), unlike)
    store(survey.facts, (ROUND,), where(abs(across - beyond) < 1e-6 * abs(first), 1.0, 0.0))

    if fixed_rule:
        # The report's rule for changing axes stands in global axes.
        for i in range(3):
            for j in range(3):
                axis = where(rotating > 0.0, 1.0 if i == j else 0.0, load(survey.axes, (i, j)))
                store(survey.axes, (i, j), axis)
        fill_rotated(stress, survey.axes, survey.local)


@compiled
def find_jumps(
    history: h.History, criterion: Criterion, principal: FloatArray, survey: Survey
) -> None:
    """Keep the thresholds of only those steps that can reach them on a crack that is closing.

    Without normal stress, the shear stress squared is at most -σ1·σ3.
    """
    jumps = splat(0.0)
    for step in range(len(history.frame)):
        frame, threshold = history.frame[step], load(survey.threshold, (step,))
        most_shear = -load(principal, (frame, 0)) * load(principal, (frame, 2))
        reached = closing_gain(history, criterion, step) * most_shear > threshold * threshold
        store(survey.threshold, (step,), where(reached, threshold, NO_THRESHOLD))
        jumps = where(reached, 1.0, jumps)
    store(survey.facts, (JUMPS,), jumps)


@inlined
def closing_gain(history: h.History, criterion: Criterion, step: int) -> float:
    """A closing crack's equivalent stress squared, over the frame's shear stress squared."""
    return ((1.0 - criterion.normal_weight) * history.factor[step]) ** 2 * criterion.shear_weight
