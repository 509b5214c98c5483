"""Whole runs with proof tests, load tables, many loads and the exponential law, against plain ones.

Run: python -m benchmarks.whole_runs FOLDER [ROW...]
The rows are proof, turned, table, loads, tenfold and exponential; "none" only writes the inputs.
The frames and the job files stay in FOLDER. Needs Linux, for the peak memory.
"""

import json
import multiprocessing
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pyvista as pv
import tomli_w
from scipy.spatial.transform import Rotation

from benchmarks.common import VARYING, row
from benchmarks.large_model import measure
from carespy.mesh.shapes import SHAPES
from tests.support.meshes import box

FRAMES = 10
PEAK_FRAME = 6
CYCLES = 1e6
# They leave about 4 %, 0.6 % and 0.01 % of the risk, unless the stress is turned.
PROOF_FACTORS = {"low": 1.42, "middle": 1.44, "high": 1.452}
STRENGTH = {key: VARYING[key] for key in ("temperature", "weibull_modulus", "weibull_scale")}
EXPONENTIAL = {
    **STRENGTH,
    "toughness": [190.0, 175.0, 165.0],
    "geometry_factor": 1.13,
    "beta": [0.30, 0.45, 0.25],
    "log10_v0": [-25.0, -31.0, -22.0],
}


def fields(points: np.ndarray, frame: int) -> tuple[np.ndarray, np.ndarray]:
    """Stress and temperature in a block with a hot spot, whose stress lags a bending load."""
    offset = points - [10, 10, 20]
    distance = np.linalg.norm(offset, axis=1)
    x, y, z = (offset / np.maximum(distance, 1e-9)[:, None]).T
    spot = np.exp(-((distance / 4) ** 2))
    thermal = np.column_stack(
        [1 - x * x / 2, 0.8 - y * y / 2, -0.4 * z * z, -x * y / 2, -y * z / 4, -x * z / 4]
    )
    bending = np.outer(points[:, 2] / 10 - 1, [60, 10, 0, 8, 0, 0])
    phase = frame / FRAMES
    heating = np.sin(np.pi * phase**1.3) ** 2
    stress = 130 * heating * spot[:, None] * thermal + (0.1 + np.sin(np.pi * phase)) * bending
    return stress, 50 + phase * (300 + 480 * spot)


def turned(stress: np.ndarray, degrees: float) -> np.ndarray:
    """About the normal of the hot face."""
    turn = Rotation.from_euler("z", degrees, degrees=True).as_matrix()
    tensors = turn @ stress[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]] @ turn.T
    return tensors[:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]]


def write_frames(folder: Path, edge: int = 15) -> None:
    """6·edge³ quadratic tetrahedra."""
    mesh = box("tet10", (edge,) * 3, (20, 20, 20))
    grid = pv.UnstructuredGrid({SHAPES["tet10"].vtk_type: mesh.blocks[0].nodes}, mesh.points)

    def save(name: str, stress: np.ndarray, temperature: np.ndarray) -> None:
        grid.point_data["S"] = stress.astype(np.float32)
        grid.point_data["temperature"] = temperature.astype(np.float32)
        grid.save(folder / f"{name}.vtu")

    for frame in range(1, FRAMES + 1):
        save(f"frame_{frame:02}", *fields(mesh.points, frame))
    stress, temperature = fields(mesh.points, PEAK_FRAME)
    save("cold", stress, np.full_like(temperature, 20))
    save("cold_turned", turned(stress, 30), np.full_like(temperature, 20))


def frame_file(index: int) -> str:
    return f"frame_{index % FRAMES + 1:02}.vtu"


def write_series(folder: Path, frames: int) -> str:
    entries = (f'<DataSet timestep="{i + 1}" file="{frame_file(i)}"/>' for i in range(frames))
    (folder / f"frames{frames}.pvd").write_text(
        f'<VTKFile type="Collection"><Collection>{"".join(entries)}</Collection></VTKFile>'
    )
    return f"frames{frames}.pvd"


def write_table(folder: Path, rows: int) -> str:
    """A measured mission: slow swings with noise, so that most rows are turning points."""
    time = np.linspace(0, FRAMES, rows)
    noise = np.random.default_rng(rows).uniform(-1, 1, rows)
    factor = 0.6 + 0.2 * np.sin(3 * time) + 0.1 * np.sin(11 * time) + 0.1 * noise
    table = np.column_stack([time, factor / factor.max()])
    np.savetxt(folder / f"table{rows}.csv", table, "%.9g", ",", header="time,factor", comments="")
    return f"table{rows}.csv"


