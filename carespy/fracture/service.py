"""Life in service against inert strength S = K_Ic/(Y·√a) (Wiederhorn 1974, eq. 3)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from carespy.arrays import unit_gauss
from carespy.fracture.loads import Steps
from carespy.material.laws import VelocityLaw

# Gauss panels that halve toward the initial K, where nearly all of the life is spent.
_GAUSS = unit_gauss(8)
_EDGES = np.concatenate([[0.0], 0.5 ** np.arange(20, -1, -1)])
_NODES = (_EDGES[:-1, None] + np.diff(_EDGES)[:, None] * _GAUSS[0]).ravel()
_WEIGHTS = (np.diff(_EDGES)[:, None] * _GAUSS[1]).ravel()


@dataclass(frozen=True, eq=False)
class Service:
    """A law with the Y of its flaws, under one step of load whose peak is 1."""

    law: VelocityLaw
    geometry_factor: float
    wave: Steps

    def life(self, stress: float, strength: float) -> float:
        """The time to failure under that peak stress; infinite below the threshold."""
        law = self.law
        if strength <= stress:
            return 0.0
        if law.toughness * stress / strength <= law.threshold:
            return math.inf
        span = math.log(strength / stress)
        k = law.toughness * np.exp(span * (_NODES - 1))
        velocity = self.wave.mean_velocity(law, k)[:, 0]
        with np.errstate(divide="ignore", over="ignore"):
            integral = span * float(_WEIGHTS @ (k**2 / velocity))
        return 2 * integral / (stress * self.geometry_factor) ** 2

    def strength_needed(self, stress: float, life: float) -> float:
        """The least inert strength that lasts; infinite if even the strongest does not."""
        return stress * _ratio_for(lambda ratio: self.life(stress, stress * ratio), life)

    def stress_allowed(self, strength: float, life: float) -> float:
        """The greatest stress under which that inert strength lasts."""
        return strength / _ratio_for(lambda ratio: self.life(strength / ratio, strength), life)


def _ratio_for(life_at: Callable[[float], float], life: float) -> float:
    from scipy.optimize import brentq

    def margin(log_ratio: float) -> float:
        return math.log(min(max(life_at(math.exp(log_ratio)) / life, 1e-100), 1e100))

    for high in (1.0, 3.0, 9.0, 27.0):
        if margin(high) > 0:
            return math.exp(brentq(margin, 0.0, high, xtol=1e-13))
    return math.inf
