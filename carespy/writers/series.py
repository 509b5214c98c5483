"""The risk over the service life, as a PVD series."""

from pathlib import Path
from typing import Any

from carespy.arrays import FloatArray
from carespy.version import __version__
from carespy.writers.fields import RiskMesh, write_vtu


def write_series(
    path: Path, shown: RiskMesh, risks: list[FloatArray], curve: list[dict[str, Any]]
) -> None:
    """Write `path`, and its frames into a folder of the same stem.

    `risks` holds each population's (points of `curve`, elements).
    """
    # A viewer takes frames of one time for parts of one model, so the last stands for them.
    points = {point["time"]: index for index, point in enumerate(curve)}
    frames = {index: [risk[index] for risk in risks] for index in points.values()}
    floor = shown.floor(map(shown.total, frames.values()))
    path.with_suffix("").mkdir()
    entries = []
    for number, (time, index) in enumerate(points.items()):
        name = f"{path.stem}/frame_{number:04d}.vtu"
        totals = {key: curve[index][key] for key in ("cycles", "failure_probability")}
        write_vtu(path.parent / name, shown.mesh, shown.fields(frames[index], floor), totals)
        entries.append(f'    <DataSet timestep="{float(time)!r}" file="{name}"/>')
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="Collection" version="0.1">',
        f"  <!-- Risk of rupture, by carespy {__version__} -->",
        "  <Collection>",
        *entries,
        "  </Collection>",
        "</VTKFile>\n",
    ]
    path.write_text("\n".join(lines), encoding="utf-8")
