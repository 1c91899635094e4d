# A block of neighbouring azimuths on the rings being marched, and how the model and the times get into it.
#
# "new" is the ring being solved, "old" the one before, and "older" the one before that. The lanes of a row
# are azimuths, and every loop over them vectorises.

from libc.math cimport cos, sin
from libc.string cimport memcpy

from rings.medium cimport (
    Medium, Zone, between, flat_depth, flat_slowness, is_interface, ring_angle, sample_direction,
)
from simd cimport HALF, ONE, TWO, Row, greater


cdef extern from *:
    const float NEVER_S "1e9f"
    const float THIN_KM "1e-4f"
    # The share of an arc step that a path may cross in one ring. Second-order upwinding is stable to 2/3.
    const float COURANT "0.6f"


cdef enum:
    LANES = 48  # few enough that a block stays in cache
    HALO = 16  # room for the neighbouring blocks' edges, wide enough to keep the row aligned
    ABOVE = 0
    BELOW = 1


cdef struct Level:
    float time_old[HALO + LANES + HALO]
    float time_older[LANES]
    float time_new[LANES]
    float time_zz[LANES]
    float z_old[LANES]
    float z_new[LANES]
    float z_bend[LANES]
    float z_sideways[LANES]
    float stray[LANES]
    # Just ABOVE and just BELOW the level:
    float slowness_old[2][LANES]
    float slowness_new[2][LANES]
    float share_saved[2][LANES]
    float most_saved[2][LANES]
    # Of the cell beneath, on the old ring:
    float per_height[LANES]
    float time_z[LANES]


cdef struct Knot:
    float depth[HALO + LANES + HALO]
    float velocity[LANES]


cdef struct Steps:
    float ring_km
    float per_ring_km
    float per_arc_km
    float most_tangent  # of the angle between a path and its section


cdef struct Block:
    Level* levels
    const Knot* older
    const Knot* old
    const Knot* new_
    float* curvatures  # (level, pass, lane), carried from ring to ring
    Py_ssize_t ring
    Py_ssize_t first_azimuth


cdef inline void sample_ring(
    const Medium* medium, const Zone* zone, Py_ssize_t ring, const double* turns, float* column, Knot* blocks
) noexcept nogil:
    """The knots all round a ring, as (block, knot), with depths beneath the sphere of 6371 km."""
    cdef Py_ssize_t n = medium.n_knots, n_blocks = zone.n_azimuths // LANES, block, lane, k
    cdef double up = cos(ring_angle(zone, ring)), out = sin(ring_angle(zone, ring))
    cdef float drop_km
    cdef Knot* knots
    for block in range(n_blocks):
        knots = blocks + block * n
        for lane in range(LANES):
            drop_km = sample_direction(medium, up, out * turns[0], out * turns[1], column)
            turns += 2
            for k in range(n):
                knots[k].depth[HALO + lane] = column[k] + drop_km
                knots[k].velocity[lane] = column[n + k]
        for k in range(n - 1):
            uncross_lanes(knots + k)
    for block in range(n_blocks):
        knots = blocks + (block + 1) % n_blocks * n
        for k in range(n):
            knots[k].depth[HALO - 1] = blocks[block * n + k].depth[HALO + LANES - 1]
            blocks[block * n + k].depth[HALO + LANES] = knots[k].depth[HALO]


cdef inline void uncross_lanes(Knot* knot) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(HALO, HALO + LANES):
        knot[1].depth[i] = greater(knot[1].depth[i], knot.depth[i])


cdef inline float depth_in(const Knot* layer, Py_ssize_t lane, float fraction) noexcept nogil:
    return between(layer[0].depth[HALO + lane], layer[1].depth[HALO + lane], fraction)


cdef inline void place_nodes(const Knot* layer, float fraction, Row z, Row slowness) noexcept nogil:
    cdef Py_ssize_t i
    cdef float depth
    for i in range(LANES):
        depth = depth_in(layer, i, fraction)
        z[i] = flat_depth(depth)
        slowness[i] = flat_slowness(depth, between(layer[0].velocity[i], layer[1].velocity[i], fraction))


