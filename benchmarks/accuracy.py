"""Errors of the default settings on seeded random cases, against a dense NumPy reference.

Run from the project's root: python -m benchmarks.accuracy [CASES [FIRST_SEED]]
"""

import sys

import numpy as np

from tests.support import reference
from tests.support.random_cases import cycle_case, orientation_case

DIRECTIONS = 600_000


def row(label: str, target: float, cases: list) -> None:
    errors = []
    for case in cases:
        expected, broken = reference.risk(*case, count=DIRECTIONS)
        found = reference.analyze(*case).risk_of_rupture
        # A difference this far below the proof test's own risk is round-off in the reference.
        floor = 1e-9 * broken
        errors.append(abs(found - expected) / max(expected, floor) if found != expected else 0.0)
    median, worst = np.median(errors), np.max(errors)
    print(f"| {label} | {len(cases)} | {median:.0e} | {worst:.1e} | {target:.0e} |", flush=True)


def main(count: int = 300, first_seed: int = 0) -> None:
    seeds = range(first_seed, first_seed + count)
    print("| Cases | Number | Median error | Worst error | Target |\n|---|---|---|---|---|")
    for axes, label, target in (
        ("proportional", "Proportional stress", 1e-3),
        ("fixed", "Fixed principal axes", 1e-3),
        ("rotating", "Rotating axes", 1e-2),
    ):
        row(label, target, [orientation_case(seed, axes) for seed in seeds])
    row("1 to 1e15 cycles", 1e-3, [cycle_case(seed) for seed in seeds])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
