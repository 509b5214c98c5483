"""Values at points from values at nodes."""

from numpy import uint64

from carespy.arrays import FloatArray, IntArray
from carespy.engine.compiling import cached


@cached
def add_interpolated(
    values: FloatArray,
    rows: IntArray,
    weights: FloatArray,
    pattern: IntArray,
    frames: IntArray,
    steps: IntArray,
    factors: FloatArray,
    out: FloatArray,
) -> None:
    """Add `factors[i]` times step `steps[i]` of `values` to frame `frames[i]` of `out`.

    `values` is (steps, rows, 6 or 1), and `rows` is (n, k). Each element takes the (q, k)
    `weights` of its `pattern`. The n·q points go to `out` (frames, points, 6 or 1).
    """
    _, points, nodes = weights.shape
    for term in range(len(frames)):
        source, target, factor = values[steps[term]], out[frames[term]], factors[term]
        if weights.size == 1 and source.shape[1] == 6:
            # Nodes and the rows of a table are only copied, which is most of a large model's work.
            factor *= weights[0, 0, 0]
            for element in range(len(rows)):
                here, row = uint64(element), uint64(rows[element, 0])
                for component in range(6):
                    target[here, component] += factor * source[row, component]
            continue
        for element in range(len(rows)):
            own = uint64(pattern[element])
            for point in range(points):
                # Unsigned indices spare the test for negative ones.
                here = uint64(element * points + point)
                if source.shape[1] == 1:
                    total = 0.0
                    for node in range(nodes):
                        total += weights[own, point, node] * source[uint64(rows[element, node]), 0]
                    target[here, 0] += factor * total
                    continue
                xx = yy = zz = xy = yz = xz = 0.0
                for node in range(nodes):
                    weight, row = weights[own, point, node], uint64(rows[element, node])
                    if weight != 0.0:
                        xx, yy = xx + weight * source[row, 0], yy + weight * source[row, 1]
                        zz, xy = zz + weight * source[row, 2], xy + weight * source[row, 3]
                        yz, xz = yz + weight * source[row, 4], xz + weight * source[row, 5]
                target[here, 0] += factor * xx
                target[here, 1] += factor * yy
                target[here, 2] += factor * zz
                target[here, 3] += factor * xy
                target[here, 4] += factor * yz
                target[here, 5] += factor * xz


@cached
def project(stress: FloatArray, tangents: FloatArray) -> None:
    """Keep the part of `stress` that lies in the surface, with `tangents` (n, 2, 3) for x and y."""
    for frame in range(len(stress)):
        for point in range(len(tangents)):
            here = stress[frame, point]
            xx, yy, zz, xy, yz, xz = here[0], here[1], here[2], here[3], here[4], here[5]
            for target, i, j in ((0, 0, 0), (1, 1, 1), (3, 0, 1)):
                a, b = tangents[point, i], tangents[point, j]
                here[target] = (
                    b[0] * (xx * a[0] + xy * a[1] + xz * a[2])
                    + b[1] * (xy * a[0] + yy * a[1] + yz * a[2])
                    + b[2] * (xz * a[0] + yz * a[1] + zz * a[2])
                )
            here[2] = here[4] = here[5] = 0.0
