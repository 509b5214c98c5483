"""Multiaxial failure criteria (NASA/TP-2005-212505, D.2.1.2 and D.2.1.3)."""

from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from carespy.arrays import FloatArray, unit_gauss
from carespy.errors import CarespyError, listing

Kind = Literal["volume", "surface"]
Model = Literal["batdorf", "pia", "nsa"]
CriterionName = Literal["shetty", "coplanar", "max_tensile"]
Crack = Literal["penny", "semicircular", "griffith", "notch"]

# The power of length in the size that holds the flaws.
DIMENSIONS: dict[Kind, int] = {"volume": 3, "surface": 2}
DEFAULT_CRACK: dict[Kind, Crack] = {"volume": "penny", "surface": "semicircular"}


def _kappa(poisson: float) -> float:
    return 1 / (1 - poisson / 2) ** 2


# (criterion, crack) -> the flaw kinds it applies to, and c from Poisson's ratio and Shetty's C.
_SHEAR_WEIGHTS: dict[tuple[str, str], tuple[tuple[Kind, ...], Callable[[float, float], float]]] = {
    ("max_tensile", "griffith"): (("volume",), lambda nu, c: 1.0),
    ("max_tensile", "penny"): (("volume",), lambda nu, c: _kappa(nu)),
    ("coplanar", "griffith"): (("volume", "surface"), lambda nu, c: 1.0),
    ("coplanar", "penny"): (("volume",), lambda nu, c: _kappa(nu)),
    ("coplanar", "notch"): (("surface",), lambda nu, c: 0.7951 / (1 - nu)),
    ("shetty", "griffith"): (("volume", "surface"), lambda nu, c: 4 / c**2),
    ("shetty", "penny"): (("volume",), lambda nu, c: 4 * _kappa(nu) / c**2),
    ("shetty", "notch"): (("surface",), lambda nu, c: 3.1803 / c**2),
    ("shetty", "semicircular"): (("surface",), lambda nu, c: 3.301 / c**2),
}


class Criterion(NamedTuple):
    """The equivalent stress a·σn + (1 - a)·√(σn² + c·τ²) on a crack that is open.

    a is `normal_weight` and c is `shear_weight`. Without `oriented` the model is PIA, whose
    sites are the principal stresses.
    """

    oriented: bool
    surface: bool
    normal_weight: float = 0.5
    shear_weight: float = 0.0

    def log_moment(self, exponent: FloatArray) -> FloatArray:
        """ln⟨f^exponent⟩, f being the equivalent stress under unit uniaxial tension.

        At exponent m this is -ln k̄ (D64, D77).
        """
        if not self.oriented:
            return np.zeros_like(exponent)
        angle, weight = _quarter_circle()
        weight = weight * (2 / np.pi if self.surface else np.sin(angle))
        normal, shear = np.cos(angle) ** 2, np.cos(angle) * np.sin(angle)
        root = np.sqrt(normal**2 + self.shear_weight * shear**2)
        log_f = np.log(self.normal_weight * normal + (1 - self.normal_weight) * root)
        below_peak = np.exp(np.multiply.outer(exponent, log_f - log_f.max()))
        return exponent * log_f.max() + np.log(below_peak @ weight)


@cache
def _quarter_circle(panels: int = 16) -> tuple[FloatArray, FloatArray]:
    nodes, weights = unit_gauss(16)
    width = np.pi / 2 / panels
    angle = (np.arange(panels)[:, None] + nodes) * width
    return angle.ravel(), np.tile(weights * width, panels)


def make_criterion(
    kind: Kind, model: Model, criterion: str, crack: str, poisson: float, shetty_c: float
) -> Criterion:
    """The criterion that these names select; the last four matter to the Batdorf model alone."""
    surface = kind == "surface"
    if model != "batdorf":
        return Criterion(model == "nsa", surface)
    kinds, shear_weight = _SHEAR_WEIGHTS.get((criterion, crack), ((), None))
    if kind not in kinds or shear_weight is None:
        pairs = [pair for pair, (kinds, _) in _SHEAR_WEIGHTS.items() if kind in kinds]
        if cracks := [shape for name, shape in pairs if name == criterion]:
            raise CarespyError(
                f"criterion '{criterion}' has no '{crack}' crack for {kind} flaws; "
                f"set crack to one of {listing(cracks)}"
            )
        raise CarespyError(
            f"criterion '{criterion}' does not apply to {kind} flaws; "
            f"choose from {listing(sorted({name for name, _ in pairs}))}"
        )
    normal_weight = 0.0 if criterion == "coplanar" else 0.5
    return Criterion(True, surface, normal_weight, shear_weight(poisson, shetty_c))
