"""One step of crack growth under a law of velocity against K, backward in time.

A site's y stands for the inert strength S = K_Ic/(Y·√a) of its weakest surviving flaw, so
K/K_Ic = σ/S = exp((p - y)/m). Under the exponential law, with z = β·K, a step of constant stress
adds d = v0·(β·Y·σ)²·Δt/2 to (1 + z)·exp(-z).
"""

from carespy.arrays import FloatArray
from carespy.engine import coefficients as c
from carespy.engine.coefficients import pick
from carespy.engine.compiling import compiled, inlined
from carespy.engine.elementary import exp_between, log, log1p_shortfall, softplus
from carespy.engine.lanes import Lanes, any_lane, maximum, minimum, sqrt, where

# The exponential law has a velocity at K = 0, so in time it breaks even a flaw of no size. The risk
# is then infinite, and this y stands for that.
RUNAWAY = 300.0


@inlined
def log_z(coefficients: FloatArray, step: int, subelement: int, peak: Lanes, y: Lanes) -> Lanes:
    """ln(β·K) of the flaw that y stands for."""
    below_toughness = (peak - y) * pick(coefficients, step, c.INVERSE_M, subelement)
    critical = pick(coefficients, step, c.LOG_CRITICAL_Z, subelement)
    return minimum(maximum(critical + below_toughness, -300.0), 20.0)


@compiled
def exponential_step(
    coefficients: FloatArray,
    step: int,
    subelement: int,
    peak: Lanes,
    log_damage: Lanes,
    y: Lanes,
    least: float = -40.0,
) -> Lanes:
    """y before a step, from y after it. The threshold is left to the caller.

    A step that would change ln z by less than about exp(`least`) is passed over.
    """
    logarithm = log_z(coefficients, step, subelement, peak, y)
    later = exp_between(logarithm, -300.0, 20.0)
    grows = log_damage + later > 2.0 * minimum(logarithm, 0.0) + least
    if not any_lane(grows):
        return y
    after = log1p_shortfall(later)
    before = minimum(after, -log_damage) - softplus(-abs(log_damage + after))
    wanted = minimum(maximum(before, 1e-200), 1e9)

    # Halley's method on z - ln(1 + z), from a guess that is right at both ends.
    root = sqrt(2.0 * wanted)
    z = where(wanted < 1e-8, root, wanted + log(1.0 + wanted + root))
    for _ in range(2):
        miss = log1p_shortfall(z) - wanted
        z -= miss * (1.0 + z) * z / (z * z - 0.5 * miss)
    critical = pick(coefficients, step, c.LOG_CRITICAL_Z, subelement)
    earlier = peak + pick(coefficients, step, c.M, subelement) * (critical - log(z))
    earlier = where(before > 0.0, minimum(earlier, RUNAWAY), RUNAWAY)
    return where(grows, maximum(earlier, y), y)


@inlined
def exponential_log_rate(modulus: Lanes, log_damage: Lanes, logarithm: Lanes, z: Lanes) -> Lanes:
    """ln(dy/dZ) from one step, at z = exp(`logarithm`)."""
    return log_damage + z - 2.0 * logarithm + log(modulus)
