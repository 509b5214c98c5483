"""The compiled part of `dense`: the risk at sample points, by NASA/TP-2005-212505.

It is scalar code in double precision, with the library's own exp and log.
"""

from math import acos, atan2, cos, exp, inf, log, log1p, pi, sin, sqrt
from typing import NamedTuple

import numba
import numpy as np

# Nothing here allocates. Counting references and passing the tuples would take most of the time.
compiled = numba.njit(error_model="numpy", _nrt=False, forceinline=True, no_cpython_wrapper=True)
cached = numba.njit(error_model="numpy", _nrt=False, cache=True)

NO_GROWTH, POWER, COMBINED, WALKER, PARIS, POWER_VELOCITY, EXPONENTIAL = range(7)
# Rows of a material's table.
TEMPERATURE, MODULUS, SCALE, EXPONENT, GROWTH_B, WALKER_Q, WALKER_RATIO = range(7)
TOUGHNESS, GEOMETRY_FACTOR, LOG10_A, LOG10_V0, BETA, THRESHOLD = range(7, 13)
# Columns of a step. Its stress is two frames times their weights, and its temperature is that of
# the frame HEAT. A ramp runs between LOW times that stress and all of it.
FRAME, WEIGHT, OTHER_FRAME, OTHER_WEIGHT, HEAT, DURATION, LOW, FALLING = range(8)
# Columns of a load.
START, STOP, CYCLES, PERIOD = range(4)
# Properties at a point: ln σ0B, ln(σ0B^(N-2)·B_B), β·K_Ic, and y - p at the threshold.
M, LOG_SCALE, N, E, LOG_RESISTANCE, Q, RATIO, CRITICAL_Z, ARREST = range(9)
# A step at a site: p, ln d, its properties, and the y from which nothing grows.
PEAK, DAMAGE, SITE_E, SITE_M, SITE_Z, CAP, LOG_TIME = range(7)

DEAD = -1e6
BINS = 16
LEAST_MOMENT, MOMENT_STEP = 1.0, 1e-4
NODES, WEIGHTS = np.polynomial.legendre.leggauss(4)


class Plan(NamedTuple):
    """The flaws and the history. The first `proofs` of the `loads` are the proof test."""

    steps: np.ndarray
    loads: np.ndarray
    proofs: int
    first_passage: bool
    material: np.ndarray
    law: int
    surface: bool
    oriented: bool
    # σ = normal_share·σn + (1 - normal_share)·√(σn² + shear_weight·τ²)
    normal_share: float
    shear_weight: float
    # ln⟨f^x⟩, against ln(x / LEAST_MOMENT) in steps of MOMENT_STEP.
    log_moments: np.ndarray
    # Doubling it refines the march through the cycles.
    fineness: float


class Scratch(NamedTuple):
    fields: np.ndarray
    tangents: np.ndarray
    basis: np.ndarray
    tensors: np.ndarray
    tractions: np.ndarray
    properties: np.ndarray
    stress: np.ndarray
    site: np.ndarray
    stack: np.ndarray
    counted: np.ndarray
    point: np.ndarray
    bits: np.ndarray


def scratch(frames, steps):
    shapes = [3 + 7 * frames, (3, 3), (3, 3), (frames, 6), (frames, 4), (frames, 9), (3, steps)]
    shapes += [(steps, 7), steps + 2, (steps, 2), (3, 5)]
    return Scratch(*map(np.zeros, shapes), np.zeros(5, np.int64))


@compiled
def add_logs(a, b):
    high, gap = max(a, b), -abs(a - b)
    return high + log1p(exp(gap)) if gap > -37 else high


@compiled
def log_moment(plan, exponent):
    if not plan.oriented:
        return 0.0
    place = log(exponent / LEAST_MOMENT) / MOMENT_STEP
    row = int(place)
    return plan.log_moments[row] + (place - row) * (
        plan.log_moments[row + 1] - plan.log_moments[row]
    )


