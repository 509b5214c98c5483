"""Whole random problems as plain data: a mesh, its flaws, and proof and service loads.

Flaws and loads have the keys of a job file. A `result` is a dict of `time` (frames,), `stress`
(frames, nodes, 6) and `temperature` (frames, nodes). `dense.risk` gives the reference.
"""

import numpy as np
from scipy.spatial.transform import Rotation

import carespy as cp
from tests.support import dense, meshes

MATRIX = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
PEAK = 200.0
SOLIDS = {"hex8": 3, "hex20": 3, "hex27": 1, "tet4": 2, "tet10": 3, "wedge6": 1, "wedge15": 1}
SOLIDS |= {"wedge18": 1, "pyramid5": 1, "pyramid13": 1}
SHEETS = ["tri3", "tri6", "quad4", "quad8", "quad9"]
CELLS_IN_A_BOX = {"hex": 1, "tet": 6, "wedge": 2, "pyramid": 6, "tri": 2, "quad": 1}
LAWS = {None: 2, "power": 6, "power_velocity": 2, "exponential": 2}
LAWS |= {"paris": 1, "walker": 1.5, "combined": 1.5}
VELOCITY_LAWS = ("power_velocity", "exponential")
CYCLIC_LAWS = ("paris", "walker", "combined")
CRITERIA = {
    "volume": [
        (name, crack)
        for name in ("shetty", "coplanar", "max_tensile")
        for crack in ("penny", "griffith")
    ],
    "surface": [
        (name, crack) for name in ("shetty", "coplanar") for crack in ("notch", "griffith")
    ],
}
# From this many cycles on, it does not matter where in the cycle a life ends.
MANY = 10**6
LEAST_RISK = 2e-9


def pick(rng, options):
    """One of a list, or one of a dict's keys by their weights."""
    weights = np.array(list(options.values()), float) if isinstance(options, dict) else None
    return list(options)[
        rng.choice(len(options), p=None if weights is None else weights / weights.sum())
    ]


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def draw_mesh(rng):
    """The mesh, and its nodes' places in the unit box, in which the fields are drawn."""
    geometry = pick(rng, {"solid": 6, "plane": 1, "axisymmetric": 1})
    shape, dimension = (pick(rng, SOLIDS), 3) if geometry == "solid" else (pick(rng, SHEETS), 2)
    cells = log_uniform(rng, 150, 500) if rng.random() < 0.05 else log_uniform(rng, 1, 50)
    boxes = cells / CELLS_IN_A_BOX[shape.rstrip("0123456789")]
    stretch = np.exp(rng.uniform(-0.4, 0.4, dimension))
    counts = np.maximum(np.rint(stretch * (boxes / stretch.prod()) ** (1 / dimension)), 1).astype(
        int
    )
    built = meshes.box(shape, counts, (1, 1, 1))
    unit, flat = built.points, np.arange(3) < dimension

    # Smooth, and gentle enough to tangle no cell.
    waves = rng.normal(size=(3, 3))
    waves *= 2.5 / np.linalg.norm(waves, axis=0)
    warp = pick(rng, [0, 0.04, 0.08]) * np.sin(unit @ waves + rng.uniform(0, 6, 3))
    lengths = 10 * np.exp(rng.uniform(-0.7, 0.7, 3))
    points = (unit + warp * flat) * lengths
    if rng.random() < 0.35:
        radius = points[:, 0] + lengths[0] * rng.uniform(0.7, 2)
        angle = points[:, 1] / lengths[1] * min(0.5 * counts[1], 1.5) * rng.uniform(0.5, 1)
        points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), points[:, 2]])
    mesh = {"shape": shape, "cells": built.blocks[0].nodes}
    if geometry == "solid":
        points = Rotation.from_rotvec(rng.normal(size=3)).apply(points)
    elif geometry == "plane":
        mesh |= {"geometry": geometry, "thickness": rng.uniform(0.5, 3)}
    else:
        # Only a straight edge may lie on the axis.
        straight = np.ptp(points[unit[:, 0] == 0, 0]) == 0
        points[:, 0] += pick(rng, [0 if straight else 1, 2, 20]) - points[:, 0].min()
        mesh |= {"geometry": geometry, "axis": "y"}
    return {**mesh, "points": points}, unit


