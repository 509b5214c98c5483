from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from carespy.errors import CarespyError, Notes
from carespy.mesh.compare import difference
from carespy.mesh.measure import cell_sizes
from carespy.mesh.mesh import Mesh
from carespy.mesh.shapes import SHAPES
from tests.support.integrals import faces, sample, size, volumes
from tests.support.meshes import SHEETS, SOLIDS, bent, box, mesh_of, moved, nodal_result

CUBE = SHAPES["hex8"].coordinates


def loaded(mesh):
    return nodal_result(mesh, lambda p: p[:, 0])


@pytest.mark.parametrize("shape", SOLIDS + SHEETS)
@given(seed=st.integers(0, 1000))
def test_moving_inner_nodes_keeps_the_size(shape, seed):
    mesh = box(shape, (2, 2, 2), (1, 1, 1))
    spanned = mesh.points[:, : SHAPES[shape].dimension]
    inner = ((spanned > 0) & (spanned < 1)).all(axis=1)
    spanned[inner] += np.random.default_rng(seed).uniform(-0.02, 0.02, spanned[inner].shape)
    assert cell_sizes(mesh).sum() == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("shape", [s for s in SOLIDS if SHAPES[s].linear != s])
def test_volume_and_area_under_a_parabolic_roof(shape):
    mesh = moved(
        box(shape, (1, 1, 1), (1, 1, 1)), lambda p: p + np.outer(p[:, 0] ** 2, (0, 0, 0.5))
    )
    roof = np.sqrt(2) / 2 + np.arcsinh(1) / 2
    assert size(volumes(loaded(mesh))) == pytest.approx(1, rel=1e-12)
    assert size(faces(loaded(mesh))) == pytest.approx(4 + 2 * roof, rel=1e-6)


@pytest.mark.parametrize("shape", SOLIDS)
def test_a_quarter_tube_converges(shape):
    mesh = bent(box(shape, (2, 24, 1), (1, np.pi / 2, 1), origin=(1, 0, 0)))
    tolerance = 1e-3 if SHAPES[shape].linear == shape else 1e-6
    assert size(volumes(loaded(mesh))) == pytest.approx(3 * np.pi / 4, rel=tolerance)
    assert size(faces(loaded(mesh))) == pytest.approx(3 * np.pi + 2, rel=tolerance)


def test_a_frustum_splits_by_its_jacobian():
    """Side 1 at z = 0 and 2 at z = 1: the volume is 7/3 and its moment about the base 17/12."""
    points = CUBE * np.column_stack([1 + CUBE[:, 2], 1 + CUBE[:, 2], np.ones(8)])
    (domain,) = volumes(nodal_result(mesh_of(points, ("hex8", [range(8)])), lambda p: p[:, 2]))
    for order in (1, 2, 24):
        points, stress = sample(domain, order)
        assert points.size.shape == (1, order**3)
        assert points.size.sum() == pytest.approx(7 / 3)
        assert points.size[0] @ stress[0, :, 0] == pytest.approx(17 / 12 if order > 1 else 7 / 6)


@pytest.mark.parametrize("shape", SOLIDS)
def test_mirrored_cells_far_from_the_origin_are_sound(shape):
    fe = loaded(moved(box(shape, (2, 2, 2), (1, 2, 3)), lambda p: (1e4 - p).astype(np.float32)))
    assert size(volumes(fe)) == pytest.approx(6)
    assert size(faces(fe)) == pytest.approx(22)


@pytest.mark.parametrize("shape", ["hex8", "hex20"])
@pytest.mark.parametrize(
    ("corners", "volume", "area"),
    [
        ([0, 1, 3, 3, 4, 5, 7, 7], 1 / 2, 3 + np.sqrt(2)),
        ([0, 1, 2, 3, 4, 4, 4, 4], 1 / 3, 2 + np.sqrt(2)),
        ([0, 1, 3, 3, 4, 4, 4, 4], 1 / 6, 1.5 + np.sqrt(3) / 2),
    ],
)
@pytest.mark.parametrize("merged", [True, False])
def test_collapsed_bricks(shape, corners, volume, area, merged):
    points = SHAPES["hex8"].functions(SHAPES[shape].coordinates) @ CUBE[corners]
    nodes = np.arange(len(points))
    if merged:
        points, nodes = np.unique(points.round(9), axis=0, return_inverse=True)
    fe, notes = loaded(mesh_of(points, (shape, [nodes.ravel()]))), Notes()
    assert size(volumes(fe, notes=notes)) == pytest.approx(volume)
    (surface,) = faces(fe, notes=notes)
    assert size([surface]) == pytest.approx(area)
    assert not notes.warnings
    tangents = sample(surface)[0].tangents
    assert np.allclose(tangents @ tangents.mT, np.eye(2))


