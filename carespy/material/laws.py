"""Laws of crack growth: velocity against K, and growth per cycle against ΔK and R.

K is in stress·√length, a velocity in length/time and a growth in length per cycle, all in the
law's `units`. A closed crack (K ≤ 0) does not grow.
"""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from carespy.arrays import FloatArray
from carespy.errors import CarespyError, Notes
from carespy.material.measures import USUAL_UNITS, factor, unit_name
from carespy.material.properties import CYCLE_LAWS, PROPERTIES, WEIBULL, Material
from carespy.material.units import Units
from carespy.schema import Number, Positive, Schema

HALF_PENNY = 2 / math.sqrt(math.pi)
ASSUMED_HALF_PENNY = "The flaws are half-penny cracks, with Y = 2/√π."
NotNegative = Annotated[Number, Field(ge=0)]


class VelocityLaw(Schema):
    """v against K, up to `toughness` K_Ic; 0 up to `threshold`.

    `geometry_factor` is the Y of K = Y·σ·√a for the material's own flaws.
    """

    name: ClassVar[str]
    toughness: Positive
    threshold: NotNegative = 0.0
    geometry_factor: Positive | None = None
    units: Units | None = USUAL_UNITS

    @model_validator(mode="after")
    def _threshold_below_toughness(self) -> Self:
        if self.threshold >= self.toughness:
            raise ValueError("threshold: must be less than toughness")
        return self

    @abstractmethod
    def log_velocity(self, k: Any) -> Any:
        """ln v at K > 0, as if there were no threshold."""

    @abstractmethod
    def _mean_over_top(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """The mean of v from `low` to `high`, over v at `high`."""

    def velocity(self, k: ArrayLike) -> FloatArray:
        """The crack's velocity at K."""
        return self.mean_velocity(k, k)

    def mean_velocity(self, low: ArrayLike, high: ArrayLike) -> FloatArray:
        """The mean velocity while K runs evenly between `low` and `high`."""
        low, high = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
        grows = high > self.threshold
        top = np.where(grows, high, self.toughness)
        bottom = np.maximum(low, self.threshold)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            mean = self._mean_over_top(bottom, top) * (top - bottom) / (top - low)
            mean = np.exp(self.log_velocity(top)) * np.where(top > low, mean, 1.0)
        return np.where(grows, mean, 0.0)

    def in_units(self, units: Units | None) -> Self:
        """The same law in other units."""
        if units == self.units:
            return self
        k = factor("intensity", unit_name("intensity", self.units), units)
        shift = math.log10(factor("velocity", unit_name("velocity", self.units), units))
        values: dict[str, Any] = dict(self) | {"units": units}
        for name, scale in (("toughness", k), ("threshold", k), ("beta", 1 / k)):
            if name in values:
                values[name] *= scale
        for name in {"log10_a", "log10_v0"} & set(values):
            values[name] += shift
        return type(self)(**values)


class PowerLaw(VelocityLaw):
    """v = 10^`log10_a`·(K/K_Ic)^`scg_exponent` (Ryan, Johnson and Harris 2022, eq. 2)."""

    name: ClassVar[str] = "power"
    scg_exponent: Annotated[Number, Field(gt=2)]
    log10_a: Annotated[Number, Field(gt=-200, lt=100)]

    def log_velocity(self, k: Any) -> Any:
        return self.log10_a * math.log(10) + self.scg_exponent * np.log(k / self.toughness)

    def _mean_over_top(self, low: FloatArray, high: FloatArray) -> FloatArray:
        power, span = self.scg_exponent + 1, (high - low) / high
        return -np.expm1(power * np.log1p(-span)) / (power * span)


class ExponentialLaw(VelocityLaw):
    """v = 10^`log10_v0`·exp(`beta`·K) (Ryan, Johnson and Harris 2022, eq. 1)."""

    name: ClassVar[str] = "exponential"
    beta: Positive
    log10_v0: Annotated[Number, Field(gt=-200, lt=100)]

    @model_validator(mode="after")
    def _velocity_is_a_number(self) -> Self:
        if self.log_velocity(self.toughness) > 300:
            raise ValueError("beta·toughness is too large; give both in the same unit of K")
        return self

    def log_velocity(self, k: Any) -> Any:
        return self.log10_v0 * math.log(10) + self.beta * k

    def _mean_over_top(self, low: FloatArray, high: FloatArray) -> FloatArray:
        span = self.beta * (high - low)
        return -np.expm1(-span) / span


class CycleLaw(Schema):
    """da/dN against ΔK = K_max - K_min and R = K_min/K_max, with coefficient `c` and exponent `n`.

    `fitted_r` and `fitted_delta_k` are the ranges of the data behind the law.
    """

    name: ClassVar[str]
    c: Positive
    n: Positive
    toughness: Positive | None = None
    threshold: NotNegative = 0.0
    fitted_r: tuple[Number, Number] | None = None
    fitted_delta_k: tuple[Positive, Positive] | None = None
    units: Units | None = USUAL_UNITS

    @abstractmethod
    def growth(
        self, delta_k: ArrayLike, r_ratio: ArrayLike, size: ArrayLike = np.inf
    ) -> FloatArray:
        """The growth in one cycle, at R < 1, of a crack of that size."""

    @abstractmethod
    def threshold_at(self, r_ratio: ArrayLike, size: ArrayLike = np.inf) -> FloatArray:
        """The ΔK up to which nothing grows."""

    def toughness_at(self, r_ratio: ArrayLike) -> FloatArray:
        """The K_max at which the crack runs."""
        return np.full(np.shape(r_ratio), self.toughness or np.inf)


class ParisLaw(CycleLaw):
    """da/dN = c·ΔK^n, where only the tensile part of a cycle counts; 0 up to ΔK = `threshold`."""

    name: ClassVar[str] = "paris"

    def driving_share(self, r_ratio: FloatArray) -> FloatArray:
        """The share of ΔK that drives the crack."""
        return 1 / (1 - np.minimum(r_ratio, 0))

    def growth(
        self, delta_k: ArrayLike, r_ratio: ArrayLike, size: ArrayLike = np.inf
    ) -> FloatArray:
        driving = np.asarray(delta_k) * self.driving_share(np.asarray(r_ratio, dtype=float))
        return np.where(driving > self.threshold, self.c * np.abs(driving) ** self.n, 0.0)

    def threshold_at(self, r_ratio: ArrayLike, size: ArrayLike = np.inf) -> FloatArray:
        return self.threshold / self.driving_share(np.asarray(r_ratio, dtype=float))


class WalkerLaw(ParisLaw):
    """da/dN = c·(ΔK/(1-R)^(1-`gamma`))^n; `threshold` is the ΔK at R = 0.

    Compression counts only with `negative_r`, for a law that was fitted to it.
    """

    name: ClassVar[str] = "walker"
    gamma: NotNegative
    negative_r: bool = False

    def driving_share(self, r_ratio: FloatArray) -> FloatArray:
        counted = r_ratio if self.negative_r else np.maximum(r_ratio, 0)
        return (1 - counted) ** self.gamma / (1 - r_ratio)


class NasgroLaw(CycleLaw):
    """da/dN = c·(ΔK·(1-f)/(1-R))^n·(1 - ΔK_th/ΔK)^p/(1 - K_max/K_c)^q (Kłysz and Leski, eq. 1).

    f is Newman's closure function of R, `alpha` and `flow_ratio` S_max/σ0 (eq. 3-7). ΔK_th is
    eq. 33, with ΔK0 `threshold`, C `threshold_exponent`, C_th `threshold_slope` and a0
    `intrinsic_size`. K_c is `toughness` + `toughness_slope`·R, with R held within `fitted_r`.
    """

    name: ClassVar[str] = "nasgro"
    p: NotNegative
    q: NotNegative
    toughness: Positive
    toughness_slope: Number = 0.0
    threshold_exponent: Number = 1.0
    threshold_slope: Number = 0.0
    intrinsic_size: NotNegative = 0.0
    alpha: Annotated[Number, Field(ge=1, le=3)] = 2.0
    flow_ratio: Annotated[Number, Field(ge=0, lt=1)] = 0.3

    def closure(self, r_ratio: ArrayLike) -> FloatArray:
        """Newman's f: the K that opens the crack, over K_max."""
        r, alpha = np.asarray(r_ratio, dtype=float), self.alpha
        a0 = 0.825 - 0.34 * alpha + 0.05 * alpha**2
        a0 *= math.cos(math.pi / 2 * self.flow_ratio) ** (1 / alpha)
        a1 = (0.415 - 0.071 * alpha) * self.flow_ratio
        a3 = 2 * a0 + a1 - 1
        cubic = a0 + r * (a1 + r * (1 - a0 - a1 - a3 + r * a3))
        return np.where(r >= 0, np.maximum(r, cubic), a0 + a1 * np.maximum(r, -2))

    def threshold_at(self, r_ratio: ArrayLike, size: ArrayLike = np.inf) -> FloatArray:
        r = np.asarray(r_ratio, dtype=float)
        base = (1 - r) * (1 - self.closure(0)) / (1 - self.closure(r))
        exponent = self.threshold_exponent + self.threshold_slope * np.maximum(r, 0)
        return self.threshold * base**exponent / np.sqrt(1 + self.intrinsic_size / np.asarray(size))

    def toughness_at(self, r_ratio: ArrayLike) -> FloatArray:
        r = np.clip(np.asarray(r_ratio, dtype=float), *(self.fitted_r or (0, 1)))
        return self.toughness + self.toughness_slope * r

    def terms(
        self, delta_k: ArrayLike, r_ratio: ArrayLike, size: ArrayLike = np.inf
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """What is raised to n, to p and to -q."""
        delta_k, r = np.asarray(delta_k, dtype=float), np.asarray(r_ratio, dtype=float)
        k_max = delta_k / (1 - r)
        return (
            k_max * (1 - self.closure(r)),
            1 - self.threshold_at(r, size) / np.maximum(delta_k, 1e-100),
            1 - k_max / self.toughness_at(r),
        )

    def growth(
        self, delta_k: ArrayLike, r_ratio: ArrayLike, size: ArrayLike = np.inf
    ) -> FloatArray:
        driving, above, below = self.terms(delta_k, r_ratio, size)
        growth = self.c * np.abs(driving) ** self.n * np.clip(above, 0, 1) ** self.p
        return np.where((above > 0) & (driving > 0), growth / np.maximum(below, 1e-12) ** self.q, 0)


Law = VelocityLaw | CycleLaw
LAWS: dict[str, type[VelocityLaw] | type[CycleLaw]] = {
    law.name: law for law in (PowerLaw, ExponentialLaw, ParisLaw, WalkerLaw, NasgroLaw)
}


def with_unit_strength(values: Mapping[str, Any]) -> tuple[Material, bool]:
    """The material of a file's values, and whether they lack the Weibull parameters.

    A single crack needs none. Ones stand in for them, and must never reach a probability.
    """
    alone = not set(WEIBULL) & set(values)
    return Material(**(dict.fromkeys(WEIBULL, 1.0) if alone else {}), **values), alone


def log10_a_from_b(exponent: float, b: float, toughness: float, geometry_factor: float) -> float:
    """The power law's velocity at K_Ic, from B = 2·K_Ic²/(A·Y²·(N - 2))."""
    if exponent <= 2 or min(b, geometry_factor) <= 0:
        raise CarespyError("N must be greater than 2, and B and Y greater than 0")
    return math.log10(2 * toughness**2 / (geometry_factor**2 * (exponent - 2))) - math.log10(b)


def law_from_material(
    material: Material,
    temperature: float | None = None,
    *,
    toughness: float | None = None,
    notes: Notes | None = None,
) -> Law:
    """A material's law at a temperature, in the material's units.

    N and B give a velocity only with a toughness.
    """
    notes = notes or Notes()
    at = properties_at(material, temperature, notes)
    if material.law is None:
        raise CarespyError("the material has no law of crack growth; fit one, or add its numbers")
    if material.law == "combined":
        raise CarespyError(
            "the combined power and Walker law is not offered for a single crack; remove walker_q "
            "and walker_ratio to follow its power law alone"
        )
    if toughness is not None and not math.isclose(at.setdefault("toughness", toughness), toughness):
        raise CarespyError(f"the material's toughness is {at['toughness']:g}; give no other")
    if "toughness" not in at:
        raise CarespyError("N and B give a velocity only with K_Ic; give the toughness")
    common = {name: at[name] for name in ("toughness", "threshold") if name in at}
    if "scg_b" in at:
        if "geometry_factor" not in at:
            notes.assume("B was measured on half-penny flaws, with Y = 2/√π.")
        y, n = at.setdefault("geometry_factor", HALF_PENNY), at["scg_exponent"]
        at["log10_a"] = log10_a_from_b(n, at["scg_b"], at["toughness"], y)
        if material.law in CYCLE_LAWS:
            return WalkerLaw(
                c=10 ** (at["log10_a"] - n * math.log10(at["toughness"])),
                n=n,
                gamma=at.get("walker_q", n) / n,
                negative_r=material.walker_negative_r,
                units=material.units,
                **common,
            )
    kind = ExponentialLaw if material.law == "exponential" else PowerLaw
    return kind(units=material.units, **{k: v for k, v in at.items() if k in kind.model_fields})


def properties_at(material: Material, temperature: float | None, notes: Notes) -> dict[str, Any]:
    """Every property that the material has, at one temperature."""
    if material.varies_with == "time":
        raise CarespyError("properties that change with time are not offered for a single crack")
    if material.varies_with == "temperature":
        known = np.atleast_1d(material.temperature or ())
        if temperature is None:
            raise CarespyError("the material changes with temperature; give the temperature")
        if not known.min() <= temperature <= known.max():
            notes.warn(
                f"The material's table covers {known.min():g} to {known.max():g}; at other "
                "temperatures its nearest values are used."
            )
    at = np.asarray(temperature or 0.0)
    names = (name for name in PROPERTIES if getattr(material, name) is not None)
    return {name: float(material.interpolate(name, at)) for name in names}
