"""The Gauss orders that a population's elements need.

σ^m is far steeper than σ, so each element gets its own number of Gauss points along each direction.
They are chosen on the risk of the worst plane alone, which has nearly the shape of the true risk
and costs a hundredth of it.
"""

from dataclasses import replace

import numpy as np

from carespy.arrays import BoolArray, FloatArray, IntArray
from carespy.engine import modes, sites
from carespy.engine.risk import Accuracy
from carespy.integration.chunks import Request, RiskIntegrand
from carespy.integration.population import AT_NODES, Population
from carespy.integration.sample import worst_plane_takes_credit
from carespy.job.settings import Settings

_ORDERS = np.array([1, 2, 3, 4, 6, 8, 11, 15, 20, 27, 36, 48, 64])
# A kink, as at a row of a property table, needs more than 15 points along a direction. They are
# given only to elements with fewer than this in all.
_MANY_POINTS = 1500
# An element that needs this order may have a kink.
_SLOW_ORDER = 6
# Scaling by the worst plane's known error leaves about this share of that error.
_LEFT_AFTER_SCALING = 0.3
_FEW_POINTS = 1000
# Up to this many elements, what a proof test leaves is sought at eight points of each.
_FEW_ELEMENTS = 5000


def worst_plane(
    population: Population, measure: RiskIntegrand, elements: IntArray, tolerance: float
) -> Request:
    """The cheap likeness of a measure. For PIA it is the measure itself."""
    credit = worst_plane_takes_credit(population, measure, elements)
    mode = modes.WORST_PLANE if credit else modes.BOUND
    return Request(measure.with_automatic_blocks(), Accuracy(tolerance, tolerance / 2, mode))


