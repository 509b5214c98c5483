"""A fatigue fit as a summary, a material and a plot."""

from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from carespy.errors import CarespyError, Notes
from carespy.fitting import parts, results
from carespy.fitting.data import Data
from carespy.fitting.fatigue.inert import Inert, has_measured_strength
from carespy.fitting.fatigue.series import Series
from carespy.fitting.parts import LOG_LIFE, Part
from carespy.fitting.sizes import LogSize, exponents_around
from carespy.material.criteria import Kind
from carespy.material.properties import Material
from carespy.material.units import Units

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Sized(NamedTuple):
    """A series with its specimen's size, at the exponents m and mN/(N - 2)."""

    series: Series
    kind: Kind
    log_size: LogSize
    modulus: float

    @property
    def fatigue_exponent(self) -> float:
        return self.modulus * self.series.exponent / (self.series.exponent - 2)


@dataclass(frozen=True, eq=False)
class FatigueFit:
    """The result of `fit_static`, `fit_dynamic` or `fit_cyclic`: a series for each temperature."""

    test: str
    series: list[Series]
    units: Units | None
    _data: Data = field(repr=False)
    _inert: Inert = field(repr=False)
    # The options whose values were guessed, which a material cannot rest on.
    _guessed: list[str] = field(repr=False)

    @property
    def scg_exponent(self) -> float:
        """N, when there is one test temperature."""
        if len(self.series) > 1:
            raise CarespyError("there are several temperatures; see the exponent of each series")
        return self.series[0].exponent

    def summary(self) -> dict[str, Any]:
        """Every estimate, bound and test, as `--json` prints them."""
        notes, entries = Notes(), []
        for number, series in enumerate(self.series):
            own = Notes()
            entries.append(self._entry(number, own))
            notes.extend(own, results.prefix(series.temperature))
        if self._inert.specimen and not self._has_strength and self._inert.median is None:
            notes.warn(
                "No inert strength is given, so the material holds the one-second strength in its "
                "place. That gives the fitted lives, but not fast fracture or a proof test; add "
                "--inert-strength, or fit strength into the same file."
            )
        found, notes = notes, Notes()
        for each in (self._data.notes, found):
            notes.extend(each)
        only = entries[0] if len(entries) == 1 else {}
        return {
            "format": 1,
            "test": self.test,
            "law": self.series[0].tests.law,
            "confidence": self.series[0].settings.confidence,
            "units": (self.units or self._data.units).stated() | {"time": "s"},
            **{key: only.get(key) for key in ("scg_exponent", "scg_exponent_bounds", "scg_b")},
            "series": entries,
            **vars(notes),
        }

    def _entry(self, number: int, notes: Notes) -> dict[str, Any]:
        series, inert = self.series[number], self._inert
        median, sized = inert.median, self._own_sizes[number] if inert.specimen else None
        if sized and self._has_strength:
            self._joined(None)  # refuses a strength that the lives cannot be joined to
            median = inert.median_at(series.temperature, sized.log_size, sized.kind)
            series.compare_modulus(sized.modulus, notes)
        measured = median is not None
        median = float(series.median_strength()[0]) if median is None else median
        series.report(median if measured or sized else None, notes)
        entry = series.summary(median) | {"median_inert_strength": median if measured else None}
        if self._guessed or not (measured or sized):
            return entry
        n = series.exponent
        log_b = series.drawn[LOG_LIFE][0] - (n - 2) * np.log(median)
        entry["specimen_scg_b"] = _finite(log_b)
        if sized:  # D164 and D180
            sizes = sized.log_size(np.array([sized.fatigue_exponent, sized.modulus]))
            entry["scg_b"] = _finite(log_b + (sizes[0] - sizes[1]) * (n - 2) / sized.modulus)
            entry |= {"kind": sized.kind, "effective_size": float(np.exp(sizes[0]))}
        return entry

    @cached_property
    def _has_strength(self) -> bool:
        return has_measured_strength(self._inert.material)

    @cached_property
    def _own_sizes(self) -> list[_Sized]:
        return self._sizes(self._inert.kind)

    def _sizes(self, known: Kind | None) -> list[_Sized]:
        inert, notes, sized = self._inert, self._data.notes, []
        if inert.specimen is None:
            raise CarespyError(results.NO_SPECIMEN)
        kind = results.flaw_kind(known, inert.specimen, notes)
        for series in self.series:
            modulus = float(series.drawn["weibull_modulus"][0])
            if self._has_strength:
                modulus = inert.at("weibull_modulus", series.temperature)
            near = modulus * series.exponent / (series.exponent - 2)
            log_size = inert.specimen.log_size(kind, near, inert.units.length, notes)
            sized.append(_Sized(series, kind, log_size, modulus))
            reverses = any(r_ratio < 0 for _, r_ratio, _ in series.tests.conditions)
            if reverses and not inert.specimen.name.startswith("tension"):
                notes.warn(
                    "At R < 0 the fit leaves out the side that the reversed load puts in tension, "
                    "so B errs on the safe side."
                )
        return sized

    def _joined(self, base: Material | None) -> Material:
        """`base` with the inert strength, and then these lives."""
        inert, notes = self._inert, self._data.notes
        if inert.median is not None and has_measured_strength(base):
            raise CarespyError("it holds a fitted strength already; leave the inert strength out")
        if inert.material is not None and base is None:
            base = inert.material
        elif inert.material is not None and base != inert.material:
            strength = [part for part in parts.split(inert.material) if part.name == "strength"]
            base = parts.merged(base, strength, inert.material.units, notes)
        kind = inert.kind or (base.fitted_kind if base else None)
        sizes = self._own_sizes if kind == inert.kind else self._sizes(kind)
        new = [part for sized in sizes for part in self._parts(sized)]
        return parts.merged(base, new, self.units, notes)

    def _material(self, base: Material | None) -> Material:
        if self._guessed:
            raise CarespyError(
                f"B depends on how the tests were run; give {' and '.join(self._guessed)}"
            )
        return self._joined(base)

    def _parts(self, sized: _Sized) -> list[Part]:
        assert self._inert.specimen
        record = {**self._data.record(), "test": self.test, "kind": sized.kind}
        record["specimen"] = self._inert.specimen.name
        exponents = exponents_around(sized.fatigue_exponent)
        sizes = {
            "exponents": exponents.tolist(),
            "sizes": np.exp(sized.log_size(exponents)).tolist(),
        }
        return [
            sized.series.stand_in(self._inert.median, sized.log_size, record),
            sized.series.part(record | sizes),
        ]

    @property
    def material(self) -> Material:
        """The inert strength and the crack growth together."""
        return self._material(None)

    def save(self, path: str | PathLike[str]) -> list[Path]:
        """Write the material, merging it into the file if that exists, and return the path."""
        paths = {self.test: Path(path)}
        results.save_merged(paths, lambda _, base: self._material(base), self._data.path)
        return [Path(path)]

    def plot(self, path: str | PathLike[str] | None = None) -> "Figure":
        """The data with lines of probability, and their Weibull plot; also written to `path`."""
        from carespy.fitting.plots import fatigue_figure

        curves = [picture for series in self.series for picture in series.pictures()]
        scatter = [series.scatter_picture() for series in self.series]
        figure = fatigue_figure(self.test, curves, scatter, self._data.units.stress)
        return results.finish_plot(figure, path, self._data.path)


def _finite(log_value: float) -> float | None:
    return float(np.exp(log_value)) if abs(log_value) < 690 else None
