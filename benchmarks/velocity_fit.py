"""Time the velocity fit with its jackknife against the fixed-step recipe in plain Python.

    python -m benchmarks.velocity_fit [TABLE --inert-strength 117.2 --toughness 0.95]

The recipe is section 5.2 of Ryan, Johnson and Harris (2022), for indented coupons under the
exponential law. Without a table, 34 coupons like theirs are simulated. The recipe gets every
advantage: it starts at the paper's trial values, close to the answer, each jackknife fit starts
from the full fit, and each stress rate is integrated once for a trial.
"""

import argparse
import math
from functools import cache

import numpy as np
from scipy.optimize import least_squares

import carespy as cp
from benchmarks.common import cpu_time

Y = 2 / math.sqrt(math.pi)
TRIAL = (-14.0, 45.0)


def stepped_strength(log10_v0, beta, rate, inert, toughness):
    """Steps of 1e-8 m or 0.01 MPa, whichever is shorter (eq. 14-17)."""
    v0, longest = 10**log10_v0, 0.01 / rate
    first = 0.25 ** (2 / 3) * (0.75 * toughness / (Y * inert)) ** 2
    size, k, elapsed = first, toughness, 0.0
    while True:
        velocity = v0 * math.exp(beta * k)
        step = min(1e-8 / velocity, longest)
        size += velocity * step
        elapsed += step
        k = toughness * (first / size) ** 1.5 + Y * rate * elapsed * math.sqrt(size)
        if k >= toughness:
            return rate * (elapsed - step)


def stepped_fit(rates, strengths, inert, toughness):
    """log10 v0 and β, and their jackknife standard errors."""

    def fit(kept, start):
        def misfit(x):
            strength = cache(lambda rate: stepped_strength(*x.tolist(), rate, inert, toughness))
            return np.log10([strength(rate) for rate in rates[kept].tolist()] / strengths[kept])

        return least_squares(misfit, start, method="lm", diff_step=1e-4, xtol=1e-5, ftol=1e-6).x

    everyone = np.arange(len(rates))
    best = fit(everyone, TRIAL)
    others = [fit(np.delete(everyone, left_out), best) for left_out in everyone]
    return best, np.std(others, axis=0) * math.sqrt(len(rates) - 1)


def simulated(inert, toughness):
    """Four nominal rates, measured to four digits, with a scatter of 3 % in strength."""
    random = np.random.default_rng(2022)
    nominal = np.repeat([77.2, 7.72, 0.0772, 0.00772], [10, 10, 9, 5])
    rates = nominal * (1 + 0.001 * random.integers(-3, 4, len(nominal)))
    exact = [stepped_strength(-14.02, 42.39, rate, inert, toughness) for rate in rates.tolist()]
    return rates, exact * random.lognormal(0, 0.03, len(rates))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", nargs="?", help="indented coupons' stress rates and strengths")
    parser.add_argument("--inert-strength", type=float, default=117.2, help="in MPa")
    parser.add_argument("--toughness", type=float, default=0.95, help="in MPa√m")
    given = parser.parse_args()
    known = {"inert_strength": given.inert_strength, "toughness": given.toughness}
    if given.table:
        read = cp.fit_velocity(given.table, indented=True, **known)
        rates, strengths = read.stress_rate, read.strength
    else:
        rates, strengths = simulated(*known.values())

    def ours():
        return cp.fit_velocity(strengths, stress_rate=rates, indented=True, **known)

    fit, quick = ours(), cpu_time(ours, 3)
    recipe = cache(lambda: stepped_fit(rates, strengths, *known.values()))
    slow, (best, errors) = cpu_time(recipe), recipe()
    rows = {
        "carespy": (fit.law.log10_v0, fit.law.beta, *np.sqrt(np.diag(fit.covariance)), quick),
        "recipe": (*best, *errors, slow),
    }
    for name, row in rows.items():
        print(
            name.ljust(8), "log10 v0 {0:.3f} ± {2:.4f}  β {1:.3f} ± {3:.4f}  {4:.3f} s".format(*row)
        )
    print(f"{slow / quick:.0f} times faster in CPU time (target: 100)")


if __name__ == "__main__":
    main()
