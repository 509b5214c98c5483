"""Errors of the default settings on seeded random cases, against a dense NumPy reference.

Run from the project's root: python -m benchmarks.accuracy [CASES [FIRST_SEED]]
"""

import sys

import numpy as np

from tests.support import reference
from tests.support.random_cases import compressed, cycle_case, orientation_case

DIRECTIONS = 600_000


def uniform_error(case: tuple, target: float) -> float:
    found = reference.analyze(*case).risk_of_rupture
    # The reference errs too, so a large difference is measured again with a denser one.
    for count in (DIRECTIONS, 25 * DIRECTIONS):
        expected, broken = reference.risk(*case, count=count)
        # A difference this far below the proof test's own risk is round-off in the reference.
        floor = 1e-9 * broken
        error = abs(found - expected) / max(expected, floor) if found != expected else 0.0
        if error < target / 2:
            break
    return error


def row(label: str, target: float, errors: list[float]) -> None:
    median, worst = np.median(errors), np.max(errors)
    print(f"| {label} | {len(errors)} | {median:.0e} | {worst:.1e} | {target:.0e} |", flush=True)


def main(count: int = 300, first_seed: int = 2000) -> None:
    seeds = range(first_seed, first_seed + count)
    print("| Cases | Number | Median error | Worst error | Target |\n|---|---|---|---|---|")
    for axes, label, target in (
        ("proportional", "Proportional stress", 1e-3),
        ("fixed", "Fixed principal axes", 1e-3),
        ("rotating", "Rotating axes", 1e-3),
    ):
        row(label, target, [uniform_error(orientation_case(s, axes), target) for s in seeds])
        cases = [orientation_case(seed, axes, compressed) for seed in seeds[: count // 3]]
        row(f"{label}, mostly compressive", target, [uniform_error(c, target) for c in cases])
    row("1 to 1e15 cycles", 1e-3, [uniform_error(cycle_case(seed), 1e-3) for seed in seeds])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
