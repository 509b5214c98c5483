"""Stress tensors on lanes. A tensor is six rows: xx yy zz xy yz xz."""

from carespy.arrays import FloatArray
from carespy.engine.compiling import compiled, inlined
from carespy.engine.lanes import Lanes, any_lane, load, maximum, minimum, splat, sqrt, store, where
from carespy.material.criteria import Criterion

Tensor = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]

_TINY = 1e-150
# Two equal principal stresses come out of the cubic with errors of this relative size.
_ROUND_OFF = 1e-7


@inlined
def load_tensor(array: FloatArray, index: int) -> Tensor:
    return (
        load(array, (index, 0)),
        load(array, (index, 1)),
        load(array, (index, 2)),
        load(array, (index, 3)),
        load(array, (index, 4)),
        load(array, (index, 5)),
    )


@compiled
def fill_principal(stress: FloatArray, surface: bool, out: FloatArray) -> None:
    """The (frames, 3, WIDTH) principal stresses, largest first, of (frames, 6, WIDTH) `stress`.

    A surface has two, which are the first and the last.
    """
    for frame in range(len(stress)):
        xx, yy, zz, xy, yz, xz = load_tensor(stress, frame)
        if surface:
            centre, half = (xx + yy) * 0.5, (xx - yy) * 0.5
            radius = sqrt(half * half + xy * xy)
            first, second, third = centre + radius, splat(0.0), centre - radius
        else:
            mean = (xx + yy + zz) * (1 / 3)
            xx, yy, zz = xx - mean, yy - mean, zz - mean
            variance = (xx * xx + yy * yy + zz * zz + 2.0 * (xy * xy + yz * yz + xz * xz)) * (1 / 6)
            radius = sqrt(variance)
            determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz)
            determinant += xz * (xy * yz - yy * xz)
            cosine = minimum(abs(determinant) / (2.0 * radius * variance + _TINY), 1.0)
            # x = cos(acos(cosine)/3) solves 4x³ - 3x = cosine. Newton's method triples the angle
            # back; the last step reuses the slope of the first, which spares a division.
            x = 0.86608 + cosine * (0.16492 + cosine * (-0.03944 + cosine * 0.00849))
            x -= (x * (4.0 * x * x - 3.0) - cosine) / (12.0 * x * x - 3.0)
            slope = 1.0 / (12.0 * x * x - 3.0)
            x -= (x * (4.0 * x * x - 3.0) - cosine) * slope
            x -= (x * (4.0 * x * x - 3.0) - cosine) * slope
            apart = where(determinant < 0.0, -radius, radius) * x
            gap = radius * sqrt(maximum(3.0 - 3.0 * x * x, 0.0))
            lone, upper, lower = mean + 2.0 * apart, mean - apart + gap, mean - apart - gap
            first, third = maximum(lone, upper), minimum(lone, lower)
            second = where(determinant < 0.0, lower, upper)
        noise = _ROUND_OFF * maximum(first, -third)
        store(out, (frame, 0), where(abs(first) > noise, first, 0.0))
        store(out, (frame, 1), where(abs(second) > noise, second, 0.0))
        store(out, (frame, 2), where(abs(third) > noise, third, 0.0))


@inlined
def equivalent_stress(criterion: Criterion, normal: Lanes, traction_squared: Lanes) -> Lanes:
    """The criterion's stress on an open crack; on a closed one, minus that of the reversed load."""
    a, c = criterion.normal_weight, criterion.shear_weight
    root = sqrt(maximum((1.0 - c) * normal * normal + c * traction_squared, 0.0))
    return a * normal + (1.0 - a) * where(normal > 0.0, root, -root)


