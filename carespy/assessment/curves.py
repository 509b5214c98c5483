"""The risk against time, and each frame's own.

These are sums over the part, with no field to write. So a large model is sampled: elements are
drawn evenly along their share of the risk, and the worst plane's risk, which is known for all of
them, corrects for the luck of the draw.
"""

from math import ceil

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.integration.chunks import RiskIntegrand
from carespy.integration.grid import worst_plane
from carespy.integration.integral import integrate
from carespy.integration.population import Population
from carespy.integration.sample import draw
from carespy.job.settings import Settings

# How many elements are computed in full, if they have to be subdivided and if not.
_SAMPLE_OF_MESH, _SAMPLE_OF_TABLE = 1500, 10_000
_FEW_ELEMENTS = 50
# Every frame is a row of each working array, so a long history is taken a part at a time.
_FRAMES_AT_ONCE = 32


def life_measure(population: Population, settings: Settings) -> RiskIntegrand:
    schedule = population.schedule
    # Every cycle at every orientation, once more, would be slow and would not show on a curve.
    blocks = (
        "auto" if settings.blocks == "exact" and schedule.criterion.oriented else settings.blocks
    )
    return RiskIntegrand(schedule.criterion, (schedule.history(blocks, curve=True),))


def life_curve(population: Population, settings: Settings, risk: FloatArray) -> FloatArray:
    """The meshed part's risk at the schedule's moments. `risk` is each element's last."""
    measure, final = life_measure(population, settings), float(risk.sum())
    if measure.watched == 1 or final == 0:
        return np.full(measure.watched, final)
    totals = _totals(population, measure, settings, risk, "life curve")
    if totals[-1] > 0:
        totals *= final / totals[-1]
    totals[-1] = final
    return np.maximum.accumulate(np.minimum(totals, final))


def frame_risks(population: Population, settings: Settings, fast: FloatArray) -> FloatArray:
    """Eq. 45 for each frame of service. `fast` is each element's fast-fracture risk."""
    _, _, frames, histories = zip(*population.schedule.instants(), strict=True)
    total = float(fast.sum())
    if total == 0 or len(population.schedule.history().frame) == 1:
        return np.full(len(frames), total)
    size, totals = ceil(len(frames) / ceil(len(frames) / _FRAMES_AT_ONCE)), []
    for some in (slice(first, first + size) for first in range(0, len(frames), size)):
        measure = RiskIntegrand(population.schedule.criterion, histories[some], frames[some])
        totals.append(_totals(population, measure, settings, fast, "each frame"))
    return np.minimum(np.concatenate(totals), total)


def relaxed(settings: Settings) -> Settings:
    return settings.model_copy(update={"tolerance": min(5 * settings.tolerance, 0.5)})


def _totals(
    population: Population,
    measure: RiskIntegrand,
    settings: Settings,
    known: FloatArray,
    label: str,
) -> FloatArray:
    elements, watched = np.arange(len(known)), measure.watched
    meshed = population.dimensions.any()
    most = _SAMPLE_OF_MESH if meshed else _SAMPLE_OF_TABLE
    if len(elements) > _FEW_ELEMENTS * (1 if meshed else 40):
        settings = relaxed(settings)
    if len(elements) <= most:
        return (
            integrate(population, measure, settings, elements, label=label).values[:watched].sum(1)
        )

    cheap = worst_plane(population, measure, elements, settings.tolerance)

    def cheap_totals(chosen: IntArray, weights: FloatArray) -> FloatArray:
        parts = population.stream(cheap, chosen, 1, label)
        return np.sum([values[:watched] @ weights[places] for places, values in parts], axis=0)

    # A first draw, on the risk that is known, tells the rough size of each total.
    rough = cheap_totals(*draw(known / known.sum() + 1 / len(known), 10 * most))
    scale = np.divide(1, rough, out=np.zeros(watched), where=rough > 1e-300)[:, None]
    everything, shares = np.zeros(watched), np.empty(len(elements))
    for places, values in population.stream(cheap, elements, 1, label):
        everything += values[:watched].sum(axis=1)
        shares[places] = np.minimum((values[:watched] * scale).max(axis=0), 1)
    chosen, weights = draw(shares + known / known.sum() + 0.02 / len(known), most)
    totals = (
        integrate(population, measure, settings, chosen, weights, label).values[:watched] @ weights
    )
    drawn = cheap_totals(chosen, weights)
    return totals * np.clip(
        np.divide(everything, drawn, out=np.ones(watched), where=drawn > 0), 0.5, 2
    )
