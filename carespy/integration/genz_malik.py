"""The rule of degree 7 on a cube, with the corners added for its error estimate.

A. C. Genz and A. A. Malik, J. Comput. Appl. Math. 6 (1980) 295. The second null rule follows
J. Berntsen, T. O. Espelid and A. Genz, ACM Trans. Math. Softw. 17 (1991) 437.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from math import sqrt

import numpy as np

from carespy.arrays import FloatArray

_INNER, _OUTER, _DIAGONAL = sqrt(9 / 70), sqrt(9 / 10), sqrt(9 / 19)
# A collapsed element has no Jacobian at a corner itself.
_CORNER = 1 - 1e-6
# At a strength of 1, each null rule would answer to noise as the rule itself does. There are two.
_STRENGTH = 0.5


@dataclass(frozen=True, eq=False)
class GenzMalik:
    """q `places` (q, 3) in the unit cube, and weights (q,) for a mean.

    The two `null_rules` give 0 up to degree 5: the rule less its embedded one, and one that sees
    the corners. The (q, q) projections leave what is not linear, what depends on each axis, and
    what both depends on each axis and is beyond a cubic.
    """

    places: FloatArray
    weights: FloatArray
    null_rules: FloatArray
    nonlinear: FloatArray
    along: FloatArray
    rough_along: FloatArray


@cache
def genz_malik(n: int) -> GenzMalik:
    """In n dimensions."""
    signs = np.array(list(product((-1.0, 0.0, 1.0), repeat=n)))
    off_centre = np.count_nonzero(signs, axis=1)
    # How many coordinates are off the centre, by how far, and the weights of degrees 7 and 5.
    orbits = (
        (0, 0.0, (12824 - 9120 * n + 400 * n * n) / 19683, (729 - 950 * n + 50 * n * n) / 729),
        (1, _INNER, 980 / 6561, 245 / 486),
        (1, _OUTER, (1820 - 400 * n) / 19683, (265 - 100 * n) / 1458),
        (2, _OUTER, 200 / 19683, 25 / 729),
        (n, _DIAGONAL, 6859 / 19683 / 2**n, 0.0),
        (n, _CORNER, 0.0, 0.0),
    )
    points = np.vstack([signs[off_centre == count] * reach for count, reach, _, _ in orbits])
    sizes = [np.count_nonzero(off_centre == orbit[0]) for orbit in orbits]
    seventh, fifth = np.repeat([orbit[2:] for orbit in orbits], sizes, axis=0).T

    # The least weights inside that cancel the corners' for every polynomial of degree 5.
    inside, terms = len(points) - 2**n, _monomials(points, 5)
    cornered = np.ones(len(points))
    cornered[:inside] = np.linalg.lstsq(terms[:inside].T, -terms[inside:].sum(axis=0))[0]
    null_rules = np.array([seventh - fifth, cornered])
    null_rules *= _STRENGTH * np.linalg.norm(seventh) / np.linalg.norm(null_rules, axis=1)[:, None]

    others = [np.delete(points, axis, axis=1) for axis in range(n)]
    level = [(rest[:, None] == rest).all(axis=2).astype(float) for rest in others]
    return GenzMalik(
        np.pad((points + 1) / 2, ((0, 0), (0, 3 - n)), constant_values=0.5),
        seventh,
        null_rules,
        residual(_monomials(points, 1)),
        np.array([residual(each) for each in level]),
        np.array([residual(np.hstack([each, _monomials(points, 3)])) for each in level]),
    )


def residual(basis: FloatArray) -> FloatArray:
    """The projection that leaves what the columns of `basis` cannot fit."""
    return np.eye(len(basis)) - basis @ np.linalg.pinv(basis, rtol=1e-10)


def _monomials(points: FloatArray, degree: int) -> FloatArray:
    powers = [p for p in product(range(degree + 1), repeat=points.shape[1]) if sum(p) <= degree]
    return np.prod(points[:, None] ** np.array(powers), axis=2)
