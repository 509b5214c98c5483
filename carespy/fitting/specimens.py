"""Test specimens, each known by its effective volume and area (NASA/TP-2005-212505, D.2.1.4)."""

import inspect
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from os import PathLike
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from carespy.arrays import FloatArray
from carespy.errors import CarespyError, Notes, listing, located, suggestion
from carespy.fitting.rings import ring_on_ring_size
from carespy.fitting.sizes import LogSize, exponents_around, size_curve
from carespy.material import criteria
from carespy.material.criteria import DIMENSIONS, Kind
from carespy.material.units import to_si

if TYPE_CHECKING:
    from carespy.mesh.result import FEResult

# Width, depth and outer span in mm. In four-point loading the inner span is half the outer.
_ASTM_C1161 = {"a": (2.0, 1.5, 20.0), "b": (4.0, 3.0, 40.0), "c": (8.0, 6.0, 80.0)}
STANDARD_BAR = re.compile(r"([34])[-_ ]?(?:pt|point)[-_ ]?([abc])")
# The settings of a result that are numbers, and those that may be repeated.
_NUMBERS = ("reference_stress", "symmetry", "thickness", "shetty_c", "poisson")
_LISTS = ("regions", "surfaces", "exclude_planes", "steps")


@dataclass(frozen=True, eq=False)
class Specimen:
    """A specimen's shape and loading. Make one with the class methods.

    Its strength is the largest first principal stress in it. `unit` is that of its dimensions.
    `size` gives the effective size from the kind of flaw and the exponent; one that is not
    `closed_form` is called for a few single exponents only.
    """

    name: str
    size: Callable[[Kind, Any], Any] = field(repr=False)
    unit: str | None = None
    closed_form: bool = field(default=True, repr=False)
    # The kinds of flaw that it is set up for, and what to tell the user of a size that was found.
    kinds: tuple[Kind, ...] = field(default=("volume", "surface"), repr=False)
    remarks: Callable[[Kind, float], Notes] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.unit is not None:
            to_si("length", self.unit)
        if not self.closed_form:
            object.__setattr__(self, "size", cache(self.size))

    def effective_size(self, exponent: float, kind: Kind = "volume") -> float:
        """The volume or area in uniform tension that has the specimen's risk (D57, D70)."""
        self._check(kind)
        return float(self.size(kind, float(exponent)))

    def log_size(self, kind: Kind, near: float, unit: str | None, notes: Notes) -> LogSize:
        """ln(effective size) in `unit`, for arrays of exponents about `near`."""
        self._check(kind)
        scale = (
            to_si("length", self.unit)[0] / to_si("length", unit)[0] if unit and self.unit else 1
        )
        factor = scale ** DIMENSIONS[kind]
        if self.closed_form:
            return lambda exponent: np.log(factor * self.size(kind, exponent))
        exponents = exponents_around(near)
        sizes = np.array([self.size(kind, float(exponent)) for exponent in exponents])
        if not (np.isfinite(sizes) & (sizes > 0)).all():
            raise CarespyError(f"{self.name}: its {kind} flaws see no tension; check the model")
        if self.remarks:
            notes.extend(self.remarks(kind, near), f"Specimen {self.name.partition(':')[0]}: ")
        return size_curve(exponents, factor * sizes)

    def _check(self, kind: Kind) -> None:
        if kind not in self.kinds:
            raise CarespyError(f"the specimen {self.name} gives no size for {kind} flaws")

    @classmethod
    def four_point(
        cls, width: float, depth: float, span: float, inner_span: float, *, unit: str | None = None
    ) -> "Specimen":
        """A rectangular bar in bending (D60, D179). `depth` lies along the load."""
        name = _name("4pt", width=width, depth=depth, span=span, inner_span=inner_span)
        if inner_span >= span:
            raise CarespyError("inner_span must be less than span")
        return cls(name, _bar(width, depth, span, inner_span), unit)

    @classmethod
    def three_point(
        cls, width: float, depth: float, span: float, *, unit: str | None = None
    ) -> "Specimen":
        """A rectangular bar loaded at the middle of its span."""
        name = _name("3pt", width=width, depth=depth, span=span)
        return cls(name, _bar(width, depth, span, 0.0), unit)

    @classmethod
    def tension(
        cls,
        length: float | None = None,
        *,
        diameter: float | None = None,
        width: float | None = None,
        depth: float | None = None,
        volume: float | None = None,
        area: float | None = None,
        unit: str | None = None,
    ) -> "Specimen":
        """A gauge section in uniform tension: round, rectangular, or of a known volume or area."""
        sides = {"length": length, "diameter": diameter, "width": width, "depth": depth}
        name = _name("tension", **sides, volume=volume, area=area)
        given = {key for key, value in sides.items() if value is not None}
        if length and diameter and len(given) == 2 and not (volume or area):
            volume, area = np.pi * diameter**2 / 4 * length, np.pi * diameter * length
        elif length and width and depth and len(given) == 3 and not (volume or area):
            volume, area = width * depth * length, 2 * (width + depth) * length
        elif given or not (volume or area):
            raise CarespyError(
                "give length and diameter; or length, width and depth; or volume or area"
            )
        sizes: dict[Kind, float | None] = {"volume": volume, "surface": area}
        kinds = tuple(kind for kind, size in sizes.items() if size)
        return cls(name, lambda kind, m: np.full(np.shape(m), sizes[kind]), unit, kinds=kinds)

    @classmethod
    def ring_on_ring(
        cls,
        diameter: float,
        thickness: float,
        support_diameter: float,
        load_diameter: float,
        *,
        poisson: float = 0.25,
        model: criteria.Model = "batdorf",
        criterion: criteria.CriterionName = "shetty",
        crack: criteria.Crack | None = None,
        shetty_c: float = 0.82,
        unit: str | None = None,
    ) -> "Specimen":
        """A thin disk between two rings. Choose the multiaxial model that the part will use."""
        name = _name(
            "ring-on-ring",
            diameter=diameter,
            thickness=thickness,
            support_diameter=support_diameter,
            load_diameter=load_diameter,
            shetty_c=shetty_c,
        )
        if not load_diameter < support_diameter <= diameter:
            raise CarespyError("it needs load_diameter < support_diameter <= diameter")
        if not 0 <= poisson <= 0.5:
            raise CarespyError(f"poisson must be from 0 to 0.5, not {poisson:g}")
        if model not in get_args(criteria.Model):
            raise CarespyError(f"no model '{model}'; {suggestion(model, get_args(criteria.Model))}")
        radii = (load_diameter / 2, support_diameter / 2, diameter / 2)

        def size(kind: Kind, exponent: float) -> float:
            shape = crack or criteria.DEFAULT_CRACK[kind]
            chosen = criteria.make_criterion(kind, model, criterion, shape, poisson, shetty_c)
            return ring_on_ring_size(radii, thickness, poisson, chosen, exponent)

        def remarks(kind: Kind, near: float) -> Notes:
            return Notes(
                [f"It is a thin plate with Poisson's ratio {poisson:g}, judged by {model}."]
            )

        name += f",poisson={poisson:g},model={model}"
        if model == "batdorf":
            name += f",criterion={criterion}" + (f",crack={crack}" if crack else "")
        return cls(name, size, unit, closed_form=False, remarks=remarks)

    @classmethod
    def from_result(
        cls,
        result: "FEResult | str | PathLike[str]",
        *,
        reference_stress: float | None = None,
        **options: Any,
    ) -> "Specimen":
        """Any specimen, from its FE result at any load, or from a job file that describes one.

        `reference_stress` is the strength that the table would list for a specimen that broke at
        the model's load; by default, the largest first principal stress stored. With a result,
        `options` are `steps` and the keys of `[[flaws]]` and `[fe]`, such as `model`, `symmetry`
        and `exclude_planes`.
        """
        from carespy.fitting.models import SpecimenModel

        model = SpecimenModel(result, reference_stress, options)
        unit, kinds = model.result.units.length, tuple(model.flaws)
        return cls(model.name, model.size, unit, False, kinds, model.remarks)

    @classmethod
    def parse(cls, text: str) -> "Specimen":
        """A standard bar such as "4pt-B", or a shape such as "3pt:width=4,depth=3,span=30"."""
        if standard := STANDARD_BAR.fullmatch(text.strip().lower()):
            width, depth, span = _ASTM_C1161[standard[2]]
            size = _bar(width, depth, span, span / 2 if standard[1] == "4" else 0.0)
            return cls(f"{standard[1]}pt-{standard[2].upper()}", size, "mm")
        shapes: dict[str, Callable[..., Specimen]] = {
            "3pt": cls.three_point,
            "4pt": cls.four_point,
            "tension": cls.tension,
            "ring-on-ring": cls.ring_on_ring,
        }
        shape, _, settings = (part.strip() for part in text.partition(":"))
        with located(f"specimen '{text}'"):
            if shape.lower() not in shapes:
                raise CarespyError(
                    "name a result or job file, a bar from 3pt-A to 4pt-C, or one of "
                    f"{listing(shapes)} with its dimensions, as in 3pt:width=4,depth=3,span=30"
                )
            make = shapes[shape.lower()]
            return make(**_arguments(settings, make))


