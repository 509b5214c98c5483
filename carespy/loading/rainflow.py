"""The cycles of a load on one frame. They are the same at every site, so they are counted once."""

from dataclasses import dataclass

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.loading.course import Course, log_sum


@dataclass(frozen=True, eq=False)
class Cycles:
    """The row at which each cycle peaks, its level there, and its R."""

    row: IntArray
    high: FloatArray
    r_ratio: FloatArray

    def peaking(self, after: float, until: float, unit: float) -> "Cycles | None":
        """Those between two places of the course, with their levels in a new `unit`."""
        some = slice(*np.searchsorted(self.row, [after, until], side="right"))
        found = Cycles(self.row[some], self.high[some] / unit, self.r_ratio[some])
        return found if len(found.row) else None

    def log_damage(self, exponent: FloatArray, walker_q: FloatArray, signed: bool) -> FloatArray:
        """ln Σ level^N·(1 - R)^Q (eq. 65). R is at least 0 unless it is `signed`."""
        r_ratio = self.r_ratio if signed else self.r_ratio.clip(0)
        logs = np.array([np.log(self.high), np.log1p(-r_ratio)])
        powers = np.column_stack([exponent, walker_q])
        # The cycle with the highest peak keeps the sum in scale.
        main = logs[:, np.lexsort(logs[::-1])[-1:]]
        return (
            log_sum(
                lambda some: np.exp(np.minimum(some @ (logs - main), 700)), powers, len(self.row)
            )
            + powers @ main[:, 0]
        )


def rainflow(course: Course) -> Cycles:
    """The cycles that peak at a positive level, when the course is repeated (ASTM E1049, 5.4.5).

    Started at its highest peak, a repeating history closes every cycle.
    """
    start = int(course.level.argmax())
    rows = np.append(np.roll(np.arange(len(course.level)), -start), start)
    rows = rows[np.append(True, np.diff(course.level[rows]) != 0)]
    level = course.level[rows]
    turns = [0, *Course(np.zeros(len(rows)), level).turning_points().tolist(), len(rows) - 1]
    values, cycles = level.tolist(), []
    stack: list[int] = []
    for turn in dict.fromkeys(turns):
        while len(stack) > 1:
            first, second = stack[-2:]
            if abs(values[turn] - values[second]) < abs(values[second] - values[first]):
                break
            cycles.append((first, second) if values[first] > values[second] else (second, first))
            del stack[-2:]
        stack.append(turn)
    peaks, troughs = np.array(cycles, int).reshape(-1, 2).T
    order = np.argsort(rows[peaks])
    order = order[level[peaks[order]] > 0]
    high, low = level[peaks[order]], level[troughs[order]]
    return Cycles(rows[peaks[order]], high, low / high)
