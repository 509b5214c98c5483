"""Where the meridians of an orientation rule stand, and the share of the sphere that each takes."""

from math import atan, ceil, cos, pi, sin, sqrt

from carespy.arrays import FloatArray
from carespy.engine import survey as s
from carespy.engine.compiling import compiled, inlined
from carespy.engine.history import History
from carespy.material.criteria import Criterion

# Rows of a table of meridians.
COS_BETA, SIN_BETA, SHARE = range(3)

MOST_GAUSS_POINTS = 24
MOST_CUTS = 64
MOST_MERIDIANS = 8192


@inlined
def insert_cut(cuts: FloatArray, count: int, at: float, gap: float) -> int:
    """Keep `cuts` sorted, and at least `gap` apart. Returns their new number."""
    place = 1
    while cuts[place] < at:
        place += 1
    if count > MOST_CUTS or min(at - cuts[place - 1], cuts[place] - at) <= gap:
        return count
    for index in range(count, place, -1):
        cuts[index] = cuts[index - 1]
    cuts[place] = at
    return count + 1


@inlined
def gauss_panels(points: int) -> tuple[int, int]:
    """The equal panels that hold so many Gauss points, and the order of each."""
    if points <= MOST_GAUSS_POINTS:
        return 1, points
    panels = ceil(points / MOST_GAUSS_POINTS)
    return panels, ceil(points / panels)


@compiled
def place_evenly(survey: s.Survey, lane: int, surface: bool, count: int, out: FloatArray) -> None:
    """Even steps of φ, where tan β = k·tan φ.

    Under one tensile stress and a far larger compression, cracks are open only in a narrow fan
    about the plane of σ1 and σ2. k makes that fan round, so that φ resolves it like any other.
    """
    pole, k = survey.tensor[0, 0, lane], 1.0
    if not surface and survey.facts[s.POLE_IS_LAST, lane] == 0 and pole > 0:
        second, third = survey.tensor[1, 1, lane], survey.tensor[2, 2, lane]
        k = sqrt((pole - second) / (pole - third))
        if survey.facts[s.UNLIKE, lane] > 0:
            k = sqrt(k)  # halfway, since the other steps have other fans
    spacing = (2 * pi if survey.facts[s.ROTATING, lane] > 0 else pi / 2) / count
    start = 0.0 if surface else 0.5 * spacing
    x, y, cos_turn, sin_turn = cos(start), sin(start), cos(spacing), sin(spacing)
    for index in range(count):
        inverse = 1.0 / sqrt(x * x + k * k * y * y)
        out[COS_BETA, index], out[SIN_BETA, index] = x * inverse, k * y * inverse
        out[SHARE, index] = k * inverse * inverse / count
        x, y = x * cos_turn - y * sin_turn, y * cos_turn + x * sin_turn


@compiled
def place_between_tangents(
    history: History,
    criterion: Criterion,
    survey: s.Survey,
    lane: int,
    count: int,
    gauss: FloatArray,
    cuts: FloatArray,
    out: FloatArray,
) -> int:
    """For fixed axes. Returns the number of meridians, or 0 if there is no tangent to mind.

    Where a meridian touches the cone on which a step's crack closes, the integral along it starts
    like a square root of β. Gauss points that crowd towards such places take that out.
    """
    cuts[0], cuts[1], cut_count = 0.0, pi / 2, 2
    for step in range(len(history.frame)):
        threshold, frame = survey.threshold[step, lane], history.frame[step]
        across, beyond = survey.local[frame, 1, lane], survey.local[frame, 2, lane]
        shear_squared = -across * beyond
        if s.closing_gain(history, criterion, step) * shear_squared > threshold * threshold:
            cut_count = insert_cut(cuts, cut_count, atan(sqrt(-across / beyond)), 1e-6)
    if cut_count == 2:
        return 0

    placed = 0
    for cut in range(cut_count - 1):
        length = cuts[cut + 1] - cuts[cut]
        wanted = max(ceil(1.5 * count * sqrt(length / (pi / 2))), 2)
        # Whole panels round a count up by less than half.
        panels, order = gauss_panels(min(wanted, MOST_MERIDIANS // (2 * cut_count)))
        for panel in range(panels):
            for node in range(order):
                u = (panel + gauss[order, 0, node]) / panels
                beta = cuts[cut] + length * u * u * (3.0 - 2.0 * u)
                out[COS_BETA, placed], out[SIN_BETA, placed] = cos(beta), sin(beta)
                slope = 6.0 * u * (1.0 - u) * length / (pi / 2)
                out[SHARE, placed] = slope * gauss[order, 1, node] / panels
                placed += 1
    return placed
