"""The speed of a strength fit, and how often its bounds hold the truth.

    python -m benchmarks.fitting [speed] [scaling] [coverage]

`speed` needs the `reliability` package. Times are CPU seconds.
"""

import sys
from functools import partial
from typing import Any

import numpy as np

import carespy as cp
from benchmarks.common import cpu_time

MODULUS, STRENGTH, EXPONENT = 10.0, 500.0, 20.0


def specimens(count: int, censored: bool, rng: np.random.Generator) -> tuple[Any, Any]:
    """Strengths, and which are censored: about a third, by a second flaw population."""
    own = STRENGTH * rng.weibull(MODULUS, count)
    other = 1.08 * STRENGTH * rng.weibull(MODULUS, count) if censored else np.inf
    return np.minimum(own, other), own > other


def with_bounds(values: Any, censored: Any) -> float:
    [population] = cp.fit_strength(values, censored=censored).populations
    assert population.bounds
    return population.weibull_modulus


def with_everything(values: Any, censored: Any) -> Any:
    return cp.fit_strength(values, censored=censored).summary()


def speed() -> None:
    from reliability.Fitters import Fit_Weibull_2P

    def peer(values: Any, censored: Any) -> float:
        quiet = {"show_probability_plot": False, "print_results": False}
        return Fit_Weibull_2P(values[~censored], values[censored], CI=0.9, **quiet).beta

    print("specimens  reliability  fit and bounds  ratio  with simulations  m, relative difference")
    for count in (30, 300, 3000):
        data = specimens(count, True, np.random.default_rng(count))
        theirs, ours, full = (
            cpu_time(partial(fit, *data), 5) for fit in (peer, with_bounds, with_everything)
        )
        print(
            f"{count:9}  {theirs:11.4f}  {ours:14.4f}  {ours / theirs:5.2f}  {full:16.3f}  "
            f"{with_bounds(*data) / peer(*data) - 1:.0e}"
        )


def scaling() -> None:
    print("specimens  fit and bounds  µs each  with simulations")
    for count in (10_000, 100_000, 1_000_000):
        data = specimens(count, True, np.random.default_rng(count))
        ours, full = (cpu_time(partial(fit, *data), 2) for fit in (with_bounds, with_everything))
        print(f"{count:9}  {ours:14.3f}  {1e6 * ours / count:7.2f}  {full:16.3f}")


def coverage(trials: int = 1500) -> None:
    print(f"Per cent of {trials} experiments whose 90 % bounds hold the truth")
    print("specimens  censored  likelihood ratio: m, σθ, σ0  pivotal: m, σθ, σ0")
    volume = cp.Specimen.parse("4pt-B").effective_size(MODULUS)
    truth = {"weibull_modulus": MODULUS, "characteristic_strength": STRENGTH}
    truth["weibull_scale"] = STRENGTH * volume ** (1 / MODULUS)
    for count, censored in ((30, False), (30, True), (10, False), (10, True)):
        rng, hits = np.random.default_rng([count, censored]), list[list[bool]]()
        while len(hits) < trials:
            values, stopped = specimens(count, censored, rng)
            if (~stopped).sum() < 3:
                continue
            fit = cp.fit_strength(values, censored=stopped, specimen="4pt-B", seed=len(hits))
            [found] = fit.summary()["populations"]
            bounds = [(found[f"{key}_bounds"], true) for key, true in truth.items()]
            bounds += [(found["pivotal_bounds"][key], true) for key, true in truth.items()]
            hits.append([low < true < high for (low, high), true in bounds])
        shares = "".join(f"{100 * share:8.1f}" for share in np.mean(hits, axis=0))
        print(f"{count:9}  {censored!s:8}  {shares}", flush=True)

    rng, stress, held = np.random.default_rng(0), np.repeat([300.0, 340, 380], 10), 0
    for trial in range(trials // 3):
        life = (340 / stress) ** EXPONENT * rng.weibull(MODULUS / (EXPONENT - 2), 30)
        fit = cp.fit_static(np.minimum(life, 8), stress=stress, censored=life > 8, seed=trial)
        low, high = fit.summary()["scg_exponent_bounds"]
        held += low < EXPONENT < high
    print(f"N, in {trials // 3} static tests of 30 with run-outs: {100 * held / (trials // 3):.1f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, scaling, coverage)}
    for name in sys.argv[1:] or parts:
        parts[name]()
