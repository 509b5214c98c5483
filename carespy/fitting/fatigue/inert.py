"""The inert strength of fatigue specimens, without which their lives do not give B."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from carespy.errors import CarespyError, Notes, listing, located
from carespy.fitting import columns, parts, results
from carespy.fitting.data import Data
from carespy.fitting.results import Settings
from carespy.fitting.sizes import LogSize
from carespy.fitting.specimens import Specimen
from carespy.fitting.strength import StrengthFit, fit_strength
from carespy.fitting.weibull import LOG_MEDIAN_RISK
from carespy.material.criteria import DIMENSIONS, Kind
from carespy.material.measures import positive, split
from carespy.material.properties import WEIBULL, Material
from carespy.material.units import Quantity, Units, conversion
from carespy.readers.table import name_key
from carespy.readers.toml_files import read_material

InertStrength: TypeAlias = StrengthFit | Material | float | str | PathLike[str]


@dataclass(frozen=True, eq=False)
class Inert:
    """The strength as a `material`, or as the specimen's `median`, or neither.

    `kind` is None if nothing says it. `units` are the fatigue data's, with the specimen's length.
    """

    specimen: Specimen | None
    kind: Kind | None
    material: Material | None
    median: float | None
    units: Units

    @classmethod
    def of(
        cls,
        source: InertStrength | None,
        table: Data,
        specimen: Specimen | None,
        length: str | None,
        kind: str | None,
        origin: str,
        settings: Settings,
    ) -> "Inert":
        units = table.units.model_copy(update={"length": length})
        is_file = isinstance(source, PathLike) or (
            isinstance(source, str) and not _is_number(source)
        )
        known = results.flaw_kind(kind, None, table.notes) if kind else columns.kind_of(origin)
        if is_file:
            source = Path(source)  # type: ignore[arg-type]
            if source.suffix.lower() == ".toml":
                source = read_material(source)
            else:
                options: Any = dict(settings) | {"units": units, "columns": {}}
                source = fit_strength(source, specimen=specimen, kind=known, **options)
                found = source.summary()
                table.notes.extend(Notes([], found["warnings"]), "Inert strength: ")
                table.notes.extend(Notes(found["assumptions"]))
        if isinstance(source, StrengthFit):
            source = _from_fit(source, origin, specimen)
        if isinstance(source, Material):
            if specimen is None:
                raise CarespyError(results.NO_SPECIMEN)
            return cls(specimen, known or source.fitted_kind, source, None, units)
        median = None if source is None else positive("inert_strength", source, "stress", units)  # type: ignore[arg-type]
        if median is not None and not is_file:
            table.notes.assume(f"The specimens' median inert strength is {median:.5g}.")
        return cls(specimen, known, None, median, units)

    def _to_material(self, quantity: Quantity) -> tuple[float, float]:
        assert self.material
        ours, theirs = (
            getattr(units, quantity, None) for units in (self.units, self.material.units)
        )
        return conversion(quantity, ours, theirs) if ours and theirs else (1.0, 0.0)

    def at(self, name: str, temperature: float | None) -> float:
        """A property of the material at a test temperature."""
        assert self.material
        scale, offset = self._to_material("temperature")
        return float(self.material.interpolate(name, np.array((temperature or 0) * scale + offset)))

    def median_at(self, temperature: float | None, log_size: LogSize, kind: Kind) -> float:
        """The specimen's median strength by the material, in the units of the fatigue data."""
        m, scale = (self.at(name, temperature) for name in WEIBULL)
        size = log_size(np.array(m)) + DIMENSIONS[kind] * np.log(self._to_material("length")[0])
        return float(scale * np.exp((LOG_MEDIAN_RISK - size) / m) / self._to_material("stress")[0])


def has_measured_strength(material: Material | None) -> bool:
    """Whether its Weibull parameters are more than a stand-in from fatigue data."""
    found = parts.split(material) if material else []
    return any(part.name == "strength" and not part.is_stand_in for part in found)


def _is_number(text: str) -> bool:
    try:
        return bool(split(text)) and not Path(text).suffix[1:].isalpha()
    except CarespyError:
        return False


def _from_fit(fit: StrengthFit, origin: str, specimen: Specimen | None) -> Material | float:
    """The material of the origin; or its median strength, if no size is known."""
    names = list(dict.fromkeys(population.name for population in fit.populations))
    matching = names if len(names) == 1 else [n for n in names if name_key(n) == name_key(origin)]
    with located("inert_strength"):
        if not matching:
            raise CarespyError(
                f"it holds the origins {listing(names)}; choose one with --population"
            )
        first, *others = (each for each in fit.populations if each.name == matching[0])
        if first.specimens:
            return fit.materials[first.name]
        if others or specimen:
            raise CarespyError(results.NO_SPECIMEN)
    return first.characteristic_strength * float(np.exp(LOG_MEDIAN_RISK / first.weibull_modulus))
