"""Where a subelement is sampled, and what the samples say of its mean and of the error in that.

Three guards keep a rule from trusting samples that have all missed something:

- Every rule samples the corners, where a stress that is nearly linear has its extremes.
- `_uncovered`: the proof margin may change its sign between the samples.
- `_skips_a_row`: the temperature may pass a whole peak of a property between the samples.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from carespy.arrays import BoolArray, FloatArray, IntArray
from carespy.engine.risk import Risks
from carespy.integration.cubature import Boxes, Estimates
from carespy.integration.genz_malik import genz_malik, residual
from carespy.mesh.domain import Domain, Places
from carespy.mesh.shapes import SHAPES

# The mean of what a quadratic adds to its chords, over that at the centre: 2/3 in a cube and 4/5 in
# a tetrahedron. The rest, which the centre alone would miss, is the first rule's error estimate.
_BULGE = 0.75
# The last two guards leave a smaller share of an element to the samples alone.
_SMALLEST_GUARDED = 1 / 512
# A proof margin this near 0 is round-off.
NO_MARGIN = 1e-9
# A peak at a row of a table is two intervals wide. Samples this far apart see a quarter of it.
_WIDEST_GAP = 1.5


@dataclass(frozen=True, eq=False)
class Samples:
    """`risks` has (n, q) in each row. `table_row` (frames, n, q) is the temperature, counted in
    rows of a table, for the frames in which it passes more than one."""

    risks: Risks
    table_row: FloatArray


@dataclass(frozen=True, eq=False)
class Stencil:
    """A rule on some boxes. The samples of all the `places` stand side by side."""

    places: list[Places]
    estimate: Callable[[Samples], Estimates]


# From a domain, its varying dimensions, the boxes' rows in it, and the boxes.
Rule = Callable[[Domain, int, IntArray, Boxes], Stencil]


def largest_at_nodes(domain: Domain, dimensions: int, rows: IntArray, boxes: Boxes) -> Stencil:
    return Stencil([domain.at_nodes() if dimensions else domain.at_gauss_points(1)], _largest)


def at_low_corner(domain: Domain, dimensions: int, rows: IntArray, boxes: Boxes) -> Stencil:
    """For a sample, whose boxes are points."""
    if not dimensions:
        return largest_at_nodes(domain, dimensions, rows, boxes)
    return Stencil([domain.in_cube(boxes.low.T[:, None], np.arange(len(rows)))], _largest)


def gauss(order: int, domain: Domain, dimensions: int, rows: IntArray, boxes: Boxes) -> Stencil:
    """A fixed rule on whole elements, with no estimate."""
    places = domain.at_gauss_points(order if dimensions else 1)
    return Stencil([places], partial(_weighted, _shares(domain, rows, places)))


def adaptive(domain: Domain, dimensions: int, rows: IntArray, boxes: Boxes) -> Stencil:
    """The boxes must be all coarse, or none."""
    if not dimensions:
        return largest_at_nodes(domain, dimensions, rows, boxes)
    if boxes.coarse[0]:
        return _centre_and_nodes(domain, rows)
    rule = genz_malik(dimensions)
    # Boxes in different elements often share their place in the cube, and so their shape functions.
    centres = np.ascontiguousarray((boxes.low + boxes.width / 2).T)
    _, first, pattern = np.unique(
        centres.view("V12").ravel(), return_index=True, return_inverse=True
    )
    cube = boxes.low.T[first, None] + boxes.width.T[first, None] * rule.places
    places = domain.in_cube(cube, pattern if len(first) > 1 else None)
    density = domain.density(rows, places)
    return Stencil([places], partial(_genz_malik, dimensions, density, boxes.width.prod(axis=0)))


def _shares(domain: Domain, rows: IntArray, places: Places) -> FloatArray:
    density = domain.density(rows, places) + 1e-300
    return density / density.sum(axis=1, keepdims=True)


def _largest(samples: Samples) -> Estimates:
    risks = samples.risks
    largest = risks.values[..., 0] if risks.values.shape[2] == 1 else risks.values.max(axis=2)
    return replace(Estimates.exact(largest, len(risks.risks)), blind=_skips_a_row(samples)[0])


def _weighted(weights: FloatArray, samples: Samples) -> Estimates:
    mean = np.einsum("rnq,nq->rn", samples.risks.values, weights)
    return Estimates.exact(mean, len(samples.risks.risks))


def _centre_and_nodes(domain: Domain, rows: IntArray) -> Stencil:
    """The first rule: the corners' interpolant, and a share of how far the centre is from that."""
    nodes, centre, spread = domain.at_nodes(), domain.at_gauss_points(1), domain.at_gauss_points(2)
    shape = nodes.rule.shape

    def interpolant(places: Places) -> FloatArray:
        flat = SHAPES[shape.linear].functions(places.rule.points)
        flat = np.pad(flat, ((0, 0), (0, shape.node_count - shape.corner_count)))
        heights = places.heights[:, None]
        two_faced = nodes.count > shape.node_count
        return np.hstack([heights * flat, (1 - heights) * flat]) if two_faced else flat

    at_nodes = _shares(domain, rows, spread) @ interpolant(spread) - _BULGE * interpolant(centre)
    weights = np.column_stack([at_nodes, np.full(len(rows), _BULGE)])
    linear = [
        np.column_stack([np.ones(p.count), p.rule.points, p.heights]) for p in (nodes, centre)
    ]
    return Stencil([nodes, centre], partial(_first_rule, weights, residual(np.vstack(linear))))


