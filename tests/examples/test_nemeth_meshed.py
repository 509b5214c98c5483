"""Examples 1, 2 and 4 of NASA/TP-2005-212505, against the report and against plain NumPy.

Values named PINNED are carespy's own. They guard the tables in the examples' READMEs.
"""

import math
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import carespy as cp
from tests.support import reference
from tests.support.cli import carespy

EXAMPLES = Path(__file__).parents[2] / "examples"
AXIAL, HOOP = 1, 2
NODES = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (0, -1), (1, 0), (0, 1), (-1, 0)])

PINNED_DISK = {"probability": 0.555, "modulus": 11.2}
PINNED_VALVE = {"power": 7.31e-5, "static": 1.315e-4, "walker": 2.273e-4, "proof": 3.16e-5}
PINNED_TUBE = {"volume": 0.947, "inner": 0.832, "outer": 0.544, "fatigue": 0.966}


@cache
def run(name):
    return cp.run(EXAMPLES / f"{name}.toml")


@cache
def model(name):
    """A job's tables, its result, and the stress and the temperature by frame and node."""
    path = EXAMPLES / f"{name}.toml"
    job = tomllib.loads(path.read_text("utf-8"))
    for flaws in job["flaws"]:
        flaws["material"] = tomllib.loads((path.parent / flaws["material"]).read_text("utf-8"))
    fe = cp.read(path.parent / job["service"][0]["result"])
    stress, temperature = (
        np.array([field.frame(step) for step in range(len(fe.time))], float)
        for field in (fe.stress, fe.temperature)
    )
    return job, fe, stress, temperature[..., 0]


def principal(stress):
    return np.linalg.eigvalsh(stress[..., reference.MATRIX])


def shape_functions(u, v):
    def terms(u, v):
        return np.stack([u**0, u, v, u * v, u * u, v * v, u * u * v, u * v * v], axis=-1)

    return terms(u, v) @ np.linalg.inv(terms(*NODES.T))


def rings(fe, surface, order):
    """The cells' nodes, the shape functions at Gauss points, and the size of each point's ring."""
    nodes, (at, weights) = fe.mesh.blocks[0].nodes, np.polynomial.legendre.leggauss(order)
    position = fe.mesh.points[nodes].astype(float) @ [1, 1j, 0]
    if surface:
        side = {"INNER": -1, "OUTER": 1}[surface]
        reach = (side * position.real).max(axis=1)
        nodes, position = (array[reach > reach.max() - 1e-3] for array in (nodes, position))
        u, v = np.full(order, float(side)), at
    else:
        u, v = (grid.ravel() for grid in np.meshgrid(at, at))
        weights = np.outer(weights, weights).ravel()
    values = shape_functions(u, v)
    along_u = position @ (shape_functions(u + 1, v) - shape_functions(u - 1, v)).T / 2
    along_v = position @ (shape_functions(u, v + 1) - shape_functions(u, v - 1)).T / 2
    measure = abs(along_v if surface else (along_u.conj() * along_v).imag)
    return nodes, values, (2 * np.pi * (position.real @ values.T) * measure * weights).ravel()


def crack_stress(flaws, stress):
    """(steps, points, orientations), on a grid that the symmetry about the section halves."""
    surface = flaws["kind"] == "surface"
    # Beside a compressive stress the risk jumps where cracks close, which needs a fine grid.
    count = 512 if surface else 32
    turn = (np.arange(count) + 0.5) * np.pi / count
    if surface:
        stress = stress[..., [HOOP, AXIAL, 0, 4, 3, 5]]
        normals = reference.directions(np.full(count, np.pi / 2), turn)
    else:
        polar = np.arccos((np.arange(24) + 0.5) / 24)
        normals = reference.directions(*(grid.ravel() for grid in np.meshgrid(polar, turn)))
    found = reference.site_stress(flaws, stress.reshape(-1, 6), normals)[0]
    return found.reshape(*stress.shape[:2], -1)


