"""Which steps of a history matter to a point, going by their worst planes."""

from math import log as scalar_log

from carespy.arrays import FloatArray
from carespy.engine import coefficients as c
from carespy.engine import history as h
from carespy.engine import survey as s
from carespy.engine.compiling import compiled, inlined
from carespy.engine.elementary import exp, exp_between, log
from carespy.engine.growth import LOG_DAMAGE, LOG_PEAK, STRESS
from carespy.engine.lanes import Lanes, any_lane, load, maximum, minimum, splat, store, where
from carespy.engine.modes import Effort
from carespy.engine.sites import UNSTRESSED
from carespy.engine.velocity import exponential_log_rate, exponential_step, log_z
from carespy.engine.workspace import Workspace

# After a proof test, a step matters down to this share of the highest stress.
_NOISE = 1e-4
# A step beyond the temperature table counts if it gives this share of the leading step's risk.
_OUTSIDE_SHARE = 1e-3


@compiled
def _exponential_headroom(
    coefficients: FloatArray, step: int, peak: Lanes, log_damage: Lanes, y: Lanes, log_gain: Lanes
) -> Lanes:
    """ln of how far a step's stress could fall before it adds less than exp(`log_gain`) to y."""
    logarithm = log_z(coefficients, step, c.EACH_LANE, peak, y)
    z = exp_between(logarithm, -300.0, 20.0)
    log_rate = exponential_log_rate(load(coefficients, (step, c.M)), log_damage, logarithm, z)
    # ln v is linear in the stress, and an open crack may grow enough at any stress.
    return -log(maximum(1.0 - (log_rate - log_gain) / z, 0.02))


@compiled
def _damage_headroom(
    coefficients: FloatArray,
    step: int,
    law: int,
    peak: Lanes,
    log_damage: Lanes,
    y: Lanes,
    margin: Lanes,
    gain_margin: Lanes,
) -> Lanes:
    """ln of how far a step's stress could fall before its damage ceases to matter.

    By then it would give a y that is `margin` lower alone, and add exp(-`gain_margin`) to this one.
    """
    if law == h.EXPONENTIAL:
        return maximum(
            _exponential_headroom(coefficients, step, peak, log_damage, y, -gain_margin),
            _exponential_headroom(coefficients, step, peak, log_damage, y - margin, splat(-1.0)),
        )
    e, n = load(coefficients, (step, c.E)), load(coefficients, (step, c.N))
    return (log_damage - e * y + maximum(margin * e, gain_margin)) / n


@inlined
def _narrowness(history: h.History, principal: FloatArray, step: int) -> Lanes:
    """(σ1 - σ3)/σ1, at least 1. The directions in tension fill about its inverse of the sphere."""
    frame, factor = history.frame[step], history.factor[step]
    first, third = factor * load(principal, (frame, 0)), factor * load(principal, (frame, 2))
    highest = maximum(first, third)
    return where(highest > 0.0, minimum(maximum(abs(first - third) / highest, 1.0), 1e6), 1.0)


