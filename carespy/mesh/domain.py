"""Where one flaw population lives, and how that splits into subelements."""

from dataclasses import dataclass
from typing import Protocol

from carespy.arrays import FloatArray, IntArray
from carespy.mesh.field import Field


@dataclass(frozen=True, eq=False)
class Subelements:
    """q points in each of n elements.

    `size` is (n, q): the volume or area that each point stands for, in the model's units.
    The stress at point i of an element is `stress_weights[i]` (q, k) times the element's
    `stress_rows` of a frame, and likewise the temperature.
    `tangents` is (n, q, 2, 3): two orthonormal directions in the surface. It is None in a volume.
    """

    size: FloatArray
    stress_weights: FloatArray
    temperature_weights: FloatArray | None
    tangents: FloatArray | None


class Domain(Protocol):
    """n like elements: cells of one shape, or one local face of such cells.

    Elements and their points depend on the mesh alone, so two results on one mesh pair up point
    by point. Stress at integration points is the exception: it brings its own points.
    """

    @property
    def cells(self) -> IntArray:
        """(n,): the position in the mesh of the cell that each element belongs to."""

    @property
    def sizes(self) -> FloatArray:
        """(n,): the volume or area of each element."""

    @property
    def dimensions(self) -> int:
        """How many natural directions `split` subdivides; 0 when the order changes nothing."""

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

    def split(self, elements: IntArray, order: tuple[int, ...]) -> Subelements:
        """Gauss points, `order[d]` along natural direction d. Their sizes sum to `sizes`."""

    def probe(self, elements: IntArray) -> Subelements:
        """Points of size 0 at the nodes, where the stress peaks."""
