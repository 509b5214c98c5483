"""Errors of the automatic Gauss orders on very coarse meshes, against thin slices.

Run from the project's root: python -m benchmarks.coarse_mesh [CASES [FIRST_SEED]]
"""

import sys

import numpy as np

from tests.support import layers
from tests.support.random_cases import layered_case


def outcomes(seeds: range, proof_kind: str | None) -> list[tuple[float, bool]]:
    """The error, and whether it was warned of, for parts with a fair chance to survive."""
    found = []
    for seed in seeds:
        case = layered_case(seed, proof_kind)
        rough = layers.in_slices(*case, points=10, tolerance=0.01)
        broken = rough.proof["risk_of_rupture"] if proof_kind else 0.0
        if 1e-9 * broken < rough.risk_of_rupture < 1 and broken < 1:
            meshed, sliced = layers.on_mesh(*case), layers.in_slices(*case)
            warned = any("subelements leave" in warning for warning in meshed.warnings)
            found.append((abs(meshed.risk_of_rupture / sliced.risk_of_rupture - 1), warned))
    return found


def main(count: int = 150, first_seed: int = 3000) -> None:
    print("| Proof test | Number | Median error | Over 0.2 % | Worst unwarned | Warned | Worst |")
    print("|---" * 7 + "|")
    for kind in (None, "on-axis", "off-axis"):
        errors, warned = np.array(outcomes(range(first_seed, first_seed + count), kind)).T
        print(
            f"| {kind} | {len(errors)} | {np.median(errors):.0e} | {np.sum(errors > 2e-3)} "
            f"| {errors[warned == 0].max():.2%} | {warned.sum():.0f} | {errors.max():.2%} |",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
