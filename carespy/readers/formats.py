"""The formats, and which of them a file is in.

A format is one module with `open_source(path) -> Source`, and one row in `FORMATS`. A module that
reads several files better together than one by one adds `open_series(paths, name) -> Source`.
A source whose stress is already chosen has its own `select(options) -> FEResult`.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from carespy.errors import CarespyError, listing
from carespy.hdf import open_hdf
from carespy.readers.files import Result, find_files, first_bytes, reading

if TYPE_CHECKING:
    from carespy.readers.source import Source


class Format(NamedTuple):
    """A module of this package, its suffixes, and what a file with another suffix starts with."""

    module: str
    suffixes: str
    start: bytes | None = None


FORMATS = (
    Format(
        "vtk",
        ".vtu .pvd .pvtu .vtk .vtm .vtkhdf .series .vtp .pvtp .vts .pvts .vtr .pvtr .vti .pvti",
        rb"# vtk DataFile|[^\0]*<VTKFile",
    ),
    Format("exodus", ".e .exo .ex2 .exii .exodus .g .gen", rb"CDF[\1\2\5]"),
    Format("xdmf", ".xdmf .xmf", rb"[^\0]*<Xdmf"),
    Format("med", ".med .rmed"),
    Format("frd", ".frd", rb"    1C"),
    Format("ansys", ".rst .rth"),
    Format("history", ".h5 .hdf5"),
    Format("element_table", ".csv .tsv .txt .tab .dat .xlsx .xlsm .xls"),
)
# ANSYS listings and exports come as several such files that form one result.
_TEXT = (".txt", ".lis", ".xls", ".out", ".dat", ".cdb", ".csv")

_AS_TABLE = "an element table (CSV) of volumes and stresses"
_REFUSED = {
    ".op2 .xdb .f06 .pch": f"Nastran results are not read; export VTU (pyNastran) or {_AS_TABLE}",
    ".odb .fil": f"Abaqus results are not read; export VTU, or S and EVOL as {_AS_TABLE}",
    ".mph": "COMSOL models are not read; export the stress tensor as VTU",
    ".xplt": "FEBio plot files are not read; export VTK",
    ".t16 .t19": f"Marc results are not read; export VTU or {_AS_TABLE}",
    ".inp .bdf .nas .msh .feb": "this is a model, not a result; give the solver's output",
    ".db .wbpj .wbpz .mechdb .mechdat": "this is an ANSYS model; give its result, file.rst",
    ".zip .gz .tgz .bz2 .xz .7z": "this is an archive; unpack it first",
}


def open_source(result: Result) -> "Source":
    """Open a result without choosing any of its arrays."""
    paths = find_files(result)
    if all(path.suffix.lower() in _TEXT for path in paths):
        ansys = _module("ansys")
        if ansys.claims(paths):
            return ansys.open_exports(paths)
    formats = [_format_of(path) for path in paths]
    if len(paths) == 1:
        return _module(formats[0]).open_source(paths[0])
    name = f"{paths[0]} to {paths[-1].name}"
    if len(set(formats)) > 1:
        raise CarespyError(f"{name}: the files of a series must be of one format")
    module = _module(formats[0])
    if hasattr(module, "open_series"):
        source = module.open_series(paths, name)
    else:
        from carespy.readers.series import join_series

        source = join_series([module.open_source(path) for path in paths], name)
    if source.time is None:
        source.notes.assume(f"The frames are in the order {listing(p.name for p in paths)}.")
    return source


def _module(name: str) -> Any:
    return import_module(f"carespy.readers.{name}")


def _format_of(path: Path) -> str:
    suffix, start = path.suffix.lower(), first_bytes(path)
    if start.startswith(b"version https://git-lfs"):
        raise CarespyError(f"{path}: this is a Git LFS pointer; fetch the file with git lfs pull")
    for suffixes, reason in _REFUSED.items():
        if suffix in suffixes.split():
            raise CarespyError(f"{path}: {reason}")
    for row in FORMATS:
        if suffix in row.suffixes.split():
            # Other formats are kept in .h5 files too.
            return (row.module == "history" and _hdf_format(path)) or row.module
    for row in FORMATS:
        if row.start and re.match(row.start, start):
            return row.module
    if start.startswith(b"\x89HDF") and (module := _hdf_format(path)):
        return module
    if re.search(rb"(?i)(\bs|stress|sig)\w*(xx|11)", start) and b"\0" not in start:
        return "element_table"
    known = listing((row.suffixes.split()[0] for row in FORMATS), limit=20)
    raise CarespyError(f"{path}: not a result format that carespy reads; use one like {known}")


def _hdf_format(path: Path) -> str | None:
    with reading(path, "HDF5"), open_hdf(path) as file:
        marks = {"carespy": "history", "VTKHDF": "vtk", "eb_prop1": "exodus", "ENS_MAA": "med"}
        module = next((module for mark, module in marks.items() if mark in file), None)
    if module is None and path.suffix.lower() in (".h5", ".hdf5"):
        raise CarespyError(f"{path}: this HDF5 file holds bare arrays; give its .xdmf file")
    return module