@compiled
def worst_plane(criterion: Criterion, first: Lanes, third: Lanes) -> tuple[Lanes, Lanes]:
    """The largest equivalent stress on any plane, and the normal stress on that plane.

    It lies on the outer Mohr circle, where the radicand is a parabola in σn: at an end of the
    tensile arc, or where the derivative vanishes.
    """
    a, c = criterion.normal_weight, criterion.shear_weight
    if c == 0.0:
        return first, first
    curvature = 1.0 - c if abs(1.0 - c) > 1e-6 else -1e-6
    slope_ratio = 2.0 * a / (1.0 - a)
    total, product = first + third, first * third
    discriminant = c * c * total * total + 4.0 * curvature * c * product
    radicand = maximum(discriminant * (1.0 / (slope_ratio**2 - 4.0 * curvature)), 0.0)
    stationary = (-slope_ratio * sqrt(radicand) - c * total) * (0.5 / curvature)

    lowest = maximum(third, 1e-9 * first)
    worst, worst_normal = first, first
    for normal in (lowest, minimum(maximum(stationary, lowest), first)):
        candidate = equivalent_stress(criterion, normal, total * normal - product)
        worse = (candidate > worst) & (first > 0.0)
        worst, worst_normal = where(worse, candidate, worst), where(worse, normal, worst_normal)
    return worst, worst_normal


@compiled
def fill_axes(tensor: FloatArray, axes: FloatArray) -> None:
    """Jacobi's method. `tensor` (3, 3, WIDTH) becomes diagonal, and `axes[i]` its i-th axis."""
    for i in range(3):
        for j in range(3):
            store(axes, (i, j), splat(1.0 if i == j else 0.0))
    for rotation in range(24):
        p, q, r = rotation % 3, (rotation + 1) % 3, (rotation + 2) % 3
        pp, qq, pq = load(tensor, (p, p)), load(tensor, (q, q)), load(tensor, (p, q))
        skew = abs(pq) > 1e-12 * (abs(pp) + abs(qq) + abs(load(tensor, (r, r))))
        if not any_lane(skew):
            continue
        gap = (qq - pp) * 0.5
        reach = sqrt(gap * gap + pq * pq)
        tangent = where(skew, pq / (gap + where(gap < 0.0, -reach, reach)), 0.0)
        cosine = 1.0 / sqrt(1.0 + tangent * tangent)
        sine = tangent * cosine
        store(tensor, (p, p), pp - tangent * pq)
        store(tensor, (q, q), qq + tangent * pq)
        pr, qr = load(tensor, (p, r)), load(tensor, (q, r))
        for i, j, value in (
            (p, q, where(skew, 0.0, pq)),
            (p, r, cosine * pr - sine * qr),
            (q, r, sine * pr + cosine * qr),
        ):
            store(tensor, (i, j), value)
            store(tensor, (j, i), value)
        for j in range(3):
            along_p, along_q = load(axes, (p, j)), load(axes, (q, j))
            store(axes, (p, j), cosine * along_p - sine * along_q)
            store(axes, (q, j), sine * along_p + cosine * along_q)


@compiled
def fill_rotated(stress: FloatArray, axes: FloatArray, out: FloatArray) -> None:
    """`out` (frames, 12, WIDTH) gets each tensor in `axes`, and then its square."""
    for frame in range(len(stress)):
        xx, yy, zz, xy, yz, xz = load_tensor(stress, frame)
        for i in range(3):
            j = (i + 1) % 3
            x, y, z = load(axes, (i, 0)), load(axes, (i, 1)), load(axes, (i, 2))
            along_x = xx * x + xy * y + xz * z
            along_y = xy * x + yy * y + yz * z
            along_z = xz * x + yz * y + zz * z
            store(out, (frame, i), along_x * x + along_y * y + along_z * z)
            x, y, z = load(axes, (j, 0)), load(axes, (j, 1)), load(axes, (j, 2))
            store(out, (frame, 3 + i), along_x * x + along_y * y + along_z * z)
        xx, yy, zz, xy, yz, xz = load_tensor(out, frame)
        store(out, (frame, 6), xx * xx + xy * xy + xz * xz)
        store(out, (frame, 7), yy * yy + xy * xy + yz * yz)
        store(out, (frame, 8), zz * zz + yz * yz + xz * xz)
        store(out, (frame, 9), xy * (xx + yy) + xz * yz)
        store(out, (frame, 10), yz * (yy + zz) + xy * xz)
        store(out, (frame, 11), xz * (xx + zz) + xy * yz)
