"""Surface stress from stress known only inside the cells.

A boundary cell keeps its own mean stress at its centroid. Its gradient comes from a linear
least-squares fit over the centroids of the cells that share a node with it. The fit has a free
intercept, so that curvature along the surface does not leak into the gradient across it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from carespy.arrays import BoolArray, FloatArray, IntArray
from carespy.errors import Notes
from carespy.mesh.boundary import Faces
from carespy.mesh.elements import Values
from carespy.mesh.field import Field
from carespy.mesh.measure import chunks, dot
from carespy.mesh.mesh import Mesh
from carespy.mesh.model import is_two_faced
from carespy.mesh.quadrature import even_rule
from carespy.mesh.shapes import SHAPES

# A direction has a gradient only if the centroids spread over this share of the cell's own
# spread. Two layers of bricks have 1. The limit bounds how much the fit can magnify noise.
_LEAST_SPREAD = 0.2
# The sine of the angle beyond which a neighbouring shell is round a fold.
_FOLD = 0.3


@dataclass(frozen=True, eq=False, kw_only=True)
class DerivedField(Field):
    """`frame(step)` is `derive(source.frame(step))`, so a frame in hand need not be read again."""

    source: Field
    derive: Callable[[FloatArray], FloatArray]


@dataclass(frozen=True, eq=False)
class _Neighbourhood:
    """The c stressed cells near some faces.

    `slots` maps a cell position to one of them. `corners` is a sparse (c, nodes) incidence, and
    `means` holds, for the top and the bottom, sparse (c, frame rows) averages.
    """

    slots: IntArray
    centroids: FloatArray
    blocks: IntArray
    shapes: IntArray
    materials: IntArray
    corners: Any
    means: list[Any]


def recover(mesh: Mesh, stress: Field, surfaces: list[Faces], notes: Notes) -> list[Values]:
    """Stress at the nodes of each set of faces, all in one derived field."""
    dimensions = {faces.shape.dimension + 1 for faces in surfaces}
    nearby = {d: _neighbourhood(mesh, stress, surfaces, d) for d in dimensions}
    # For each chunk of faces: the frame rows it reads, its operator, and its nodes' weights.
    stages: list[tuple[IntArray, Any, FloatArray]] = []
    layouts, start, blind_size = [], 0, 0.0
    for faces in surfaces:
        near = nearby[faces.shape.dimension + 1]
        layers = 2 if is_two_faced(stress, faces.block) else 1
        rows = np.empty((len(faces.owners), layers, faces.shape.node_count), int)
        for chunk in chunks(len(faces.owners), 8192):
            fit, basis, blind = _fit(mesh, near, faces, chunk)
            blind_size += faces.sizes[chunk][blind].sum()
            for layer in range(layers):
                stages.append((*_used_columns(fit @ near.means[layer]), basis))
                count = basis[..., 0].size
                rows[chunk, layer] = start + np.arange(count).reshape(basis.shape[:2])
                start += count
        layouts.append((rows.reshape(len(rows), -1), layers))

    def derive(frame: FloatArray) -> FloatArray:
        width = frame.shape[1]
        return np.concatenate(
            [
                (basis @ (operator @ frame[needed]).reshape(-1, 4, width)).reshape(-1, width)
                for needed, operator, basis in stages
            ]
        )

    notes.assume(
        f"'{stress.name}' is known only inside the elements, so the surface stress was recovered "
        "by a linear fit over the neighbouring elements of the same region."
    )
    if (share := blind_size / sum(faces.sizes.sum() for faces in surfaces)) > 0.005:
        notes.warn(
            f"Under {100 * share:.0f} % of the surface the mesh or its region is one element "
            "thick, so the surface stress there misses any bending. Export nodal stress."
        )
    field = DerivedField(
        stress.name,
        "element_node",
        (None,) * len(mesh.blocks),
        lambda step: derive(stress.frame(step)),
        source=stress,
        derive=derive,
    )
    return [Values(field, rows, "nodes", layers) for rows, layers in layouts]


def _used_columns(matrix: Any) -> tuple[IntArray, Any]:
    """Drop the empty columns, which spares converting a whole frame to float64."""
    from scipy.sparse import csr_array

    used = np.zeros(matrix.shape[1], bool)
    used[matrix.indices] = True
    columns = np.cumsum(used, dtype=np.int32)[matrix.indices] - 1
    entries = (matrix.data, columns, matrix.indptr.astype(np.int32))
    return np.flatnonzero(used), csr_array(entries, shape=(matrix.shape[0], used.sum()))


def _sparse_rows(columns: IntArray, width: int, value: float = 1.0) -> Any:
    """A matrix with `value` at the given (rows, k) columns."""
    from scipy.sparse import csr_array

    starts = np.arange(len(columns) + 1) * columns.shape[1]
    data = np.full(columns.size, value)
    return csr_array((data, columns.flatten(), starts), shape=(len(columns), width))


def _neighbourhood(
    mesh: Mesh, stress: Field, surfaces: list[Faces], dimension: int
) -> _Neighbourhood:
    from scipy.sparse import vstack

    touched = np.zeros(len(mesh.points), bool)
    for faces in surfaces:
        touched[mesh.blocks[faces.block].nodes[faces.owners]] = True
    width = 1 + max(int(rows.max(initial=0)) for rows in stress.rows if rows is not None)
    cells, centroids, blocks, corners, means = [], [], [], [], []
    for index, block in enumerate(mesh.blocks):
        shape = SHAPES[block.shape]
        if shape.dimension != dimension or stress.rows[index] is None:
            continue
        near = np.flatnonzero(touched[block.nodes[:, : shape.corner_count]].any(axis=1))
        nodes, values = block.nodes[near], Values.of(stress, index, shape, near)
        cells.append(block.cells[near])
        centroids.append(even_rule(shape, 1).functions[0] @ mesh.points[nodes])
        blocks.append(np.full(len(near), index))
        corners.append(_sparse_rows(nodes[:, : shape.corner_count], len(mesh.points)))
        means.append([_sparse_rows(values.layer(i).rows, width, 1 / values.count) for i in (0, 1)])
    positions, block_of = np.concatenate(cells), np.concatenate(blocks)
    slots = np.full(mesh.cell_count, -1)
    slots[positions] = np.arange(len(positions))
    return _Neighbourhood(
        slots,
        np.concatenate(centroids),
        block_of,
        np.array([SHAPES[block.shape].vtk_type for block in mesh.blocks])[block_of],
        _materials(mesh, slots, len(positions)),
        vstack(corners, format="csr"),
        [vstack(layer, format="csr") for layer in zip(*means, strict=True)],
    )


def _materials(mesh: Mesh, slots: IntArray, count: int) -> IntArray:
    """A label that cells share when they are in just the same regions, any of which may be a
    material."""
    labels, unused = np.zeros(count, np.int64), 1
    for cells in mesh.regions.values():
        inside = slots[cells]
        inside = inside[inside >= 0]
        kinds, kind = np.unique(labels[inside], return_inverse=True)
        labels[inside] = unused + kind
        unused += len(kinds)
    return labels


def _pairs(near: _Neighbourhood, own: IntArray, nodes: Any) -> tuple[IntArray, IntArray]:
    """Each row of the sparse `nodes` with every cell of its own cell's material that it touches."""
    touching = (nodes @ near.corners.T).tocoo()
    row, other = touching.row, touching.col
    cell = own[row]
    # Two blocks of one shape are the solver's own; blocks of two shapes may be one material.
    alike = (near.blocks[cell] == near.blocks[other]) | (near.shapes[cell] != near.shapes[other])
    alike &= near.materials[cell] == near.materials[other]
    return row[alike], other[alike]