class Fields:
    """Smooth fields of stress and temperature on one mesh."""

    def __init__(self, rng, mesh, unit):
        self.rng, self.unit, self.geometry = rng, unit, mesh.get("geometry", "solid")
        self.steepness = pick(rng, {0.15: 1, 0.5: 2, 1.2: 2, 2.5: 1})

    def wave(self):
        """Between -1 and 1."""
        return np.sin(self.unit @ self.rng.normal(size=3) * 1.5 + self.rng.uniform(0, 2 * np.pi))

    def spot(self):
        """1 at a place in or on the body, and falling away from it."""
        centre = self.rng.uniform(-0.3, 1.3, 3).clip(0, 1) * self.unit.max(axis=0)
        squared = (((self.unit - centre) * self.rng.uniform(0.5, 1.5, 3)) ** 2).sum(axis=1)
        return np.exp(-self.steepness * (squared - squared.min()))

    def turned(self, stress, angle):
        axis = self.rng.normal(size=3) if self.geometry == "solid" else np.array([0, 0, 1.0])
        turn = Rotation.from_rotvec(angle * axis / np.linalg.norm(axis)).as_matrix()
        return (turn @ stress[..., MATRIX] @ turn.T)[..., [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]

    def stress(self):
        """(nodes, 6), with a largest principal stress of 1."""
        rng = self.rng
        special = [(0, 0), (1, 0), (0.3, 0), (-1, 0), (0.5, -0.3), (-2, 0)]
        others = pick(rng, special) if rng.random() < 0.4 else rng.uniform(-1, 1, 2)
        base = self.turned(np.array([1, *others, 0, 0, 0]), rng.uniform(0, np.pi))
        ripple = np.column_stack([self.wave() for _ in range(6)]) * pick(rng, [0.02, 0.1, 0.3])
        bending = 1 - self.steepness * rng.random() * self.unit @ rng.dirichlet([1, 1, 1])
        stress = (base + ripple) * pick(rng, [self.spot(), self.spot(), bending])[:, None]
        stress[:, {"solid": [], "plane": [2, 4, 5], "axisymmetric": [4, 5]}[self.geometry]] = 0
        return stress / largest_principal(stress).max()

    def temperature(self):
        mean, swing = self.rng.uniform(300, 700), pick(self.rng, [30, 150, 280])
        return mean + swing * pick(self.rng, [self.wave(), 2 * self.spot() - 1])


def largest_principal(stress):
    return np.linalg.eigvalsh(stress[..., MATRIX])[..., 2]


def steady(stress, temperature):
    return {"time": np.ones(1), "stress": stress[None], "temperature": temperature[None]}


def draw_transient(rng, fields):
    count, base, heat = int(rng.integers(2, 5)), fields.stress(), fields.temperature()
    drift, heating = pick(rng, [0, 0.15, 0.5]), pick(rng, [0, 0.3, 1])
    levels = rng.uniform(0.75, 1, count)
    levels[1::2] *= rng.uniform(-0.2, 1, count // 2)
    stress = np.array([level * base + drift * rng.random() * fields.stress() for level in levels])
    temperature = [heat + heating * rng.random() * (fields.temperature() - heat) for _ in levels]
    durations = 10 ** rng.uniform(-1, 1, count)
    durations[0] *= rng.random() > 0.15
    stress *= PEAK / largest_principal(stress).max()
    return {"time": durations.cumsum(), "stress": stress, "temperature": np.array(temperature)}


def draw_table(rng, peaks):
    factor = np.zeros(2 * peaks + 1)
    factor[1::2] = rng.uniform(0.8, 1, peaks)
    factor[2:-1:2] = rng.uniform(pick(rng, [0, 0, -0.5]), 0.75, peaks - 1)
    factor[[0, -1]] = pick(rng, [0, 0, 0.3])
    if rng.random() < 0.5:
        factor = np.insert(factor, 1, factor[1])
    time = np.append(0, np.cumsum(10 ** rng.uniform(-1, 1, len(factor) - 1)))
    return {"time": time.tolist(), "factor": (factor / factor.max()).tolist()}


def draw_service(rng, fields, law, first_passage, large):
    """A load, its name, and whether its stress has to be followed through many steps."""
    velocity, cyclic = law in VELOCITY_LAWS, law in CYCLIC_LAWS
    kinds = {"held": 2, "transient": 5, "wave": 1.5, "table": 2, "superposed table": 1, "ramp": 0.4}
    if cyclic:
        del kinds["held"], kinds["ramp"]
    if large and velocity:
        kinds = {"held": 2, "transient": 1}
    kind = pick(rng, kinds)
    few, many = int(rng.integers(1, 12)), round(MANY * log_uniform(rng, 1, 100))
    cycles = pick(rng, [few, round(log_uniform(rng, 30, MANY)), many])
    if kind == "transient":
        # A threshold is passed within one cycle, which the reference's flow does not resolve.
        cycles = pick(rng, [few, many]) if velocity else cycles
        return {"result": draw_transient(rng, fields), "cycles": cycles}, kind, False
    load = {"result": steady(PEAK * fields.stress(), fields.temperature())}
    if kind == "held":
        return {**load, "duration": log_uniform(rng, 1, 1e8)}, kind, False
    if kind == "ramp":
        return {**load, "waveform": "ramp", "duration": log_uniform(rng, 1, 1e4)}, kind, velocity
    superposed = kind == "superposed table" or (kind == "wave" and rng.random() < 0.15)
    if superposed:
        thermal = steady(PEAK * fields.stress(), fields.temperature())
        load["superpose"] = [{"result": thermal, "load_factor": rng.uniform(0.1, 0.5)}]
    if kind == "wave":
        wave = pick(rng, {"sine": 3, "triangle": 1, "square": 1, "half_sine": 1})
        load |= {"waveform": wave, "period": log_uniform(rng, 0.01, 10)}
        if wave != "half_sine":
            load["r_ratio"] = pick(rng, [0.0, 0.1, 0.5, 0.8, -0.5, -1.0])
        if wave == "square":
            load["duty"] = rng.uniform(0.1, 0.9)
        kind = "superposed " * superposed + wave
    else:
        load["load_table"] = draw_table(
            rng, int(rng.integers(1, 4 if velocity or superposed else 6))
        )
    if velocity or (first_passage and (kind != "table" or cyclic)):
        cycles = many
    return {**load, "cycles": cycles}, kind, (velocity or superposed) and "square" not in kind


def duration_of(load):
    period = load["load_table"]["time"][-1] if "load_table" in load else load["result"]["time"][-1]
    return load.get("duration") or load.get("period", period) * load["cycles"]


def crest_of(load):
    """(frames, nodes, 6) and (frames, nodes): the stress and temperature at full load."""
    stress, temperature = load["result"]["stress"], load["result"]["temperature"]
    for part in load.get("superpose", ()):
        stress = stress + part["load_factor"] * part["result"]["stress"]
        temperature = part["result"]["temperature"]
    return stress, temperature


def draw_material(rng, law, service, size):
    """A material, and about the factor by which crack growth raises the strength needed."""
    m, n = log_uniform(rng, 5, 25), log_uniform(rng, 12, 60)
    peak = max(largest_principal(crest_of(load)[0]).max() for load in service)
    time = sum(map(duration_of, service))
    cycles = sum(load.get("cycles", 0) for load in service)
    damage = min(log_uniform(rng, 0.3, 1e6), 2.2 ** (n - 2))
    growth = (1 + damage) ** (1 / (n - 2)) if law else 1.0
    knots = int(pick(rng, {1: 1, 2: 0.5, 3: 2, 4: 1}))

    def varied(value, spread):
        values = value * np.exp(spread * rng.uniform(-1, 1, knots))
        return float(value) if knots == 1 or rng.random() < 0.2 else values.tolist()

    scale = peak * growth * (size / log_uniform(rng, 1e-4, 0.1)) ** (1 / m)
    material = {"weibull_modulus": varied(m, 0.15), "weibull_scale": varied(scale, 0.08)}
    if knots > 1:
        inner = np.sort(rng.choice(np.arange(250, 800, 50), knots - 2, replace=False))
        material["temperature"] = [
            pick(rng, [20, 20, 200]),
            *inner.tolist(),
            pick(rng, [850, 1000]),
        ]
    # A part of the time is spent near the peak.
    b = peak**2 * (cycles if law in ("paris", "walker") else 0.3 * time) / damage
    if law in ("power", *CYCLIC_LAWS):
        material |= {"scg_exponent": varied(n, 0.3), "scg_b": varied(b, 1.5)}
    if law in ("paris", "walker"):
        material["scg_law"] = law
    if law in ("walker", "combined"):
        material["walker_q"] = varied(rng.uniform(1.5, 6), 0.2)
    if law == "combined":
        material["walker_ratio"] = varied(time / cycles * log_uniform(rng, 0.03, 3), 0.5)
    if law in VELOCITY_LAWS:
        toughness, y = rng.uniform(30, 200), rng.uniform(1.1, 2)
        material |= {"toughness": varied(toughness, 0.05), "geometry_factor": y}
        if law == "power_velocity" or rng.random() < 0.3:
            material["threshold"] = varied(
                min(rng.uniform(0.8, 1.1) / growth, 0.85) * toughness, 0.05
            )
    if law == "power_velocity":
        speed = 2 * toughness**2 / ((n - 2) * b * y**2)
        material |= {
            "scg_exponent": varied(n, 0.3),
            "log10_a": np.log10(varied(speed, 1.5)).tolist(),
        }
    if law == "exponential":
        z = max(n, 20)
        beta = z * growth / toughness
        speed = (
            2 * (1 + z) * np.exp(-z) * damage / (1 + damage) / (0.3 * time * (beta * y * peak) ** 2)
        )
        material |= {"beta": varied(beta, 0.05), "log10_v0": np.log10(varied(speed, 1.5)).tolist()}
    return material, growth


def log_risks(material, stress, temperature):
    """Of the largest principal stress alone, with m, both (frames, nodes)."""
    knots = material.get("temperature", [0])
    m, scale = (
        np.interp(temperature, knots, np.broadcast_to(material[name], len(knots)))
        for name in ("weibull_modulus", "weibull_scale")
    )
    return m * np.log(np.maximum(largest_principal(stress), 1e-9) / scale), m


def draw_proof(rng, fields, kind, service, material, growth, with_table):
    """Scaled to come near what service needs at its worst node, so that some risk is left."""
    stress, temperature = crest_of(service)
    risks, m = log_risks(material, stress, temperature)
    frame, node = np.unravel_index(risks.argmax(), risks.shape)
    needed = risks[frame, node] + m[frame, node] * np.log(growth)
    form = pick(
        rng, {"instant": 1, "held": 2, "table": 2 * with_table, "frames": 2 * (len(stress) > 1)}
    )
    if form != "frames":
        stress, temperature = stress[[frame]], temperature[[frame]]
    if rng.random() < 0.6:
        temperature = np.full_like(temperature, 20.0)
    risks, m = log_risks(material, stress, temperature)
    factor = np.exp((needed - risks[:, node]) / m[:, node]).min()
    if kind == "on-axis":
        factor *= rng.uniform(0.75, 0.98)
    elif kind == "partial":
        cover = pick(rng, [fields.wave(), 2 * fields.spot() - 1])
        cover = (cover - cover.min()) / np.ptp(cover)
        stress = stress * (1 - rng.uniform(0.3, 0.7) * cover)[:, None]
        factor *= rng.uniform(1, 1.25)
    else:
        stress = fields.turned(stress, rng.uniform(0.2, 1.2))
        factor *= rng.uniform(0.85, 1.2)
    time = service["result"]["time"] if form == "frames" else np.ones(1)
    load = {"result": {"time": time, "stress": stress, "temperature": temperature}}
    # Short next to service, as a proof test is.
    hold = min(log_uniform(rng, 0.1, 100), 0.1 * duration_of(service))
    if form == "held":
        load["duration"] = hold
    if form == "table":
        time = hold * np.cumsum([0, 1, rng.uniform(0.1, 2), log_uniform(rng, 0.01, 3)])
        load["load_table"] = {"time": time.tolist(), "factor": [0.0, 1.0, 1.0, 0.0]}
    return {**load, "load_factor": float(factor)}, form


def draw_model(rng, kind, pia_share):
    if rng.random() < pia_share:
        return {"model": "pia"}
    name, crack = pick(rng, CRITERIA[kind])
    other = {"criterion": name, "crack": crack, "shetty_c": rng.uniform(0.8, 1.6)}
    if name != "shetty":
        del other["shetty_c"]
    return pick(rng, [{}, {}, {}, other, other, {"model": "nsa"}])


def problem(seed):
    """A dict of `mesh`, `flaws`, `service`, `proof`, `method` and a short `description`."""
    rng = np.random.default_rng([seed, 12])
    mesh, unit = draw_mesh(rng)
    fields = Fields(rng, mesh, unit)
    law, method = pick(rng, LAWS), pick(rng, {"cares": 3, "first_passage": 1})
    first_passage = method == "first_passage"
    large, loads = len(mesh["cells"]) > 60, pick(rng, {1: 9, 2: 1})
    drawn = [draw_service(rng, fields, law, first_passage, large) for _ in range(loads)]
    service, names, dear = map(list, zip(*drawn, strict=True))

    flaws, growths = [], []
    for kind in pick(rng, {("volume",): 6, ("surface",): 3.5, ("volume", "surface"): 0.5}):
        material, growth = draw_material(rng, law, service, 300 if kind == "volume" else 200)
        # Long histories mostly go without orientations, to keep the reference affordable.
        pia_share = 0.2 if not any(dear) else 0.8 if kind == "volume" else 0.4
        flaws.append({"kind": kind, "material": material, **draw_model(rng, kind, pia_share)})
        growths.append(growth)

    whole = {"mesh": mesh, "flaws": flaws, "service": service, "proof": [], "method": method}
    for _ in range(10):
        if dense.rough_risk(whole) < 0.7:
            break
        for material in (flaw["material"] for flaw in flaws):
            material["weibull_scale"] = np.multiply(material["weibull_scale"], 1.2).tolist()
    tested = pick(rng, {"no": 4.5, "on-axis": 2, "partial": 2, "off-axis": 1.5})
    if tested != "no":
        with_table = law in (None, "power") or (law in CYCLIC_LAWS and not first_passage)
        load, form = draw_proof(
            rng, fields, tested, service[0], flaws[0]["material"], growths[0], with_table
        )
        whole["proof"] = [load]
        # Most tests are eased until a risk that matters is left. The others may leave none.
        for _ in range(30 if rng.random() < 0.93 else 0):
            if dense.rough_risk(whole) > LEAST_RISK:
                break
            load["load_factor"] *= 0.96
        tested = f"{tested} {form} ×{load['load_factor']:.3f}"

    words = [
        f"{len(mesh['cells'])} {mesh['shape']} {mesh.get('geometry', '')}".strip(),
        *(f"{f['kind']} {f.get('model', f.get('criterion', 'shetty'))}" for f in flaws),
        law or "no growth",
        *(
            f"{name} ×{load.get('cycles', 1):.2g}"
            for name, load in zip(names, service, strict=True)
        ),
        f"{tested} proof",
        method,
    ]
    return {**whole, "description": ", ".join(words)}


def analyze(problem, **settings):
    """The problem, put to carespy."""
    given = problem["mesh"]
    mesh = meshes.mesh_of(given["points"], (given["shape"], given["cells"]))
    options = {key: given[key] for key in ("geometry", "axis", "thickness") if key in given}

    def read(load):
        result = load["result"]
        frame = {time: index for index, time in enumerate(result["time"])}
        fe = meshes.nodal_result(
            mesh,
            lambda _, time: result["stress"][frame[time]],
            result["time"],
            lambda _, time: result["temperature"][frame[time]],
            **options,
        )
        parts = {"superpose": [*map(read, load["superpose"])]} if "superpose" in load else {}
        return {**load, "result": fe, **parts}

    service, proof = (
        [cp.Load(**read(load)) for load in problem[key]] for key in ("service", "proof")
    )
    flaws = [cp.Flaws(**flaws) for flaws in problem["flaws"]]
    return cp.analyze(flaws, service, proof, **{"method": problem["method"], **settings})