def site_risks(flaws, stress, temperature, durations, loads):
    """Eq. 42 through `loads` of (factor, cycles), from the peak of the last.

    Each load is one block, which is exact here: (N - 2)/m is the same whenever a crack grows.
    """
    material = flaws["material"]

    def value(name, default=None):
        given = material.get(name, default)
        if np.ndim(given):
            return np.interp(temperature, material["temperature"], given)[..., None]
        return np.full((*temperature.shape, 1), given)

    def moment(exponents):
        knots = np.unique([exponents.min(), exponents.max()])
        return np.interp(exponents, knots, [reference.uniaxial_moment(flaws, k) for k in knots])

    m, n = value("weibull_modulus"), value("scg_exponent", 20)
    scale, e = value("weibull_scale") * moment(m) ** (1 / m), (n - 2) / m
    b = value("scg_b", 1e200) * (moment(n / e) / moment(m)) ** e
    log_stress = np.log(np.maximum(stress, 1e-9) / scale)
    highest = np.maximum(stress.max(axis=0), 1e-9)
    walker = value("walker_ratio", 0) * (1 - stress.min(axis=0) / highest) ** value("walker_q", 1)
    with np.errstate(divide="ignore"):
        cyclic = n * np.log(highest / scale) + np.log(walker / durations.sum())
    damage = np.logaddexp(n * log_stress, cyclic) + np.log(scale**2 * durations[:, None, None] / b)
    y = (m * (log_stress + np.log(loads[-1][0]))).max(axis=0)
    for factor, cycles in loads[::-1]:
        for j in reversed(range(len(durations))):
            y = np.logaddexp(e[j] * y, damage[j] + n[j] * np.log(factor) + np.log(cycles)) / e[j]
    return np.exp(y)


def numpy_risk(name, loads, population=0, steps=slice(None), order=4):
    """The risk of the whole part. With two loads, the first is a proof test."""
    job, fe, stress, temperature = model(name)
    flaws, durations = job["flaws"][population], np.diff(fe.time, prepend=0)[steps]
    nodes, values, sizes = rings(fe, flaws.get("surfaces", [None])[0], order)
    stress = (values @ stress[steps][:, nodes]).reshape(len(durations), -1, 6)
    temperature = (temperature[steps][:, nodes] @ values.T).reshape(len(durations), -1)
    if flaws["material"]["units"]["length"] == "m":
        sizes = sizes / 1000 ** (3 if flaws["kind"] == "volume" else 2)

    def risks(flaws, sites, chosen):
        given = flaws, sites, temperature[:, chosen], durations
        found = site_risks(*given, loads)
        return np.maximum(found - site_risks(*given, loads[:1]), 0) if loads[1:] else found

    risk = sizes * risks({**flaws, "model": "pia"}, principal(stress).clip(0), slice(None)).sum(1)
    if flaws.get("model") != "pia":
        chosen = risk > 1e-5 * risk.max()
        risk = sizes[chosen] * risks(flaws, crack_stress(flaws, stress[:, chosen]), chosen).mean(1)
    return job["fe"].get("symmetry", 1) * risk.sum()


def probabilities(points):
    return np.array([point["failure_probability"] for point in points])


