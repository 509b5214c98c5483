"""The assured minimum life of random parts against brute force.

    python -m benchmarks.minimum_life [FIRST_SEED] [COUNT]

A part's excess is how much longer carespy's life is than the shortest that either side finds.
"""

import sys
import time

import numpy as np

from tests.support.lives import random_part

# carespy looks no further than a time of 1e40, and a cycle lasts up to 3.
UNLIMITED = 1e40 / 3


def main(first: int = 0, count: int = 100) -> None:
    excesses, none = [], 0
    for seed in range(first, first + count):
        part = random_part(seed)
        result = part.analyze(tolerance=0.1, threads=1)
        start = time.process_time()
        proof = result.proof
        seconds, found = time.process_time() - start, proof["minimum_life_cycles"]
        least = part.least_cycles()
        if found is None:
            print(f"seed {seed}: unlimited, and {least:.6g} cycles by brute force")
            excesses.append(0.0 if least > UNLIMITED else np.inf)
            continue
        named = part.cycles_at(proof["minimum_life_at"])
        # The closed form spreads the damage over a cycle, so it is good to one cycle.
        excesses.append(max(found - 1 - least, 0) / (least + 1))
        none += found == 0
        if excesses[-1] > 1e-3 or abs(found - named) > 1 + 1e-3 * named:
            kind = {key: value for key, value in part.flaws.items() if key != "material"}
            print(
                f"seed {seed}: {found:.6g} cycles in {seconds:.2f} s, {named:.6g} at its site, "
                f"{least:.6g} by brute force; {part.cells}³ {part.shape}, "
                f"{part.flaws['material'].get('scg_law', 'power')}, {' '.join(kind.values())}",
                flush=True,
            )
    beyond = ", ".join(f"{np.sum(np.array(excesses) > x)} above {x:.1%}" for x in (1e-3, 1e-2))
    print(f"{count} parts, {none} with no life: excess {beyond}; worst {max(excesses):.2%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
