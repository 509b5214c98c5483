"""`carespy run` on a million hexahedra against reading the files, and the start of a small job.

Run: python -m benchmarks.large_model FOLDER [ELEMENTS_ALONG_AN_EDGE]
The frames, about 1 GB, are written to FOLDER once. Needs Linux, for the peak memory.
"""

import multiprocessing
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyvista as pv
import tomli_w

from benchmarks.common import VARYING, best_times, row

FRAMES = 30


def write_frames(folder: Path, edge: int) -> None:
    """A block with a hot spot on one face. Its thermal stress lags a bending load."""
    grid = pv.ImageData(dimensions=(edge + 1,) * 3, spacing=(20 / edge,) * 3)
    grid = grid.cast_to_structured_grid().cast_to_unstructured_grid()
    offset = grid.points - [10, 10, 20]
    distance = np.linalg.norm(offset, axis=1)
    x, y, z = (offset / np.maximum(distance, 1e-9)[:, None]).T
    spot = np.exp(-((distance / 2.5) ** 2))
    thermal = np.column_stack(
        [1 - x * x / 2, 0.8 - y * y / 2, -0.4 * z * z, -x * y / 2, -y * z / 4, -x * z / 4]
    )
    bending = np.outer(grid.points[:, 2] / 10 - 1, [70, 10, 0, 8, 0, 0])
    for frame in range(FRAMES):
        phase = (frame + 1) / FRAMES
        heating = np.sin(np.pi * phase**1.3) ** 2
        stress = 200 * heating * spot[:, None] * thermal + (0.1 + np.sin(np.pi * phase)) * bending
        grid.point_data["S"] = stress.astype(np.float32)
        grid.point_data["temperature"] = (50 + phase * (300 + 480 * spot)).astype(np.float32)
        grid.save(folder / f"block_{frame:02}.vtu")


def write_job(folder: Path, frames: int) -> Path:
    entries = (
        f'<DataSet timestep="{i + 1}" file="block_{i % FRAMES:02}.vtu"/>' for i in range(frames)
    )
    (folder / f"block{frames}.pvd").write_text(
        f'<VTKFile type="Collection"><Collection>{"".join(entries)}</Collection></VTKFile>'
    )
    job = {
        "flaws": [{"kind": kind, "material": VARYING} for kind in ("volume", "surface")],
        "service": [{"result": f"block{frames}.pvd", "cycles": 1e8}],
    }
    (path := folder / f"job{frames}.toml").write_text(tomli_w.dumps(job))
    return path


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds and peak gigabytes of a Python process."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


def run(job: Path) -> tuple[float, float]:
    return measure("-m", "carespy", "run", job, "--no-report")


def model(folder: Path, edge: int) -> Path:
    folder = folder / f"edge{edge}"
    if not (folder / f"block_{FRAMES - 1}.vtu").exists():
        folder.mkdir(parents=True, exist_ok=True)
        # In another process, whose memory does not count towards the peaks of later ones.
        writer = multiprocessing.Process(target=write_frames, args=(folder, edge))
        writer.start()
        writer.join()
    return folder


def main(folder: Path, edge: int = 100) -> None:
    small = write_job(model(folder, 4), 5)
    warm, imports = best_times(lambda: run(small), lambda: measure("-c", "import pyvista, numba"))
    row(
        "Warm run of a small job against importing pyvista and numba",
        f"{warm / imports:.2f}× ({warm:.2f} s)",
        "≤ 2×",
    )

    large = model(folder, edge)
    reading, _ = measure(
        "-c",
        "import sys, pyvista\nfor name in sys.argv[1:]: pyvista.read(name)",
        *sorted(large.glob("block_*.vtu")),
    )
    seconds, peak = run(write_job(large, FRAMES))
    measured = f"{seconds / reading:.2f}× ({seconds:.0f} s against {reading:.0f} s), {peak:.2f} GB"
    row(f"{edge**3:,} hexahedra × {FRAMES} frames against reading them", measured, "≤ 2×, ≤ 1 GB")

    tenth = model(folder, round(edge / 10 ** (1 / 3)))
    (fewer, fewer_peak), (longer, longer_peak) = (
        run(write_job(tenth, n * FRAMES)) for n in (1, 10)
    )
    row("That run against a tenth of the elements", f"{seconds / fewer:.1f}×", "≤ 11×")
    measured = f"{longer / fewer:.1f}×, {longer_peak:.2f} GB against {fewer_peak:.2f} GB"
    row("Ten times the frames", measured, "≤ 11×, no more memory")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
