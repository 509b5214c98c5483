"""Timing, and the material and stress history that the speed benchmarks share."""

import time
from collections.abc import Callable

import numpy as np

STEPS = 24
CONSTANT = {"weibull_modulus": 9.4, "weibull_scale": 800.0, "scg_exponent": 31.6, "scg_b": 5e4}
VARYING = {
    "temperature": [20, 700, 850],
    "weibull_modulus": [9.4, 9.6, 8.4],
    "weibull_scale": [1054, 773, 790],
    "scg_exponent": [31.6, 86.5, 18.5],
    "scg_b": [5.44e5, 1.12e4, 1.13e6],
}


def best_times(
    *works: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The shortest time of each, taking turns so that all meet the same machine."""
    best = [np.inf] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            start = clock()
            work()
            best[index] = min(best[index], clock() - start)
    return best


def cpu_time(work: Callable[[], object], repeats: int = 1) -> float:
    return best_times(work, repeats=repeats, clock=time.process_time)[0]


def history(count: int, steps: int = STEPS, *, rotating: bool = False) -> dict[str, np.ndarray]:
    """The arguments of `FEResult.from_arrays`: a load that rises and falls, alike in every element.

    Each element has its own multiaxial stress, so nothing can be computed once for all.
    """
    rng = np.random.default_rng(0)
    phase = np.linspace(0, 1, steps)
    level = 0.2 + 0.8 * np.sin(np.pi * phase)
    base = np.array([200, 90, -40, 25, -15, 10]) + rng.normal(0, 5, (count, 6))
    stress = level[:, None, None] * base
    if rotating:
        stress += np.cos(2 * np.pi * phase)[:, None, None] * np.array([0, 30, 0, 40, 10, -20])
    return {
        "stress": stress,
        "volume": np.full(count, 1e-3),
        "time": 1.0 + np.arange(steps),
        "temperature": 20 + 800 * phase[:, None] + rng.uniform(0, 20, count),
    }


def row(work: str, measured: str, target: str) -> None:
    print(f"| {work} | {measured} | {target} |", flush=True)
