"""Features together, as jobs combine them. `benchmarks.sweep` runs many more of the random ones."""

import numpy as np
import pytest
from scipy.integrate import quad

from tests.support import dense, disk, problems
from tests.support.cli import carespy
from tests.support.jobs import write_job


@pytest.mark.parametrize("seed", range(8, 22))
def test_a_random_problem_against_dense_integration(seed):
    problem = problems.problem(seed)
    expected, found = dense.risk(problem, 2e-4, None), problems.analyze(problem)
    allowed = 1e-3 * expected.risk + 3 * expected.error + dense.NO_RISK
    assert abs(found.risk_of_rupture - expected.risk) <= allowed, problem["description"]
    assert not any("error of about" in warning for warning in found.warnings)


def test_a_calculix_disk_with_a_proof_test_a_load_table_and_both_kinds_of_flaw(ccx, tmp_path):
    m, scale, n, b, cycles, overload = 10, 600, 20, 2e5, 1e5, 1.15
    material = {"weibull_modulus": m, "weibull_scale": scale, "scg_exponent": n, "scg_b": b}
    result = disk.solve(ccx, tmp_path, "sector", rings=32).name
    mission = {"time": [0, 10, 70, 80], "factor": [0, 1, 1, 0]}
    job = write_job(
        tmp_path,
        fe={"symmetry": 4},
        flaws=[
            {"material": material, "model": "pia"},
            {
                "material": material,
                "model": "pia",
                "kind": "surface",
                "exclude_planes": ["x=0", "z=0"],
            },
        ],
        proof=[{"result": result, "load_factor": overload}],
        service=[{"result": result, "load_table": mission, "cycles": cycles}],
    )
    summary = carespy("run", job, "--json", "--no-report").json

    def intensity(radius):
        stress = np.clip(disk.closed_form(radius), 0, None)
        growth = (1 + stress**2 * cycles * (60 + 20 / (n + 1)) / b) ** (m / (n - 2))
        return np.sum((stress / scale) ** m * np.clip(growth - overload**m, 0, None))

    face = quad(lambda radius: 2 * np.pi * radius * intensity(radius), disk.BORE, disk.RIM)[0]
    edges = sum(2 * np.pi * radius * intensity(radius) for radius in (disk.BORE, disk.RIM))
    expected = [face * disk.THICKNESS, 2 * face + edges * disk.THICKNESS]
    # The mesh error of 0.1 % in stress is raised to the eleventh power.
    assert [each["risk_of_rupture"] for each in summary["flaws"]] == pytest.approx(
        expected, rel=0.02
    )
    life = b * (overload ** (n - 2) - 1) / disk.closed_form(disk.BORE)[1] ** 2
    assert summary["proof"]["minimum_life_cycles"] == pytest.approx(
        life / (60 + 20 / (n + 1)), abs=1
    )
    assert sum(summary["error_estimate"].values()) < 1e-3
