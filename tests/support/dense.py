"""The risk of rupture of a whole problem by dense sampling, sharing no code with the package.

A problem is what `problems.problem` draws. Every element or free face is a patch over the unit
cube, square or line. Scrambled Sobol points cover a patch and the crack orientations together, with
a density learnt from earlier points. Eight scramblings give the standard error, and the patches
that add most to it are doubled. Time is integrated in closed form where there is one. Elsewhere its
error is measured, by halving the steps at the same points.

Not covered: `walker_negative_r`, properties against time, units, a material for one load alone,
`substeps`, a load table over a transient, shells, and stress that is not at the nodes. Under
first passage, the place of the peak within the last cycle is exact for held frames, and for a plain
table under the power law; other waves and tables need so many cycles that it does not matter.
"""

import time
from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import logsumexp

from tests.support import dense_sites as sites

SCRAMBLINGS = 8
# Rounding leaves a principal stress of zero with less than this.
NO_RISK = 1e-30
MATRIX = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
LAWS = [None, "power", "combined", "walker", "paris", "power_velocity", "exponential"]
PROPERTIES = (
    *("temperature", "weibull_modulus", "weibull_scale", "scg_exponent", "scg_b", "walker_q"),
    *("walker_ratio", "toughness", "geometry_factor", "log10_a", "log10_v0", "beta", "threshold"),
)
# Crowded towards edges and corners, where stress peaks and proof tests leave slivers.
FIRST_EDGES = np.sin(np.linspace(0, np.pi / 2, sites.BINS + 1)) ** 2

# VTK's corners, and the corners that each further node lies between.
FAMILIES = {
    "tri": ("00 10 01", "01 12 20"),
    "quad": ("00 10 11 01", "01 12 23 30 0123"),
    "tet": ("000 100 010 001", "01 12 20 03 13 23"),
    "hex": (
        "000 100 110 010 001 101 111 011",
        "01 12 23 30 45 56 67 74 04 15 26 37 0473 1265 0154 3762 0321 4567 01234567",
    ),
    "wedge": ("000 100 010 001 101 011", "01 12 20 34 45 53 03 14 25 0143 1254 2035"),
    "pyramid": ("000 100 110 010 001", "01 12 23 30 04 14 24 34"),
}
# What the shape functions span. r is xy/(1 - z).
SPANS = {
    "tri3": "1 x y",
    "tri6": "1 x y xx xy yy",
    "quad4": "1 x y xy",
    "quad8": "1 x y xx xy yy xxy xyy",
    "quad9": "1 x y xx xy yy xxy xyy xxyy",
    "tet4": "1 x y z",
    "tet10": "1 x y z xx yy zz xy yz xz",
    "hex8": "1 x y z xy yz xz xyz",
    "hex20": "1 x y z xx yy zz xy yz xz xyz xxy xxz xyy yyz xzz yzz xxyz xyyz xyzz",
    "hex27": " ".join(map("".join, product(["1", "x", "xx"], ["", "y", "yy"], ["", "z", "zz"]))),
    "wedge6": "1 x y z xz yz",
    "wedge15": "1 x y xx xy yy z xz yz xxz xyz yyz zz xzz yzz",
    "wedge18": "1 x y xx xy yy z xz yz xxz xyz yyz zz xzz yzz xxzz xyzz yyzz",
    "pyramid5": "1 x y z r",
    "pyramid13": "1 x y z xx yy zz xy yz xz r xr yr",
}


class Reference(NamedTuple):
    """`error` is absolute: one standard error, plus the error of the steps in time.

    Where no point has any risk, it is the size of a sliver that could have been missed.
    """

    risk: float
    error: float


@cache
def on_cube(shape):
    """(3, 3[, 3], nodes): the shape functions at 0, ½ and 1 of a cube collapsed onto the cell.

    In those coordinates every shape's functions have degree 2 or less along each axis.
    """
    family = shape.rstrip("0123456789")
    corners, between = ([[*map(int, word)] for word in text.split()] for text in FAMILIES[family])
    corners = np.array(corners, float)
    dimension, span = corners.shape[1], SPANS[shape].split()
    nodes = np.array([*corners, *(corners[group].mean(axis=0) for group in between)])[: len(span)]

    def terms(points):
        x, y, z = np.pad(points, [(0, 0), (0, 3 - dimension)]).T
        known = {"1": x**0, "x": x, "y": y, "z": z, "r": x * y / np.where(z < 1, 1 - z, 1)}
        return np.transpose([np.prod([known[c] for c in word], axis=0) for word in span])

    points = np.array(list(product([0, 0.5, 1], repeat=dimension)))
    if family in ("tri", "wedge", "tet"):
        points[:, 0] *= 1 - points[:, 1]
    if family in ("tet", "pyramid"):
        points[:, :2] *= 1 - points[:, 2:]
    return (terms(points) @ np.linalg.inv(terms(nodes))).reshape(*[3] * dimension, -1)


