"""The method of NASA/TP-2005-212505 in plain NumPy, sharing no code with the package.

A load is a dict of `time`, `stress` (steps, 6), and optionally `temperature`, `cycles` and
`load_factor`. Flaws and materials are dicts with the keys of a job file.
"""

from functools import partial

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.spatial.transform import Rotation

import carespy as cp

MATRIX = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]
DEAD = -1e8


def as_rows(tensors):
    return np.asarray(tensors)[..., [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]


def equivalent(flaws, normal, shear_squared):
    nu, c = flaws.get("poisson", 0.25), flaws.get("shetty_c", 0.82)
    kappa = 1 / (1 - nu / 2) ** 2
    criterion = flaws.get("criterion", "shetty")
    crack = flaws.get("crack", "semicircular" if flaws.get("kind") == "surface" else "penny")
    if criterion == "shetty":
        weight = {"griffith": 4, "penny": 4 * kappa, "notch": 3.1803, "semicircular": 3.301}[crack]
        weight /= c**2
    else:
        weight = {"griffith": 1, "penny": kappa, "notch": 0.7951 / (1 - nu)}[crack]
    root = np.sqrt(normal**2 + weight * np.maximum(shear_squared, 0))
    if flaws.get("model") == "nsa":
        root = normal
    return np.where(normal > 0, root if criterion == "coplanar" else (normal + root) / 2, 0)


def uniaxial_moment(flaws, exponent):
    if flaws.get("model") == "pia":
        return 1.0

    def integrand(angle):
        stress = equivalent(flaws, np.cos(angle) ** 2, (np.cos(angle) * np.sin(angle)) ** 2)
        return stress**exponent * (2 / np.pi if flaws.get("kind") == "surface" else np.sin(angle))

    return quad(integrand, 0, np.pi / 2, epsabs=0, epsrel=1e-10, limit=200)[0]


def directions(polar, turn):
    ring = np.sin(polar)
    return np.column_stack([ring * np.cos(turn), ring * np.sin(turn), np.cos(polar)])


def mean_over_directions(function, surface, count):
    """From about `count` directions. The cells of a grid are quartered where they err most."""
    if surface:
        turn = np.pi * (np.arange(count) + 0.5) / count
        return function(directions(np.full(count, np.pi / 2), turn)).mean(axis=1)
    corners = np.array([[-1, -1, 1, 1], [-1, 1, -1, 1]])[:, None]
    # Tilted, so that no edge of the function runs along the grid.
    tilt = Rotation.from_rotvec([0.3, 0.7, 1.1]).as_matrix()

    def estimate(cells):
        """The value and the error of cells given as rows of centre, centre and half width."""
        polar, turn = cells[:2, :, None] + np.dstack([[[[0]], [[0]]], corners]) * cells[2, :, None]
        values = function(directions(polar.ravel(), turn.ravel()) @ tilt).reshape(-1, *polar.shape)
        values *= np.sin(polar) * 2 / np.pi * cells[2, :, None] ** 2
        centre, around = values[..., 0], values[..., 1:].mean(axis=2)
        return np.vstack([(2 * centre + around) / 3, np.abs(centre - around)])

    # Refinement cannot find a sliver that the first grid misses, so that grid grows too.
    rings = 40 * max(int(np.sqrt(count / 600_000)), 1)
    half = np.pi / (4 * rings)
    centres = (2 * np.indices((rings, 4 * rings)).reshape(2, -1) + 1) * half
    cells = np.vstack([centres, np.full(centres.shape[1], half)])
    found = estimate(cells)
    for _ in range(20):
        values, errors = np.split(found, 2)
        shares = (errors / np.maximum(values.sum(axis=1, keepdims=True), 1e-300)).max(axis=0)
        worst = np.argsort(-shares)[: count // 400]
        parts = np.repeat(cells[:, worst, None], 4, axis=2)
        parts[2] /= 2
        parts[:2] += corners * parts[2]
        cells = np.hstack([np.delete(cells, worst, axis=1), parts.reshape(3, -1)])
        found = np.hstack([np.delete(found, worst, axis=1), estimate(parts.reshape(3, -1))])
    return np.split(found, 2)[0].sum(axis=1)


def site_stress(flaws, stress, normals):
    """The equivalent stress, and the signed stresses for counting cycles; each (steps, sites)."""
    tensors = np.asarray(stress, float)[:, MATRIX]
    if flaws.get("kind") == "surface":
        tensors[:, 2] = tensors[:, :, 2] = 0
    if flaws.get("model") == "pia":
        size = 2 if flaws.get("kind") == "surface" else 3
        tensors = tensors[:, :size, :size]
        principal, axes = np.linalg.eigh(tensors)
        at_peak = axes[principal.argmax(axis=0), :, range(size)]
        normal = np.einsum("ni,sij,nj->sn", at_peak, tensors, at_peak)
        return principal.clip(0), [principal, np.minimum(principal, normal)]
    traction = normals @ tensors
    normal = np.einsum("snk,nk->sn", traction, normals)
    shear_squared = np.einsum("snk,snk->sn", traction, traction) - normal**2
    signed = np.sign(normal) * equivalent(flaws, np.abs(normal), shear_squared)
    return signed.clip(0), [signed]


def cycles_of(stress):
    """The top and the bottom of the cycle that peaks at each of the (steps, sites), if one does.

    By Rychlik's definition, which is equivalent to rainflow counting: a peak's cycle goes down to
    the higher of the lowest points before and after it, on the way to a higher peak.
    """
    lows = []
    for way, exceeds in ((1, np.greater_equal), (-1, np.greater)):
        low, searching = stress, np.ones(stress.shape, bool)
        for distance in range(1, len(stress)):
            other = np.roll(stress, way * distance, axis=0)
            # Of equal peaks, only the first has the whole history on both sides.
            wrapped = (np.arange(len(stress)) < distance)[:, None] & (way == 1)
            searching &= ~np.where(wrapped, other > stress, exceeds(other, stress))
            if way == -1:
                searching &= ~(
                    (np.arange(len(stress)) >= len(stress) - distance)[:, None] & (other == stress)
                )
            low = np.where(searching, np.minimum(low, other), low)
        lows.append(low)
    return stress, np.maximum(*lows)


def log_walker_sum(cycles, n, q):
    high, low = cycles
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = n * np.log(high) + q * np.log(1 - low / high)
    return np.logaddexp.reduce(np.where((high > 0) & (high > low), logs, -np.inf), axis=0)


def log_steps(flaws, load, normals):
    """p and ln d, each (steps, sites), and e (steps,)."""
    material = load.get("material", flaws["material"])
    stress, signed = site_stress(
        flaws, np.multiply(load["stress"], load.get("load_factor", 1)), normals
    )
    durations = np.diff(load["time"], prepend=0)
    counted = []
    if "scg_law" in material or "walker_q" in material:
        counted = [*map(cycles_of, signed if material.get("walker_negative_r") else [stress])]
    rows = []
    for step, duration in enumerate(durations):

        def value(name, default=None, step=step):
            given = material.get(name, default)
            if np.ndim(given):
                return np.interp(load["temperature"][step], material["temperature"], given)
            return given

        m, n, law = value("weibull_modulus"), value("scg_exponent", 20), material.get("scg_law")
        density = 1 / uniaxial_moment(flaws, m)
        scale = value("weibull_scale") / density ** (1 / m)
        b = value("scg_b", np.inf) * (density * uniaxial_moment(flaws, m * n / (n - 2))) ** (
            (n - 2) / m
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            log_drive = n * np.log(stress[step] / scale) + (-np.inf if law else 0)
            if law or "walker_q" in material:
                q = n if law == "paris" else value("walker_q")
                cyclic = np.max([log_walker_sum(cycles, n, q) for cycles in counted], axis=0)
                cyclic += np.log(value("walker_ratio", 1) / durations.sum()) - n * np.log(scale)
                log_drive = np.logaddexp(log_drive, cyclic)
            peak = np.maximum(m * np.log(stress[step] / scale), DEAD)
            rows.append((peak, log_drive + np.log(scale**2 * duration / b), (n - 2) / m))
    return [np.array(column) for column in zip(*rows, strict=True)]


def march(y, steps, cycles, first_passage=False, one_by_one=3000):
    """Back through the cycles one by one; beyond so many, along their limiting flow."""
    peaks, damages, exponents = steps

    def sweep(y, count):
        for peak, damage, e in zip(peaks[::-1], damages[::-1], exponents[::-1], strict=True):
            y = np.maximum(y, peak) if first_passage else y
            y = np.logaddexp(e * y, damage + np.log(count)) / e
        return y

    done = 1 if np.ptp(exponents) == 0 else min(int(cycles), one_by_one)
    for _ in range(done):
        y = sweep(y, 1)
    if cycles == done:
        return y
    if np.ptp(exponents) == 0 or cycles - done < 1:
        return sweep(y, cycles - done)
    e = exponents[:, None]
    return solve_ivp(
        lambda log_z, y: np.sum(np.exp(np.minimum(log_z + damages - e * y, 50)) / e, axis=0),
        np.log([done, cycles]),
        y,
        method="DOP853",
        rtol=1e-12,
        atol=1e-11,
    ).y[:, -1]


def site_risks(flaws, service, proof, first_passage, normals):
    """(2, sites): the attenuated risk and the proof test's."""
    service, proof = (
        [(log_steps(flaws, load, normals), load.get("cycles", 1)) for load in loads]
        for loads in (service, proof)
    )

    def follow(loads, start_from):
        y = np.max([steps[0].max(axis=0) for steps, _ in start_from], axis=0)
        y = np.full_like(y, DEAD) if first_passage else y
        for steps, cycles in reversed(loads):
            y = march(y, steps, cycles, first_passage)
        return np.exp(y)

    either = follow(proof + service, service)
    broken = follow(proof, proof) if proof else np.zeros_like(either)
    return np.array([np.maximum(either - broken, 0), broken])


def risk(flaws, service, proof=(), method="cares", count=100_000):
    """The attenuated risk and the proof test's, per unit size."""
    at = partial(site_risks, flaws, service, proof, method == "first_passage")
    if flaws.get("model") == "pia":
        return at(None).sum(axis=1)
    return mean_over_directions(at, flaws.get("kind") == "surface", count)


def analyze(flaws, service, proof=(), elements=1, **settings):
    """The same question, put to carespy, with the unit size cut into so many `elements`."""

    def load(given):
        given = dict(given)
        fe = cp.FEResult.from_arrays(
            np.asarray(given.pop("stress"), float)[:, None].repeat(elements, axis=1),
            time=given.pop("time"),
            temperature=given.pop("temperature", None),
            **{"area" if flaws.get("kind") == "surface" else "volume": [1 / elements] * elements},
        )
        return cp.Load(fe, **given)

    return cp.analyze(cp.Flaws(**flaws), [*map(load, service)], [*map(load, proof)], **settings)
