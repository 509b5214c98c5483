"""The error of carespy on whole random problems, against dense integration.

Run: python -m benchmarks.sweep COUNT FIRST_SEED [--tolerance T] [--cache FILE] [--only-reference]
The reference is computed to a fifth of the tolerance. A problem whose reference stays above a third
of it is not judged, unless carespy is off by more than that uncertainty can explain. With
`--seconds 60`, such references are computed again, and may take that long. With `--limit 15`, a
problem that takes carespy more CPU seconds is listed as unfinished; that needs Unix.
"""

import argparse
import json
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.support import dense, problems

# A reference is taken to lie within this many of its errors.
STANDARD_ERRORS = 3


@dataclass(frozen=True)
class Trial:
    """Errors are relative to the reference. `widening` is what a sliver of risk is allowed."""

    seed: int
    description: str
    risk: float
    error: float
    reference_error: float
    estimates: dict[str, float]
    warned: bool
    widening: float
    seconds: float

    @property
    def certain_error(self) -> float:
        return abs(self.error) - STANDARD_ERRORS * self.reference_error

    def judged(self, tolerance: float) -> bool:
        return self.reference_error <= tolerance / STANDARD_ERRORS or self.certain_error > tolerance

    @property
    def underestimated(self) -> bool:
        return self.certain_error > 2 * sum(self.estimates.values())

    def __str__(self) -> str:
        estimates = ", ".join(f"{name} {value:.1e}" for name, value in self.estimates.items())
        return (
            f"{self.seed}: {self.description} | risk {self.risk:.1e}, error {self.error:+.1e}, "
            f"reference ±{self.reference_error:.1e} | {estimates} | "
            f"{'warned' if self.warned else 'no warning'} | {self.seconds:.1f} s"
        )


class References:
    """Kept in a JSON file by seed and level. An entry whose problem has changed is replaced."""

    def __init__(self, path: Path | None, level: float, seconds: float | None) -> None:
        self.path, self.level, self.seconds = path, level, seconds
        self.known = self._stored()

    def _stored(self) -> dict[str, dict]:
        return json.loads(self.path.read_text()) if self.path and self.path.exists() else {}

    def _will_do(self, key: str, problem: dict) -> bool:
        entry = self.known.get(key, {})
        if entry.get("description") != problem["description"]:
            return False
        uncertain = entry["error"] > 5 / STANDARD_ERRORS * self.level * entry["risk"] > 0
        return not (uncertain and self.seconds and self.seconds > (entry.get("allowed") or 0))

    def of(self, seed: int, problem: dict) -> dense.Reference:
        key = f"{seed} {self.level:.3g}"
        if not self._will_do(key, problem):
            # Another process may be filling the same file.
            self.known |= self._stored()
        if not self._will_do(key, problem):
            start = time.process_time()
            entry = dense.risk(problem, self.level, self.seconds)._asdict()
            entry["allowed"] = self.seconds
            entry |= {"seconds": time.process_time() - start, "description": problem["description"]}
            self.known |= {**self._stored(), key: entry}
            if self.path:
                draft = self.path.with_suffix(f".{time.time_ns()}")
                draft.write_text(json.dumps(self.known, indent=1))
                draft.replace(self.path)
        return dense.Reference(self.known[key]["risk"], self.known[key]["error"])


def trial(seed: int, problem: dict, reference: dense.Reference, tolerance: float) -> Trial:
    start = time.perf_counter()
    found = problems.analyze(problem, tolerance=tolerance, threads=1)
    seconds, risk = time.perf_counter() - start, found.risk_of_rupture
    if reference.risk:
        error, uncertainty = risk / reference.risk - 1, reference.error / reference.risk
    else:
        error, uncertainty = (1.0, reference.error / risk) if risk > dense.NO_RISK else (0.0, 0.0)
    # After a proof test the tolerance widens below a twentieth of the test's own risk.
    proof_risk = (
        found.proof["risk_of_rupture"] if problem["proof"] and abs(error) > tolerance else 0
    )
    widening = float(np.clip(np.sqrt(proof_risk / 20 / (risk or np.inf)), 1, 10))
    # Asking for the warnings may take a second run, by first passage.
    warned = abs(error) > tolerance and any("error of about" in each for each in found.warnings)
    return Trial(
        seed,
        problem["description"],
        reference.risk,
        error,
        uncertainty,
        found.error_estimate,
        warned,
        widening,
        seconds,
    )