def pieces(mesh, surface):
    """Each cell or free face: its nodes, its functions on a grid, and a factor on its size."""
    functions, cells = on_cube(mesh["shape"]), mesh["cells"]
    dimension, thickness = functions.ndim - 1, mesh.get("thickness", 1.0)
    if not surface:
        return [(cell, functions, thickness) for cell in cells]
    sides = []
    for axis, end in product(range(dimension), (0, 2)):
        side = functions.take(end, axis)
        corners = {*side[(slice(0, 3, 2),) * (dimension - 1)].argmax(axis=-1).ravel()}
        if len(corners) >= dimension:
            sides += [(frozenset(cell[[*corners]]), cell, side) for cell in cells]
    count = Counter(key for key, _, _ in sides)
    free = [(cell, side, thickness) for key, cell, side in sides if count[key] == 1]
    return free + [(cell, functions, 2.0) for cell in cells if mesh.get("geometry") == "plane"]


def criterion(flaws):
    """The share of σn in the equivalent stress, and the weight of τ² under its root."""
    if flaws.get("model", "batdorf") != "batdorf":
        return 1.0, 0.0
    nu, name = flaws.get("poisson", 0.25), flaws.get("criterion", "shetty")
    crack = flaws.get("crack", "semicircular" if flaws.get("kind") == "surface" else "penny")
    kappa = 1 / (1 - nu / 2) ** 2
    if name == "shetty":
        weight = {"griffith": 4, "penny": 4 * kappa, "notch": 3.1803, "semicircular": 3.301}[crack]
        return 0.5, weight / flaws.get("shetty_c", 0.82) ** 2
    weight = {"griffith": 1.0, "penny": kappa, "notch": 0.7951 / (1 - nu)}[crack]
    return 0.0 if name == "coplanar" else 0.5, weight