def _fit(
    mesh: Mesh, near: _Neighbourhood, faces: Faces, chunk: slice
) -> tuple[Any, FloatArray, BoolArray]:
    """A sparse (4m, c) map from cell stresses to each face's value and three slopes; the
    (m, nodes, 4) weights of those at the face's nodes; and where no slope reaches the surface."""
    from scipy.sparse import csr_array

    block = mesh.blocks[faces.block]
    shape, owners, normals = SHAPES[block.shape], faces.owners[chunk], faces.normals[chunk]
    own, count = near.slots[block.cells[owners]], len(owners)
    row, other = _pairs(near, own, near.corners[own])

    # With no cell behind it, a brick's neighbours say nothing of the depth, though on a curved
    # wall their centroids would seem to.
    flatten = np.tile(np.eye(3), (count, 1, 1))
    if shape.corner_count == 2 * faces.shape.corner_count:
        beside, _ = _pairs(near, own, _sparse_rows(faces.corners[chunk], len(mesh.points)))
        thin = np.bincount(row, minlength=count) == np.bincount(beside, minlength=count)
        flatten[thin] -= normals[thin, :, None] * normals[thin, None, :]

    # Offsets are measured along the cell's own axes, in units of its own spread.
    corners = mesh.points[block.nodes[owners, : shape.corner_count]].astype(float)
    corners -= corners.mean(axis=1, keepdims=True)
    spreads, axes = np.linalg.eigh(corners.mT @ corners / shape.corner_count)
    scales = np.maximum(spreads, 1e-14 * spreads[:, 2:]) ** -0.5
    offsets = near.centroids[other] - near.centroids[own[row]]
    if shape.dimension == 2:
        scales[:, 0] = 0
        flat = np.abs(dot(offsets, axes[row, :, 0])) <= _FOLD * np.linalg.norm(offsets, axis=1)
        row, other, offsets = row[flat], other[flat], offsets[flat]
    scaling = flatten @ axes * scales[:, None, :]
    scaled = np.einsum("pi,pij->pj", offsets, scaling[row])

    weights = 1 / np.bincount(row, minlength=count)[row]
    average = csr_array((weights, (row, np.arange(len(row)))), shape=(count, len(row)))
    scaled -= (average @ scaled)[row]
    moments = average @ (scaled[:, :, None] * scaled[:, None, :]).reshape(-1, 9)
    variances, directions = np.linalg.eigh(moments.reshape(-1, 3, 3))
    inverses = 1 / np.where(variances > _LEAST_SPREAD**2, variances, np.inf)
    inverse = (directions * inverses[:, None, :]) @ directions.mT
    slopes = np.einsum("pij,pj->pi", inverse[row], scaled)

    entries = np.concatenate([np.ones(count), (slopes * weights[:, None]).ravel()])
    rows = np.concatenate([4 * np.arange(count), (4 * row[:, None] + (1, 2, 3)).ravel()])
    fit = csr_array(
        (entries, (rows, np.concatenate([own, other.repeat(3)]))),
        shape=(4 * count, len(near.centroids)),
    )
    targets = mesh.points[faces.nodes[chunk]] - near.centroids[own, None]
    basis = np.concatenate([np.ones((*targets.shape[:2], 1)), targets @ scaling], axis=2)

    # Try the fit on the field "height along the normal", whose slope along the normal is 1.
    height_slopes = average @ (slopes * dot(offsets, normals[row])[:, None])
    blind = dot(np.einsum("mi,mij->mj", normals, scaling), height_slopes) < 0.8
    return fit, basis, blind