def write_jobs(folder: Path) -> None:
    def write(name: str, service: list[dict], material: dict = VARYING, **more: object) -> None:
        flaws = [{"kind": kind, "material": material} for kind in ("volume", "surface")]
        job = {"flaws": flaws, **more, "service": service}
        (folder / f"{name}.toml").write_text(tomli_w.dumps(job))

    plain = [{"result": write_series(folder, FRAMES), "cycles": CYCLES}]
    write("plain", plain)
    write("exponential", plain, EXPONENTIAL)
    for level, factor in PROOF_FACTORS.items():
        for name, result in (("proof", "cold.vtu"), ("turned", "cold_turned.vtu")):
            proof = [{"result": result, "load_factor": factor, "duration": 10.0}]
            write(f"{name}_{level}", plain, proof=proof)

    peak = {"result": frame_file(PEAK_FRAME - 1)}
    write("constant", [{**peak, "duration": FRAMES * CYCLES}])
    for rows in (1000, 10_000):
        write(f"table{rows}", [{**peak, "load_table": write_table(folder, rows), "cycles": CYCLES}])

    # Each frame is held as long as in the plain job, whether it is a load or part of one.
    for count in (5, 50):
        hold = FRAMES * CYCLES / count
        write(f"loads{count}", [{"result": frame_file(i), "duration": hold} for i in range(count)])
    write("frames50", [{"result": write_series(folder, 50), "durations": [hold] * 50}])
    write("frames100", [{"result": write_series(folder, 100), "cycles": CYCLES / 10}])


@cache
def run(job: Path) -> tuple[float, float, float]:
    """Seconds, peak gigabytes and the risk of rupture."""
    output = job.parent / "results" / job.stem
    seconds, peak = measure("-m", "carespy", "run", job, "--no-report", "--out", output)
    return seconds, peak, json.loads((output / "summary.json").read_text())["risk_of_rupture"]


def ratio(folder: Path, job: str, base: str) -> str:
    seconds, against = (run(folder / f"{name}.toml")[0] for name in (job, base))
    return f"{seconds / against:.1f}× ({seconds:.1f} s against {against:.1f} s)"


def proof_rows(folder: Path, name: str, work: str, target: str) -> None:
    for level, factor in PROOF_FACTORS.items():
        job = f"{name}_{level}"
        left = run(folder / f"{job}.toml")[2] / run(folder / "plain.toml")[2]
        described = f"{work} of factor {factor}, which leaves {100 * left:.2g} % of the risk"
        row(f"{described}, against none", ratio(folder, job, "plain"), target)


def table_row(folder: Path) -> None:
    measured = (
        f"{ratio(folder, 'table10000', 'constant')}, {run(folder / 'table10000.toml')[1]:.2f} GB"
    )
    row("A load table of 10,000 rows against a constant load", measured, "≤ 5×, ≤ 1 GB")


def loads_row(folder: Path) -> None:
    measured = ratio(folder, "loads50", "frames50")
    row("50 loads of one frame against one load of 50 frames", measured, "≤ 2×")


def tenfold_rows(folder: Path) -> None:
    row("Ten times the rows", ratio(folder, "table10000", "table1000"), "≤ 11×")
    row("Ten times the loads", ratio(folder, "loads50", "loads5"), "≤ 11×")
    row("Ten times the frames", ratio(folder, "frames100", "plain"), "≤ 11×")


def exponential_row(folder: Path) -> None:
    row("The exponential law against the power law", ratio(folder, "exponential", "plain"), "≤ 3×")


ROWS = {
    "proof": lambda folder: proof_rows(folder, "proof", "A cold, steady proof load", "≤ 4×"),
    "turned": lambda folder: proof_rows(folder, "turned", "A proof load turned by 30°", "≤ 8×"),
    "table": table_row,
    "loads": loads_row,
    "tenfold": tenfold_rows,
    "exponential": exponential_row,
}


def main(folder: Path, *names: str) -> None:
    if unknown := set(names) - {*ROWS, "none"}:
        sys.exit(f"No row {', '.join(sorted(unknown))}; choose from {', '.join(ROWS)} or none.")
    if not (folder / "cold_turned.vtu").exists():
        folder.mkdir(parents=True, exist_ok=True)
        # In another process, whose memory does not count towards the peaks of later ones.
        writer = multiprocessing.Process(target=write_frames, args=(folder,))
        writer.start()
        writer.join()
    write_jobs(folder)
    if chosen := [name for name in names or ROWS if name != "none"]:
        # Not timed: it compiles the kernel and fills the file cache.
        run.__wrapped__(folder / "plain.toml")
    for name in chosen:
        ROWS[name](folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
