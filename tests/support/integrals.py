"""Plain sums over the subelements of domains."""

from types import SimpleNamespace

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
    """Gauss points, or else the nodes, and their (n, q, 6) stress."""
    elements, each = np.arange(len(domain.cells)), domain.points_per_place
    places = domain.at_gauss_points(order) if order else domain.at_nodes()
    size = np.repeat(domain.density(elements, places), each, axis=1)
    points = SimpleNamespace(
        size=size * (domain.sizes / (size.sum(axis=1) + 1e-300))[:, None] if order else size,
        temperature_weights=domain.temperature and domain.temperature_weights(places)[0],
        tangents=domain.tangents(elements, places),
    )
    return points, domain.stress_weights(places)[0] @ domain.stress.frame(0)[domain.stress_rows]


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
