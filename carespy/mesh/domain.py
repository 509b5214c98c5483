"""Where one flaw population lives, and how its fields are found at any place of an element."""

from dataclasses import dataclass
from typing import Protocol

from carespy.arrays import FloatArray, IntArray
from carespy.mesh.field import Field
from carespy.mesh.quadrature import Rule


@dataclass(frozen=True, eq=False)
class Places:
    """One or more patterns of `count` places in the reference cell, listed one after the other.

    `heights` run from 0 at the bottom of a shell to 1 at its top. An element takes the pattern
    that `pattern` (n,) names, or else the only one.
    """

    rule: Rule
    heights: FloatArray
    count: int
    pattern: IntArray | None = None


class Domain(Protocol):
    """n like elements: cells of one shape, or one local face of such cells.

    Places depend on the mesh alone, so two results on one mesh pair up point by point. A place is
    one point, except that stress at integration points brings all its points to every place.
    """

    @property
    def cells(self) -> IntArray:
        """(n,): the position in the mesh of the cell that each element belongs to."""

    @property
    def sizes(self) -> FloatArray:
        """(n,): the volume or area of each element."""

    @property
    def dimensions(self) -> int:
        """The directions along which places differ. A shell's thickness is the last."""

    @property
    def points_per_place(self) -> int: ...

    @property
    def stress(self) -> Field:
        """The result's stress, or one derived from it, such as a recovered surface stress."""

    @property
    def stress_rows(self) -> IntArray:
        """(n, k) rows of a stress frame."""

    @property
    def temperature(self) -> Field | None:
        """None when the temperature is one number, or unknown."""

    @property
    def temperature_rows(self) -> IntArray | None:
        """(n, k) rows of a temperature frame."""

    @property
    def outline(self) -> tuple[str, IntArray]:
        """A shape and the (n, nodes) mesh nodes that draw the elements."""

    def at_nodes(self) -> Places: ...

    def at_gauss_points(self, order: int) -> Places:
        """`order` points along each direction, with their weights. Order 1 is the centroid."""

    def in_cube(self, cube: FloatArray, pattern: IntArray | None = None) -> Places:
        """(patterns, count, 3) places of the unit cube, of which each element is an image."""

    def stress_weights(self, places: Places) -> FloatArray:
        """(patterns, points, k): the stress is these times an element's `stress_rows`."""

    def temperature_weights(self, places: Places) -> FloatArray: ...

    def density(self, elements: IntArray, places: Places) -> FloatArray:
        """(n, count): the places' weights times the Jacobian, but for a factor in each element."""

    def tangents(self, elements: IntArray, places: Places) -> FloatArray | None:
        """(n, points, 2, 3): two orthonormal directions in the surface. None in a volume."""

    def positions(self, elements: IntArray, places: Places) -> FloatArray:
        """(n, count, 3): the places' coordinates."""