def _first_rule(weights: FloatArray, nonlinear: FloatArray, samples: Samples) -> Estimates:
    slack = (1 - _BULGE) * np.abs(samples.risks.risks @ nonlinear).max(axis=2)
    slack[len(samples.risks.service) - 1] += _uncovered(samples.risks, nonlinear)
    return replace(_weighted(weights, samples), slack=slack, blind=_skips_a_row(samples)[0])


def _genz_malik(
    dimensions: int, density: FloatArray, volume: FloatArray, samples: Samples
) -> Estimates:
    rule, risks = genz_malik(dimensions), samples.risks
    measure = density @ rule.weights + 1e-300
    density = density / measure[:, None]
    mean = np.einsum("rnq,nq->rn", risks.values, density * rule.weights)
    deviation = risks.risks - mean[: len(risks.risks), :, None]
    # The corners' rule leaves out the Jacobian, which vanishes at the tips of a tetrahedron.
    null_rules = np.array(
        [(deviation * density) @ rule.null_rules[0], deviation @ rule.null_rules[1]]
    )
    axis = _main_axis(rule.rough_along, deviation * (density + 1))

    guarded, final = volume > _SMALLEST_GUARDED, len(risks.service) - 1
    slack = np.zeros_like(null_rules[0])
    slack[final] = guarded * _uncovered(risks, rule.nonlinear)
    open_ = slack[final] > 0
    axis[final, open_] = _main_axis(rule.along, risks.leading_margin[open_])
    blind, table_row = _skips_a_row(samples)
    blind &= guarded
    axis[:, blind] = _main_axis(rule.along, table_row[blind])
    return Estimates(mean, null_rules, slack, axis, measure * volume, blind)


def _main_axis(projections: FloatArray, values: FloatArray) -> IntArray:
    left = [np.abs(values @ projection).sum(axis=-1) for projection in projections]
    return np.argmax(left, axis=0).astype(np.int8)


def _uncovered(risks: Risks, nonlinear: FloatArray) -> FloatArray:
    """The mean intensity that may lie between the samples, where a proof test just covers them.

    The margin is taken to rise above its largest sample by as much as it departs from a plane. If
    that sample is positive and larger still, the rule has seen most of what there is.
    """
    if not risks.proof.any():
        return np.zeros(len(risks.proof))
    margin = risks.leading_margin.clip(-1, 1)
    highest, rise = margin.max(axis=1), np.abs(margin @ nonlinear).max(axis=1)
    hidden = np.minimum(highest + rise, 1) * risks.proof.max(axis=1)
    # What is left grows at most as the square of the margin, as ever more orientations join in.
    seen = np.flatnonzero((highest > NO_MARGIN) & risks.final.any(axis=1))
    grown = risks.final[seen].max(axis=1) * (1 + rise[seen] / highest[seen]) ** 2
    hidden[seen] = np.minimum(hidden[seen], grown)
    return np.where(rise > np.abs(highest) + NO_MARGIN, hidden / margin.shape[1], 0)


def _skips_a_row(samples: Samples) -> tuple[BoolArray, FloatArray]:
    """Whether each box does, and the (n, q) rows of the frame in which it comes nearest to it."""
    table_row, (count, places) = samples.table_row, samples.risks.final.shape
    if not len(table_row) or places == 1:
        return np.zeros(count, bool), np.zeros((count, places))
    gaps = np.diff(np.sort(table_row, axis=2), axis=2).max(axis=2)
    return gaps.max(axis=0) > _WIDEST_GAP, table_row[gaps.argmax(axis=0), np.arange(count)]
