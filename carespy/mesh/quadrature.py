"""Gauss rules of any order on the reference cells."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from carespy.arrays import FloatArray
from carespy.mesh.shapes import SHAPES, Shape

# Each cell is a collapsed cube: direction i shrinks to nothing as direction j reaches 1.
_COLLAPSES = {
    "tri3": ((0, 1),),
    "tet4": ((0, 1), (0, 2), (1, 2)),
    "wedge6": ((0, 1),),
    "pyramid5": ((0, 2), (1, 2)),
}


@dataclass(frozen=True, eq=False)
class Rule:
    """(q, dimension) natural points in a shape, with their (q,) weights."""

    shape: Shape
    points: FloatArray
    weights: FloatArray

    @cached_property
    def functions(self) -> FloatArray:
        """(q, nodes)"""
        return self.shape.functions(self.points)

    @cached_property
    def corner_functions(self) -> FloatArray:
        """(q, corners): the basis of a field that is known at the corners alone."""
        return SHAPES[self.shape.linear].functions(self.points)

    @cached_property
    def gradients(self) -> FloatArray:
        """(dimension, q, nodes)"""
        return np.ascontiguousarray(self.shape.gradients(self.points).transpose(1, 0, 2))


@lru_cache(maxsize=256)
def gauss_rule(shape: Shape, order: tuple[int, ...]) -> Rule:
    """A product of Gauss-Jacobi rules, whose weights are all positive."""
    if len(order) != shape.dimension:
        raise ValueError(f"a {shape.name} needs {shape.dimension} orders, not {order}")
    if not order:
        return Rule(shape, shape.coordinates, np.ones(1))
    collapses = _COLLAPSES.get(shape.linear, ())
    lines = [
        _gauss_jacobi(count, sum(j == axis for _, j in collapses))
        for axis, count in enumerate(order)
    ]
    cube = np.stack(np.meshgrid(*(x for x, _ in lines), indexing="ij"), axis=-1)
    cube = cube.reshape(-1, shape.dimension)
    weights = np.prod(np.meshgrid(*(w for _, w in lines), indexing="ij"), axis=0).ravel()
    return Rule(shape, from_cube(shape, cube).points, weights)


def from_cube(shape: Shape, cube: FloatArray) -> Rule:
    """(q, dimension) places of the unit cube in the shape. The weights are the map's Jacobian."""
    points, weights = cube.copy(), np.ones(len(cube))
    for i, j in _COLLAPSES.get(shape.linear, ()):
        points[:, i] *= 1 - cube[:, j]
        weights *= 1 - cube[:, j]
    return Rule(shape, points, weights)


def even_rule(shape: Shape, order: int) -> Rule:
    """The same order in every direction. Order 1 is the centroid."""
    return gauss_rule(shape, (order,) * shape.dimension)


@lru_cache
def size_rule(shape: Shape) -> Rule:
    """Exact for volumes and flat areas, also when revolved, and close for curved areas."""
    linear = shape.name == shape.linear
    if shape.name in ("line2", "tri3", "tet4"):
        return even_rule(shape, 1)
    if shape.dimension == 3:
        return even_rule(shape, 2 if linear or shape.name == "tet10" else 3)
    return even_rule(shape, 3 if linear else 5)


@lru_cache
def node_rule(shape: Shape, inset: float = 0.0) -> Rule:
    """The nodes, with no weight, moved a share `inset` of the way to the centroid."""
    points = shape.coordinates + inset * (even_rule(shape, 1).points - shape.coordinates)
    return Rule(shape, points, np.zeros(shape.node_count))


def _gauss_jacobi(count: int, power: int) -> tuple[FloatArray, FloatArray]:
    """Points and weights on [0, 1] for the weight function (1 - x)^power."""
    # Golub and Welsch's method, since importing SciPy's would take longer than a small job.
    k = np.arange(count)
    s = 2 * k + power
    beside = 2 * k[1:] * (k[1:] + power) / (s[1:] * np.sqrt(s[1:] ** 2 - 1))
    points, vectors = np.linalg.eigh(
        np.diag(-(power**2) / np.maximum(s * (s + 2), 1)) + np.diag(beside, -1)
    )
    return (points + 1) / 2, vectors[0] ** 2 / (power + 1)
