"""What every fit shares: its settings, and the way to a plot and a material file."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypedDict, get_args

from pydantic import Field

from carespy.errors import CarespyError, Notes, located, suggestion
from carespy.fitting.replicas import LEAST_FAILURES
from carespy.fitting.specimens import Specimen
from carespy.material.criteria import Kind
from carespy.material.properties import Material
from carespy.material.units import Units
from carespy.readers.toml_files import read_material
from carespy.schema import Number, Schema

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_SPECIMEN = "a material needs the specimen's size; give the specimen, as in --specimen 4pt-B"


class Settings(Schema):
    units: Units = Field(default_factory=Units)
    columns: dict[str, str] = Field(default_factory=dict)
    confidence: Annotated[Number, Field(ge=0.5, le=0.999)] = 0.9
    draws: Annotated[int, Field(ge=0, le=100_000)] = 1000
    seed: Annotated[int, Field(ge=0)] = 0


class Options(TypedDict, total=False):
    """The keywords of `Settings`."""

    units: Units | Mapping[str, str]
    columns: Mapping[str, str]
    confidence: float
    draws: int
    seed: int


def place_of(*names: object) -> Any:
    """A context that puts the population or temperature in front of an error."""
    return located(label(*names)) if label(*names) else nullcontext()


def label(*names: object) -> str:
    """A population's name and a temperature, either of which may be None."""
    return " ".join(f"at {n:g}" if isinstance(n, float) else str(n) for n in names if n is not None)


def prefix(*names: object) -> str:
    return f"{label(*names)}: " if label(*names) else ""


def choice(key: str, value: str, known: Sequence[str]) -> Any:
    name = str(value).strip().lower().replace("_", "-")
    if name not in known:
        raise CarespyError(f"no {key} '{value}'; {suggestion(name, known)}")
    return name


def flaw_kind(kind: str | None, specimen: Specimen | None, notes: Notes) -> Kind:
    if kind is not None:
        return choice("kind", kind, get_args(Kind))
    if specimen is None:
        return "volume"
    if len(specimen.kinds) > 1:
        notes.assume(
            "The flaws are volume flaws; for glass or as-machined faces, see --kind surface."
        )
    return specimen.kinds[0]


def check_count(failures: int, notes: Notes) -> None:
    if failures < LEAST_FAILURES:
        raise CarespyError(f"a fit needs at least {LEAST_FAILURES} failures, not {failures}")
    if failures < 30:
        notes.warn(f"Only {failures} failures; with fewer than 30 the estimates are uncertain.")


def save_merged(
    paths: Mapping[str, Path], merge: Callable[[str, Material | None], Material], data: Path | None
) -> None:
    """Write the material that `merge` makes of each name and what its file holds already."""
    from carespy.writers.material import write_material

    materials = {}
    for name, path in paths.items():
        check_not_data(path, [data] if data else [])
        existing = existing_material(path)
        with located(path):
            materials[path] = merge(name, existing)
    for path, material in materials.items():
        write_material(material, path)


def check_not_data(path: Path, tables: Sequence[Path]) -> None:
    """Before a material's file is read for merging, which would find fault with a table."""
    if path.exists() and any(map(path.samefile, tables)):
        raise CarespyError(f"{path}: is the data; choose another place for the material")


def existing_material(path: Path) -> Material | None:
    return read_material(path) if path.is_file() and path.stat().st_size else None


def finish_plot(figure: "Figure", path: str | PathLike[str] | None, data: Path | None) -> "Figure":
    from carespy.writers.figures import save_figure

    if path is not None:
        save_figure(figure, Path(path), [data] if data else [])
    return figure
