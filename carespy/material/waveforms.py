"""Periodic loads and their g-factors (NASA/TP-2005-212505, Table D.I)."""

from math import lgamma
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from carespy.arrays import FloatArray, unit_gauss

Waveform = Literal["static", "ramp", "square", "sine", "triangle", "half_sine"]

OTHER_NAMES: dict[str, Waveform] = {
    "constant": "static",
    "dynamic": "ramp",
    "sinusoidal": "sine",
    "sawtooth": "triangle",
    "saw_tooth": "triangle",
    "triangular": "triangle",
}


def waveform_name(name: str) -> str:
    """The one spelling of a waveform's name."""
    name = name.strip().lower().replace("-", "_").replace(" ", "_")
    return OTHER_NAMES.get(name, name)


def g_factor(
    waveform: Waveform, r_ratio: float, exponent: ArrayLike, duty: float = 0.5
) -> FloatArray:
    """The mean of (σ/σmax)^N over a cycle, with compression counted as 0 (D130, E45).

    `duty` is the share of a square wave's period spent at σmax.
    """
    n = np.asarray(exponent, dtype=float)
    if waveform == "half_sine":
        log_gamma = np.vectorize(lgamma, otypes=[float])
        return np.exp(log_gamma((n + 1) / 2) - log_gamma(n / 2)) / (np.sqrt(np.pi) * n)
    if waveform == "static" or r_ratio == 1:
        return np.ones_like(n)
    tensile = max(r_ratio, 0.0)
    if waveform == "square":
        return duty + (1 - duty) * tensile**n
    if waveform in ("ramp", "triangle"):
        drop = -np.expm1((n + 1) * np.log(tensile)) if tensile else 1
        return drop / ((1 - r_ratio) * (n + 1))
    # A sine is tensile from its crest to this share of the way to its trough.
    reach = np.arccos(max((r_ratio + 1) / (r_ratio - 1), -1) if r_ratio < 0 else -1) / np.pi
    nodes, weights = unit_gauss(64)
    level = rising(waveform, r_ratio, 1 - reach * nodes)
    return np.maximum(level, 0) ** n[..., None] @ weights * reach


def rising(waveform: Waveform, r_ratio: float, phase: FloatArray) -> FloatArray:
    """σ/σmax from a continuous wave's trough, at phase 0, to its crest, at phase 1."""
    if waveform == "half_sine":
        return np.maximum(-np.cos(np.pi * phase), 0)
    return r_ratio + (1 - r_ratio) * (
        np.sin(np.pi / 2 * phase) ** 2 if waveform == "sine" else phase
    )
