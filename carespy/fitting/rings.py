"""The effective size of a disk between two rings, by the theory of thin plates."""

from functools import cache

import numpy as np

from carespy.arrays import FloatArray, unit_gauss
from carespy.material.criteria import Criterion


@cache
def ring_on_ring_size(
    radii: tuple[float, float, float],
    thickness: float,
    poisson: float,
    criterion: Criterion,
    exponent: float,
) -> float:
    """`radii` are those of the load ring, the support ring and the disk."""
    load, support, rim = radii
    nodes, weights = unit_gauss(48)
    # The nodes crowd towards the load ring, where σ^m falls fastest.
    between = load + (support - load) * nodes**2
    beyond = support + (rim - support) * nodes
    area = np.concatenate(
        [
            [load**2 / 2],
            between * (support - load) * 2 * nodes * weights,
            beyond * (rim - support) * weights,
            [0.0],
        ]
    )
    r = np.concatenate([[load], between, beyond, [rim]])
    span = support**2 - load**2
    mean = 2 * (1 + poisson) * np.log(np.maximum(support / r, 1)) + (1 - poisson) * span / rim**2
    half_difference = (1 - poisson) * (np.minimum(r, support) ** 2 - load**2) / r**2
    hoop, radial = (mean + half_difference) / mean[0], (mean - half_difference) / mean[0]

    # Near the support the radial stress is tensile on the other face.
    both_faces = _relative_risk(hoop, radial, criterion, exponent)
    both_faces += _relative_risk(-radial, -hoop, criterion, exponent)
    faces, depth = 2 * np.pi * area @ both_faces, thickness / (2 * (exponent + 1))
    if criterion.surface:
        return float(faces + 2 * np.pi * rim * depth * hoop[-1] ** exponent)
    return float(faces * depth)


def _relative_risk(
    first: FloatArray, second: FloatArray, criterion: Criterion, exponent: float
) -> FloatArray:
    """The risk of plane stress (first ≥ second), relative to that of unit uniaxial tension."""
    if not criterion.oriented:
        return np.maximum(first, 0) ** exponent + np.maximum(second, 0) ** exponent
    nodes, weights = unit_gauss(48)
    first, second = first[:, None], second[:, None]
    # Cracks are open up to this angle from the first axis.
    closing = np.arctan2(np.sqrt(np.maximum(first, 0)), np.sqrt(np.maximum(-second, 0)))
    share = np.cos(closing * nodes) ** 2
    normal = first * share + second * (1 - share)
    traction = first**2 * share + second**2 * (1 - share)
    # The squared part of the crack's normal that lies in the plane.
    tilt, tilt_weights = (np.ones(1),) * 2 if criterion.surface else (1 - nodes**2, weights)
    normal, traction = np.maximum(normal, 0)[..., None] * tilt, traction[..., None] * tilt
    root = np.sqrt(normal**2 + criterion.shear_weight * np.maximum(traction - normal**2, 0))
    stress = criterion.normal_weight * normal + (1 - criterion.normal_weight) * root
    mean = (stress * (normal > 0)) ** exponent @ tilt_weights @ weights * closing[:, 0] * 2 / np.pi
    return mean * np.exp(-criterion.log_moment(np.asarray(exponent)))