@compiled
def fill_properties(plan, temperature, out):
    table, law, knot = plan.material, plan.law, 0
    while knot < table.shape[1] - 2 and temperature > table[TEMPERATURE, knot + 1]:
        knot += 1
    low, high = table[TEMPERATURE, knot], table[TEMPERATURE, knot + 1]
    share = min(max((temperature - low) / (high - low), 0.0), 1.0)

    def value(row):
        return table[row, knot] + share * (table[row, knot + 1] - table[row, knot])

    m = out[M] = value(MODULUS)
    log_density = -log_moment(plan, m)
    out[LOG_SCALE] = log(value(SCALE)) - log_density / m  # eq. 28
    if law == NO_GROWTH:
        return
    out[CRITICAL_Z] = value(BETA) * value(TOUGHNESS)
    n = out[N] = max(out[CRITICAL_Z] / 2, 4.0) if law == EXPONENTIAL else value(EXPONENT)
    e = out[E] = (n - 2) / m
    rescaled = e * (log_density + log_moment(plan, n / e))  # ln(B_B/B), D175 and D191
    out[Q] = n if law == PARIS else value(WALKER_Q)
    out[RATIO] = value(WALKER_RATIO) if law == COMBINED else 1.0
    out[ARREST] = -m * log(value(THRESHOLD) / value(TOUGHNESS)) if value(THRESHOLD) > 0 else inf
    if law == EXPONENTIAL:
        # Its damage is v0·(β·Y·σ)²·Δt/2.
        speed = log(10) * value(LOG10_V0) + log((value(BETA) * value(GEOMETRY_FACTOR)) ** 2 / 2)
        out[N], out[LOG_RESISTANCE] = 2.0, rescaled - speed
        return
    if law == POWER_VELOCITY:
        log_b = log(2 * (value(TOUGHNESS) / value(GEOMETRY_FACTOR)) ** 2 / (n - 2))
        log_b -= log(10) * value(LOG10_A)
    else:
        log_b = log(value(GROWTH_B))
    out[LOG_RESISTANCE] = (n - 2) * out[LOG_SCALE] + log_b + rescaled


@compiled
def rainflow(stress, stack, counted):
    """Count the repeating history from its highest peak (ASTM E1049, 5.4.5); return how many.

    A row of `counted` becomes ln σmax and ln(1 - R).
    """
    first = size = count = 0
    for index in range(len(stress)):
        if stress[index] > stress[first]:
            first = index
    for index in range(first, first + len(stress) + 1):
        value = stress[index % len(stress)]
        if size and value == stack[size - 1]:
            continue
        if size >= 2 and (value > stack[size - 1]) == (stack[size - 1] > stack[size - 2]):
            size -= 1
        while size >= 2 and abs(value - stack[size - 1]) >= abs(stack[size - 1] - stack[size - 2]):
            low, high = min(stack[size - 1], stack[size - 2]), max(stack[size - 1], stack[size - 2])
            counted[count, 0], counted[count, 1] = log(high), log((high - low) / high)
            count, size = count + 1, size - 2
        stack[size] = value
        size += 1
    return count


@compiled
def fill_load(plan, work, load, stress):
    """p and ln d of a load's steps. Returns the largest p."""
    start, stop = int(plan.loads[load, START]), int(plan.loads[load, STOP])
    site, at, law = work.site, work.properties, plan.law
    cyclic = COMBINED <= law <= PARIS and plan.loads[load, PERIOD] > 0
    count = rainflow(stress[start:stop], work.stack, work.counted) if cyclic else 0
    peak, known, drive = DEAD, -1, -inf
    for step in range(start, stop):
        heat = int(plan.steps[step, HEAT])
        p, damage = DEAD, -inf
        if stress[step] > 0:
            logarithm = log(stress[step])
            p = at[heat, M] * (logarithm - at[heat, LOG_SCALE])
            if law != NO_GROWTH and law != WALKER and law != PARIS:
                damage = at[heat, N] * logarithm + site[step, LOG_TIME]
        if count and plan.steps[step, DURATION] > 0:
            if heat != known:
                known, drive = heat, -inf
                for cycle in range(count):
                    own = at[heat, N] * work.counted[cycle, 0]
                    drive = add_logs(drive, own + at[heat, Q] * work.counted[cycle, 1])
            share = at[heat, RATIO] * plan.steps[step, DURATION] / plan.loads[load, PERIOD]
            damage = add_logs(damage, drive + log(share))  # eq. 67 to 71
        site[step, PEAK], site[step, DAMAGE] = p, damage - at[heat, LOG_RESISTANCE]
        site[step, CAP] = p + at[heat, ARREST] if law >= POWER_VELOCITY else inf
        peak = max(peak, p)
    return peak


