"""Plain sums over the subelements of domains."""

import numpy as np

from carespy.errors import Notes
from carespy.mesh.domains import surface_domains, volume_domains


def volumes(fe, regions=None, notes=None):
    return volume_domains(fe, regions, notes or Notes())


def faces(fe, regions=None, surfaces=None, planes=(), notes=None):
    return surface_domains(fe, regions, surfaces, planes, notes or Notes())


def size(domains):
    return sum(domain.sizes.sum() for domain in domains)


def sample(domain, order=None):
    """The subelements and their (n, q, 6) stress, at Gauss points or else at the probes."""
    elements = np.arange(len(domain.cells))
    points = (
        domain.split(elements, (order,) * domain.dimensions) if order else domain.probe(elements)
    )
    return points, points.stress_weights @ domain.stress.frame(0)[domain.stress_rows]


def in_surface(points, stress):
    """(n, q, 2, 2): the stress along the tangents."""
    tensor = stress[..., [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
    return points.tangents @ tensor @ points.tangents.mT


def integral(domains, power=1, order=4):
    """The integral of (tensile xx)^power; on a surface, of the first principal stress in it."""
    total = 0
    for domain in domains:
        points, stress = sample(domain, order)
        first = stress[..., 0]
        if points.tangents is not None:
            first = np.linalg.eigvalsh(in_surface(points, stress))[..., 1]
        total += (points.size * np.maximum(first, 0) ** power).sum()
    return total
