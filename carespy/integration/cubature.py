"""Adaptive cubature over many unit cubes: halve where the error is, until the tolerance is met.

The integrand has several rows. The first few are controlled, and the others are only carried along.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from carespy.arrays import BoolArray, FloatArray, IntArray

# A round refines the boxes that hold at most this share of the error. More would refine some that
# turn out not to need it, and less would take many small rounds.
_SHARE_OF_A_ROUND = 0.8
# Places in a narrower box would differ only by round-off.
_NARROWEST = 2.0**-22


@dataclass(frozen=True, eq=False)
class _Columns:
    """Arrays whose last axis counts the same things."""

    def take(self, which: Any) -> Self:
        return type(self)(*(getattr(self, each.name)[..., which] for each in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        names = (each.name for each in fields(cls))
        return cls(*(np.concatenate([getattr(p, name) for p in parts], axis=-1) for name in names))

    @classmethod
    def assembled(cls, parts: Iterable[tuple[IntArray, Self]], count: int) -> Self:
        """From parts, each with its places among all `count`. Zeros take no memory."""
        whole: list[Any] = []
        for places, part in parts:
            arrays = [getattr(part, each.name) for each in fields(cls)]
            whole = whole or [np.zeros((*each.shape[:-1], count), each.dtype) for each in arrays]
            for target, each in zip(whole, arrays, strict=True):
                if each.any():
                    target[..., places] = each
        return cls(*whole)


@dataclass(frozen=True, eq=False)
class Boxes(_Columns):
    """Parts of the elements' unit cubes. `low` and `width` are (3, n).

    `size` is what a box stands for. One that is `coarse` gets a cheap first rule.
    """

    element: IntArray
    low: FloatArray
    width: FloatArray
    size: FloatArray
    coarse: BoolArray

    def __len__(self) -> int:
        return len(self.element)

    @classmethod
    def whole(cls, elements: IntArray, size: FloatArray, coarse: BoolArray | bool = False) -> Self:
        low, width = (np.broadcast_to(np.float32(end), (3, len(elements))) for end in (0, 1))
        return cls(elements, low, width, size, np.broadcast_to(coarse, len(elements)))

    def halved(self, axis: IntArray) -> Self:
        """The lower halves, and then the upper ones. Each keeps the whole size for now."""
        step = self.width * (np.arange(3)[:, None] == axis) / 2
        lower = replace(self, width=self.width - step)
        return self.joined([lower, replace(lower, low=self.low + step)])


@dataclass(frozen=True, eq=False)
class Estimates(_Columns):
    """What a rule says of each box, for each unit of its size."""

    mean: FloatArray  # (rows, n)
    null_rules: FloatArray  # (2, controlled rows, n): errors with a sign, which may cancel
    slack: FloatArray  # (controlled rows, n): errors that are taken to add up
    axis: IntArray  # (controlled rows, n): the direction to halve
    measure: FloatArray  # (n,): in proportion to the size, within one element
    blind: BoolArray  # (n,): the rule cannot judge this box, so it must be refined

    @classmethod
    def exact(cls, mean: FloatArray, controlled: int) -> Self:
        count = mean.shape[1]
        none = np.broadcast_to(0.0, (2, controlled, count))
        axis = np.broadcast_to(np.int8(0), none[0].shape)
        return cls(mean, none, none[0], axis, np.ones(count), np.zeros(count, bool))


@dataclass(frozen=True, eq=False)
class Cubature:
    """The subelements that the refinement ended with."""

    boxes: Boxes
    estimates: Estimates

    @classmethod
    def joined(cls, parts: Sequence["Cubature"]) -> "Cubature":
        boxes, estimates = [part.boxes for part in parts], [part.estimates for part in parts]
        return cls(Boxes.joined(boxes), Estimates.joined(estimates))

    @property
    def values(self) -> FloatArray:
        """(rows, boxes)"""
        return self.estimates.mean * self.boxes.size

    @property
    def totals(self) -> FloatArray:
        return self.estimates.mean @ self.boxes.size

    @property
    def box_errors(self) -> FloatArray:
        """(controlled rows, boxes)"""
        return (
            self.estimates.slack + np.abs(self.estimates.null_rules).sum(axis=0)
        ) * self.boxes.size

    @property
    def errors(self) -> FloatArray:
        """The error estimate of each controlled total.

        Where the integrand is smooth, or a kink runs along the mesh, the boxes err alike, and the
        sums of their null rules show it. Otherwise their errors add like random ones.
        """
        signed = self.estimates.null_rules * self.boxes.size
        largest = np.abs(signed).max(axis=(0, 2), initial=1e-300)
        random = largest * np.sqrt(np.square(signed / largest[:, None]).sum(axis=(0, 2)))
        alike = np.abs(signed.sum(axis=2)).sum(axis=0)
        return alike + random + self.estimates.slack @ self.boxes.size


def refine(
    boxes: Boxes,
    estimate: Callable[[Boxes], Estimates],
    allowed: Callable[[Cubature], FloatArray],
    most: int,
) -> Cubature:
    """Refine `boxes` until each error is within what is `allowed`, or there are `most` of them."""
    found = Cubature(boxes, estimate(boxes))
    while len(found.boxes) < most:
        chosen, rows = _worst(found, allowed(found))
        if not len(chosen):
            break
        coarse = found.boxes.coarse[chosen]
        again = replace(found.boxes.take(chosen[coarse]), coarse=np.zeros(coarse.sum(), bool))
        split = chosen[~coarse]
        halves = found.boxes.take(split).halved(found.estimates.axis[rows[~coarse], split])
        new = Boxes.joined([again, halves])
        estimates = estimate(new)
        # Two halves share their box's size, so that no round-off or rule ever changes the sum.
        measure = estimates.measure[len(again) :].reshape(2, -1) + 1e-300
        new.size[len(again) :] *= (measure / measure.sum(axis=0)).ravel()

        kept = np.delete(np.arange(len(found.boxes)), chosen)
        rest = Cubature(found.boxes.take(kept), found.estimates.take(kept))
        found = Cubature.joined([rest, Cubature(new, estimates)])
    return found


def _worst(found: Cubature, allowed: FloatArray) -> tuple[IntArray, IntArray]:
    """The boxes to refine next, and the row that asks for each."""
    errors, wanted = found.errors, found.estimates.blind.copy()
    scores = np.zeros((len(errors), len(wanted)))
    box_errors = found.box_errors if (errors > allowed).any() else scores
    for row in np.flatnonzero((errors > allowed) & np.isfinite(errors)):
        scores[row] = box_errors[row] / errors[row]
        # Aim a little beyond what is allowed, since the refined boxes keep some of their error.
        share = min(1 - allowed[row] / errors[row] / 2, _SHARE_OF_A_ROUND)
        ranked = np.sort(scores[row])[::-1]
        held = np.cumsum(ranked)
        wanted |= scores[row] >= ranked[np.searchsorted(held, share * held[-1])]
    chosen = np.flatnonzero(wanted)
    chosen = chosen[found.boxes.width[:, chosen].min(axis=0) > _NARROWEST]
    return chosen, scores[:, chosen].argmax(axis=0)
