"""What a subelement's orientation rule has to resolve: which steps matter, and in which axes."""

from math import inf
from math import log as scalar_log
from typing import NamedTuple

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine import coefficients as c
from carespy.engine import history as h
from carespy.engine.compiling import compiled, inlined
from carespy.engine.elementary import exp, exp_between, log
from carespy.engine.growth import LOG_DAMAGE, LOG_PEAK, STRESS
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
from carespy.engine.sites import UNSTRESSED
from carespy.engine.tensors import fill_axes, fill_rotated, load_tensor, worst_plane
from carespy.engine.velocity import exponential_log_rate, exponential_step, log_z
from carespy.material.criteria import Criterion

# Rows of `Survey.facts`.
(
    LEADING_STEP,  # the step that carries the most risk
    STEEPEST,  # the highest power of σ in the risk
    OUTSIDE,  # 1 if a step that matters is outside the temperature table
    ROTATING,  # 1 if such a step has other principal axes than the leading one
    UNLIKE,  # 1 if such a step is not a positive multiple of the leading one
    KINKED,  # 1 if m differs among such steps, or they follow a velocity law
    JUMPS,  # 1 if such a step's crack closes under enough shear to matter
    ROUND,  # 1 if the leading stress is symmetric about the pole
    WORST_COSINE,  # cos² of the leading stress's worst plane, from its first axis to its last
    POLE_IS_LAST,  # 1 if the pole is the last principal axis, 0 if the first
) = range(_FACTS := 10)

NO_THRESHOLD = 1e300


class Survey(NamedTuple):
    """For the `WIDTH` subelements of a tile."""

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
def _exponential_headroom(
    coefficients: FloatArray, step: int, peak: Lanes, log_damage: Lanes, y: Lanes, log_gain: float
) -> Lanes:
    """ln of how far a step's stress could fall before it adds less than exp(`log_gain`) to y."""
    logarithm = log_z(coefficients, step, c.EACH_LANE, peak, y)
    z = exp_between(logarithm, -300.0, 20.0)
    log_rate = exponential_log_rate(load(coefficients, (step, c.M)), log_damage, logarithm, z)
    # ln v is linear in the stress, and an open crack may grow enough at any stress.
    return -log(maximum(1.0 - (log_rate - log_gain) / z, 0.02))


@compiled
def weigh_steps(
    history: h.History,
    coefficients: FloatArray,
    sites: FloatArray,
    negligible: float,
    tolerance: float,
    survey: Survey,
) -> None:
    """Rank the steps from `sites`, which holds each one's worst plane.

    A step matters where it alone would give `negligible` times the risk of the worst step. For
    OUTSIDE, `tolerance` times is enough.
    """
    proofs = history.proof_segments
    best_peak = best = proof_peak = proof_best = top = splat(UNSTRESSED * 1e3)
    leading = splat(0.0)
    for segment in range(len(history.cycles)):
        log_cycles = scalar_log(history.cycles[segment])
        for step in range(history.first_step[segment], history.first_step[segment + 1]):
            peak = load(sites, (step, LOG_PEAK))
            damage = load(sites, (step, LOG_DAMAGE)) + log_cycles
            grown = damage * load(coefficients, (step, c.INVERSE_E))
            if history.law[segment] == h.EXPONENTIAL:
                grown = exponential_step(coefficients, step, c.EACH_LANE, peak, damage, peak)
            if history.law[segment] != h.POWER:
                grown = minimum(grown, peak + load(coefficients, (step, c.ARREST)))
            score = maximum(peak, grown)
            if segment < proofs:
                proof_peak, proof_best = maximum(proof_peak, peak), maximum(proof_best, score)
                score += 0.5 * UNSTRESSED
            else:
                best_peak, best = maximum(best_peak, peak), maximum(best, score)
            # The margin keeps round-off from choosing between equal steps.
            leads = (score > top + 1e-9) & (peak > UNSTRESSED)
            leading, top = where(leads, float(step), leading), where(leads, score, top)
    in_service = best > UNSTRESSED
    proof_peak = where(in_service, minimum(proof_peak, best), proof_peak)
    proof_best = where(in_service, minimum(proof_best, best), proof_best)

    margin = -scalar_log(negligible)
    so_far = splat(UNSTRESSED)
    steepest = outside = highest_m = splat(0.0)
    lowest_m = splat(1e30)
    for segment in range(len(history.cycles)):
        log_cycles = scalar_log(history.cycles[segment])
        for step in range(history.first_step[segment], history.first_step[segment + 1]):
            peak, stress = load(sites, (step, LOG_PEAK)), load(sites, (step, STRESS))
            against_peak, against = best_peak, best
            if segment < proofs:
                against_peak, against = proof_peak, proof_best
            elif len(history.checkpoint_stop) > 1:
                against_peak = so_far = maximum(so_far, peak)
            m, n = load(coefficients, (step, c.M)), load(coefficients, (step, c.N))
            e = load(coefficients, (step, c.E))
            damage = load(sites, (step, LOG_DAMAGE)) + log_cycles
            by_damage = (damage - e * against + margin * maximum(e, 1.0)) / n
            power = n / e
            if history.law[segment] == h.EXPONENTIAL:
                power = 1.3 * m
                by_damage = maximum(
                    _exponential_headroom(coefficients, step, peak, damage, against, -margin),
                    _exponential_headroom(coefficients, step, peak, damage, against - margin, -1.0),
                )
            headroom = maximum((peak - against_peak + margin) / m, by_damage)
            matters = (headroom > 0.0) & (stress > 0.0)
            threshold = where(matters, stress * exp(-headroom), NO_THRESHOLD)
            counts = (headroom * m > scalar_log(tolerance / negligible)) & (stress > 0.0)
            outside = where(
                counts, maximum(outside, load(coefficients, (step, c.OUTSIDE))), outside
            )
            steepest = where(matters, maximum(steepest, where(by_damage > 0.0, power, m)), steepest)
            lowest_m = where(matters, minimum(lowest_m, m), lowest_m)
            highest_m = where(matters, maximum(highest_m, m), highest_m)
            if history.law[segment] != h.POWER:
                lowest_m = splat(0.0)
            if history.walker[segment] != h.NO_WALKER:
                # R depends on the lowest stress too.
                threshold = minimum(threshold, 0.02 * abs(stress))
            store(survey.threshold, (step,), threshold)
    store(survey.facts, (LEADING_STEP,), leading)
    store(survey.facts, (STEEPEST,), steepest)
    store(survey.facts, (OUTSIDE,), outside)
    store(survey.facts, (KINKED,), where(highest_m > 1.01 * lowest_m, 1.0, 0.0))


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
