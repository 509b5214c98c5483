"""Seeded random flaws, materials and histories, in the form that `reference` takes."""

import numpy as np
from scipy.spatial.transform import Rotation

from tests.support.reference import as_rows

CRITERIA = {
    "volume": [
        {"model": "nsa"},
        *(
            {"criterion": name, "crack": crack}
            for name in ("shetty", "coplanar", "max_tensile")
            for crack in ("penny", "griffith")
        ),
        *[{}] * 5,
    ],
    "surface": [
        {"model": "nsa"},
        *(
            {"criterion": name, "crack": crack}
            for name in ("shetty", "coplanar")
            for crack in ("notch", "griffith")
        ),
        *[{}] * 3,
    ],
}


def material(rng, varying):
    modulus, exponent = np.exp(rng.uniform(np.log([3, 8]), np.log([50, 100])))
    values = {
        "weibull_modulus": modulus,
        "weibull_scale": 300.0,
        "scg_exponent": exponent,
        "scg_b": 10 ** rng.uniform(1, 6),
    }
    if not varying:
        return values
    spreads = {"weibull_modulus": 0.3, "weibull_scale": 0.1, "scg_exponent": 0.7, "scg_b": 4}
    values = {
        key: value * np.exp(spreads[key] * rng.uniform(-1, 1, 3)) for key, value in values.items()
    }
    values["weibull_modulus"] = values["weibull_modulus"].clip(3, 50)
    return {"temperature": [0, 500, 1000], **values}


def principal(rng):
    """From triaxial tension through pure shear to mostly compressive."""
    special = [(1, 0, 0), (1, 1, 0), (1, 0, -1), (0.3, 0, -1), (1, 1, -1), (0.05, -0.5, -1)]
    if rng.random() < 0.3:
        return np.array(special[rng.integers(len(special))], float)
    values = np.sort(rng.uniform(-1, 1, 3))[::-1]
    return np.array([max(abs(values[0]), 0.02), *values[1:]])


def compressed(rng):
    """Compression up to 100 times the tension, as beside a contact. σ2 is often nearly zero."""
    third = -(10 ** rng.uniform(0, 2))
    second = rng.choice([third * rng.random(), 0, *10 ** rng.uniform(-3, 0, 2) * [1, -1]])
    return np.array([1, second, third]) / np.sqrt(-third)


def load(rng, kind, axes, frame, state=principal):
    """`axes` is "proportional", "fixed" or "rotating"; `frame` is a `Rotation` to start from."""
    steps, base = int(rng.integers(2, 6)), state(rng)
    turn, change = rng.choice([0.05, 0.3, 2]), rng.choice([0.1, 0.5])
    tensors = []
    for _ in range(steps):
        values = base + (axes != "proportional") * change * rng.normal(size=3)
        spin = rng.normal(size=3) * turn * (axes == "rotating")
        if kind == "surface":
            values, spin = values[[0, 2, 1]] * [1, 1, 0], spin * [0, 0, 1]
        matrix = (frame * Rotation.from_rotvec(spin)).as_matrix()
        tensors.append(matrix * values @ matrix.T * 200 * rng.uniform(0.75, 1))
    return {
        "time": np.cumsum(rng.uniform(0.1, 10, steps)),
        "stress": as_rows(tensors),
        "temperature": rng.uniform(0, 1000, steps),
    }


def orientation_case(seed, axes, state=principal):
    """Flaws, service and proof. Cycles come with constant properties, where one block is exact."""
    rng = np.random.default_rng([seed, len(axes)])
    kind = rng.choice(["volume", "volume", "volume", "surface"])
    varying = rng.random() < 0.5
    flaws = {"kind": str(kind), "material": material(rng, varying), **rng.choice(CRITERIA[kind])}
    frame = Rotation.from_rotvec(rng.normal(size=3) * ([0, 0, 1] if kind == "surface" else 1))
    service, proof = load(rng, kind, axes, frame, state), []
    if rng.random() < 0.25:
        proof = [
            {
                **(service if rng.random() < 0.6 else load(rng, kind, axes, frame, state)),
                "load_factor": rng.uniform(1, 1.3),
            }
        ]
    if not varying:
        service = {**service, "cycles": int(10 ** rng.uniform(0, 8))}
    return flaws, [service], proof


def cycle_case(seed):
    """PIA in uniaxial tension, with every property varying, for up to 1e15 cycles."""
    rng = np.random.default_rng(seed)
    steps = int(rng.integers(2, 9))
    stress = np.zeros((steps, 6))
    stress[:, 0] = rng.uniform(60, 200) * rng.uniform(0.6, 1, steps)
    once = {
        "time": np.cumsum(10 ** rng.uniform(-1, 2, steps)),
        "stress": stress,
        "temperature": rng.uniform(0, 1000, steps),
    }
    cycles = int(10 ** rng.uniform(0, rng.choice([3, 15])))
    proof = [{**once, "load_factor": rng.uniform(1, 1.3), "cycles": int(10 ** rng.uniform(0, 3))}]
    flaws = {"model": "pia", "material": material(rng, True)}
    return flaws, [{**once, "cycles": cycles}], proof if rng.random() < 0.35 else []


def layered_case(seed, proof_kind):
    """Stress and temperature on the planes between layers, and linear in between.

    `proof_kind` is None, "on-axis" or "off-axis". A load's arrays have the planes as second axis.
    """
    rng = np.random.default_rng([seed, 99])
    planes, steps, varying = rng.choice([3, 5, 9]), rng.integers(2, 4), rng.random() < 0.5
    flaws = {"material": material(rng, varying), **rng.choice([{}, {}, {}, {"model": "pia"}])}

    def field(scale):
        level = rng.uniform(0.3, 1, (1, planes, 1)) * rng.uniform(0.7, 1, (steps, planes, 1))
        shape = np.array([1, *principal(rng)[1:], 0, 0, 0])
        return (
            scale
            * level
            * (shape + rng.choice([0, 0.1, 0.4]) * rng.normal(size=(steps, planes, 6)))
        )

    service = {
        "time": np.cumsum(10 ** rng.uniform(-1, 1, steps)),
        "stress": field(180),
        "temperature": rng.uniform(0, 1000, (steps, planes)),
    }
    proofs = {
        None: [],
        "on-axis": [{**service, "load_factor": rng.uniform(1, 1.3)}],
        "off-axis": [{**service, "stress": field(260)}],
    }
    return flaws, [{**service, "cycles": int(10 ** rng.uniform(0, 6))}], proofs[proof_kind]
