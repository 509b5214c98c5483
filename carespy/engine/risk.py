"""The engine's front door: the risk per unit size of a chunk of subelements."""

from dataclasses import dataclass

import numpy as np

from carespy.arrays import FloatArray
from carespy.engine import kernel, modes, sites
from carespy.engine.history import History
from carespy.engine.lanes import WIDTH
from carespy.engine.modes import Effort
from carespy.engine.orientations import Rule
from carespy.engine.survey import Survey
from carespy.engine.workspace import Workspace
from carespy.material.criteria import Criterion


@dataclass(frozen=True)
class Accuracy:
    """How hard the kernel works.

    `orientations` is one of `modes`; `modes.REPORT` takes `report_points`. The tolerances are
    relative, on each subelement's risk. `modes.SINGLE` may size its rule for a looser
    `rule_tolerance`. If it is `tried`, a sample has shown it to err by `rule_error`, and it needs
    no margin for the worst case.
    """

    tolerance: float = 1e-3
    cycle_tolerance: float = 5e-4
    orientations: int = modes.CONVERGED
    report_points: int = 0
    least_log_risk: float = sites.UNSTRESSED
    rule_tolerance: float | None = None
    rule_error: float = modes.SINGLE_ERROR
    tried: bool = False


def result_rows(history: History) -> int:
    return len(history.checkpoint_stop) + sites.EXTRA_RESULTS


def risk_intensity(
    stress: FloatArray,
    temperature: FloatArray | None,
    history: History,
    criterion: Criterion,
    accuracy: Accuracy,
    allowance: FloatArray | None = None,
    size: FloatArray | None = None,
) -> FloatArray:
    """The (results, n) risk per unit size: a row for each checkpoint, then the rows of `sites`.

    `stress` is (frames, n, 6); for surface flaws it lies in the xy plane. `temperature` is
    (frames, n). A subelement may miss the tolerance as long as the error times its `size` (n,)
    is within `allowance` (results,). Releases the GIL, and may run in many threads at once.
    """
    frames, count, _ = stress.shape
    steps, rows = len(history.frame), result_rows(history)
    if history.frame.max() >= frames or stress.shape[2] != 6:
        raise ValueError("the stress array does not fit the history")
    if history.needs_temperature and (temperature is None or temperature.shape != (frames, count)):
        raise ValueError("the history needs a temperature for each frame and subelement")
    # After a proof test the risk is a difference, which magnifies any error in y.
    cycle_tolerance = accuracy.cycle_tolerance * (0.01 if history.proof_blocks else 1.0)
    out = np.empty((rows, count + -count % WIDTH))
    kernel.run_tiles(
        _doubles(stress),
        _doubles(np.empty((0, 0)) if temperature is None else temperature),
        history,
        criterion,
        Effort(
            accuracy.orientations,
            float(accuracy.tolerance),
            float(accuracy.rule_tolerance or accuracy.tolerance),
            float(accuracy.rule_error),
            accuracy.tried,
            cycle_tolerance,
            float(accuracy.least_log_risk),
        ),
        np.zeros(rows) if allowance is None else _doubles(allowance),
        np.ones(count) if size is None else _doubles(size),
        Workspace.allocate(frames, steps, len(history.cycles), rows),
        Survey.allocate(frames, steps),
        Rule.allocate(criterion.surface, accuracy.report_points),
        out,
    )
    return out[:, :count]


def _doubles(array: FloatArray) -> FloatArray:
    """The one array type that the kernel is compiled for."""
    return np.require(array, np.float64, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED", "ENSUREARRAY"])
