"""Errors of the default settings on seeded random cases, against dense references.

Run from the project's root: python -m benchmarks.accuracy [CASES [FIRST_SEED]]
"""

import sys

import numpy as np

from tests.support import layers, reference
from tests.support.random_cases import compressed, cycle_case, layered_case, orientation_case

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


def layered_errors(seeds: range, proof_kind: str | None) -> list[float]:
    """Of the parts that can be expected to survive both the proof test and service."""
    errors = []
    for seed in seeds:
        case = layered_case(seed, proof_kind)
        rough = layers.in_slices(*case, points=10, tolerance=0.01)
        broken = rough.proof["risk_of_rupture"] if proof_kind else 0.0
        if 1e-9 * broken < rough.risk_of_rupture < 1 and broken < 1:
            expected = layers.in_slices(*case).risk_of_rupture
            errors.append(abs(layers.on_mesh(*case).risk_of_rupture / expected - 1))
    return errors


def row(label: str, target: float, errors: list[float]) -> None:
    median, worst, over = np.median(errors), np.max(errors), np.sum(np.array(errors) > target)
    cells = label, len(errors), f"{median:.0e}", f"{worst:.1e}", f"{target:.0e}", over
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(count: int = 300, first_seed: int = 0) -> None:
    seeds = range(first_seed, first_seed + count)
    print("| Cases | Number | Median error | Worst error | Target | Over it |\n" + "|---" * 6 + "|")
    for axes, label, target in (
        ("proportional", "Proportional stress", 1e-3),
        ("fixed", "Fixed principal axes", 1e-3),
        ("rotating", "Rotating axes", 1e-2),
    ):
        row(label, target, [uniform_error(orientation_case(s, axes), target) for s in seeds])
        cases = [orientation_case(seed, axes, compressed) for seed in seeds[: count // 3]]
        row(f"{label}, mostly compressive", target, [uniform_error(c, target) for c in cases])
    row("1 to 1e15 cycles", 1e-3, [uniform_error(cycle_case(seed), 1e-3) for seed in seeds])
    for kind in (None, "on-axis", "off-axis"):
        row(f"Coarse mesh, {kind or 'no'} proof test", 2e-3, layered_errors(seeds, kind))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