class TestLaserDisk:
    def test_the_bars_give_the_printed_scale_parameter(self):
        volume = cp.Specimen.three_point(3.25, 0.30, 9.44).effective_size(11.96)
        scale = cp.read_material(EXAMPLES / "laser_disk" / "sn282.toml").weibull_scale
        assert 612.7 * volume ** (1 / 11.96) == pytest.approx(scale, rel=1e-3)

    @pytest.mark.parametrize(("disk", "time", "peak"), [(3, 0.65, 430), (9, 0.35, 340)])
    def test_the_stress_is_the_printed_one_and_that_of_a_thin_disk(self, disk, time, peak):
        _, fe, stress, temperature = model(f"laser_disk/disk{disk}")
        assert (fe.time[-1], stress[-1, :, HOOP].max()) == pytest.approx((time, peak), rel=1e-3)
        middle = fe.mesh.points[:, 1] == 0
        radius, heat = fe.mesh.points[middle, 0], temperature[-1, middle]
        strain = np.interp(heat, (20, 400, 800, 1400), (1.5, 2.4, 2.9, 3.3)) * 1e-6 * (heat - 20)
        mean = 2 * np.trapezoid(strain * radius, radius) / 10**2
        assert stress[-1, middle, HOOP][-1] == pytest.approx(305e3 * (mean - strain[-1]), rel=0.02)

    @pytest.mark.parametrize("disk", [3, 9])
    def test_transient_and_instantaneous_risk(self, disk):
        name = f"laser_disk/disk{disk}"
        found = run(name)
        assert found.risk_of_rupture == pytest.approx(numpy_risk(name, [(1, 1)]), rel=3e-3)
        transient, instantaneous = probabilities(found.curve), probabilities(found.instantaneous)
        alone = numpy_risk(name, [(1, 1)], steps=slice(-1, None))
        assert -math.log1p(-instantaneous[-1]) == pytest.approx(alone, rel=5e-3)
        assert transient[-1] > instantaneous[-1]
        assert transient == pytest.approx(instantaneous, abs=0.01)

    def test_the_apparent_modulus_falls_below_that_of_the_bars(self):
        peaks = model("laser_disk/disk3")[2][..., HOOP].max(axis=1)
        curve = probabilities(run("laser_disk/disk3").curve)
        inside = (curve > 0.01) & (curve < 0.99)
        slope = np.polyfit(np.log(peaks[inside]), np.log(-np.log1p(-curve[inside])), 1)[0]
        assert slope < 11.96
        assert slope == pytest.approx(PINNED_DISK["modulus"], abs=0.05)

    def test_the_command(self, tmp_path):
        job = EXAMPLES / "laser_disk" / "disk9.toml"
        found = carespy("run", job, "--out", tmp_path, "--no-report", "--json").json
        assert found["failure_probability"] == pytest.approx(PINNED_DISK["probability"], abs=1e-3)
        assert found["flaws"][0]["size"] == pytest.approx(math.pi * 10**2 * 0.3)


