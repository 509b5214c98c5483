"""A load under properties that change with time, as spans over which they hardly do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, chain, pairwise

import numpy as np

from carespy.arrays import FloatArray
from carespy.loading.stages import Stage
from carespy.loading.timeline import Timeline
from carespy.material.properties import PROPERTIES, Material

# The change of ln d over a span at the first resolution. The midpoint rule is off by a 24th of
# its square. A material that changes very much starts with fewer spans than that would take.
_CHANGE_IN_A_SPAN, _MOST_SPANS = 0.1, 600
# In a span of so many cycles, it hardly matters when in a cycle each stage comes.
_MANY_CYCLES = 1000
# N where a material has none; the exponential law's β·K is of this size too.
TYPICAL_EXPONENT = 20.0


@dataclass(frozen=True)
class Span:
    """Stages that run `cycles` times, each with the properties at its time since the load began.

    The load has run `done` cycles by its end. `stops` counts the stages up to each of its marks.
    """

    stages: Sequence[Stage]
    times: Sequence[float]
    cycles: float
    done: float
    stops: Sequence[int] = ()


def spans_of(
    timeline: Timeline, knots: FloatArray, ages: FloatArray, watched: set[float]
) -> Iterator[Span]:
    """A span ends at each of the `watched` counts of cycles.

    `knots` and `ages` are the material's times and the edges of `ages_of`, in cycles of this load.
    """
    knots, ages = (x[(x > 1e-12) & (x < timeline.cycles)] for x in (knots, ages))
    spans = _held if timeline.kind == "held" else _repeated
    return spans(timeline, knots, ages, watched | {timeline.cycles})


def _held(
    timeline: Timeline, knots: FloatArray, ages: FloatArray, ends: set[float]
) -> Iterator[Span]:
    hold, corners = timeline.stages[-1], ends | set(knots.tolist())
    peak = replace(hold, duration=0.0)
    yield Span([peak], [0.0], 1.0, 0.0, [1])
    for start, stop in pairwise(sorted({0.0, *corners, *ages.tolist()})):
        yield Span([hold], [(start + stop) / 2 * timeline.period], stop - start, stop)
        if stop in corners:
            # Growth is judged at the middle of a span, but strength at its very end.
            yield Span([peak], [stop * timeline.period], 1.0, stop)


def _repeated(
    timeline: Timeline, knots: FloatArray, ages: FloatArray, ends: set[float]
) -> Iterator[Span]:
    """The risk may peak in the first cycle, at an end, or next to one of the material's times.

    Those cycles stand alone, and so does any in which the properties change much.
    """
    near_knots = np.concatenate([np.ceil(knots) + step for step in (-1, 0, 1)])
    alone = {z for z in (1.0, *ends, *near_knots.tolist()) if 0 < z <= timeline.cycles}
    many, period = timeline.dated(None)[0], timeline.period
    for start, stop in pairwise(
        sorted({0.0, *alone, *ages.round().clip(0, timeline.cycles).tolist()})
    ):
        last = min(stop - start, stop % 1 or 1.0) if stop in alone or stop - start <= 1 else 0.0
        if (count := stop - start - last) > 1:
            middle = (start + (count - 1) / 2) * period
            blurred = count >= _MANY_CYCLES * timeline.detail.fineness**2
            times = [middle + (period / 2 if blurred else stage.at) for stage in many]
            yield Span(many, times, count, stop - last)
        elif count > 0:
            yield _one_cycle(timeline, ages, stop - last, count)
        if last:
            yield _one_cycle(timeline, ages, stop, last)


def _one_cycle(timeline: Timeline, ages: FloatArray, done: float, share: float) -> Span:
    """A fraction of a cycle is the whole of it, run in that `share` of its time."""
    start = done - share
    inner = ages[(ages > start) & (ages < done)]
    stretches = timeline.dated((inner - start) / share * timeline.period)
    stages = list(chain(*stretches))
    times = [start * timeline.period + share * stage.at for stage in stages]
    return Span(stages, times, share, done, list(accumulate(map(len, stretches))))


def ages_of(material: Material, fineness: int) -> FloatArray:
    """The material's times, and those between which its properties hardly change."""
    knots = material.knots
    change = _change(material, knots)
    counts = np.ceil(change / max(_CHANGE_IN_A_SPAN, change.sum() / _MOST_SPANS)).astype(int)
    pairs = zip(pairwise(knots), counts * fineness, strict=True)
    return np.unique(np.concatenate([knots, *(np.geomspace(*ends, n + 1) for ends, n in pairs)]))


def _change(material: Material, knots: FloatArray) -> FloatArray:
    """About how far ln d moves between the table's times, at a tenth of the scale stress."""
    values = {
        name: material.interpolate(name, knots)
        for name in PROPERTIES
        if getattr(material, name) is not None
    }
    exponent = values.get("scg_exponent", np.full(len(knots), TYPICAL_EXPONENT))
    steepest = np.maximum(exponent[1:], exponent[:-1])
    change = np.log(10) * np.abs(np.diff(exponent))
    for name, value in values.items():
        if name.startswith("log10"):
            change += np.log(10) * np.abs(np.diff(value))
        elif name != "scg_exponent":
            # A property that may be 0 has no logarithm there.
            relative = np.abs(np.diff(np.log(np.maximum(value, 1e-3 * value.max() + 1e-300))))
            # d goes only as the first power of these two, but a straight line bends its logarithm.
            change += relative * (4.0 if name in ("scg_b", "walker_ratio") else steepest)
    return change
