"""Array type names, and the layout of a stress."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]

# `stress[..., AS_MATRIX]` turns the components xx yy zz xy yz xz into 3 × 3 tensors.
AS_MATRIX = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])


def unit_gauss(count: int) -> tuple[FloatArray, FloatArray]:
    """The nodes and weights of the Gauss-Legendre rule on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