cdef inline void shape_level(
    const Knot* older, const Knot* old, const Knot* new_, float fraction, Steps steps, Row bend, Row sideways
) noexcept nogil:
    cdef float per_step_squared = steps.per_ring_km * steps.per_ring_km
    cdef Py_ssize_t i
    for i in range(LANES):
        bend[i] = per_step_squared * (
            depth_in(new_, i, fraction) - TWO * depth_in(old, i, fraction) + depth_in(older, i, fraction)
        )
        sideways[i] = HALF * (depth_in(old, i + 1, fraction) - depth_in(old, i - 1, fraction))


cdef inline void place_level(
    const Block* block, Level* level, int side, Py_ssize_t layer, float fraction, Steps steps
) noexcept nogil:
    place_nodes(block.old + layer, fraction, level.z_old, level.slowness_old[side])
    place_nodes(block.new_ + layer, fraction, level.z_new, level.slowness_new[side])
    shape_level(
        block.older + layer, block.old + layer, block.new_ + layer, fraction, steps, level.z_bend,
        level.z_sideways,
    )


cdef inline float* row_of(const Zone* zone, Py_ssize_t ring, Py_ssize_t level) noexcept nogil:
    return zone.times + (ring * zone.n_levels + level) * zone.n_azimuths


cdef inline void copy_lanes(float* target, const float* source) noexcept nogil:
    # In pieces that the compiler makes vector moves of, where it would call the library for the whole.
    cdef Py_ssize_t i
    for i in range(0, LANES, 16):
        memcpy(target + i, source + i, 16 * sizeof(float))


cdef inline void load_times(const Zone* zone, const Block* block, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t start = block.first_azimuth, end = start + LANES, i
    cdef const float* old = row_of(zone, block.ring - 1, j)
    cdef Level* level = block.levels + j
    memcpy(level.time_old + HALO - 2, old + (start or zone.n_azimuths) - 2, 2 * sizeof(float))
    memcpy(level.time_old + HALO + LANES, old + (end if end < zone.n_azimuths else 0), 2 * sizeof(float))
    copy_lanes(level.time_old + HALO, old + start)
    copy_lanes(level.time_older, row_of(zone, max(block.ring - 2, 0), j) + start)
    for i in range(LANES):
        level.time_new[i] = NEVER_S


cdef inline void lay_out_cell(const Zone* zone, const Block* block, Py_ssize_t j, Steps steps) noexcept nogil:
    """Bring in the cell beneath level `j`: the model, the known times, and their vertical derivatives."""
    cdef Level* level = block.levels + j
    if j == 0:
        load_times(zone, block, j)
    load_times(zone, block, j + 1)
    if is_interface(zone, j):
        place_level(block, level, BELOW, zone.layer[j], zone.top[j], steps)
    else:
        copy_lanes(level.slowness_old[BELOW], level.slowness_old[ABOVE])
        copy_lanes(level.slowness_new[BELOW], level.slowness_new[ABOVE])
    place_level(block, level + 1, ABOVE, zone.layer[j], zone.bottom[j], steps)
    vertical_slope(level)
    if not is_interface(zone, j):
        vertical_curvature(level - 1)


cdef inline void vertical_slope(Level* level) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(LANES):
        level.per_height[i] = ONE / greater(level[1].z_old[i] - level.z_old[i], THIN_KM)
        level.time_z[i] = (level[1].time_old[HALO + i] - level.time_old[HALO + i]) * level.per_height[i]


cdef inline void vertical_curvature(Level* level) noexcept nogil:
    """On the level beneath `level`."""
    cdef float span
    cdef Py_ssize_t i
    for i in range(LANES):
        span = greater(level[2].z_old[i] - level.z_old[i], THIN_KM)
        level[1].time_zz[i] = TWO * (level[1].time_z[i] - level.time_z[i]) / span