@compiled
def weigh_steps(history: h.History, effort: Effort, work: Workspace, survey: s.Survey) -> None:
    """Fill the survey's thresholds, and its facts about the steps.

    The steps that do not matter change the mean over orientations by less than the rule's
    tolerance, all together. A proof test may cover the worst steps and leave the others, so then
    all matter that could give a tenth of the allowed error.
    """
    principal, coefficients, sites = work.principal, work.coefficients, work.worst
    proofs = history.proof_blocks
    best_peak = best = proof_peak = proof_best = top = splat(UNSTRESSED * 1e3)
    leading = highest_stress = splat(0.0)
    peakedness = splat(1.0)
    for block in range(len(history.cycles)):
        log_cycles = scalar_log(history.cycles[block])
        for step in range(history.first_step[block], history.first_step[block + 1]):
            peak = load(sites, (step, LOG_PEAK))
            damage = load(sites, (step, LOG_DAMAGE)) + log_cycles
            grown = damage * load(coefficients, (step, c.INVERSE_E))
            if history.law[block] == h.EXPONENTIAL:
                grown = exponential_step(coefficients, step, c.EACH_LANE, peak, damage, peak)
            if history.law[block] != h.POWER:
                grown = minimum(grown, peak + load(coefficients, (step, c.ARREST)))
            score = maximum(peak, grown)
            if block < proofs:
                proof_peak, proof_best = maximum(proof_peak, peak), maximum(proof_best, score)
                score += 0.5 * UNSTRESSED
            else:
                best_peak, best = maximum(best_peak, peak), maximum(best, score)
            # The margin keeps round-off from choosing between equal steps.
            leads = (score > top + 1e-9) & (peak > UNSTRESSED)
            leading, top = where(leads, float(step), leading), where(leads, score, top)
            # The worst plane's risk is up to this many times the mean over orientations.
            ratio = 2.0 * load(coefficients, (step, c.M)) * _narrowness(history, principal, step)
            peakedness = where(leads, maximum(ratio, 1.0), peakedness)
            if block >= proofs:
                highest_stress = maximum(highest_stress, load(sites, (step, STRESS)))
    in_service = best > UNSTRESSED
    proof_peak = where(in_service, minimum(proof_peak, best), proof_peak)
    proof_best = where(in_service, minimum(proof_best, best), proof_best)

    margin = log(peakedness) - scalar_log(effort.tolerance)
    negligible = log(0.1 * load(work.allowed, (0,)) + 1e-300)
    so_far = splat(UNSTRESSED)
    steepest = narrowest = outside = highest_m = splat(0.0)
    lowest_m = splat(1e30)
    for block in range(len(history.cycles)):
        log_cycles = scalar_log(history.cycles[block])
        for step in range(history.first_step[block], history.first_step[block + 1]):
            peak, stress = load(sites, (step, LOG_PEAK)), load(sites, (step, STRESS))
            against_peak, against = best_peak, best
            if block < proofs:
                against_peak, against = proof_peak, proof_best
            elif len(history.checkpoint_stop) > 1:
                against_peak = so_far = maximum(so_far, peak)
            m, damage = (
                load(coefficients, (step, c.M)),
                load(sites, (step, LOG_DAMAGE)) + log_cycles,
            )
            inverse_e = load(coefficients, (step, c.INVERSE_E))
            growth = coefficients, step, history.law[block], peak, damage, against
            is_outside = (load(coefficients, (step, c.OUTSIDE)) > 0.0) & (stress > 0.0)
            if any_lane(is_outside):
                plain = splat(-scalar_log(_OUTSIDE_SHARE))
                room = maximum(
                    peak - against_peak + plain, m * _damage_headroom(*growth, plain, plain)
                )
                counts = is_outside & (room > 0.0)
                outside = where(counts, 1.0, outside)

            # Damage adds up over the steps, and a little of it raises y by 1/e of its share.
            adding_up = log(len(history.frame) * maximum(inverse_e, 1.0))
            by_damage = _damage_headroom(*growth, margin, margin + adding_up)
            headroom = maximum((peak - against_peak + margin) / m, by_damage)
            if proofs:
                counts = stress > _NOISE * highest_stress
                if history.law[block] == h.POWER:
                    together = scalar_log(len(history.frame) + 1) * inverse_e
                    counts = counts & (maximum(peak, damage * inverse_e) + together > negligible)
                headroom = where(counts, maximum(headroom, margin / m), headroom)
            matters = (headroom > 0.0) & (stress > 0.0)
            threshold = where(matters, stress * exp(-headroom), s.NO_THRESHOLD)
            power = load(coefficients, (step, c.N)) * inverse_e
            if history.law[block] == h.EXPONENTIAL:
                power = 1.3 * m
            steepest = where(matters, maximum(steepest, where(by_damage > 0.0, power, m)), steepest)
            narrow = _narrowness(history, principal, step)
            narrowest = where(matters, maximum(narrowest, narrow), narrowest)
            lowest_m = where(matters, minimum(lowest_m, m), lowest_m)
            highest_m = where(matters, maximum(highest_m, m), highest_m)
            if history.law[block] != h.POWER:
                lowest_m = splat(0.0)
            if history.walker[block] != h.NO_WALKER:
                # R depends on the lowest stress too.
                threshold = minimum(threshold, 0.02 * abs(stress))
            store(survey.threshold, (step,), threshold)
    store(survey.facts, (s.LEADING_STEP,), leading)
    store(survey.facts, (s.STEEPEST,), steepest)
    store(survey.facts, (s.NARROWEST,), narrowest)
    store(survey.facts, (s.OUTSIDE,), outside)
    store(survey.facts, (s.KINKED,), where(highest_m > 1.01 * lowest_m, 1.0, 0.0))
