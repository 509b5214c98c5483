"""`fit_growth_curve` and its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from carespy.arrays import FloatArray
from carespy.errors import CarespyError, Notes, listing, located
from carespy.files import replacing
from carespy.fitting.growth.rates import regular_curve
from carespy.fitting.growth.records import Points, Reduction, joined, r_groups, read_points
from carespy.fitting.growth.search import CRITERIA, Search, free_parameters
from carespy.fitting.results import choice
from carespy.material.laws import LAWS, CycleLaw, NasgroLaw
from carespy.material.measures import Value, full_units, unit_names
from carespy.material.units import Units

_STARTS = {"c": 1.0, "n": 3.0, "gamma": 0.5, "p": 0.5, "q": 0.5}


@dataclass(frozen=True, eq=False, repr=False)
class GrowthCurveFit:
    """`points` are the measured ones, and `mapped` those that stood for them in the fit."""

    law: CycleLaw
    criterion: str
    standard_errors: dict[str, float]
    points: Points
    mapped: Points | None
    data: Path
    notes: Notes

    def __repr__(self) -> str:
        return f"GrowthCurveFit({self.law!r})"

    def ratios(self) -> FloatArray:
        """The fitted over the measured rate, at each point."""
        points = self.points
        return self.law.growth(points.delta_k, points.r_ratio, points.size) / points.rate

    def misfit(self) -> dict[str, float]:
        """The median factor between law and data, in each third of the range of log rates."""
        log_rate = np.log(self.points.rate)
        third = np.digitize(log_rate, np.linspace(log_rate.min(), log_rate.max(), 4)[1:3])
        off = np.abs(np.log(np.clip(self.ratios(), 1e-30, 1e30)))
        named = enumerate(("slow", "middle", "fast"))
        return {name: float(np.exp(np.median(off[third == i]))) for i, name in named if i in third}

    def summary(self) -> dict[str, Any]:
        """The result as plain data: what `--json` prints."""
        names = ("curve", "r_ratio", "delta_k", "rate", "crack_length")

        def listed(points: Points) -> dict[str, Any]:
            pairs = zip(names, points, strict=True)
            return {name: values.tolist() for name, values in pairs if np.isfinite(values).all()}

        return {
            "format": 1,
            "law": self.law.name,
            "criterion": self.criterion,
            "units": unit_names(self.law.units, "length", "stress", "intensity", "growth"),
            "parameters": self.law.model_dump(mode="json", exclude={"units"}),
            "standard_errors": self.standard_errors,
            "misfit": self.misfit(),
            "points": listed(self.points),
            "mapped_points": self.mapped and listed(self.mapped),
            **vars(self.notes),
        }

    def save(self, path: str | PathLike[str]) -> None:
        """Write the file that `crack_life` reads."""
        import tomli_w

        record = {"data": self.data.name, "criterion": self.criterion, "misfit": self.misfit()}
        record |= {"standard_errors": self.standard_errors, "warnings": self.notes.warnings}
        values = {"format": 1, "law": self.law.name, **self.law.model_dump(exclude_none=True)}
        with replacing(Path(path), [self.data]) as scratch:
            scratch.write_text(tomli_w.dumps(values | {"fit": record}), encoding="utf-8")

    def plot(self, path: str | PathLike[str] | None = None) -> Any:
        """The data and the law at each R, as a matplotlib figure."""
        from carespy.fitting.law_plots import plot_growth_curve

        return plot_growth_curve(self, r_groups(self.points.r_ratio), path)


def fit_growth_curve(
    data: str | PathLike[str],
    law: str = "paris",
    *,
    criterion: str = "logarithmic",
    regular: int | None = None,
    fixed: Mapping[str, float] | None = None,
    free: Sequence[str] = (),
    r_ratio: float | None = None,
    specimen: str | None = None,
    width: Value | None = None,
    thickness: Value | None = None,
    modulus: Value | None = None,
    max_force: Value | None = None,
    compliance: Sequence[float] | None = None,
    method: str = "polynomial",
    points: int = 7,
    order: int = 2,
    smooth: int | None = None,
    units: Units | None = None,
) -> GrowthCurveFit:
    """Fit the "paris", "walker" or "nasgro" law to a table of fatigue crack growth.

    The table has `delta_k` and `da/dN`, or `cycles` with `crack_length`, `compliance` or `cod`.
    Records become rates by the "secant" `method`, or by a "polynomial" of some `order` through
    `points` of them, after smoothing over `smooth`. Their K needs the `specimen`, its dimensions
    and the force. `regular` maps each curve onto that many evenly spaced rates.

    `criterion` is "plain", "logarithmic", "relative" or "symmetric". `fixed` holds parameters at
    given values, and `free` names more to fit. The law is in `units`, or in m and MPa.
    """
    notes, path, fixed = Notes(), Path(data), dict(fixed or {})
    kinds = {name: kind for name, kind in LAWS.items() if issubclass(kind, CycleLaw)}
    law = choice("law", law, list(kinds))
    criterion = choice("criterion", "logarithmic" if criterion == "log" else criterion, [*CRITERIA])
    if regular is not None and not 3 <= regular <= 10_000:
        raise CarespyError(f"regular: must be from 3 to 10,000 points a curve, not {regular}")
    how = Reduction(
        specimen, width, thickness, modulus, max_force, r_ratio, compliance,
        method.lower(), points, order, smooth, units,
    )  # fmt: skip
    measured = read_points(path, how, notes)
    with located(path):
        if not len(measured.rate):
            raise CarespyError("holds no growth rate above 0")
        mapped = _mapped(measured, regular) if regular else None
        used = mapped or measured
        names = free_parameters(kinds[law], used, fixed, free)
        template = _template(kinds[law], measured, fixed, full_units(units))
        found, errors, settled = Search(template, names, used).best(criterion)
    fit = GrowthCurveFit(found, criterion, errors, measured, mapped, path, notes)
    if not settled:
        notes.warn("The search did not settle; fix the parameters that the data leave open.")
    _doubts(fit, fixed)
    return fit


def _mapped(points: Points, count: int) -> Points:
    parts = []
    for curve in np.unique(points.curve):
        own = points.where(points.curve == curve)
        if len(np.unique(own.rate)) < 5:
            raise CarespyError("regular mapping needs five different rates in every curve")
        sizes = [own.size] if np.isfinite(own.size).all() else []
        rate, delta_k, *sizes = regular_curve(own.rate, count, own.delta_k, *sizes)
        r_ratio, size = np.full(count, own.r_ratio.mean()), [*sizes, np.full(count, np.inf)][0]
        parts.append(Points(np.full(count, curve), r_ratio, delta_k, rate, size))
    return joined(parts)


def _template(
    kind: type[CycleLaw], points: Points, fixed: Mapping[str, float], units: Units
) -> CycleLaw:
    values = _STARTS | {
        "negative_r": bool(points.r_ratio.min() < -0.02),
        "toughness": 1.0 if kind is NasgroLaw else None,
        "fitted_r": (points.r_ratio.min(), points.r_ratio.max()),
        "fitted_delta_k": (points.delta_k.min(), points.delta_k.max()),
        "units": Units(length=units.length, stress=units.stress, time=units.time),
    }
    return kind(**{name: v for name, v in values.items() if name in kind.model_fields} | {**fixed})


def _doubts(fit: GrowthCurveFit, fixed: Mapping[str, float]) -> None:
    law, notes, points = fit.law, fit.notes, fit.points
    if law.name == "paris" and r_groups(points.r_ratio).max():
        notes.warn("The Paris law ignores R, but the data have several; fit Walker's or NASGRO.")
    if isinstance(law, NasgroLaw):
        usual = ("alpha", "flow_ratio", "threshold_exponent", "threshold_slope", "intrinsic_size")
        if held := [name for name in usual if name not in {**fixed, **fit.standard_errors}]:
            notes.assume(f"Not fitted: {listing(f'{n} = {getattr(law, n):g}' for n in held)}.")
        if law.intrinsic_size and np.isinf(points.size).any():
            notes.assume("The tested cracks were far longer than the intrinsic size.")
        _, above, below = law.terms(points.delta_k, points.r_ratio, points.size)
        for name, gap in (("threshold", above), ("toughness", below)):
            error = fit.standard_errors.get(name, 0.0)
            if name not in fixed and (gap.min() > 0.3 or error > 0.25 * getattr(law, name)):
                notes.warn(f"The fit does not determine the {name}; fix it at a known value.")
        if beyond := int((below <= 0).sum()):
            notes.warn(f"{beyond} measured points lie above the law's toughness.")
    if stopped := int((fit.ratios() == 0).sum()):
        notes.warn(f"{stopped} points that did grow lie below the law's threshold.")
    for region, off in fit.misfit().items():
        if off > 1.5:
            notes.warn(f"The law misses the {region} third of the rates by a factor of {off:.3g}.")
    if fit.mapped is not None:
        notes.assume("The standard errors take the mapped points as independent, so they are low.")
    if fit.criterion == "plain":
        notes.warn(
            "The plain criterion fits the fastest growth alone, and lives rest on the slowest."
        )