@compiled
def weakest_survivor(p, damage, e, n, low):
    """y before a falling ramp, of the weakest flaw that lasts through all of it.

    With x the stress over its first value, that is the largest of P·x^(N-2) + D·(1 - x^(N+1)).
    """
    whole = damage - log1p(-(low ** (n + 1)))
    x = max(exp(min((log((n - 2) / (n + 1)) + e * p - whole) / 3, 0.0)), low)
    return add_logs(e * p + (n - 2) * log(x), whole + log1p(-(x ** (n + 1)))) / e


@compiled
def exponential_step(y, p, damage, m, critical_z):
    """A step at constant stress adds d to (1 + z)·exp(-z), where z = β·K."""
    z = critical_z * exp((p - y) / m)
    after = log1p(z) - z
    if damage < after - 37:
        return y
    wanted = -add_logs(after, damage)
    if wanted <= 0:
        return inf
    z = z if damage < after else wanted + log1p(wanted + sqrt(2 * wanted))
    for _ in range(30):
        change = (z - log1p(z) - wanted) * (1 + z) / z
        z -= change
        if abs(change) < 1e-7 * z:
            break
    return p + m * log(critical_z / z)


@compiled
def one_cycle(plan, site, start, stop, y):
    """Eq. 42, from the last step to the first."""
    for step in range(stop - 1, start - 1, -1):
        p, damage, e = site[step, PEAK], site[step, DAMAGE], site[step, SITE_E]
        falling = plan.first_passage and plan.steps[step, FALLING] > 0 and damage > -inf
        if plan.first_passage and not falling:
            y = max(y, p)
        if damage == -inf or y >= site[step, CAP]:
            continue
        if plan.law == EXPONENTIAL:
            y = exponential_step(y, p, damage, site[step, SITE_M], site[step, SITE_Z])
        else:
            y = add_logs(e * y, damage) / e
        y = min(y, site[step, CAP])
        if falling:
            n = e * site[step, SITE_M] + 2
            y = max(y, weakest_survivor(p, damage, e, n, plan.steps[step, LOW]))
    return y


@compiled
def pace(law, site, start, stop, y, floor):
    """dy/dZ and -d ln(dy/dZ)/dy, from the steps that still grow cracks at y = `floor`.

    The order of the steps enters through the commutators of their flows.
    """
    rate = fall = order = 0.0
    for step in range(stop - 1, start - 1, -1):
        if site[step, DAMAGE] == -inf or site[step, CAP] <= floor:
            continue
        if law == EXPONENTIAL:
            m = site[step, SITE_M]
            z = site[step, SITE_Z] * exp((site[step, PEAK] - y) / m)
            own, slope = m * exp(site[step, DAMAGE] + z) / (z * z), (z - 2) / m
        else:
            slope = site[step, SITE_E]
            own = exp(site[step, DAMAGE] - slope * y) / slope
        order += own * (fall - slope * rate)
        rate += own
        fall += own * slope
    return rate + min(max(order / 2, -rate / 2), rate / 2), max(fall / rate, 0.01)


