"""The folder of results."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from carespy.assessment.reliability import Reliability, risk_over_time, study_of
from carespy.errors import CarespyError, suggestion
from carespy.files import staged
from carespy.material.criteria import Kind
from carespy.writers.fields import RiskMesh, final_fields, risk_mesh, write_vtu

_STEMS: dict[Kind, str] = {"volume": "risk", "surface": "risk_surface"}
_FORMATS = ("vtu", "exodus", "xdmf", "csv")
# The ends of the optional files' names, each with those of the files that go with it.
_OPTIONAL = {".e": (), ".xdmf": (".xdmf.h5",), ".csv": (), "_series.pvd": ("_series",)}
# One of these stands near the start of each optional file.
_MARKS = (b"by carespy", b"element_id,risk_of_rupture,")


def checked_formats(formats: Sequence[str]) -> set[str]:
    names = {
        str(name).strip().lower() for name in ([formats] if isinstance(formats, str) else formats)
    }
    for name in sorted(names.difference(_FORMATS)):
        raise CarespyError(f"unknown format '{name}'; {suggestion(name, _FORMATS)}")
    return names


def save(
    assessment: Reliability,
    summary: dict[str, Any],
    folder: Path,
    formats: Sequence[str],
    series: bool,
    report: bool,
) -> list[Path]:
    chosen = checked_formats(formats)
    meshes = {kind: shown for kind in _STEMS if (shown := risk_mesh(assessment, kind))}
    risks = risk_over_time(assessment) if series else None
    with staged(folder, study_of(assessment).inputs, _earlier_output(folder)) as staging:
        text = json.dumps(summary, indent=2, allow_nan=False)
        (staging / "summary.json").write_text(text + "\n", encoding="utf-8")
        for kind, shown in meshes.items():
            _write_fields(staging / _STEMS[kind], assessment, shown, chosen)
            if risks is not None and shown.places:
                from carespy.writers.series import write_series

                write_series(staging / f"{_STEMS[kind]}_series.pvd", shown, risks, assessment.curve)
        if report:
            from carespy.writers.report import write_report

            write_report(staging / "report.html", assessment, summary, meshes)
        return sorted(folder / path.name for path in staging.iterdir())


def _write_fields(stem: Path, assessment: Reliability, shown: RiskMesh, formats: set[str]) -> None:
    fields = final_fields(assessment, shown)
    write_vtu(stem.with_suffix(".vtu"), shown.mesh, fields)
    if "exodus" in formats:
        from carespy.writers.exodus import write_exodus

        write_exodus(stem.with_suffix(".e"), shown.mesh, fields, assessment.curve[-1]["time"])
    if "xdmf" in formats:
        from carespy.writers.xdmf import write_xdmf

        write_xdmf(stem.with_suffix(".xdmf"), shown.mesh, fields)
    if "csv" in formats:
        from carespy.writers.element_csv import write_csv

        write_csv(stem.with_suffix(".csv"), final_fields(assessment, shown.by_element()))


def _earlier_output(folder: Path) -> Iterator[str]:
    """What an earlier run wrote here. A file of the user's own with such a name is not."""
    if _is_ours(folder / "report.html"):
        yield "report.html"
    for stem in _STEMS.values():
        yield f"{stem}.vtu"
        for end, others in _OPTIONAL.items():
            if _is_ours(folder / f"{stem}{end}"):
                yield from (stem + each for each in (end, *others))


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(1 << 16)
    return any(mark in start for mark in _MARKS)
