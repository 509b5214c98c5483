"""The parametric bootstrap: the experiment repeated on the fitted distribution."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from carespy.arrays import BoolArray, FloatArray, IntArray
from carespy.errors import CarespyError

LEAST_FAILURES = 3
_CHUNK = 60_000
_LARGEST_REPLICA = 2000


class Replicas(NamedTuple):
    """Simulated samples (replicas, specimens)."""

    y: FloatArray
    failed: BoolArray


def generator(seed: int, columns: Sequence[ArrayLike], *labels: object) -> np.random.Generator:
    """A stream for each seed, table of specimens and label.

    Draw i of one fit goes with draw i of every other, so fits to separate specimens need separate
    streams, whichever files they end up in. The order of the table's rows does not matter.
    """
    table = np.array(columns, dtype="<f8")
    content = table[:, np.lexsort(table)].tobytes() + repr(labels).encode()
    return np.random.default_rng([seed, int.from_bytes(hashlib.sha256(content).digest())])


def design_rows(y: FloatArray, failed: BoolArray, stratum: IntArray) -> IntArray:
    """The specimens that a replica repeats, in an order that does not depend on the table's.

    Of a large sample they are an even share, whose scatter is larger by a known factor.
    """
    order = np.lexsort((y, failed, stratum))
    size = max(_LARGEST_REPLICA, 200 * len(y) // int(failed.sum()))
    return order if size >= len(y) else order[(np.arange(size) * 2 + 1) * len(y) // (2 * size)]


def replicate(
    y: FloatArray,
    failed: BoolArray,
    centre: FloatArray,
    modulus: float,
    count: int,
    rng: np.random.Generator,
    stratum: IntArray | None = None,
    usable: Callable[[BoolArray], BoolArray] | None = None,
) -> Iterator[Replicas]:
    """`count` replicas, in chunks. `centre` is each specimen's characteristic y.

    Specimens of one `stratum` share their censoring. Replicas with too few failures, or whose
    failures are not `usable`, are drawn again, as such data would have been refused.
    """
    strata = [np.ones(len(y), bool)]
    if stratum is not None:
        strata = [stratum == label for label in np.unique(stratum)]
    for _ in range(100 + 20 * count):
        size = min(count, max(_CHUNK // len(y), 1))
        values = centre + np.log(rng.standard_exponential((size, len(y)))) / modulus
        limits = np.empty_like(values)
        for rows in strata:
            limits[:, rows] = _censoring_limits(y[rows], failed[rows], size, rng)
        broke = values <= limits
        kept = broke.sum(axis=-1) >= LEAST_FAILURES
        if usable:
            kept &= usable(broke)
        if kept.any():
            yield Replicas(np.minimum(values, limits)[kept], broke[kept])
        count -= int(kept.sum())
        if not count:
            return
    raise CarespyError("too few failures to judge the uncertainty; test more specimens")


def _censoring_limits(
    y: FloatArray, failed: BoolArray, count: int, rng: np.random.Generator
) -> FloatArray:
    """Where each test would have ended, had the specimen not failed first.

    That is known for a censored specimen. For a failure it is drawn from the Kaplan-Meier
    distribution of the censoring values above it.
    """
    if failed.all():
        return np.full((count, len(y)), np.inf)
    stops = np.sort(y[~failed])
    at_risk = np.arange(len(stops), 0, -1) + (
        failed.sum() - np.searchsorted(np.sort(y[failed]), stops, side="right")
    )
    surviving = np.concatenate([[1.0], np.cumprod(1 - 1 / at_risk)])
    level = surviving[np.searchsorted(stops, y)] * (1 - rng.random((count, len(y))))
    drawn = np.append(stops, np.inf)[np.searchsorted(-surviving[1:], -level, side="right")]
    return np.where(failed, drawn, y)


def reflect(
    estimate: FloatArray,
    modulus: float,
    refitted: FloatArray,
    refitted_modulus: FloatArray,
    share: float,
) -> tuple[FloatArray, FloatArray]:
    """Draws of the true parameters and modulus, from the replicas' estimates of them.

    m̂/m and m̂·(estimate - truth) have one distribution whatever the truth is, so each replica
    gives the truth from which it would have made the data's own estimates. Percentiles of these
    draws are the pivotal bounds, also for any function of the parameters.
    `refitted` is (replicas, parameters), and `share` the part of the sample that they repeat.
    """
    ratio = (refitted_modulus / modulus) ** np.sqrt(share)
    return estimate - np.sqrt(share) * ratio[:, None] * (refitted - estimate), modulus / ratio


def percentiles(draws: FloatArray, confidence: float) -> FloatArray:
    """The lower and upper bound along the first axis."""
    return np.quantile(draws, [0.5 - confidence / 2, 0.5 + confidence / 2], axis=0)
