# Times between the nodes of a station-centred mesh.

from libc.math cimport M_PI, NAN
from libc.string cimport memcpy

from medium cimport Zone, between, is_interface
from simd cimport HALF, ONE, TWO, greater, lesser, minmod


cdef extern from *:
    const float TINY_KM "1e-6f"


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
    """The first cell that reaches down to `depth`, or else the last. A bisection with no branch to mispredict."""
    cdef Py_ssize_t low = 0, count = zone.n_levels - 1, half, cell
    cdef const float* layer
    while count > 1:
        half = count >> 1
        cell = low + half - 1
        layer = depths + zone.layer[cell]
        low += half * (between(layer[0], layer[1], zone.bottom[cell]) < depth)
        count -= half
    return low


cdef inline void interpolate_azimuth(
    const Zone* zone, Py_ssize_t ring, Py_ssize_t cell, double azimuth, float* section
) noexcept nogil:
    """Fill `section`, shape (level, ring), with the 4 x 4 nodes around a cell."""
    cdef double place = azimuth * (zone.n_azimuths / (2 * M_PI))
    cdef Py_ssize_t turn = <Py_ssize_t>place, n = zone.n_azimuths, j, r, k
    cdef float nodes[64]  # (level, ring, azimuth)
    cdef const float* row
    for j in range(4):
        for r in range(4):
            row = zone.times + n * (
                min(max(ring - 1 + r, 0), zone.n_rings - 1) * zone.n_levels
                + min(max(cell - 1 + j, 0), zone.n_levels - 1)
            )
            if 0 < turn < n - 2:
                memcpy(nodes + 16 * j + 4 * r, row + turn - 1, 4 * sizeof(float))
            else:
                for k in range(4):
                    nodes[16 * j + 4 * r + k] = row[(turn - 1 + k + n) % n]
    cdef float t = <float>(place - turn)
    for k in range(16):
        section[k] = smooth_between(nodes[4 * k], nodes[4 * k + 1], nodes[4 * k + 2], nodes[4 * k + 3], t)


cdef inline void interpolate_depth(
    const Zone* zone, Py_ssize_t cell, const float* z, float depth, const float* section, float* line
) noexcept nogil:
    """Fill `line` with the time at `depth` on each ring of `section`, whose levels lie at `z`."""
    cdef float height = greater(z[2] - z[1], TINY_KM), t = lesser((depth - z[1]) / height, 1)
    cdef float above = height / greater(z[1] - z[0], TINY_KM), below = height / greater(z[3] - z[2], TINY_KM)
    # A slope across an interface, or across a sliver, says nothing of the curvature in this cell.
    cdef float open_above = not (is_interface(zone, cell) or above > 20 or t < 0)
    cdef float open_below = not (is_interface(zone, cell + 1) or below > 20 or t < 0)
    cdef float weight_above = open_above * TWO * above / (ONE + above)
    cdef float weight_below = open_below * TWO * below / (ONE + below)
    cdef float a, b, bend_a, bend_b
    cdef Py_ssize_t r
    for r in range(4):
        a, b = section[4 + r], section[8 + r]
        bend_a = ((b - a) - (a - section[r]) * above) * weight_above
        bend_b = ((section[12 + r] - b) * below - (b - a)) * weight_below
        line[r] = first_arrival_between(
            a, b, bend_a + (ONE - open_above) * greater(bend_b, 0), bend_b + (ONE - open_below) * greater(bend_a, 0), t
        )


cdef inline float time_in_zone(
    const Zone* zone, const float* depths, double distance_km, double azimuth, float depth
) noexcept nogil:
    """The time at a point whose column has knots at `depths`. NaN beneath the mesh."""
    cdef double place = (distance_km - zone.first_ring_km) / zone.ring_step_km
    cdef Py_ssize_t ring = min(<Py_ssize_t>place, zone.n_rings - 2), cell = find_cell(zone, depths, depth), j
    cdef float z[4]
    cdef float section[16]
    cdef float line[4]
    interpolate_azimuth(zone, ring, cell, azimuth, section)
    for j in range(4):
        z[j] = level_depth(zone, depths, min(max(cell - 1 + j, 0), zone.n_levels - 1))
    if depth > z[2] + <float>1e-3:
        return NAN
    interpolate_depth(zone, cell, z, depth, section, line)
    cdef float bend_a = line[0] - TWO * line[1] + line[2], bend_b = line[1] - TWO * line[2] + line[3]
    if ring == 0:
        bend_a = bend_b
    elif ring == zone.n_rings - 2:
        bend_b = bend_a
    return first_arrival_between(line[1], line[2], bend_a, bend_b, <float>(place - ring))