@pytest.mark.parametrize("shape", ["hex20", "tet10", "wedge15"])
def test_quarter_point_cells_are_sound(shape):
    points, notes = SHAPES[shape].coordinates.copy(), Notes()
    points[points.sum(axis=1) == 0.5] /= 2
    fe = loaded(mesh_of(points, (shape, [range(len(points))])))
    expected = {"hex20": 1, "tet10": 1 / 6, "wedge15": 1 / 2}[shape]
    assert size(volumes(fe, notes=notes)) == pytest.approx(expected)
    assert not notes.warnings


@pytest.mark.parametrize(
    "order", [[1, 0, 2, 3, 4, 5, 6, 7], [0, 1, 3, 2, 4, 5, 7, 6], [4, 1, 2, 3, 0, 5, 6, 7]]
)
def test_a_tangled_cell_is_named_unless_it_is_left_out(order):
    mesh = box("hex8", (3, 1, 1), (3, 1, 1))
    mesh.blocks[0].nodes[1] = mesh.blocks[0].nodes[1, order]
    fe = loaded(replace(mesh, element_ids=np.array([7, 42, 9]), regions={"end": np.array([0])}))
    with pytest.raises(CarespyError, match="element 42 is tangled"):
        volumes(fe)
    assert size(volumes(fe, ["end"])) == pytest.approx(1)


def test_a_bow_tie_is_tangled():
    mesh = mesh_of(CUBE, ("quad4", [[0, 1, 3, 2]]))
    with pytest.raises(CarespyError, match="element 1 is tangled"):
        volumes(nodal_result(mesh, lambda p: p[:, 0], geometry="shell", thickness=1.0))


def test_a_dented_corner_warns_and_a_missing_coordinate_is_refused():
    points, notes = CUBE.copy(), Notes()
    points[6] = 0.64
    volumes(loaded(mesh_of(points, ("hex8", [range(8)]))), notes=notes)
    assert "corner of element 1" in notes.warnings[0]
    points[6] = np.nan
    with pytest.raises(CarespyError, match="not finite"):
        volumes(loaded(mesh_of(points, ("hex8", [range(8)]))))


def test_round_off_and_displacement_leave_a_mesh_the_same():
    mesh = box("tet10", (3, 2, 2), (50, 3, 4), origin=(0.1, 0.1, 0.1))
    assert difference(mesh, moved(mesh, lambda p: p.astype(np.float32))) is None
    assert difference(mesh, moved(mesh, lambda p: p * 1.002)) is None


def test_differences_are_named():
    mesh = box("hex8", (3, 2, 2), (50, 3, 4))
    nodes = mesh.blocks[0].nodes.copy()
    nodes[4] = nodes[4, [1, 2, 3, 0, 5, 6, 7, 4]]
    for other, reason in [
        (box("hex8", (3, 2, 1), (50, 3, 4)), "12 elements and the other 6"),
        (box("hex20", (3, 2, 2), (50, 3, 4)), "hex20"),
        (box("hex8", (3, 2, 2), (55, 3, 4)), "a node is at"),
        (box("hex8", (3, 2, 2), (50, 3.3, 4)), "element 1 has size 50 in one and 55"),
        (replace(mesh, element_ids=mesh.element_ids[::-1]), "element 12"),
        (mesh_of(mesh.points, ("hex8", nodes)), "element 5 has different nodes"),
        (Mesh.from_table(mesh.element_ids, volume=np.ones(12)), "table"),
    ]:
        assert reason in difference(mesh, other)


def test_tables_compare_by_size():
    ids, sizes = np.array([3, 4]), np.array([1e-9, 2e-9])
    table = Mesh.from_table(ids, volume=sizes)
    assert difference(table, Mesh.from_table(ids, volume=sizes.astype(np.float32))) is None
    assert "element 4 has volume" in difference(table, Mesh.from_table(ids, volume=sizes * (1, 2)))
    assert "areas" in difference(table, Mesh.from_table(ids, area=sizes))
