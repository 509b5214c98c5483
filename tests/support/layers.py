"""A unit cube whose stress varies along z alone: as a mesh, and as a table of thin slices."""

import numpy as np
from scipy.interpolate import make_interp_spline

import carespy as cp
from tests.support.meshes import box, nodal_result


def _along_z(values):
    """(steps, planes, ...) as a function of z."""
    return make_interp_spline(np.linspace(0, 1, values.shape[1]), values, k=1, axis=1)


def _analyze(result_of, flaws, service, proof, settings):
    results = {}

    def load(given):
        if (key := id(given["stress"])) not in results:
            stress, temperature = _along_z(given["stress"]), _along_z(given["temperature"])
            layers = given["stress"].shape[1] - 1
            results[key] = result_of(layers, list(given["time"]), stress, temperature)
        return cp.Load(
            results[key], **{k: given[k] for k in ("cycles", "load_factor") if k in given}
        )

    return cp.analyze(cp.Flaws(**flaws), [*map(load, service)], [*map(load, proof)], **settings)


def on_mesh(flaws, service, proof, across=1, **settings):
    def result_of(layers, time, stress, temperature):
        return nodal_result(
            box("hex8", (across, across, layers), (1, 1, 1)),
            lambda points, at: stress(points[:, 2])[time.index(at)],
            time,
            lambda points, at: temperature(points[:, 2])[time.index(at)],
        )

    return _analyze(result_of, flaws, service, proof, settings)


def in_slices(flaws, service, proof, points=150, **settings):
    """With so many Gauss points in each layer, and none chosen by carespy."""
    nodes, weights = np.polynomial.legendre.leggauss(points)

    def result_of(layers, time, stress, temperature):
        z = (np.arange(layers)[:, None] + (nodes + 1) / 2).ravel() / layers
        volume = np.tile(weights / 2 / layers, layers)
        return cp.FEResult.from_arrays(
            stress(z), time=time, temperature=temperature(z), volume=volume
        )

    return _analyze(result_of, flaws, service, proof, settings)
