"""The assured life is the least of eq. 91 over the whole body and all orientations."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import carespy as cp
from carespy.mesh.field import Field
from carespy.writers import text
from tests.support.bars import GROWING, INERT, STRESS, B, N, bar, flaws
from tests.support.lives import random_part
from tests.support.meshes import box, cell_result, nodal_result
from tests.support.reference import as_rows, equivalent, uniaxial_moment

PARIS = {"weibull_modulus": 10, "weibull_scale": 700, "scg_law": "paris", "scg_exponent": 20}
PARIS |= {"scg_b": 3e5}
TURN = Rotation.from_rotvec([0.3, -0.7, 1.1]).as_matrix()


def proof_of(population, fe, factor=1.3, **service):
    return cp.analyze(population, cp.Load(fe, **service), cp.Load(fe, load_factor=factor)).proof


def turned(*principal):
    return as_rows(TURN @ np.diag(principal) @ TURN.T)


@pytest.mark.parametrize("method", ["cares", "first_passage"])
@pytest.mark.parametrize("shape, cells", [("hex8", 1), ("tet4", 1), ("wedge6", 3), ("hex20", 9)])
def test_the_worst_site_lies_between_the_nodes_at_a_row_of_the_table(shape, cells, method):
    fe = nodal_result(
        box(shape, (cells,) * 3, (10, 4, 3)),
        lambda points: 220 - 2 * points[:, 0] - points[:, 1],
        temperature=lambda points: 500 + 40 * points[:, 0] + 5 * points[:, 2],
    )
    material = GROWING | {"temperature": [20, 700, 1000], "scg_b": [4e4, 1e4, 3e4]}
    service, test = cp.Load(fe, duration=100), cp.Load(fe, load_factor=1.25)
    proof = cp.analyze(flaws(material, name="pores"), service, test, method=method).proof
    # Of the places at 700 degrees, the one with the most stress.
    life = 1e4 * (1.25 ** (N - 2) - 1) / (220 - 2 * 4.625) ** 2
    assert proof["minimum_life"] == pytest.approx(life, rel=2e-4)
    where = proof["minimum_life_at"]
    assert where["position"] == pytest.approx([4.625, 0, 3], abs=0.05)
    assert (where["flaws"], where["normal"]) == ("pores", None)


def cycles_across(vibration):
    """Planes along a steady uniaxial stress see a vibration across it alone, at R = 0."""
    angle = np.linspace(0, np.pi / 2, 100_001)
    normal = vibration * np.cos(angle) ** 2
    stress = equivalent({}, normal, normal * (vibration - normal))
    b = 3e5 * (uniaxial_moment({}, 10 * 20 / 18) / uniaxial_moment({}, 10)) ** 1.8
    return b * (1.3**18 - 1) / stress.max() ** 2, np.cos(angle[stress.argmax()])


@pytest.mark.parametrize("others", [0, 59, 3000])
def test_a_narrow_band_of_planes_in_one_mild_element_sets_the_life(others):
    stress = np.array([[turned(200, 0, 0)] * others, [turned(201, 0, 0)] * others])
    mild = np.array([[turned(150, 0, 0)], [turned(150, 15, 0)]])
    stress = np.insert(stress.reshape(2, others, 6), [others // 2], mild, axis=1)
    fe = cp.FEResult.from_arrays(stress, np.ones(others + 1), [1, 2])
    proof, (cycles, cosine) = proof_of(flaws(PARIS, "batdorf"), fe, cycles=100), cycles_across(15)
    assert proof["minimum_life_cycles"] == pytest.approx(cycles, rel=1e-3)
    where = proof["minimum_life_at"]
    assert (where["element"], where["position"]) == (others // 2, None)
    assert np.abs(where["normal"] @ TURN)[:2] == pytest.approx([0, cosine], abs=0.02)


@pytest.mark.parametrize("seed", [14, 18, 24, 34, 56, 9068])
def test_random_parts_against_brute_force(seed):
    part = random_part(seed)
    proof = part.analyze(tolerance=0.1).proof
    cycles = proof["minimum_life_cycles"]
    assert cycles == pytest.approx(part.cycles_at(proof["minimum_life_at"]), rel=1e-4)
    assert cycles < 1.002 * part.least_cycles(30_000)


def test_the_worst_row_of_a_long_table_is_found_whatever_its_exponent():
    """The margin of a row with a high N rises slowly, so many others outrank it."""
    rng, count = np.random.default_rng(0), 5000
    heat = np.where(np.arange(count) == 1234, 900.0, 20.0)
    stress = np.where(heat > 20, 201, rng.uniform(190, 200, count))
    b = [1e4, 1e4 * (1.1**10 - 1) / (1.1**78 - 1)]
    material = GROWING | {"temperature": [20, 900], "scg_exponent": [12, 80], "scg_b": b}
    fe = cp.FEResult.from_arrays(
        np.outer(stress, [1, 0, 0, 0, 0, 0]), np.ones(count), temperature=heat
    )
    weak = material | {"weibull_scale": [800, 1600]}
    proof = proof_of(flaws(weak), fe, 1.1, duration=1e-3)
    assert proof["minimum_life"] == pytest.approx(1e4 * (1.1**10 - 1) / 201**2, rel=1e-6)
    assert proof["minimum_life_at"]["element"] == 1234


def test_a_surface_crack_s_normal_is_in_global_axes():
    mesh = box("tet10", (2, 2, 2), (1, 1, 1))
    mesh = replace(mesh, points=mesh.points @ TURN.T)

    def stress(points):
        x, y, z = (points @ TURN).T
        return np.outer(100 + 50 * z - 40 * (x - 0.3) ** 2 - 40 * (y - 0.6) ** 2, turned(0, 1, 0))

    scratches = flaws(model="nsa", kind="surface")
    where = proof_of(scratches, nodal_result(mesh, stress), duration=1)["minimum_life_at"]
    assert where["position"] @ TURN == pytest.approx([0.3, 0.6, 1], abs=0.01)
    assert np.abs(where["normal"] @ TURN) == pytest.approx([0, 1, 0], abs=0.01)


def test_an_element_of_one_stress_is_named_by_its_centre():
    fe = cell_result(box("hex8", (3, 1, 1), (3, 1, 1)), lambda points: 100 + 10 * points[:, 0])
    proof = proof_of(flaws(), fe, duration=1)
    assert proof["minimum_life"] == pytest.approx(B * (1.3 ** (N - 2) - 1) / 125**2, rel=1e-6)
    assert proof["minimum_life_at"]["element"] == 3
    assert proof["minimum_life_at"]["position"] == pytest.approx([2.5, 0.5, 0.5])


@pytest.mark.parametrize("model", ["pia", "nsa"])
def test_each_integration_point_is_a_site(model):
    mesh, levels = box("hex8", (2, 1, 1), (2, 1, 1)), np.roll(np.linspace(100, 200, 16), -3)
    rows, values = np.arange(16).reshape(2, 8), np.outer(levels, turned(1, 0, 0))
    stress = Field("S", "integration_point", (rows,), lambda _: values)
    fe = replace(cell_result(mesh, lambda points: points[:, 0]), stress=stress)
    proof, alone = (proof_of(flaws(model=model), each, duration=1) for each in (fe, bar(200)))
    assert proof["minimum_life"] == pytest.approx(alone["minimum_life"], rel=1e-5)
    assert proof["minimum_life_at"]["position"] == pytest.approx([1.5, 0.5, 0.5])


@pytest.mark.parametrize("model", ["pia", "nsa"])
def test_one_uncovered_node_of_a_mild_region_leaves_no_life(model):
    mesh = box("hex8", (12, 12, 12), (1, 1, 1))

    def stress(points):
        return 20 + 180 * points[:, 0]

    def tested(points):
        return stress(points) * np.where((points == [0, 0.5, 1]).all(axis=1), 0.99, 1.3)

    service, test = cp.Load(nodal_result(mesh, stress), duration=1), nodal_result(mesh, tested)
    proof = cp.analyze(flaws(model=model), service, test, tolerance=0.1).proof
    assert proof["minimum_life"] == 0
    assert proof["minimum_life_at"]["position"] == pytest.approx([0, 0.5, 1], abs=0.01)


def test_a_sliver_of_planes_that_the_test_keeps_closed_leaves_no_life():
    service, test = (
        cp.FEResult.from_arrays([turned(*each)], [1])
        for each in ([200, 50, -100], [260, 65, -130.3])
    )
    proof = cp.analyze(flaws(model="batdorf"), cp.Load(service, duration=1), test).proof
    assert proof["minimum_life"] == 0
    normal = proof["minimum_life_at"]["normal"] @ TURN
    assert normal**2 @ [260, 65, -130.3] <= 0 < normal**2 @ [200, 50, -100]


@pytest.mark.parametrize("principal", [(200, 0, 0), (200, 50, -100)])
@pytest.mark.parametrize("material", [GROWING, PARIS])
def test_the_rounding_of_a_result_file_opens_no_sliver(material, principal):
    def life(digits):
        service, test = (
            np.vectorize(lambda x: float(f"{x:.{digits}g}"))(np.outer(factors, turned(*principal)))
            for factors in ([0.7, 1], [1.3])
        )
        service = cp.Load(cp.FEResult.from_arrays(service[:, None], [1], [1, 2]), cycles=10)
        test = cp.FEResult.from_arrays(test, [1])
        return cp.analyze(flaws(material, "batdorf"), service, test, tolerance=0.1).proof

    assert life(6)["minimum_life"] == pytest.approx(life(17)["minimum_life"], rel=1e-3)
    assert life(6)["minimum_life"] > 0


@pytest.mark.parametrize("share, assured", [(0.5e-4, True), (2e-4, False)])
def test_the_noise_of_the_solution_needs_no_cover(share, assured):
    service, test = (
        cp.FEResult.from_arrays(np.outer(stress, [1, 0, 0, 0, 0, 0]), [1, 1])
        for stress in ([STRESS, share * STRESS], [1.3 * STRESS, 0])
    )
    life = cp.analyze(flaws(), cp.Load(service, duration=1), test).proof["minimum_life"]
    assert life == pytest.approx(assured * B * (1.3 ** (N - 2) - 1) / STRESS**2, rel=1e-6)


def test_an_unlimited_life_lies_nowhere():
    proof = proof_of(flaws(INERT, "batdorf"), bar())
    assert (proof["minimum_life"], proof["minimum_life_at"]) == (None, None)


def test_the_text_and_the_report_name_the_population_with_the_shortest_life(tmp_path):
    fe = nodal_result(box("hex8", (1, 1, 1), (2, 1, 1)), lambda x: 100 + x @ [20, 10, 5])
    populations = [flaws(name="pores"), flaws(GROWING | {"scg_b": 10}, "nsa", name="inclusions")]
    result = cp.analyze(populations, cp.Load(fe, duration=1), cp.Load(fe, load_factor=1.3))
    where = "inclusions in element 1, at (2, 1, 1), normal (1, 0, 0)"
    assert where in text.run_text(result.summary())
    result.save(tmp_path / "out")
    assert where in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
