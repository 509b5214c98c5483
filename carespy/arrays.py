"""Array type names, the layout of a stress, and small array tools that several layers need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]

# `stress[..., AS_MATRIX]` turns the components xx yy zz xy yz xz into 3 × 3 tensors.
AS_MATRIX = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])


def as_components(tensors: FloatArray) -> FloatArray:
    """The reverse of `AS_MATRIX`."""
    return tensors[..., [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]


def first_principal(stress: FloatArray) -> FloatArray:
    """The largest principal stress of each (..., 6) stress."""
    return np.linalg.eigvalsh(stress[..., AS_MATRIX])[..., -1]


def peak_principal(stress: FloatArray) -> float:
    """The largest principal stress in all of an (n, 6) array."""
    # It lies 1 to 2 times this spread above the mean, so that few rows need their eigenvalues.
    mean = stress[:, :3].mean(axis=1)
    deviation = np.square(stress[:, :3] - mean[:, None]).sum(axis=1)
    spread = np.sqrt((deviation + 2 * np.square(stress[:, 3:]).sum(axis=1)) / 6)
    return float(first_principal(stress[mean + 2 * spread >= (mean + spread).max()]).max())


def find_numbers(numbers: IntArray, wanted: IntArray) -> IntArray:
    """The first position of each wanted number among `numbers`, or -1."""
    if not len(numbers):
        return np.full(np.shape(wanted), -1)
    order = np.argsort(numbers, kind="stable")
    found = order[np.minimum(np.searchsorted(numbers[order], wanted), len(order) - 1)]
    return np.where(numbers[found] == wanted, found, -1)


def evenly_chosen(values: NDArray[Any], most: int) -> NDArray[Any]:
    """At most so many of `values`, evenly spread from the first to the last."""
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)]


def unit_gauss(count: int) -> tuple[FloatArray, FloatArray]:
    """The nodes and weights of the Gauss-Legendre rule on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2
