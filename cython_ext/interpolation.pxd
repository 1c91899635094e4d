# Times between the nodes of a station-centred mesh.

from libc.math cimport NAN, floor

from medium cimport Zone, azimuth_step, between, is_interface
from simd cimport HALF, ONE, TWO, clamp, greater, lesser, minmod


cdef inline float smooth_between(float before, float a, float b, float after, float t) noexcept nogil:
    """Between a and b, on evenly spaced values: a cubic, made a parabola or a line beside a kink."""
    cdef float bend_a = before - TWO * a + b, bend_b = a - TWO * b + after
    cdef float cubic = between(bend_a, bend_b, (ONE + t) * <float>(1.0 / 3))
    return between(a, b, t) - HALF * t * (ONE - t) * minmod(cubic, TWO * minmod(bend_a, bend_b))


cdef inline float first_arrival_between(float a, float b, float bend_a, float bend_b, float t) noexcept nogil:
    """Between a and b, given the second differences at both.

    A first arrival is the least of several smooth branches, so where it is concave it is a ridge.
    """
    cdef float sag = HALF * t * (ONE - t) * greater(lesser(bend_a, bend_b), 0)
    cdef float ridge = greater(lesser(-bend_a * t, -bend_b * (ONE - t)), 0)
    return between(a, b, t) - sag + ridge


cdef inline float level_depth(const Zone* zone, const float* depths, Py_ssize_t level) noexcept nogil:
    cdef Py_ssize_t cell = min(level, zone.n_levels - 2), layer = zone.layer[cell]
    return between(depths[layer], depths[layer + 1], zone.top[cell] if cell == level else zone.bottom[cell])


cdef inline Py_ssize_t find_cell(const Zone* zone, const float* depths, float depth) noexcept nogil:
    """The first cell that reaches down to `depth`, or else the last."""
    cdef Py_ssize_t low = 0, high = zone.n_levels - 2, middle
    while low < high:
        middle = (low + high) // 2
        if level_depth(zone, depths, middle + 1) < depth:
            low = middle + 1
        else:
            high = middle
    return low


cdef inline float time_in_zone(
    const Zone* zone, const float* depths, double distance_km, double azimuth, float depth
) noexcept nogil:
    """The time at a point whose column has knots at `depths`. NaN beneath the mesh."""
    cdef Py_ssize_t cell = find_cell(zone, depths, depth), n = zone.n_azimuths, r, j, k
    cdef double ring_place = (distance_km - zone.first_ring_km) / zone.ring_step_km
    cdef double azimuth_place = azimuth / azimuth_step(zone)
    cdef Py_ssize_t ring = min(<Py_ssize_t>ring_place, zone.n_rings - 2), turn = <Py_ssize_t>azimuth_place
    cdef Py_ssize_t rings[4]
    cdef Py_ssize_t levels[4]
    cdef Py_ssize_t turns[4]
    cdef float z[4]
    for k in range(4):
        rings[k] = min(max(ring - 1 + k, 0), zone.n_rings - 1)
        levels[k] = min(max(cell - 1 + k, 0), zone.n_levels - 1)
        turns[k] = turn - 1 + k
        turns[k] += n * ((turns[k] < 0) - (turns[k] >= n))
        z[k] = level_depth(zone, depths, levels[k])
    if depth > z[2] + <float>1e-3:
        return NAN

    cdef float nodes[4][16]
    cdef float section[16]  # (level, ring)
    cdef const float* row
    for j in range(4):
        for r in range(4):
            row = zone.times + (rings[r] * zone.n_levels + levels[j]) * n
            for k in range(4):
                nodes[k][4 * j + r] = row[turns[k]]
    for k in range(16):
        section[k] = smooth_between(nodes[0][k], nodes[1][k], nodes[2][k], nodes[3][k], <float>(azimuth_place - turn))

    cdef float height = greater(z[2] - z[1], <float>1e-6), t = lesser((depth - z[1]) / height, 1)
    cdef float above = height / greater(z[1] - z[0], <float>1e-6), below = height / greater(z[3] - z[2], <float>1e-6)
    cdef bint closed_above = is_interface(zone, cell) or above > 20
    cdef bint closed_below = is_interface(zone, cell + 1) or below > 20
    cdef float line[4]
    cdef float a, b, bend_a, bend_b
    for r in range(4):
        a, b = section[4 + r], section[8 + r]
        bend_a = ((b - a) - (a - section[r]) * above) * (TWO * above / (ONE + above))
        bend_b = ((section[12 + r] - b) * below - (b - a)) * (TWO * below / (ONE + below))
        if t < 0 or (closed_above and closed_below):
            bend_a = bend_b = 0
        elif closed_above:
            bend_a = greater(bend_b, 0)
        elif closed_below:
            bend_b = greater(bend_a, 0)
        line[r] = first_arrival_between(a, b, bend_a, bend_b, t)

    bend_a, bend_b = line[0] - TWO * line[1] + line[2], line[1] - TWO * line[2] + line[3]
    if ring == 0:
        bend_a = bend_b
    elif ring == zone.n_rings - 2:
        bend_b = bend_a
    return first_arrival_between(line[1], line[2], bend_a, bend_b, <float>(ring_place - ring))