@cache
def gauss(count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@cache
def log_moments(surface, normal_share, shear_weight):
    """ln⟨f^x⟩ in uniaxial tension, for x from 1 to 400."""
    nodes, weights = gauss(400)
    angle = np.pi / 2 * nodes
    normal, shear = np.cos(angle) ** 2, np.cos(angle) * np.sin(angle)
    f = normal_share * normal + (1 - normal_share) * np.sqrt(normal**2 + shear_weight * shear**2)
    weights = weights * (1 if surface else np.pi / 2 * np.sin(angle))
    logs = np.linspace(0, 6, 600)
    values = logsumexp(np.outer(sites.LEAST_MOMENT * np.exp(logs), np.log(f)), b=weights, axis=1)
    return CubicSpline(logs, values)(np.arange(0, 6, sites.MOMENT_STEP))


def law_of(material):
    signs = {"beta": "exponential", "log10_a": "power_velocity", "walker_ratio": "combined"}
    found = [law for key, law in {**signs, "scg_b": "power"}.items() if key in material]
    return material.get("scg_law", found[0] if found else None)


def table_levels(times, factors, exact, fineness):
    """Rows of level, duration, and a ramp's LOW and FALLING."""
    rows = [(factors[0], times[0], 1, 0)]
    largest = np.abs(factors).max()
    for (start, a), (stop, b) in pairwise(zip(times, factors, strict=True)):
        zero = [(start + (stop - start) * a / (a - b), 0.0)] if a * b < 0 else []
        for (begin, first), (end, last) in pairwise([(start, a), *zero, (stop, b)]):
            low, high = sorted((first, last), key=abs)
            if first == last:
                rows.append((first, end - begin, 1, 0))
            elif exact:
                rows.append((high, end - begin, low / high, high == first))
            else:
                nodes, weights = gauss(
                    round(fineness * (3 + 12 * np.sqrt(abs(high - low) / largest)))
                )
                levels, durations = first + (last - first) * nodes, (end - begin) * weights
                rows += [(*row, 1, 0) for row in zip(levels, durations, strict=True)]
            rows.append((last, 0, 1, 0))
    return rows


def sine_levels(mean, amplitude, period, whole, fineness):
    """The rise carries the time of both halves. With `whole` the fall is there to be counted."""
    zero = [np.arccos(mean / amplitude)] if abs(mean) < amplitude else []
    rows = [(mean - amplitude, 0, 1, 0)]
    for start, stop in pairwise([0, *zero, np.pi]):
        nodes, weights = gauss(round(16 * fineness))
        levels = mean - amplitude * np.cos(start + (stop - start) * nodes)
        durations = period * (stop - start) / np.pi * weights
        rows += [(*row, 1, 0) for row in zip(levels, durations, strict=True)]
        rows.append((mean + amplitude if stop == np.pi else 0.0, 0, 1, 0))
    return rows + [(row[0], 0, 1, 0) for row in rows[-2:0:-1] if whole]


def levels_of(load, law, fineness):
    """One cycle of a load of one frame, as `table_levels` gives it."""
    wave, period, low = load.get("waveform"), load.get("period"), load.get("r_ratio", 0.0)
    exact = law not in ("power_velocity", "exponential") and "superpose" not in load
    cyclic = law in ("combined", "walker", "paris")
    if "load_table" in load:
        return table_levels(
            load["load_table"]["time"], load["load_table"]["factor"], exact, fineness
        )
    if wave == "ramp":
        return table_levels([0, load["duration"]], [0, 1], exact, fineness)
    if wave == "triangle":
        return table_levels([0, period / 2, period], [low, 1, low], exact, fineness)
    if wave == "square":
        duty = load.get("duty", 0.5)
        return [(low, period * (1 - duty), 1, 0), (1, period * duty, 1, 0)]
    if wave == "sine":
        return sine_levels((1 + low) / 2, (1 - low) / 2, period, cyclic, fineness)
    if wave == "half_sine":
        return [
            (max(level, 0), *rest) for level, *rest in sine_levels(0, 1, period, cyclic, fineness)
        ]
    return [(1, load.get("duration", 0.0), 1, 0)]


def history(problem, law, fineness):
    """The steps, the loads, and (nodes, frames, 7) stress and temperature."""
    steps, loads, frames = [], [], []

    def store(result):
        for stress, temperature in zip(result["stress"], result["temperature"], strict=True):
            frames.append(np.column_stack([stress, temperature]))
        return len(frames) - len(result["stress"])

    for load in [*problem["proof"], *problem["service"]]:
        start, first, factor = len(steps), store(load["result"]), load.get("load_factor", 1.0)
        if len(load["result"]["stress"]) > 1:
            durations = np.diff(load["result"]["time"], prepend=0)
            steps += [(i, factor, i, 0, i, held, 1, 0) for i, held in enumerate(durations, first)]
        else:
            other, weight = first, 0.0
            if "superpose" in load:
                (part,) = load["superpose"]
                other, weight = store(part["result"]), part.get("load_factor", 1.0)
            for level, *rest in levels_of(load, law, fineness):
                steps.append((first, factor * level, other, weight, other, *rest))
        period = sum(step[sites.DURATION] for step in steps[start:])
        loads.append((start, len(steps), load.get("cycles", 1), period))
    return np.array(steps, float), np.array(loads, float), np.stack(frames, axis=1)


def make_plan(problem, flaws, fineness):
    material = {"temperature": [0, 1], **flaws["material"]}
    law, surface = law_of(material), flaws.get("kind") == "surface"
    steps, loads, frames = history(problem, law, fineness)
    zeros = np.zeros(len(material["temperature"]))
    plan = sites.Plan(
        steps,
        loads,
        len(problem["proof"]),
        problem["method"] == "first_passage",
        np.array([material.get(name, 0) + zeros for name in PROPERTIES]),
        LAWS.index(law),
        surface,
        flaws.get("model") != "pia",
        *criterion(flaws),
        log_moments(surface, *criterion(flaws)),
        float(fineness),
    )
    return plan, frames


@dataclass
class Patch:
    """A cell or a face, and those planes that its leading step opens, or those that it closes."""

    coefficients: np.ndarray
    dimension: int
    revolved: bool
    axes: np.ndarray
    # The leading step's place among the rows and frames, which no refinement in time moves.
    lead: tuple
    closed: bool
    factor: float
    edges: np.ndarray = field(default_factory=lambda: np.tile(FIRST_EDGES, (5, 1)))

    def sums(self, plan, seeds, first, last):
        """(scramblings, 2) sums of the risk with and without the proof test, and their squares."""
        lead = int((plan.steps[:, :4] == self.lead).all(axis=1).argmax())
        sums, squares = np.zeros((len(seeds), 2)), np.zeros((5, sites.BINS))
        work = sites.scratch(self.coefficients.shape[1] // 7, len(plan.steps))
        patch = self.coefficients, self.dimension, self.revolved, self.axes, lead, self.closed
        sites.sample_each(plan, work, patch, self.edges, seeds, first, last, squares, sums)
        return sums * self.factor, squares

    def learn(self, squares):
        """Move the bins towards equal shares of the variance, but leave no place without points."""
        for edges, weights in zip(self.edges, np.sqrt(squares), strict=True):
            if weights.any():
                weights = np.convolve(np.pad(weights, 1, "edge"), [1, 6, 1], "valid")
                # Only part of the way, or one large sample would draw all the bins to itself.
                weights += 0.6 * weights.mean()
                knots = np.union1d(edges, FIRST_EDGES)
                even = np.linspace(0, 1, sites.BINS + 1)
                learnt = np.interp(knots, edges, np.append(0, weights.cumsum()) / weights.sum())
                edges[:] = np.interp(
                    even, 0.85 * learnt + 0.15 * np.interp(knots, FIRST_EDGES, even), knots
                )


def make_patches(mesh, plan, frames):
    """Orientations are laid out about the service step with the most risk at a patch's nodes."""
    steps = plan.steps[int(plan.loads[plan.proofs, sites.START]) :]
    steps = np.array(
        [
            choose(same, key=lambda step: step[sites.WEIGHT])
            for frame in np.unique(steps[:, sites.FRAME])
            for same in [steps[steps[:, sites.FRAME] == frame]]
            for choose in (max, min)
        ]
    )
    one, other, heat = steps[:, [sites.FRAME, sites.OTHER_FRAME, sites.HEAT]].astype(int).T
    stress = frames[:, one, :6] * steps[:, [sites.WEIGHT]]
    stress += frames[:, other, :6] * steps[:, [sites.OTHER_WEIGHT]]
    principal, axes = np.linalg.eigh(stress[..., MATRIX])
    m, scale = (
        np.interp(frames[:, heat, 6], plan.material[sites.TEMPERATURE], plan.material[row])
        for row in (sites.MODULUS, sites.SCALE)
    )
    danger = m * np.log(np.maximum(principal[..., 2], 1e-30) / scale)
    columns = np.column_stack([mesh["points"], frames.reshape(len(frames), -1)])
    to_powers = np.linalg.inv(np.vander([0, 0.5, 1], increasing=True))
    # Where all of service is one stress times a positive factor, a closed crack stays closed.
    proportional = len({*one, *other}) == 1 and steps[:, sites.WEIGHT].min() >= 0
    revolved, patches = mesh.get("geometry") == "axisymmetric", []
    for cell, functions, factor in pieces(mesh, plan.surface):
        dimension, values = functions.ndim - 1, functions @ columns[cell]
        for axis in range(dimension):
            values = np.moveaxis(np.tensordot(to_powers, values, (1, axis)), 0, axis)
        coefficients = np.ascontiguousarray(values.reshape(3**dimension, -1, order="F"))
        own = cell[np.abs(functions).reshape(-1, len(cell)).max(axis=0) > 1e-9]
        node, step = np.unravel_index(danger[own].argmax(), danger[own].shape)
        frame = np.ascontiguousarray(axes[own[node], step].T[::-1])
        for closed in (False, True)[: 1 if proportional or not plan.oriented else 2]:
            lead = tuple(steps[step, :4])
            patches.append(Patch(coefficients, dimension, revolved, frame, lead, closed, factor))
    return patches


def power_of_two(count):
    return 2 ** np.ceil(np.log2(count)).astype(int)


def new_seeds(rng, *shape):
    return rng.integers(2**62, size=(*shape, 5))


def survey(plan, patches, counts, rng):
    """Each patch's risk and the root mean square of its samples. The patches learn from them."""
    found = np.zeros((2, len(patches)))
    for index, (patch, count) in enumerate(zip(patches, counts, strict=True)):
        sums, squares = patch.sums(plan, new_seeds(rng, 1), 0, count)
        found[:, index] = sums[0, 0] / count, patch.factor * np.sqrt(squares[0].sum() / count)
        if count >= 64:
            patch.learn(squares)
    return found


def train(plan, patches, deadline, rng):
    """Learn the densities until the samples are about level. Returns the patches' shares."""
    shares = np.full(len(patches), 1 / len(patches))
    for turn in range(12):
        counts = power_of_two(np.maximum(1000 * 1.4**turn * shares, 16))
        risk, spread = survey(plan, patches, counts, rng)
        if spread.any():
            shares = 0.3 * shares + 0.7 * spread / spread.sum()
        if turn >= 2 and (spread.sum() < 1.4 * risk.sum() or time.process_time() > deadline):
            break
        if turn >= 4 and spread.sum() < 2.5 * risk.sum():
            break
    return shares


def refine_time(problem, flaws, patches, shares, level, deadline, rng):
    """A plan whose steps in time are fine enough, and its relative error."""
    counts = power_of_two(np.maximum(600 * shares, 1))
    seeds = new_seeds(rng, len(patches), 1)

    def rough(fineness):
        plan, _ = make_plan(problem, flaws, fineness)
        each = zip(patches, seeds, counts, strict=True)
        return plan, sum(patch.sums(plan, seed, 0, n)[0][0, 0] / n for patch, seed, n in each)

    plan, risk = rough(1)
    for fineness in (2, 4, 8, 16):
        finer, better = rough(fineness)
        # The plan's error is 4/3 of this difference at second order, and twice it at first.
        error = 1.5 * abs(risk - better) / (better or 1)
        if error < level / 2 or time.process_time() > deadline:
            break
        plan, risk, error = finer, better, error / 2
    return plan, error


def population_risk(problem, flaws, level, seconds, rng):
    plan, frames = make_plan(problem, flaws, 1)
    patches = make_patches(problem["mesh"], plan, frames)
    patches[0].sums(plan, new_seeds(rng, 1), 0, 1)  # compiling is not part of the time
    start = time.process_time()
    shares = train(plan, patches, start + seconds / 4, rng)
    deadline = time.process_time() + seconds / 12
    plan, time_error = refine_time(problem, flaws, patches, shares, level, deadline, rng)
    deadline = start + seconds
    seeds = new_seeds(rng, len(patches), SCRAMBLINGS)
    sums = np.zeros((len(patches), SCRAMBLINGS, 2))
    counts, variances = np.zeros(len(patches), int), np.zeros(len(patches))
    wanted = power_of_two(np.maximum(300 * shares, 4))
    while True:
        for i in np.flatnonzero(wanted > counts):
            sums[i] += patches[i].sums(plan, seeds[i], counts[i], wanted[i])[0]
            # No variance falls faster than n^-3, so a lucky low one does not stop a patch.
            least = variances[i] * (counts[i] / wanted[i]) ** 3
            variances[i] = max(np.var(sums[i, :, 0] / wanted[i], ddof=1) / SCRAMBLINGS, least)
        counts = wanted
        risk, unproved = (sums.mean(axis=1) / counts[:, None]).sum(axis=0)
        error, late = np.sqrt(variances.sum()), time.process_time() > deadline
        if risk < NO_RISK:
            if late or counts.sum() > 10_000:
                return Reference(0.0, 10 * unproved / (SCRAMBLINGS * counts.sum()))
            wanted = 2 * counts
            continue
        if late or not error > risk * max(level - time_error, level / 2, time_error / 2):
            return Reference(float(risk), float(error + risk * time_error))
        # Double those that gain most for their cost, up to a quarter more work. Patches that
        # show no risk keep growing too, since they may hide a sliver.
        order = np.argsort(-variances / counts)
        before = np.cumsum(counts[order]) - counts[order]
        worth = variances[order] / counts[order] > 0.1 * variances.sum() / counts.sum()
        wanted = counts.copy()
        wanted[order[(before < counts.sum() / 4) & worth]] *= 2
        wanted[counts < counts.mean() / 16] = 2 * counts[counts < counts.mean() / 16]


def risk(problem, level=2e-4, seconds=None, seed=0):
    """The `Reference`, to the relative `level` if that takes at most `seconds` of CPU time."""
    seconds = seconds or 6 * max(2e-4 / level, 1) ** 0.25
    rng = np.random.default_rng(seed)
    parts = [population_risk(problem, flaws, level, seconds, rng) for flaws in problem["flaws"]]
    return Reference(*map(float, np.sum(parts, axis=0)))


def rough_risk(problem):
    """From a thousand points or so, and the same on every machine."""
    rng, total = np.random.default_rng(0), 0.0
    for flaws in problem["flaws"]:
        plan, frames = make_plan(problem, flaws, 1)
        patches = make_patches(problem["mesh"], plan, frames)
        count = power_of_two(max(500 / len(patches), 8))
        total += (
            sum(patch.sums(plan, new_seeds(rng, 1), 0, count)[0][0, 0] for patch in patches) / count
        )
    return total
