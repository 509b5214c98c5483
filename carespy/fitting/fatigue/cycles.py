"""The R-ratios, frequencies and waveforms of cyclic tests."""

from typing import Any, get_args

import numpy as np

from carespy.arrays import FloatArray, IntArray
from carespy.errors import CarespyError, suggestion
from carespy.fitting.data import Data
from carespy.fitting.fatigue.loading import CyclicLaw, Tests
from carespy.material.properties import CYCLE_LAWS
from carespy.material.waveforms import Waveform, waveform_name


def cyclic_tests(table: Data, law: CyclicLaw | None) -> tuple[Tests, list[str]]:
    """The tests, and the options whose values had to be guessed although B depends on them."""
    stress, (waves, wave) = table.stress("stress"), _waveforms(table)
    r_ratio = _r_ratios(table, np.array(waves or ["sine"])[wave])
    has_frequency = table.has("frequency")
    frequency = table.hertz() if has_frequency else np.ones(len(table))
    rows, condition = np.unique([wave, r_ratio, frequency], axis=1, return_inverse=True)
    conditions: Any = [((waves or ["sine"])[int(w)], r, f) for w, r, f in rows.T.tolist()]
    if law is None:
        law = _fullest_law(rows[1])
        table.notes.assume(f"The law is the {law} law, the fullest that these R-ratios determine.")
    counts_cycles = law in CYCLE_LAWS
    if counts_cycles:
        table.refuse(r_ratio == 1, r_ratio, f"the {law} law needs an r_ratio below 1")

    in_cycles = table.has("cycles") and (has_frequency or counts_cycles or not table.has("time"))
    if in_cycles:
        life: FloatArray = table.numbers("cycles")[0] / frequency
    elif table.has("time"):
        life = table.seconds()
        column = table.used[-1]
        if column.name.lower() == "life" and not column.unit and "time" not in table.chosen:
            raise CarespyError("say what 'life' counts, with --column cycles=life or time=life")
    else:
        raise CarespyError(
            "no column holds the life; name it with --column cycles=NAME or time=NAME"
        )

    guessed = []
    if not has_frequency and (law == "combined" or in_cycles != counts_cycles):
        table.notes.assume("The frequency is 1 Hz. N does not depend on that.")
        guessed.append("--frequency")
    if not waves and not counts_cycles:
        table.notes.assume("The waveform is a sine.")
        guessed.append("--waveform")
    return Tests(stress, life, condition.ravel(), conditions, law), guessed


def _fullest_law(r_ratios: FloatArray) -> CyclicLaw:
    """From the R of each test condition."""
    if len(set(r_ratios)) > 1 and len(r_ratios) > 2:
        return "combined"
    return "walker" if len(set(r_ratios)) > 1 and r_ratios.max() < 1 else "power"


def _waveforms(table: Data) -> tuple[list[str], IntArray]:
    labels, place = table.labels("waveform") or ([], np.zeros(len(table), int))
    names = [waveform_name(label) for label in labels]
    for name in names:
        if name not in get_args(Waveform):
            raise CarespyError(f"no waveform '{name}'; {suggestion(name, get_args(Waveform))}")
    distinct = sorted(set(names))
    return distinct, np.array([distinct.index(name) for name in names] or [0])[place]


def _r_ratios(table: Data, waveform: np.ndarray) -> FloatArray:
    if not table.has("r_ratio"):
        if (waveform == "half_sine").all():
            return np.zeros(len(table))
        raise CarespyError("the R-ratio is missing; give --r-ratio, or --column r_ratio=NAME")
    values = table.numbers("r_ratio", positive=False)[0]
    table.refuse(values > 1, values, "r_ratio, the least stress over the most, must be at most 1")
    table.refuse((waveform == "half_sine") & (values != 0), values, "a half_sine has r_ratio 0")
    table.refuse((waveform == "static") & (values != 1), values, "a static load has r_ratio 1")
    return values