@compiled
def many_cycles(plan, site, start, stop, y, left):
    """Solve ∫ dy/(dy/dZ) = `left`, by Gauss's rule between the thresholds."""
    for _ in range(2000):
        rate, slope = pace(plan.law, site, start, stop, y, y)
        if not rate > 0:
            return y
        cap = inf
        for step in range(start, stop):
            if site[step, DAMAGE] > -inf and site[step, CAP] > y:
                cap = min(cap, site[step, CAP])
        rest = log1p(max(slope * rate * left, -0.9)) / slope
        if rest * slope < 0.02 / plan.fineness and y + rest <= cap:
            return y + rest
        stride = min(rest, max(3 / slope, rest / 2) / plan.fineness, cap - y)
        if stride * slope < 0.2 / plan.fineness:
            for node in (0.5 - sqrt(1 / 12), 0.5 + sqrt(1 / 12)):
                left -= stride / 2 / pace(plan.law, site, start, stop, y + stride * node, y)[0]
        else:
            for index in range(4):
                there = y + stride * (NODES[index] + 1) / 2
                left -= stride * WEIGHTS[index] / 2 / pace(plan.law, site, start, stop, there, y)[0]
        y = cap if stride == cap - y else y + stride
    return inf


@compiled
def through_load(plan, site, load, y):
    """y before a load, from y after it."""
    start, stop = int(plan.loads[load, START]), int(plan.loads[load, STOP])
    left = cycles = plan.loads[load, CYCLES]
    e, most, commuting = site[start, SITE_E], -inf, plan.law != EXPONENTIAL
    for step in range(start, stop):
        most = max(most, site[step, DAMAGE])
        commuting = commuting and site[step, SITE_E] == e and site[step, CAP] == inf
    if plan.first_passage or not commuting:
        # The flow is off by about gain/12 cycles' worth of e·y. Few cycles are all followed.
        while left > 0:
            later, y, left = y, one_cycle(plan, site, start, stop, y), left - 1
            if (
                commuting
                or y == later
                or (cycles > 30 and y - later < 1e-4 * cycles / plan.fineness**2)
            ):
                break
    if left == 0 or most == -inf:
        return y
    if not commuting:
        return many_cycles(plan, site, start, stop, y, left)
    total = 0.0
    for step in range(start, stop):
        if site[step, DAMAGE] > most - 30:
            total += exp(site[step, DAMAGE] - most)
    return add_logs(e * y, most + log(total * left)) / e


@compiled
def site_risk(plan, work, stress):
    """The attenuated risk (eq. 81, 89), and the risk with no proof test."""
    y = proof_peak = DEAD
    for load in range(plan.proofs, len(plan.loads)):
        y = max(y, fill_load(plan, work, load, stress))
    if y == DEAD:
        return 0.0, 0.0
    if plan.first_passage:
        y = DEAD
    for load in range(len(plan.loads) - 1, plan.proofs - 1, -1):
        y = through_load(plan, work.site, load, y)
    unproved = exp(y)
    if plan.proofs == 0:
        return unproved, unproved
    for load in range(plan.proofs):
        proof_peak = max(proof_peak, fill_load(plan, work, load, stress))
    broken = DEAD if plan.first_passage else proof_peak
    if y <= broken:
        return 0.0, unproved
    for load in range(plan.proofs - 1, -1, -1):
        y = through_load(plan, work.site, load, y)
        broken = through_load(plan, work.site, load, broken)
    # A smaller difference is only rounding.
    return (exp(y) - exp(broken) if y > broken + 1e-12 else 0.0), unproved


@compiled
def evaluate(coefficients, dimension, point, fields, tangents):
    """A polynomial of degree 2 in each coordinate, and the slopes of its first three columns."""
    for column in range(len(fields)):
        fields[column] = 0.0
    for axis in range(3):
        tangents[axis, 0] = tangents[axis, 1] = tangents[axis, 2] = 0.0
    u, v, w = point[0], point[1], point[2]
    us, vs, ws = (1.0, u, u * u), (1.0, v, v * v), (1.0, w, w * w)
    dus, dvs, dws = (0.0, 1.0, 2 * u), (0.0, 1.0, 2 * v), (0.0, 1.0, 2 * w)
    for term in range(3**dimension):
        i, j, k = term % 3, term // 3 % 3, term // 9
        monomial = us[i] * vs[j] * ws[k]
        for column in range(len(fields)):
            fields[column] += monomial * coefficients[term, column]
        for axis in range(3):
            tangents[0, axis] += dus[i] * vs[j] * ws[k] * coefficients[term, axis]
            tangents[1, axis] += us[i] * dvs[j] * ws[k] * coefficients[term, axis]
            tangents[2, axis] += us[i] * vs[j] * dws[k] * coefficients[term, axis]