class TestDieselValve:
    CYCLES = 3.6e6 / 0.0315

    def test_the_model_has_the_printed_stress_and_temperature(self):
        _, fe, stress, temperature = model("diesel_valve/power")
        peaks = principal(stress).max(axis=(1, 2))
        assert (len(peaks), peaks.argmax() + 1) == (29, 6)
        found = fe.time[-1], peaks.max(), temperature.max()
        assert found == pytest.approx((0.0315, 145, 846), rel=1e-3)

    @pytest.mark.parametrize(
        ("case", "loads", "steps"),
        [
            ("power", [(1, CYCLES)], slice(None)),
            ("static", [(1, 29 * CYCLES)], slice(5, 6)),
            ("walker", [(1, CYCLES)], slice(None)),
            ("proof", [(1.1, 1e4), (1, CYCLES)], slice(None)),
        ],
    )
    def test_the_risk_after_1000_hours(self, case, loads, steps):
        name = f"diesel_valve/{case}"
        expected = numpy_risk(name, loads, steps=steps, order=5)
        assert run(name).risk_of_rupture == pytest.approx(expected, rel=3e-3)
        assert run(name).failure_probability == pytest.approx(PINNED_VALVE[case], rel=3e-3)

    def test_the_life_that_the_proof_test_assures(self):
        """Eq. 91 on a grid in each element, in closed form, as the temperature is steady."""
        job, fe, stress, temperature = model("diesel_valve/proof")
        table, nodes = job["flaws"][0]["material"], fe.mesh.blocks[0].nodes

        def lives_at(nodes, places):
            grid = shape_functions(*places)
            first = principal(grid @ stress[:, nodes])[..., -1].clip(1)
            n, b = (
                np.interp(temperature[-1, nodes] @ grid.T, table["temperature"], table[name])
                for name in ("scg_exponent", "scg_b")
            )
            peak = first.max(axis=0)
            return (1.1 ** (n - 2) - 1) * b / peak**2 / ((first / peak) ** n).mean(axis=0)

        def least_in(nodes):
            places = grid = np.mgrid[-1:1:41j, -1:1:41j].reshape(2, -1)
            for reach in (0.3, 0.05, 0.005):
                best = places[:, [lives_at(nodes, places).argmin()]]
                places = (best + reach * grid).clip(-1, 1)
            return lives_at(nodes, places).min()

        rough = lives_at(nodes, np.mgrid[-1:1:5j, -1:1:5j].reshape(2, -1)).min(axis=1)
        lives = np.array([least_in(each) for each in nodes[np.argsort(rough)[:8]]])
        found = run("diesel_valve/proof").proof["minimum_life"]
        assert found == pytest.approx(lives.min(), rel=1e-3)

    def test_the_cases_stand_to_one_another_as_printed(self):
        """The size of the valve is not printed, but it cancels here. The report gives one digit."""
        power, static, walker = (
            run(f"diesel_valve/{case}") for case in ("power", "static", "walker")
        )
        risk = power.risk_of_rupture
        assert 4.5 / 25 < power.fast_fracture_probability / risk < 5.5 / 15
        assert 3.5 / 2.5 < static.risk_of_rupture / risk < 4.5 / 1.5
        assert 6.5 / 2.5 < walker.risk_of_rupture / risk < 7.5 / 1.5


class TestQuenchedTube:
    def test_the_model_has_the_printed_stresses(self):
        _, fe, stress, _ = model("quenched_tube/job")
        radius, height, _ = fe.mesh.points.T
        inner, outer = radius < 17.66, radius > 21.94
        outer_hoop = stress[:, outer & (height == 0), HOOP].ravel()
        found = [outer_hoop.max(), outer_hoop[-1], stress[:, inner, HOOP].max()]
        found += [stress[:, outer, AXIAL].max(), stress[-1, :, HOOP].min()]
        found += [stress[-1, :, AXIAL].max(), stress[-1, :, AXIAL].min()]
        assert found == pytest.approx([187, 127.9, 106, 125, -72.2, 265.3, -248.8], rel=0.035)

    @pytest.mark.parametrize("population", range(3))
    def test_each_population_after_five_quenches(self, population):
        found = run("quenched_tube/job").flaws[population]
        order = 20 if population else 5
        expected = numpy_risk("quenched_tube/job", [(1, 5)], population, order=order)
        assert found["risk_of_rupture"] == pytest.approx(expected, rel=5e-3)
        assert found["failure_probability"] == pytest.approx(PINNED_TUBE[found["name"]], abs=1e-3)

    def test_the_printed_range(self):
        volume, inner, outer = run("quenched_tube/job").flaws
        assert 0.92 < volume["fast_fracture_probability"] < volume["failure_probability"] < 0.95
        surfaces = -math.expm1(-inner["risk_of_rupture"] - outer["risk_of_rupture"])
        assert 0.92 < surfaces < 0.95

    def test_100_000_quenches_at_a_lower_stress(self):
        found = run("quenched_tube/fatigue")
        expected = numpy_risk("quenched_tube/fatigue", [(0.9, 1e5)], order=5)
        assert found.risk_of_rupture == pytest.approx(expected, rel=5e-3)
        assert found.failure_probability == pytest.approx(PINNED_TUBE["fatigue"], abs=1e-3)
        # The stresses are calibrated to about 2 %, which moves these by 0.08 and 0.025.
        assert found.fast_fracture_probability == pytest.approx(0.553, abs=0.08)
        assert found.failure_probability == pytest.approx(0.98, abs=0.025)
