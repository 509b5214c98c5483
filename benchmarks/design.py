"""The cost of solves, sweeps and confidence bounds in runs, and how often bounds hold the truth.

    python -m benchmarks.design [cost] [coverage]

Times are CPU seconds on one thread. A run is `analyze` alone, on a result that is already read and
subdivided, and every other time includes that run.
"""

import sys
from functools import partial
from importlib.resources import files

import numpy as np

import carespy as cp
from benchmarks.common import cpu_time
from carespy.design.comparison import comparison_curves

DEMO = files("carespy") / "demo"
UNITS = {"length": "mm", "stress": "MPa", "temperature": "degC", "time": "s"}


def sampled_nt551() -> cp.Material:
    """Twelve properties that each scatter on their own, which is the costliest kind of samples."""
    material, rng = cp.read_material(str(DEMO / "nt551.toml")), np.random.default_rng(0)
    scatter = {"weibull_modulus": 0.12, "weibull_scale": 0.03, "scg_exponent": 0.15, "scg_b": 0.5}
    samples = {
        key: (getattr(material, key) * rng.lognormal(0, sigma, (1000, 3))).tolist()
        for key, sigma in scatter.items()
    }
    return cp.Material(**dict(material) | {"samples": samples})


def table(count: int = 30_000, frames: int = 10) -> cp.FEResult:
    rng = np.random.default_rng(0)
    state = np.outer(rng.uniform(0, 150, count), [1, 0.4, 0, 0, 0, 0]) + rng.normal(
        0, 8, (count, 6)
    )
    levels = np.sin(np.linspace(0.3, 2.8, frames))[:, None]
    temperature = 20 + levels * rng.uniform(500, 830, count)
    times = 10.0 * np.arange(1, frames + 1)
    return cp.FEResult.from_arrays(
        levels[..., None] * state, np.full(count, 0.1), times, temperature, units=UNITS
    )


def costs(name: str, fe: cp.FEResult) -> None:
    pores, service = cp.Flaws(str(DEMO / "nt551.toml")), cp.Load(fe, cycles=1e4)
    plain = partial(cp.analyze, pores, service, threads=1)
    proofed = partial(plain, cp.Load(fe, load_factor=1.1))
    sampled = partial(cp.analyze, cp.Flaws(sampled_nt551()), service, threads=1)
    stated = plain()
    chance, factors = stated.failure_probability, np.linspace(0.5, 1.5, 50)
    run, proof_run = cpu_time(plain), cpu_time(proofed)
    print(f"{name}: a run takes {run:.2f} s, and {proof_run:.2f} s with a proof test")
    tenth = chance / 10
    works = [
        ("solve for load_factor", 5, plain, lambda: cp.solve(plain(), "load_factor", 1e-6)),
        ("solve for life", 5, plain, lambda: cp.solve(plain(), "life", 3 * chance)),
        (
            "solve for proof_factor",
            5,
            proofed,
            lambda: cp.solve(proofed(), "proof_factor", tenth),
        ),
        ("sweep of 50 loads", 15, plain, lambda: cp.sweep(plain(), load_factor=factors)),
        ("bounds from 1000 samples", 20, plain, lambda: sampled().confidence),
        ("load_factor with bounds", None, plain, lambda: cp.solve(sampled(), "load_factor", 1e-6)),
        ("sensitivities", None, plain, lambda: cp.sensitivities(plain())),
        ("comparison curves, alone", None, plain, lambda: comparison_curves(stated)),
    ]
    for label, target, unit, work in works:
        # In turns, so that both meet the same machine.
        runs = np.median([cpu_time(work) / cpu_time(unit) for _ in range(3)])
        print(f"  {label:28}{runs:5.1f} runs", f"(target {target})" * bool(target))


def cost() -> None:
    costs("Demo rotor, 552 elements", cp.read(str(DEMO / "rotor.pvd"), units=UNITS))
    costs("Table, 30,000 elements", table())


def coverage(trials: int = 400) -> None:
    """Fit 14 small bars, and predict a part 2,000 times their volume."""
    modulus, scale, small, large, stress, target = 10.0, 800.0, 5.0, 1e4, 150.0, 1e-6
    rng, specimen = np.random.default_rng(0), cp.Specimen.tension(volume=small)
    fe = cp.FEResult.from_arrays([[stress, 0, 0, 0, 0, 0]], [large])
    truths = {
        "failure probability": -np.expm1(-large * (stress / scale) ** modulus),
        "load factor": scale * (-np.log1p(-target) / large) ** (1 / modulus) / stress,
    }
    bounds = []
    for trial in range(trials):
        strengths = scale * small ** (-1 / modulus) * rng.weibull(modulus, 14)
        material = cp.fit_strength(strengths, specimen=specimen, seed=trial).material
        result = cp.analyze(cp.Flaws(material, model="pia"), fe)
        solved = cp.solve(result, "load_factor", target).confidence["value_bounds"]
        bounds.append([result.confidence["failure_probability_bounds"], solved])
    error = np.sqrt(0.9 * 0.1 / trials)
    print(f"90 % bounds in {trials} trials, with a standard error of {error:.1%}")
    for (name, truth), (low, high) in zip(truths.items(), np.moveaxis(bounds, 0, -1), strict=True):
        below, above = np.mean(truth < low), np.mean(truth > high)
        print(
            f"  {name}: {1 - below - above:.1%} hold the truth, which is below {below:.1%} and "
            f"above {above:.1%}; median ratio of the bounds {np.median(high / low):.3g}"
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["cost", "coverage"]:
        {"cost": cost, "coverage": coverage}[part]()