def as_specimen(specimen: "Specimen | FEResult | str | PathLike[str]") -> Specimen:
    """From what `Specimen.parse` reads, or a result or job as in "disk.frd:symmetry=4"."""
    if isinstance(specimen, Specimen):
        return specimen
    if not isinstance(specimen, str) or os.path.isfile(specimen):  # noqa: PTH113 (never raises)
        return Specimen.from_result(specimen)
    file, _, settings = specimen.rpartition(":")
    if not os.path.isfile(file):  # noqa: PTH113
        return Specimen.parse(specimen)
    options: dict[str, Any] = {}
    with located(f"specimen '{specimen}'"):
        for key, value in _settings(settings):
            if key in _LISTS:
                options.setdefault(key, []).append(value)
            else:
                options[key] = _number(key, value) if key in _NUMBERS else value
    return Specimen.from_result(file, **options)


def _bar(width: float, depth: float, span: float, inner: float) -> Callable[[Kind, Any], Any]:
    def size(kind: Kind, m: FloatArray) -> FloatArray:
        section = width * depth / 2 if kind == "volume" else depth + width + m * width
        return section * (span + m * inner) / (m + 1) ** 2

    return size


def _name(shape: str, **dimensions: float | None) -> str:
    """The specimen as `parse` reads it, once its dimensions are checked."""
    given = {key: value for key, value in dimensions.items() if value is not None}
    for key, value in given.items():
        if not 0 < value < np.inf:
            raise CarespyError(f"{key} must be greater than 0, not {value:g}")
    return f"{shape}:" + ",".join(f"{key}={value:g}" for key, value in given.items())


def _settings(settings: str) -> Iterator[tuple[str, str]]:
    for setting in filter(str.strip, settings.split(",")):
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise CarespyError(f"write '{setting}' as name=value, and decimals with a point")
        yield key.lower().replace("-", "_"), value


def _number(key: str, value: str) -> float:
    try:
        return float(value)
    except ValueError:
        raise CarespyError(f"{key} must be a plain number, not '{value}'") from None


def _arguments(settings: str, make: Callable[..., Specimen]) -> dict[str, Any]:
    known = inspect.signature(make).parameters
    values: dict[str, Any] = {}
    for key, value in _settings(settings):
        if key not in known:
            raise CarespyError(f"unknown key '{key}'; {suggestion(key, known)}")
        is_word = key in ("model", "criterion", "crack", "unit")
        values[key] = value.lower() if is_word else _number(key, value)
    if missing := [k for k, p in known.items() if p.default is p.empty and k not in values]:
        raise CarespyError(f"add {listing(f'{key}=...' for key in missing)}")
    return values
