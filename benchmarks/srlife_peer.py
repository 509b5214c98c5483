"""Time srlife 2.0.2 on saved arrays. `against_srlife` runs this in srlife's own environment."""

import json
import sys
import time

import numpy as np
from srlife import damage, materials, solverparams

# Its Batdorf model needs gigabytes for a few hundred elements.
AT_A_TIME = 20


def main(path: str, name: str, material: dict[str, float]) -> None:
    arrays, ends = np.load(path), np.array([0.0, 2000.0])

    def table(value: float) -> list[np.ndarray]:
        return [ends, np.full(2, value), np.full(2, value)]

    m, scale, n, b = material.values()
    ceramic = materials.StandardCeramicMaterial(
        *table(0), *table(scale), *table(m), 0.82, 0.25, *table(n), *table(b)
    )
    parameters = solverparams.ParameterSet()
    parameters["shear_sensitive"] = True
    model = getattr(damage, name)(parameters)
    mandel = arrays["stress"][..., [0, 1, 2, 4, 5, 3]] * np.sqrt([1, 1, 1, 2, 2, 2])
    times, temperature, volume = arrays["time"], arrays["temperature"], arrays["volume"]
    best = np.inf
    for _ in range(3):
        start, risk = time.perf_counter(), 0.0
        for first in range(0, len(volume), AT_A_TIME):
            some = slice(first, first + AT_A_TIME)
            risk -= model.calculate_volume_flaw_element_log_reliability(
                times, mandel[:, some], temperature[:, some], volume[some], ceramic, times[-1] * 1e6
            ).sum()
        best = min(best, time.perf_counter() - start)
    print(json.dumps({"seconds": best, "risk": risk}))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], json.loads(sys.argv[3]))
