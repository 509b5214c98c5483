"""Element shapes: nodes in VTK's order, shape functions and faces.

Natural coordinates run from 0 to 1, as in VTK. The reference pyramid has its apex at (0, 0, 1),
and its functions are rational, so that its triangles conform with tetrahedra.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from carespy.arrays import FloatArray

# (a, b, c, p) stands for x^a y^b z^c / (1 - z)^p.
Term = tuple[int, ...]


@dataclass(frozen=True)
class Face:
    """A face of a solid, or an edge of a 2D cell: its shape, and its nodes within the cell."""

    shape: str
    nodes: tuple[int, ...]

    @property
    def corners(self) -> tuple[int, ...]:
        return self.nodes[: SHAPES[self.shape].corner_count]


@dataclass(frozen=True, eq=False, repr=False)
class Shape:
    """One kind of cell. `coordinates` is (nodes, dimension), the corners first."""

    name: str
    vtk_type: int
    linear: str
    corner_count: int
    coordinates: FloatArray
    terms: tuple[Term, ...]
    faces: tuple[Face, ...]

    def __repr__(self) -> str:
        return f"Shape({self.name!r})"

    @property
    def dimension(self) -> int:
        return self.coordinates.shape[1]

    @property
    def node_count(self) -> int:
        return self.coordinates.shape[0]

    def functions(self, points: FloatArray) -> FloatArray:
        """(q, nodes): the shape functions at (q, dimension) natural points."""
        return _evaluate(np.array(self.terms), points) @ self._coefficients

    def gradients(self, points: FloatArray) -> FloatArray:
        """(q, dimension, nodes): their derivatives along the natural coordinates."""
        terms = np.array(self.terms)
        step = np.eye(4, dtype=int)
        slopes = [
            terms[:, axis] * _evaluate(np.maximum(terms - step[axis], 0), points)
            for axis in range(3)
        ]
        slopes[2] += terms[:, 3] * _evaluate(terms + step[3], points)
        return np.stack(slopes, axis=1)[:, : self.dimension] @ self._coefficients

    @cached_property
    def _coefficients(self) -> FloatArray:
        return np.linalg.inv(_evaluate(np.array(self.terms), self.coordinates))


def _evaluate(terms: np.ndarray, points: FloatArray) -> FloatArray:
    factors = np.zeros((len(points), 4))
    factors[:, : points.shape[1]] = points
    # At a pyramid's apex x = y = 0, and every rational term tends to 0.
    factors[:, 3] = 1 / np.where(factors[:, 2] == 1, 1, 1 - factors[:, 2])
    powers = np.ones((terms.max() + 1, 4, len(points)))
    for power in range(1, len(powers)):
        powers[power] = powers[power - 1] * factors.T
    x, y, z, rational = (powers[terms[:, axis], axis] for axis in range(4))
    return (x * y * z * rational).T


def _groups(text: str) -> list[list[int]]:
    return [[int(digit) for digit in word] for word in text.split()]


# The corners' coordinates, and the corners of each face, anticlockwise seen from outside.
_FAMILIES = {
    "line2": ("0 1", ""),
    "tri3": ("00 10 01", "01 12 20"),
    "quad4": ("00 10 11 01", "01 12 23 30"),
    "tet4": ("000 100 010 001", "013 123 203 021"),
    "hex8": ("000 100 110 010 001 101 111 011", "0473 1265 0154 3762 0321 4567"),
    "wedge6": ("000 100 010 001 101 011", "021 345 0143 1254 2035"),
    "pyramid5": ("000 100 110 010 001", "0321 014 124 234 304"),
}
_HEX_EDGES = "01 12 23 30 45 56 67 74 04 15 26 37"
_WEDGE_EDGES = "01 12 20 34 45 53 03 14 25"
_PYRAMID_TERMS = ((1, 1, 0, 1), (2, 1, 0, 1), (1, 2, 0, 1))

# Name, VTK type, linear shape, the corners that each further node lies between, and which
# monomials x^a y^b z^c, with powers up to 2, the shape functions hold.
_TABLE = (
    ("line2", 3, "line2", "", lambda a, b, c: a <= 1),
    ("line3", 21, "line2", "01", lambda a, b, c: True),
    ("tri3", 5, "tri3", "", lambda a, b, c: a + b <= 1),
    ("tri6", 22, "tri3", "01 12 20", lambda a, b, c: a + b <= 2),
    ("quad4", 9, "quad4", "", lambda a, b, c: max(a, b) <= 1),
    ("quad8", 23, "quad4", "01 12 23 30", lambda a, b, c: a + b <= 3),
    ("quad9", 28, "quad4", "01 12 23 30 0123", lambda a, b, c: True),
    ("tet4", 10, "tet4", "", lambda a, b, c: a + b + c <= 1),
    ("tet10", 24, "tet4", "01 12 20 03 13 23", lambda a, b, c: a + b + c <= 2),
    ("hex8", 12, "hex8", "", lambda a, b, c: max(a, b, c) <= 1),
    ("hex20", 25, "hex8", _HEX_EDGES, lambda a, b, c: (a, b, c).count(2) <= 1),
    (
        "hex27",
        29,
        "hex8",
        _HEX_EDGES + " 0473 1265 0154 3762 0321 4567 01234567",
        lambda a, b, c: True,
    ),
    ("wedge6", 13, "wedge6", "", lambda a, b, c: max(a + b, c) <= 1),
    ("wedge15", 26, "wedge6", _WEDGE_EDGES, lambda a, b, c: a + b <= 2 and a + b + c <= 3),
    ("wedge18", 32, "wedge6", _WEDGE_EDGES + " 0143 1254 2035", lambda a, b, c: a + b <= 2),
    ("pyramid5", 14, "pyramid5", "", lambda a, b, c: a + b + c <= 1),
    ("pyramid13", 27, "pyramid5", "01 12 23 30 04 14 24 34", lambda a, b, c: a + b + c <= 2),
)


def _face(corners: list[int], between: list[set[int]]) -> Face:
    """`between` holds, for each node of the cell, the corners that it lies between."""
    edges = [{a, b} for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]
    spans = edges[:1] if len(corners) == 2 else [*edges, set(corners)]
    nodes = corners + [between.index(span) for span in spans if span in between]
    return Face(f"{('line', 'tri', 'quad')[len(corners) - 2]}{len(nodes)}", tuple(nodes))


def _shapes() -> dict[str, Shape]:
    shapes = {"vertex": Shape("vertex", 1, "vertex", 1, np.zeros((1, 0)), ((0, 0, 0, 0),), ())}
    for name, vtk_type, linear, further, holds in _TABLE:
        corners, faces = map(_groups, _FAMILIES[linear])
        between = [{corner} for corner in range(len(corners))] + list(map(set, _groups(further)))
        coordinates = np.array([np.mean([corners[i] for i in span], axis=0) for span in between])
        powers = product(*(range(3 if axis < len(corners[0]) else 1) for axis in range(3)))
        terms = tuple((*power, 0) for power in powers if holds(*power))
        terms += _PYRAMID_TERMS[: len(between) - len(terms)]
        sides = tuple(_face(face, between) for face in faces)
        shapes[name] = Shape(name, vtk_type, linear, len(corners), coordinates, terms, sides)
    return shapes


SHAPES: dict[str, Shape] = _shapes()
BY_VTK_TYPE: dict[int, Shape] = {shape.vtk_type: shape for shape in SHAPES.values()}