@compiled
def dot(a, b):
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@compiled
def times(s, x, y, z):
    """A tensor, as xx yy zz xy yz xz, times a vector."""
    return (
        s[0] * x + s[3] * y + s[5] * z,
        s[3] * x + s[1] * y + s[4] * z,
        s[5] * x + s[4] * y + s[2] * z,
    )


@compiled
def measure(dimension, tangents, basis):
    """The Jacobian. On a surface the first two rows of `basis` become its tangent plane."""
    a, b = tangents[0], tangents[1]
    if dimension == 1:
        b[2] = 1.0
    normal = (a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0])
    if dimension == 3:
        return abs(dot(normal, tangents[2]))
    area, length, along = sqrt(dot(normal, normal)), sqrt(dot(a, a)), dot(a, b) / dot(a, a)
    for axis in range(3):
        basis[0, axis] = a[axis] / length
        basis[1, axis] = (b[axis] - along * a[axis]) * length / area
    return area


@compiled
def combine(plan, tensors, step):
    """The stress of a step."""
    s, t = tensors[int(plan.steps[step, FRAME])], tensors[int(plan.steps[step, OTHER_FRAME])]
    a, b = plan.steps[step, WEIGHT], plan.steps[step, OTHER_WEIGHT]
    normal = a * s[0] + b * t[0], a * s[1] + b * t[1], a * s[2] + b * t[2]
    return (*normal, a * s[3] + b * t[3], a * s[4] + b * t[4], a * s[5] + b * t[5])


@compiled
def principal_stresses(s, surface):
    if surface:
        mean, radius = (s[0] + s[1]) / 2, sqrt((s[0] - s[1]) ** 2 / 4 + s[3] ** 2)
        return mean + radius, mean - radius, 0.0
    mean = (s[0] + s[1] + s[2]) / 3
    a, b, c = s[0] - mean, s[1] - mean, s[2] - mean
    radius = sqrt((a * a + b * b + c * c) / 6 + (s[3] ** 2 + s[4] ** 2 + s[5] ** 2) / 3)
    if radius == 0:
        return mean, mean, mean
    third = a * b * c + 2 * s[3] * s[4] * s[5] - a * s[4] ** 2 - b * s[5] ** 2 - c * s[3] ** 2
    angle = acos(min(max(third / (2 * radius**3), -1.0), 1.0)) / 3
    high, low = 2 * radius * cos(angle), 2 * radius * cos(angle + 2 * pi / 3)
    return mean + high, mean - high - low, mean + low


@compiled
def plane_stresses(plan, work, x, y, z):
    """The equivalent stress of every step on the plane with this normal."""
    t = work.tractions
    for frame in range(len(t)):
        t[frame, 0], t[frame, 1], t[frame, 2] = times(work.tensors[frame], x, y, z)
        t[frame, 3] = t[frame, 0] * x + t[frame, 1] * y + t[frame, 2] * z
    for step in range(len(plan.steps)):
        i, j = int(plan.steps[step, FRAME]), int(plan.steps[step, OTHER_FRAME])
        a, b = plan.steps[step, WEIGHT], plan.steps[step, OTHER_WEIGHT]
        normal, stress = a * t[i, 3] + b * t[j, 3], 0.0
        if normal > 0:
            shear = -normal * normal
            for axis in range(3):
                shear += (a * t[i, axis] + b * t[j, axis]) ** 2
            root = sqrt(normal * normal + plan.shear_weight * max(shear, 0.0))
            stress = plan.normal_share * normal + (1 - plan.normal_share) * root
        work.stress[0, step] = stress