class Grid:
    """The Gauss orders of some elements, and what the worst plane's risk says of them.

    `value` is that risk at the orders, `best` extrapolates it to the next ones, and `doubt` is
    the error that would be left. All are (risks, elements).
    """

    def __init__(
        self,
        population: Population,
        measure: RiskIntegrand,
        settings: Settings,
        elements: IntArray,
        weights: FloatArray | float,
        label: str,
        likeness: Request | None = None,
    ) -> None:
        self._population, self._elements, self._weights = population, elements, weights
        self._request = likeness or worst_plane(population, measure, elements, settings.tolerance)
        self._label, self._tolerance = f"{label}, subelements", settings.tolerance
        self._dimensions = population.dimensions[elements]
        self.orders = np.ones((len(elements), 3), np.int8)
        # After a proof test, the worst plane's risk no longer has the true risk's shape.
        self._kinked = bool(population.schedule.proof) and measure.criterion.oriented
        self.scaled = settings.gauss_order == "auto" and not self._kinked

        risks, extremes = measure.risks, [sites.PROOF_MARGIN, sites.PEAK_RISK]
        self.value, self.extremes = np.empty((risks, len(elements))), np.empty((2, len(elements)))
        for places, values in population.stream(self._request, elements, 1, self._label):
            self.value[:, places], self.extremes[:, places] = values[:risks], values[extremes]
        varying = np.flatnonzero(self._dimensions)
        self._emphasis: FloatArray | None = None
        if self._kinked and self._request.accuracy.orientations == modes.BOUND and len(varying):
            self._emphasis = self._left_by_proof()
        self._emphasise(self.value, np.arange(len(elements)))
        self.best, self.doubt = self.value.copy(), np.zeros_like(self.value)
        self._ceiling = self.value.copy()

        if not len(varying):
            return
        ranges = replace(self._request, reduction="range")
        for some, values in population.stream(ranges, elements[varying], AT_NODES, self._label):
            places = varying[some]
            size, centre = population.sizes[elements[places]], self.value[:, places]
            highest, mean = values[:risks] * size, values[-risks:] * size
            self._emphasise(highest, places)
            self._emphasise(mean, places)
            at_nodes = values[:-risks][extremes]
            self.extremes[:, places] = np.maximum(self.extremes[:, places], at_nodes)
            self._ceiling[:, places] = np.maximum(highest, centre)
            # Where the risk is nearly even, one point errs by a third of what the nodes do.
            even = highest < 3 * centre
            rise = np.maximum(highest - centre, 0)
            share = np.divide(rise, 18 * (centre + rise), out=np.zeros_like(rise), where=even)
            slope = rise * share
            gentle = np.maximum(np.abs(mean - centre) / 3, slope)
            self.doubt[:, places] = np.where(
                even, gentle, np.maximum(np.abs(mean - centre), rise / 4)
            )

    @property
    def rough_likeness(self) -> Request | None:
        """A dearer likeness, where this one cannot see the edge of what a proof test covers."""
        blind = self._emphasis is not None
        return self._rough() if blind and len(self._elements) <= _FEW_ELEMENTS else None

    def _rough(self) -> Request:
        accuracy = replace(self._request.accuracy, orientations=modes.ROUGH)
        return replace(self._request, accuracy=accuracy)

    @property
    def slack(self) -> float:
        """A factor on the tolerance, where a proof test leaves a sliver of the risk.

        Such a sliver is slow to resolve, and moves by far more with the last digit of the load.
        """
        if not self._kinked:
            return 1.0
        if self.orders[self._dimensions > 0].prod(axis=1, dtype=float).sum() < _FEW_POINTS:
            return 1.0
        # The proof test's own risk follows the last risk of service.
        last = self._request.measure.watched - 1
        left, broken = (self.best[last : last + 2] * self._weights).sum(axis=1)
        return float(np.clip(np.sqrt(0.05 * broken / left), 1, 10)) if left > 0 else 1.0

    def relative_error(self, row: int) -> float:
        total = float(np.sum(self.best[row] * self._weights))
        return float(self._errors()[row]) / total if total > 0 else 0.0

    def _errors(self) -> FloatArray:
        """The error of each total. Those at a kink have either sign, and partly cancel."""
        doubt = self.doubt * self._weights
        if not self._kinked:
            return doubt.sum(axis=1)
        change = (self.best - self.value) * self._weights
        unseen = np.maximum(doubt - 3 * np.abs(change), 0).sum(axis=1)
        evened = np.abs(change.sum(axis=1)) + np.sqrt((doubt**2).sum(axis=1)) + unseen
        return np.minimum(evened, doubt.sum(axis=1))

    def choose_orders(self, gauss_order: int | str) -> None:
        if isinstance(gauss_order, int):
            self._fix(gauss_order)
        else:
            self._refine()

    def _fix(self, order: int) -> None:
        """Use one order everywhere, and estimate its error from the next."""
        self.orders[np.arange(3) < self._dimensions[:, None]] = order
        if len(varying := np.flatnonzero(self._dimensions)):
            self.value[:, varying] = self._at(varying, self.orders[varying])
            finer = np.where(
                np.arange(3) < self._dimensions[varying, None], order + 1 + order // 3, 1
            )
            self.best[:, varying] = self._at(varying, np.minimum(finer, 31))
            self.doubt = np.abs(self.best - self.value)

    def _refine(self) -> None:
        """Raise the orders where errors are largest, until they sum to half the tolerance."""
        rungs = np.zeros((len(self._elements), 3), np.int8)
        tested = np.zeros(len(self._elements), bool)
        gains = np.zeros((len(self._elements), 3), np.float32)
        free = np.arange(3) < self._dimensions[:, None]
        while True:
            floor = 1e-9 * (self._ceiling * self._weights).max(axis=1) + 1e-300
            totals = self._request.measure.yardsticks((self.best * self._weights).sum(axis=1))
            scale = 1 / np.maximum(totals, floor)[:, None]
            errors = (self.doubt * scale).max(axis=0) * self._weights
            left = (self._errors() * scale[:, 0]).max() if self._kinked else 0.0
            evened = errors.sum() / left if left > 0 else 1.0
            level = water_level(errors, self._tolerance / 2 * self.slack * max(evened, 1.0))
            # The other planes may vary where the worst one does not.
            shares = (self.best * scale).max(axis=0)
            steps = [3e-4, 1e-2] if self._emphasis is None else [3e-4, 3e-3, 1e-1]
            least = np.searchsorted(steps, shares) * self._request.measure.criterion.oriented
            least = (least * (self._tolerance < 3e-3)).astype(np.int8)[:, None]

            room = self.orders.prod(axis=1, dtype=float, keepdims=True) < _MANY_POINTS
            open_ = free & (self.orders < np.where(room, _ORDERS[-2], 15))
            worst = (gains * open_).max(axis=1, keepdims=True)
            wanting = (errors > level) & tested & (worst[:, 0] >= 0.2 * gains.max(axis=1))
            raised = open_ & ((wanting[:, None] & (gains >= 0.3 * worst)) | (rungs < least))
            moved = raised.any(axis=1)
            todo = np.flatnonzero(moved | ((errors > level) & ~tested))
            if not len(todo):
                return
            rungs += raised
            self.orders = _ORDERS[rungs].astype(np.int8)
            tested[todo] = True
            gains[todo] = self._test(todo, rungs[todo], free[todo], moved[todo], scale)

    def _test(
        self, todo: IntArray, rungs: IntArray, free: BoolArray, moved: BoolArray, scale: FloatArray
    ) -> FloatArray:
        """Try the next order along each direction. Returns what each changes, (elements, 3)."""
        places, directions = np.nonzero(free)
        trials = np.vstack([rungs[moved], rungs[places] + np.eye(3, dtype=np.int8)[directions]])
        values = self._at(np.concatenate([todo[moved], todo[places]]), _ORDERS[trials])
        before = self.value[:, todo]
        self.value[:, todo[moved]] = values[:, : moved.sum()]
        value = self.value[:, todo]
        changes = np.zeros((*value.shape, 3))
        changes[:, places, directions] = values[:, moved.sum() :] - value[:, places]
        change, ceiling = np.abs(changes).sum(axis=2), self._ceiling[:, todo]
        self.best[:, todo] = np.maximum(value + changes.sum(axis=2), 0)
        # Points that still miss the peak say nothing of the error; the nodes bound it.
        resolved = change < 0.3 * value
        left = _LEFT_AFTER_SCALING if self.scaled else 1.0
        doubt = np.where(resolved, left * change, np.maximum(change, ceiling / 10))
        # Across a kink two orders can agree by chance, so the change before still counts.
        slow = self.orders[todo].max(axis=1) >= _SLOW_ORDER
        earlier = slow * 0.5 * np.abs(value - before)
        self.doubt[:, todo] = np.maximum(doubt, earlier)
        highest = self.orders[todo] == self.orders[todo].max(axis=1, keepdims=True)
        gains = np.maximum(np.abs(changes), earlier[:, :, None] * highest)
        return np.minimum((gains * scale[:, :, None]).max(axis=0), 1e30)

    def _at(self, places: IntArray, orders: IntArray) -> FloatArray:
        out = np.empty((len(self.value), len(places)))
        chosen = self._elements[places]
        for some, values in self._population.stream(self._request, chosen, orders, self._label):
            out[:, some] = values[: len(out)]
        self._emphasise(out, places)
        return out

    def _left_by_proof(self) -> FloatArray:
        """How much more of its risk each element keeps after the proof test than the part does.

        The likeness gives the test no credit, so it would spend all points on a hot spot that the
        test covers, and none on a milder one that it misses. None gets less than 1.
        """
        row, order = (
            self._request.measure.watched - 1,
            2 if len(self._elements) <= _FEW_ELEMENTS else 1,
        )
        orders = np.where(np.arange(3) < self._dimensions[:, None], order, 1).astype(np.int8)
        before, after = np.empty((2, len(self._elements)))
        for out, request in ((before, self._request), (after, self._rough())):
            for places, values in self._population.stream(
                request, self._elements, orders, self._label
            ):
                out[places] = values[row]
        total_before, total_after = np.sum(before * self._weights), np.sum(after * self._weights)
        if not (total_after > 1e-200 * total_before and np.isfinite(total_before)):
            return np.ones(len(before))
        kept = np.divide(after, before, out=np.zeros_like(after), where=before > 0)
        return np.maximum(kept * (total_before / total_after), 1.0)

    def _emphasise(self, risks: FloatArray, places: IntArray) -> None:
        if self._emphasis is not None:
            risks[: self._request.measure.watched] *= self._emphasis[places]


def water_level(errors: FloatArray, budget: float, counts: FloatArray | None = None) -> float:
    """The level at which errors, each cut off there and taken `counts` times, sum to `budget`."""
    counts = np.ones(len(errors)) if counts is None else counts
    level = budget / counts.sum()
    # The sum is concave in the level, so Newton's method climbs to it from below.
    for _ in range(30):
        above = errors > level
        if not above.any():
            return max(level, float(errors.max()))
        higher = (budget - np.sum(errors * counts, where=~above)) / np.sum(counts, where=above)
        if higher < 1.001 * level:
            break
        level = higher
    return float(level)
