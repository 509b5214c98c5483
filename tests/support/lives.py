"""Random parts with a proof test, and their assured life by brute force, apart from the package.

The fields are polynomials that the elements hold exactly. The temperature is steady in service and
no crack grows in the test, so eq. 91 has a closed form at each site.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

import carespy as cp
from tests.support.meshes import box, nodal_result
from tests.support.reference import MATRIX, as_rows, equivalent, uniaxial_moment

KNOTS = [0.0, 400.0, 600.0, 1000.0]


def monomials(points, degree):
    x, y, z = (2 * points - 1).T
    return np.column_stack(
        [x**0, x, y, z, *[x * x, y * y, z * z, x * y, y * z, x * z] * (degree - 1)]
    )


@dataclass(frozen=True)
class Part:
    """A unit cube. `stress` (frames, monomials, 6) is a cycle of frames of one second each.

    The test applies `proof` (frames, monomials, 6) in no time, at the temperature of service.
    """

    shape: str
    cells: int
    flaws: dict
    stress: np.ndarray
    proof: np.ndarray
    temperature: np.ndarray

    @property
    def degree(self):
        return 1 + (len(self.temperature) > 4)

    def analyze(self, **settings):
        mesh = box(self.shape, (self.cells,) * 3, (1, 1, 1))

        def result(stress):
            return nodal_result(
                mesh,
                lambda points, time: monomials(points, self.degree) @ stress[int(time) - 1],
                np.arange(len(stress)) + 1.0,
                lambda points, _: monomials(points, self.degree) @ self.temperature,
            )

        inert = {key: self.flaws["material"][key] for key in ("weibull_modulus", "weibull_scale")}
        proof = cp.Load(result(self.proof), material=cp.Material(**inert))
        service = cp.Load(result(self.stress), cycles=100)
        return cp.analyze(cp.Flaws(**self.flaws), service, proof, **settings)

    @cached_property
    def _b_factor(self):
        """B_B/B against N (D175, D191)."""
        m, exponents = self.flaws["material"]["weibull_modulus"], np.linspace(8, 42, 35)
        density = 1 / uniaxial_moment(self.flaws, m)
        moments = np.array([uniaxial_moment(self.flaws, m * n / (n - 2)) for n in exponents])
        return CubicSpline(exponents, (density * moments) ** ((exponents - 2) / m))

    def _equivalent(self, coefficients, points, normals, outward):
        """(frames, points, sites of each)"""
        tensors = (monomials(points, self.degree) @ coefficients)[..., MATRIX]
        if outward is not None:
            tensors[:, :, outward] = tensors[:, :, :, outward] = 0
        if self.flaws["model"] == "pia":
            return np.linalg.eigvalsh(tensors).clip(0)
        traction = np.einsum("fnij,nj->fni", tensors, normals)
        normal = np.einsum("fni,ni->fn", traction, normals)
        shear = np.einsum("fni,fni->fn", traction, traction) - normal**2
        return equivalent(self.flaws, normal, shear)[..., None]

    def cycles(self, points, normals, outward=None):
        """The life of cracks. On a surface, `outward` is the axis normal to it."""
        material, heat = self.flaws["material"], monomials(points, self.degree) @ self.temperature
        n, b = (np.interp(heat, KNOTS, material[key])[:, None] for key in ("scg_exponent", "scg_b"))
        stress = self._equivalent(self.stress, points, normals, outward)
        tested = self._equivalent(self.proof, points, normals, outward).max(axis=0)
        peak = stress.max(axis=0) + 1e-30
        dose = ((stress / peak) ** n).sum(axis=0)
        if law := material.get("scg_law"):
            q = n if law == "paris" else material["walker_q"]
            dose = (1 - stress.min(axis=0) / peak) ** q
        with np.errstate(all="ignore"):
            life = b * self._b_factor(n) * ((tested / peak) ** (n - 2) - 1) / (peak**2 * dose)
        return np.where(peak > 0.05, life.clip(0), np.inf).min(axis=1)

    def cycles_at(self, where):
        """The life of the site that a summary names."""
        point, normal = np.array([where["position"]]), np.array([where["normal"] or [1.0, 0, 0]])
        faces = [None]
        if self.flaws["kind"] == "surface":
            faces = np.flatnonzero(np.minimum(point[0], 1 - point[0]) < 1e-9)
            faces = [axis for axis in faces if not where["normal"] or abs(normal[0, axis]) < 1e-6]
        return min(self.cycles(point, normal, face)[0] for face in faces)

    def least_cycles(self, count=200_000):
        """Of so many random sites, and of five times as many that close in on the best of them."""
        if self.flaws["kind"] == "volume":
            return self._least(count, None, None)
        return min(self._least(count // 6, axis, side) for axis in range(3) for side in (0, 1))

    def _least(self, count, outward, side):
        rng = np.random.default_rng(1)

        def lives(sites):
            points, normals = sites[:, :3], sites[:, 3:]
            points[:] = points.clip(0, 1)
            if outward is not None:
                points[:, outward], normals[:, outward] = side, 0
            normals /= np.linalg.norm(normals, axis=1, keepdims=True)
            return self.cycles(points, normals, outward)

        sites = np.hstack([rng.uniform(-0.2, 1.2, (count, 3)), rng.normal(size=(count, 3))])
        best = sites[np.argsort(lives(sites))[:50]]
        for reach in np.geomspace(0.3, 1e-4, 50):
            steps = rng.normal(size=(len(best), count // 500, 6)) * reach
            steps *= 10 ** rng.uniform(-1, 0.3, (*steps.shape[:2], 1))
            steps[:, 0] = 0
            sites = (best[:, None] + steps).reshape(-1, 6)
            found = lives(sites).reshape(len(best), -1)
            best = sites.reshape(len(best), -1, 6)[np.arange(len(best)), found.argmin(axis=1)]
        return found.min()


def random_part(seed, cells=None):
    """A steady stress with a vibration, small or large, in other axes."""
    rng = np.random.default_rng(seed)
    shape = str(rng.choice(["hex8", "tet4", "wedge6", "hex20", "tet10"]))
    count = 10 if shape in ("hex20", "tet10") else 4
    law = rng.choice(["power", "power", "paris", "walker"])
    material = {
        "weibull_modulus": rng.uniform(6, 25),
        "weibull_scale": 900.0,
        "temperature": KNOTS,
        "scg_exponent": rng.uniform(14, 36) + rng.uniform(-3, 3, 4),
        "scg_b": 10 ** rng.uniform(7.5, 9, 4),
    }
    material |= {} if law == "power" else {"scg_law": str(law)}
    material |= {"walker_q": rng.uniform(1, 6)} if law == "walker" else {}
    flaws = {"material": material, "kind": str(rng.choice(["volume", "volume", "surface"]))}
    flaws["model"] = str(rng.choice(["pia", "nsa", "batdorf", "batdorf", "batdorf"]))
    if flaws["model"] == "batdorf":
        flaws["criterion"] = str(rng.choice(["shetty", "coplanar"]))
        flaws["crack"] = "griffith"

    def field(size, principal):
        """A turned tensor, which varies in proportion and may vary by itself."""
        turn = Rotation.random(random_state=rng).as_matrix()
        mean = as_rows(turn @ np.diag(principal) @ turn.T)
        values = np.outer([1, *rng.normal(0, 0.12, count - 1)], mean)
        return size * (values + rng.choice([0, 0.04]) * rng.normal(size=values.shape))

    principal = [[1, 0, 0], [1, 0.6, 0], [1, 0.7, 0.5], [1, 0.3, -0.5]][rng.integers(4)]
    steady, size = field(200, principal), rng.choice([20, 60, 150])
    changes = [field(size, rng.uniform(-0.5, 1, 3)) for _ in range(rng.integers(1, 3))]
    stress = np.array([steady, *(steady + change for change in changes)])
    proof = rng.uniform(1.2, 1.5) * stress
    if rng.random() < 0.4:
        # One frame for all, with a tension all round that may or may not cover every plane.
        proof = proof.mean(axis=0, keepdims=True)
        proof[0, 0, :3] += size * rng.uniform(0.3, 1.5)
    temperature = np.array([500, *rng.normal(0, 120, count - 1)])
    return Part(shape, cells or int(rng.choice([1, 1, 2, 3, 9])), flaws, stress, proof, temperature)