@compiled
def along_circle(mean, half_difference, shear, closed, place):
    """An angle on the arc where σn > 0, or on the rest of the half circle, and the arc's share."""
    centre = atan2(shear, half_difference) / 2
    radius = sqrt(half_difference**2 + shear**2) + 1e-300
    width = acos(min(max(-mean / radius, -1.0), 1.0))
    if closed:
        centre, width = centre + pi / 2, pi - width
    return centre + width * (place - 0.5), width / pi


@compiled
def prepare_point(plan, work, coefficients, dimension, revolved, axes):
    """Stress and properties at `work.point`. Returns the Jacobian."""
    fields, site, at = work.fields, work.site, work.properties
    evaluate(coefficients, dimension, work.point[0], fields, work.tangents)
    size = measure(dimension, work.tangents, work.basis) * (2 * pi * fields[0] if revolved else 1)
    basis = work.basis if plan.surface else axes
    for frame in range(len(at)):
        s, out = fields[3 + 7 * frame :], work.tensors[frame]
        for axis in range(3):
            traction = times(s, basis[axis, 0], basis[axis, 1], basis[axis, 2])
            out[axis], out[3 + axis] = (
                dot(traction, basis[axis]),
                dot(traction, basis[(axis + 1) % 3]),
            )
        fill_properties(plan, s[6], at[frame])
    for step in range(len(site)):
        heat, time = int(plan.steps[step, HEAT]), plan.steps[step, DURATION]
        low = plan.steps[step, LOW]
        if low < 1:
            time *= (1 - low ** (at[heat, N] + 1)) / ((1 - low) * (at[heat, N] + 1))
        site[step, LOG_TIME] = log(time) if time > 0 else -inf
        site[step, SITE_E], site[step, SITE_M] = at[heat, E], at[heat, M]
        site[step, SITE_Z] = at[heat, CRITICAL_Z]
    return size


def sobol_directions():
    """(5, 32): the first direction numbers of Joe and Kuo, with their bits reversed."""
    rows = [[1] * 32]
    for inner, first in (([], [1]), ([1], [1, 3]), ([0, 1], [1, 3, 1]), ([1, 0], [1, 1, 1])):
        m, degree = list(first), len(first)
        while len(m) < 32:
            value = m[-degree] ^ m[-degree] << degree
            for back, present in enumerate(inner, 1):
                value ^= present * m[-back] << back
            m.append(value)
        rows.append(m)
    return np.array([[int(f"{v:0{k}b}"[::-1], 2) for k, v in enumerate(m, 1)] for m in rows])


DIRECTIONS = sobol_directions()
# Each point takes eight orientations: its own, moved by the digits of this net.
NET = np.array([[0, 1, 2, 3, 4, 5, 6, 7], [0, 4, 6, 2, 5, 1, 3, 7]]) << 29


@compiled
def scrambled_sobol(index, axis, seed):
    """32 bits. In the hash a digit depends only on those before it, as in Owen's scrambling."""
    x = bit = 0
    while index >> bit:
        x ^= DIRECTIONS[axis, bit] & -(index >> bit & 1)
        bit += 1
    mask = 0xFFFFFFFF
    x = (x ^ x * 0x3D20ADEA) + seed & mask
    x = x * (seed >> 32 | 1) & mask
    x = (x ^ x * 0x05526C56) & mask
    x = (x ^ x * 0x53A22864) & mask
    x = (x >> 1 & 0x55555555) | (x & 0x55555555) << 1
    x = (x >> 2 & 0x33333333) | (x & 0x33333333) << 2
    x = (x >> 4 & 0x0F0F0F0F) | (x & 0x0F0F0F0F) << 4
    x = (x >> 8 & 0x00FF00FF) | (x & 0x00FF00FF) << 8
    return x >> 16 | (x & 0xFFFF) << 16


