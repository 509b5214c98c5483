"""A fitted law of velocity: its band, its summary and its material."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from carespy.arrays import FloatArray
from carespy.errors import CarespyError, Notes, located
from carespy.fitting import parts, replicas, results
from carespy.fitting.data import Data
from carespy.fitting.results import Settings
from carespy.fitting.specimens import Specimen
from carespy.fitting.velocity.ramp import Coupon
from carespy.material.criteria import Kind
from carespy.material.laws import (
    HALF_PENNY,
    ExponentialLaw,
    PowerLaw,
    with_unit_strength,
)
from carespy.material.measures import USUAL_UNITS, unit_names
from carespy.material.properties import WEIBULL, Material
from carespy.readers.toml_files import read_toml

# The two numbers that each law fits.
FITTED = {"exponential": ("log10_v0", "beta"), "power": ("log10_a", "scg_exponent")}


@dataclass(frozen=True, eq=False, repr=False)
class VelocityFit:
    """The result of `fit_velocity`, in MPa, m and s.

    `covariance` is the jackknife's, of the two `names`. `residual` is Σ(Δlog10 σ_f)² (eq. 19).
    """

    law: PowerLaw | ExponentialLaw
    covariance: FloatArray
    indented: bool
    inert_strength: float
    stress_rate: FloatArray
    strength: FloatArray
    notes: Notes
    _data: Data
    _settings: Settings
    _temperature: float | None
    _inert_table: Path | None
    _specimen: Specimen | str | None
    _kind: Kind | None

    def __repr__(self) -> str:
        return f"VelocityFit({self.law!r})"

    @property
    def names(self) -> tuple[str, str]:
        return FITTED[self.law.name]

    @property
    def files(self) -> list[Path]:
        return [path for path in (self._data.path, self._inert_table) if path]

    @property
    def confidence(self) -> float:
        return self._settings.confidence

    @property
    def _coupon(self) -> Coupon:
        return Coupon(isinstance(self.law, ExponentialLaw), self.indented)

    @property
    def initial_size(self) -> float:
        """The coupons' crack size c_i."""
        y = self.law.geometry_factor or HALF_PENNY
        return self._coupon.initial_size(self.law.toughness, y, self.inert_strength)

    @property
    def residual(self) -> float:
        return float(np.sum(np.log10(self.predicted(self.stress_rate) / self.strength) ** 2))

    @property
    def probed_k(self) -> tuple[float, float]:
        """Roughly the K at which cracks grew at the slowest and at the fastest stress rate."""
        ends = self.predicted([self.stress_rate.min(), self.stress_rate.max()])
        low, high = self.law.toughness * self._coupon.probed_k(np.log(ends / self.inert_strength))
        return float(low), float(high)

    def predicted(self, stress_rate: ArrayLike) -> FloatArray:
        """The coupons' strength at those stress rates."""
        return failure_stress(self.law, stress_rate, self.inert_strength, indented=self.indented)

    def log10_velocity_error(self, k: ArrayLike) -> FloatArray:
        """The standard error of log10 v at K (eq. 23)."""
        k, law = np.asarray(k, dtype=float), self.law
        slope = (k if isinstance(law, ExponentialLaw) else np.log(k / law.toughness)) / math.log(10)
        (level, mixed), (_, shape) = self.covariance
        return np.sqrt(np.maximum(level + slope * (2 * mixed + slope * shape), 0))

    def velocity_bounds(self, k: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """The two-sided band at `confidence`, which is symmetric in log v."""
        from scipy.special import stdtrit

        reach = stdtrit(len(self.strength) - 2, (1 + self.confidence) / 2)
        spread, velocity = 10 ** (reach * self.log10_velocity_error(k)), self.law.velocity(k)
        return velocity / spread, velocity * spread

    def _estimates(self) -> dict[str, Any]:
        errors = np.sqrt(np.diag(self.covariance)).tolist()
        return {
            "indented": self.indented,
            "inert_strength": self.inert_strength,
            "count": len(self.strength),
            "standard_errors": dict(zip(self.names, errors, strict=True)),
            "covariance": float(self.covariance[0, 1]),
            "residual": self.residual,
        }

    def summary(self) -> dict[str, Any]:
        """The result as plain data: what `--json` prints."""
        k = self.law.toughness * np.linspace(0.1, 1, 19)
        curve = zip(k, self.law.velocity(k), *self.velocity_bounds(k), strict=True)
        keys = ("k", "velocity", "lower", "upper")
        return {
            "format": 1,
            "law": self.law.name,
            "units": unit_names(USUAL_UNITS, "length", "stress", "time", "intensity", "velocity"),
            **self.law.model_dump(exclude={"units", "threshold"}),
            **self._estimates(),
            "initial_size": self.initial_size,
            "probed_k": list(self.probed_k),
            "confidence": self.confidence,
            "velocity_curve": [dict(zip(keys, map(float, row), strict=True)) for row in curve],
            **vars(self.notes),
        }

    def _part(self) -> parts.Part:
        """The law, with seeded draws from a normal distribution of the jackknife's covariance."""
        mean, count = [getattr(self.law, name) for name in self.names], self._settings.draws
        table = self.stress_rate, self.strength
        random = replicas.generator(self._settings.seed, table, "velocity", self._temperature)
        draws = random.multivariate_normal(mean, self.covariance, 4 * count + 20)
        draws = draws[draws[:, 1] > (2.0 if self.law.name == "power" else 0.0)][:count]
        values = dict(zip(self.names, np.vstack([mean, draws]).T, strict=True))
        for name in ("toughness", "geometry_factor"):
            values[name] = np.array([getattr(self.law, name)])
        record = {**self._data.record(), "method": "velocity least squares with jackknife"}
        record |= {"estimates_in": "MPa, m, s", **self._estimates(), "seed": self._settings.seed}
        name = "power_velocity" if self.law.name == "power" else "exponential"
        return parts.Part("fatigue", self._temperature, values, record, {"scg_law": name})

    def material(self, strength: Material | None = None) -> Material:
        """The law joined to Weibull parameters, in the units of those.

        They come from the inert table if a specimen was given, and else from `strength`.
        """
        if self._specimen is not None and self._inert_table is not None:
            from carespy.fitting.strength import fit_strength

            options: Any = dict(self._settings) | {"units": self._data.units, "columns": {}}
            inert = fit_strength(
                self._inert_table, specimen=self._specimen, kind=self._kind or "surface", **options
            )
            if self._kind is None:
                self.notes.assume("The coupons broke from surface flaws.")
            strength = parts.merged(strength, parts.split(inert.material), inert.units, self.notes)
            summary = inert.summary()
            self.notes.extend(
                Notes(summary["assumptions"], summary["warnings"]), "Inert strength: "
            )
        if strength is None:
            other = "" if self.indented else ", or give a table of inert strengths and the specimen"
            raise CarespyError(
                "a material also needs the Weibull parameters of the natural flaws; write them "
                f"there first with `carespy fit strength DATA --specimen ... --out`{other}"
            )
        if not (strength.units and strength.units.length and strength.units.stress):
            raise CarespyError("the material must state its units of length and stress to take K")
        if strength.law is not None:
            self.notes.assume(f"The fit replaces the {strength.law} law that the material had.")
        units = USUAL_UNITS.model_copy(update={"temperature": self._data.units.temperature})
        return parts.merged(strength, [self._part()], units, self.notes)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the material, taking the Weibull parameters from the file if it has them.

        Where there are none, the file holds the law alone, which serves for single cracks.
        """
        from carespy.writers.material import write_material

        path = Path(path)
        results.check_not_data(path, self.files)
        values = read_toml(path) if path.is_file() else {}
        with located(path):
            base, alone = with_unit_strength(values or {"units": USUAL_UNITS})
            if self._specimen or not alone:
                material = self.material(None if alone else base)
            else:
                material = _without_strength(replace(self, notes=Notes()).material(base))
                self.notes.warn(
                    f"{path.name} holds the law alone, which serves `carespy crack`. For the "
                    "failure probability of a part, first fit the strength of the natural flaws "
                    "into a file with `carespy fit strength`, and then this law into the same file."
                )
        write_material(material, path)

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """The strengths, and the velocity with its band, as a matplotlib figure."""
        from carespy.fitting.law_plots import plot_velocity

        return plot_velocity(self, path)


def _without_strength(material: Material) -> Material:
    """For writing only: it is no valid material."""
    values: dict[str, Any] = {name: value for name, value in material if name not in WEIBULL}
    values["fit"] = [record for record in values["fit"] if record["part"] != "strength"]
    return Material.model_construct(**values)


def failure_stress(
    law: PowerLaw | ExponentialLaw, stress_rate: ArrayLike, inert_strength: float, *, indented: bool
) -> FloatArray:
    """A coupon's strength at constant stress rates, under a law without a threshold."""
    coupon = Coupon(isinstance(law, ExponentialLaw), indented)
    size = coupon.initial_size(law.toughness, law.geometry_factor or HALF_PENNY, inert_strength)
    log_speed = law.log_velocity(law.toughness) - np.log(
        np.multiply(stress_rate, size / inert_strength)
    )
    shape = law.beta * law.toughness if isinstance(law, ExponentialLaw) else law.scg_exponent
    return inert_strength * np.exp(coupon.log_strength(log_speed, np.asarray(shape)))