@contextmanager
def limited(seconds: float | None) -> Iterator[None]:
    def stop(*_: object) -> None:
        raise TimeoutError

    if seconds:
        signal.signal(signal.SIGVTALRM, stop)
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        if seconds:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def show(title: str, lines: list) -> None:
    if lines:
        print(f"\n{title}", *lines, sep="\n")


def summarize(trials: list[Trial], failures: list[str], tolerance: float) -> None:
    judged = [one for one in trials if one.judged(tolerance)]
    unjudged = [one for one in trials if not one.judged(tolerance)]
    beyond = [one for one in judged if abs(one.error) > tolerance]
    underestimated = [one for one in trials if one.underestimated]
    show("Not judged, since the reference is too uncertain:", unjudged)
    show(
        "Over twice their estimate, and not listed yet:",
        [one for one in underestimated if one not in beyond + unjudged],
    )
    show("The slowest:", sorted(trials, key=lambda one: -one.seconds)[:5])
    show("Refused or crashed:", failures)

    count, errors = len(judged) + len(failures), [abs(one.error) for one in judged] or [np.nan]
    widened = sum(abs(one.error) <= tolerance * one.widening for one in beyond)
    silent = sum(abs(one.error) > 3 * tolerance and not one.warned for one in judged)
    within = len(judged) - len(beyond)
    print(
        f"\n{count} problems judged, {len(unjudged)} not judged, {len(failures)} refused or crashed"
    )
    print(f"Within the tolerance of {tolerance:g}: {within} ({within / max(count, 1):.1%})")
    print(f"Beyond it, but within what a sliver after a proof test is allowed: {widened}")
    print(f"Beyond three times the tolerance without a warning: {silent}")
    print(f"Over twice their estimate, beyond the reference's uncertainty: {len(underestimated)}")
    print(f"Error: median {np.median(errors):.1e}, worst {np.max(errors):.1e}")
    print(f"Time in carespy: {sum(one.seconds for one in trials):.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("first_seed", type=int)
    parser.add_argument("--tolerance", type=float, default=1e-3)
    parser.add_argument("--cache", type=Path, help="a JSON file that keeps the references")
    parser.add_argument("--only-reference", action="store_true", help="do not run carespy")
    parser.add_argument("--seconds", type=float, help="the CPU time that one reference may take")
    parser.add_argument("--limit", type=float, help="the CPU time that carespy may take")
    given = parser.parse_args()
    tolerance = given.tolerance
    references = References(given.cache, tolerance / 5, given.seconds)
    unfinished = []
    start, trials, failures, uncertain = time.process_time(), [], [], 0
    for seed in range(given.first_seed, given.first_seed + given.count):
        problem = problems.problem(seed)
        reference = references.of(seed, problem)
        uncertain += reference.error > reference.risk * tolerance / STANDARD_ERRORS > 0
        if given.only_reference:
            continue
        try:
            with limited(given.limit):
                trials.append(one := trial(seed, problem, reference, tolerance))
        except TimeoutError:
            unfinished.append(f"{seed}: {problem['description']}")
            continue
        except Exception as error:
            failures.append(f"{seed}: {problem['description']} | {error!r:.200}")
            continue
        if one.judged(tolerance) and abs(one.error) > tolerance:
            print(one, flush=True)
    if given.only_reference:
        print(f"{given.count} references, of which {uncertain} are too uncertain to judge by")
    else:
        show(f"{len(unfinished)} unfinished:", unfinished)
        summarize(trials, failures, tolerance)
    print(f"CPU time in all: {time.process_time() - start:.0f} s")


if __name__ == "__main__":
    main()
