"""A few hundred weighted points that stand for a population."""

from dataclasses import replace

import numpy as np

from carespy.arrays import FloatArray, IntArray, unit_gauss
from carespy.integration.cubature import Boxes
from carespy.integration.population import Population

# Where the even steps of a draw start. Any share will do that is no simple fraction.
_OFFSET = np.sqrt(2) - 1
_POWERS = np.array([0.3, 0.6, 1.0, 2.0])


def draw(importance: FloatArray, count: int) -> tuple[IntArray, FloatArray]:
    """About `count` places, each with the number that it stands for. The draw is repeatable."""
    present = np.flatnonzero(importance > 0)
    if len(present) <= count:
        return present, np.ones(len(present))
    chance = importance * (count / importance.sum())
    for _ in range(8):
        certain = chance >= 1
        rest = np.sum(chance, where=~certain)
        if rest == 0:
            break
        chance = np.where(certain, 1.0, chance * ((count - certain.sum()) / rest))
    chance = np.minimum(chance, 1)
    # In order of importance, so that a regular mesh cannot beat against the even spacing.
    order = np.argsort(chance.astype(np.float16).view(np.uint16), kind="stable")
    hits = np.diff(np.floor(np.cumsum(chance[order]) + _OFFSET), prepend=0) > 0
    chosen = np.sort(order[hits])
    return chosen, 1 / chance[chosen]


def shares(rows: FloatArray) -> FloatArray:
    """For each place of (rows, places), the sum of its shares of the rows."""
    rows = np.abs(rows)
    totals = rows.sum(axis=1)
    return np.divide(1, totals, out=np.zeros(len(rows)), where=totals > 1e-300) @ rows


def gauss_points(population: Population, boxes: Boxes, order: int) -> tuple[Boxes, IntArray]:
    """`order` points along each direction of each box, as boxes of no width; and each one's box."""
    parts, owners = [], []
    for index, some, rows in population.points.by_domain(boxes.element):
        domain, own = population.domains[population.fe][index], boxes.take(some)
        dimensions = population.dimensions[own.element[0]]
        lines = [unit_gauss(order if axis < dimensions else 1) for axis in range(3)]
        nodes, weights = (
            np.reshape(np.meshgrid(*each), (3, -1)) for each in zip(*lines, strict=True)
        )
        cube = own.low.T[:, None] + own.width.T[:, None] * nodes.T
        size: FloatArray = np.ones((len(some), 1))
        if dimensions:
            size = domain.density(rows, domain.in_cube(cube, np.arange(len(some)))) + 1e-300
            size *= weights.prod(axis=0)
        size *= (own.size / size.sum(axis=1))[:, None]
        points = Boxes.whole(np.repeat(own.element, nodes.shape[1]), size.ravel())
        parts.append(replace(points, low=cube.reshape(-1, 3).T, width=points.low))
        owners.append(np.repeat(some, nodes.shape[1]))
    return Boxes.joined(parts), np.concatenate(owners)


def drawn(boxes: Boxes, importance: FloatArray, count: int) -> tuple[Boxes, IntArray]:
    """About `count` of `boxes`, each with the size of all that it stands for; and their places."""
    chosen, stands_for = draw(importance, count)
    return replace(boxes.take(chosen), size=boxes.size[chosen] * stands_for), chosen


def broadly(size: FloatArray, risks: FloatArray) -> FloatArray:
    """An importance that suits the (cases, places) `risks`, and steeper and flatter ones too."""
    importance = 0.1 * size / (size.sum() + 1e-300)
    for risk in risks:
        intensity = np.divide(risk, size, out=np.zeros(len(size)), where=size > 0).clip(0)
        if 0 < intensity.max() < np.inf:
            importance += shares(size * (intensity / intensity.max()) ** _POWERS[:, None])
    return importance


def points_in(population: Population, boxes: Boxes) -> float:
    """About how many points the cubature takes for `boxes`."""
    return float(np.sum(np.where(boxes.coarse, 1.0, 3.0 ** population.dimensions[boxes.element])))