@compiled
def place_in_bins(edges, bits, axis, point):
    """Equally likely bins: the rows of `point` become the coordinate, its weight and its bin."""
    place = (bits + 0.5) * (BINS / 2**32)
    index = int(place)
    width = edges[axis, index + 1] - edges[axis, index]
    point[0, axis] = edges[axis, index] + (place - index) * width
    point[1, axis], point[2, axis] = width * BINS, index


@compiled
def sample(plan, work, patch, edges, seeds, first, last, squares):
    """Sums over the points from `first` to `last`: of the risk, and of that with no proof test.

    The squares of the risk are added to `squares` (5, BINS). Axes 0 to 2 are the patch's own.
    Axis 3 runs along a great circle, and axis 4 turns that circle about the third of `axes`.
    """
    coefficients, dimension, revolved, axes, lead, closed = patch
    point, total, unproved = work.point, 0.0, 0.0
    for index in range(first, last):
        size = 1.0
        for axis in range(5):
            if axis < dimension or (axis >= 3 and plan.oriented):
                work.bits[axis] = scrambled_sobol(
                    index, axis if axis < 3 else axis - 3 + dimension, seeds[axis]
                )
            if axis < dimension:
                place_in_bins(edges, work.bits[axis], axis, point)
                size *= point[1, axis]
        size *= prepare_point(plan, work, coefficients, dimension, revolved, axes)
        here = 0.0
        if plan.oriented:
            s = combine(plan, work.tensors, lead)
            start = atan2(2 * s[3], s[0] - s[1]) / 2
            for member in range(0, 8, 2 if plan.surface else 1):
                place_in_bins(edges, work.bits[3] ^ NET[0, member], 3, point)
                if plan.surface:
                    mean, half = (s[0] + s[1]) / 2, (s[0] - s[1]) / 2
                    angle, weight = along_circle(mean, half, s[3], closed, point[0, 3])
                    x, y, z = cos(angle), sin(angle), 0.0
                    weight *= size * point[1, 3] / 4
                else:
                    place_in_bins(edges, work.bits[4] ^ NET[1, member], 4, point)
                    turn = start + pi * (point[0, 4] - 0.5)
                    x, y = cos(turn), sin(turn)
                    level, shear = (
                        s[0] * x * x + s[1] * y * y + 2 * s[3] * x * y,
                        s[5] * x + s[4] * y,
                    )
                    mean, half = (level + s[2]) / 2, (level - s[2]) / 2
                    angle, weight = along_circle(mean, half, shear, closed, point[0, 3])
                    ring = cos(angle)
                    x, y, z = x * ring, y * ring, sin(angle)
                    weight *= size * point[1, 3] * point[1, 4] * abs(ring) * pi / 16
                if weight == 0:
                    continue
                plane_stresses(plan, work, x, y, z)
                risk, whole = site_risk(plan, work, work.stress[0])
                here, unproved = here + weight * risk, unproved + weight * whole
                squares[3, int(point[2, 3])] += (weight * risk) ** 2
                squares[4, int(point[2, 4])] += (weight * risk) ** 2
        else:
            for step in range(len(plan.steps)):
                values = principal_stresses(combine(plan, work.tensors, step), plan.surface)
                for rank in range(3):
                    work.stress[rank, step] = max(values[rank], 0.0)
            for rank in range(3):
                risk, whole = site_risk(plan, work, work.stress[rank])
                here, unproved = here + size * risk, unproved + size * whole
        for axis in range(dimension):
            squares[axis, int(point[2, axis])] += here * here
        total += here
    return total, unproved


@cached
def sample_each(plan, work, patch, edges, seeds, first, last, squares, sums):
    """`sample` for each row of `seeds`, added to the rows of `sums`."""
    for row in range(len(seeds)):
        risk, unproved = sample(plan, work, patch, edges, seeds[row], first, last, squares)
        sums[row, 0] += risk
        sums[row, 1] += unproved
