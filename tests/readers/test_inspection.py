"""`inspect` on solver files against sizes and peaks from other libraries, and starter jobs."""

import csv
import json
import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import carespy as cp
from carespy.readers.inspection import inspect
from carespy.writers.starter_job import starter_job
from tests.support.meshes import box
from tests.support.writers import cell_values, ramp, to_pyvista

GHOST_CELLS = {"vtk/ogs_parallel/mesh.pvd": 13}


def test_corpus_against_its_manifest(corpus):
    with (corpus / "MANIFEST.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    rows = [row for row in rows if row["file"].startswith(("exodus/", "vtk/"))]
    assert len(rows) >= 13
    for row in rows:
        found = json.loads(json.dumps(inspect(corpus / row["file"]), allow_nan=False))
        assert found["cells"] + GHOST_CELLS.get(row["file"], 0) == int(row["cells"]), row["file"]
        assert len(found["steps"]) == int(row["steps"]), row["file"]
        ours = found[row["measure"]], found["steps"][-1]["peak_stress"]
        assert_allclose(
            ours, [float(row["total"]), float(row["max_s1"])], 1e-6, err_msg=row["file"]
        )


def test_netcdf4_and_decomposed_copies_agree(corpus):
    tube = corpus / "exodus/moose_srlife_tube_2d"
    assert inspect(f"{tube}.e") == inspect(f"{tube}_netcdf4.e")
    joined = corpus / "exodus/albany_decomposed/cuboid_01.gold.e"
    whole, pieces = cp.read(joined), cp.read(f"{joined}.4.2")
    assert len(pieces.mesh.points) == len(whole.mesh.points)
    assert len(set(pieces.mesh.element_ids)) == whole.mesh.cell_count
    assert inspect(f"{joined}.4.*")["volume"] == pytest.approx(1.5)


def test_side_set_of_plane_cells_labelled_as_shells(corpus):
    mesh = cp.read(corpus / "exodus/moose_srlife_tube_2d.e").mesh
    bore = mesh.points[mesh.surfaces["pressure"].faces[:, :2]]
    assert_allclose(np.linalg.norm(bore, axis=2), 9)


@pytest.mark.parametrize("run", ["serial", "parallel"])
def test_opengeosys_points_average_to_its_cell_values(corpus, run):
    path = corpus / f"vtk/ogs_{run}/mesh.pvd"
    points, means = (cp.read(path, stress=name) for name in ("sigma_ip", "sigma_avg"))
    assert len(points.mesh.points) == 58
    for block in range(len(points.mesh.blocks)):
        values = cell_values(points.stress, 1, block)
        assert values.shape[1] == 3
        assert_allclose(values.mean(axis=1), cell_values(means.stress, 1, block)[:, 0], atol=0.01)


def test_peak_is_the_largest_eigenvalue(tmp_path):
    mesh = box("hex8", (5, 5, 5), (1, 1, 1))
    tensors = np.random.default_rng(3).normal(size=(125, 3, 3))
    tensors += tensors.transpose(0, 2, 1)
    to_pyvista(mesh, cell_data={"S": tensors.reshape(-1, 9)}).save(tmp_path / "a.vtu")
    (step,) = inspect(tmp_path / "a.vtu")["steps"]
    assert step["peak_stress"] == pytest.approx(np.linalg.eigvalsh(tensors).max())


def test_open_choices_are_described(tmp_path):
    path = tmp_path / "é 'a'.vtu"
    arrays = {"S": ramp(2), "stress2": ramp(2), "part": ["a\\b", "c"]}
    to_pyvista(box("quad4", (2, 1), (2, 1)), cell_data=arrays).save(path)
    found = inspect(path)
    assert (found["element_types"], found["steps"]) == ({"quad4": 2}, [])
    assert found["area"] == pytest.approx(2)
    assert "several fields" in found["problem"]

    text = starter_job(path, symmetry=2)
    assert tomllib.loads(text)["service"] == [{"result": str(path)}]
    for key in ('stress = "S"', "geometry", "axis", "regions"):
        text = text.replace(f"# {key}", key)
    job = tomllib.loads(text)
    assert job["flaws"][0]["regions"] == ["a\\b"]
    fe = cp.read(path, **job["fe"])
    assert (fe.symmetry, fe.geometry) == (2, "axisymmetric")
    assert_array_equal(fe.stress.frame(0), ramp(2))
