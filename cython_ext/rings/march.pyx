"""The outward sweep of the station-centred solver: ring by ring, a block of azimuths at a time."""

import numpy as np

from libc.math cimport fabsf

from rings.block cimport (
    ABOVE, BELOW, COURANT, HALO, LANES, THIN_KM, Block, Knot, Level, Steps, copy_lanes, lay_out_cell, row_of,
    sample_ring,
)
from rings.medium cimport Medium, Zone, arc_step_km, as_medium, as_zone, azimuth_step, is_interface
from rings.operators cimport Corner, Face, from_last_level, from_last_ring, share_saved
from simd cimport HALF, ONE, Row, clamp, greater, lesser, minmod


cdef inline void cross_azimuths(Level* level, int side, Steps steps) noexcept nogil:
    """Find the azimuthal slowness (upwind, second order) on one side of a level, and what it saves."""
    cdef Level* cell = level if side == BELOW else level - 1
    cdef const float* t = level.time_old + HALO
    cdef float left, right, bend, slowness, time_z, tilt, lead, sideways, outward, absent
    cdef Py_ssize_t i
    for i in range(LANES):
        left, right = t[i] - t[i - 1], t[i + 1] - t[i]
        bend = right - left
        left += HALF * minmod(bend, left - (t[i - 1] - t[i - 2]))
        right -= HALF * minmod(bend, (t[i + 2] - t[i + 1]) - right)
        slowness = level.slowness_old[side][i]
        time_z = clamp(cell.time_z[i], -slowness, slowness)
        tilt = time_z * level.z_sideways[i]
        lead = greater(greater(left - tilt, tilt - right), 0)  # of the upwind neighbour, at the same depth
        sideways = lead * steps.per_arc_km * (ONE / slowness)
        outward = t[i] - level.time_older[i] - time_z * (level.z_new[i] - level.z_old[i])
        outward *= steps.per_ring_km * (ONE / slowness)
        # A layer that has pinched out carries no head wave.
        absent = (cell[1].z_old[i] - cell.z_old[i]) + (cell[1].z_new[i] - cell.z_new[i]) < THIN_KM
        level.share_saved[side][i] = share_saved(sideways) - <float>10 * absent
        # A path saves half the lead of the point it starts from.
        level.most_saved[side][i] = HALF * COURANT * lead
        level.stray[i] = greater(sideways - clamp(outward * steps.most_tangent, 0, <float>0.8), -outward)
        level.stray[i] *= ONE - absent


cdef inline Corner old_corner(const Level* level, int side, Py_ssize_t i) noexcept nogil:
    return Corner(level.slowness_old[side][i], level.share_saved[side][i], level.most_saved[side][i])


cdef inline void cross_from_last_ring(Level* cell, int upper, int lower, float trust, float step) noexcept nogil:
    """Update both new corners of a cell through its old face.

    The face's curvature comes from the levels `upper` and `lower` (0 or 1), and counts `trust` times.
    """
    cdef Level* base = cell + 1
    cdef Corner top, bottom
    cdef Face face
    cdef float down, up
    cdef float curvatures[LANES]
    cdef Py_ssize_t i
    for i in range(LANES):
        curvatures[i] = trust * minmod(cell[upper].time_zz[i], cell[lower].time_zz[i])
    for i in range(LANES):
        top, bottom = old_corner(cell, BELOW, i), old_corner(base, ABOVE, i)
        face = Face(
            base.time_old[HALO + i],
            cell.time_z[i],
            curvatures[i],
            greater(base.z_old[i] - cell.z_old[i], 0),
            cell.per_height[i],
        )
        down = from_last_ring(face, bottom, top, base.slowness_new[ABOVE][i], step, base.z_new[i] - base.z_old[i])
        face.time, face.slope = cell.time_old[HALO + i], -face.slope
        up = from_last_ring(face, top, bottom, cell.slowness_new[BELOW][i], step, cell.z_old[i] - cell.z_new[i])
        base.time_new[i] = lesser(base.time_new[i], down)
        cell.time_new[i] = lesser(cell.time_new[i], up)


cdef inline void cross_from_last_level(Level* behind, int way, Row curvatures, Steps steps) noexcept nogil:
    """Update the next level down (`way` 1) or up (-1) through the face along the level `behind`."""
    cdef Level* ahead = behind + way
    cdef int near = BELOW if way > 0 else ABOVE, far = ABOVE if way > 0 else BELOW
    cdef float gain, bend, time
    cdef Py_ssize_t i
    for i in range(LANES):
        gain = behind.time_new[i] - behind.time_old[HALO + i]
        bend = gain - (behind.time_old[HALO + i] - behind.time_older[i])
        time = from_last_level(
            Face(
                behind.time_new[i], gain * steps.per_ring_km, bend * (steps.per_ring_km * steps.per_ring_km),
                steps.ring_km, steps.per_ring_km,
            ),
            behind.slowness_new[near][i],
            old_corner(behind, near, i),
            ahead.slowness_new[far][i],
            fabsf(ahead.z_new[i] - behind.z_new[i]),
            (behind.z_new[i] - behind.z_old[i]) * (way * steps.per_ring_km),
            way * behind.z_bend[i],
            curvatures + i,
        )
        ahead.time_new[i] = lesser(ahead.time_new[i], time)


cdef void pass_down(const Zone* zone, const Block* block, Steps steps) noexcept nogil:
    cdef Level* cell
    cdef bint capped, floored
    cdef Py_ssize_t j
    lay_out_cell(zone, block, 0, steps)
    for j in range(zone.n_levels - 1):
        if j + 2 < zone.n_levels:
            lay_out_cell(zone, block, j + 1, steps)
        cell, capped, floored = block.levels + j, is_interface(zone, j), is_interface(zone, j + 1)
        if capped or zone.layer[j] != zone.layer[j - 1]:
            cross_azimuths(cell, BELOW, steps)
        else:
            copy_lanes(cell.share_saved[BELOW], cell.share_saved[ABOVE])
            copy_lanes(cell.most_saved[BELOW], cell.most_saved[ABOVE])
        cross_azimuths(cell + 1, ABOVE, steps)
        # The slope of time jumps at an interface, which says nothing of the curvature beside it.
        cross_from_last_ring(cell, capped, not floored, not (capped and floored), steps.ring_km)
        cross_from_last_level(cell, 1, block.curvatures + 2 * j * LANES, steps)


cdef void pass_up(const Zone* zone, const Block* block, Steps steps, bint keep) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(zone.n_levels - 1, -1, -1):
        if j > 0:
            cross_from_last_level(block.levels + j, -1, block.curvatures + (2 * j + 1) * LANES, steps)
        if keep:
            copy_lanes(row_of(zone, block.ring, j) + block.first_azimuth, block.levels[j].time_new)


cdef Py_ssize_t mark_strays(const Zone* zone, const Block* block, float limit, unsigned char* marks) noexcept nogil:
    """Mark the old and older rings' nodes where the wave heads in a direction that this sweep cannot follow."""
    cdef Py_ssize_t j, i, count = 0
    cdef int found, stray
    marks += (block.ring - 1) * zone.n_levels * zone.n_azimuths + block.first_azimuth
    for j in range(zone.n_levels):
        found = 0
        for i in range(LANES):
            found += block.levels[j].stray[i] > limit
        if found:
            count += found
            for i in range(LANES):
                stray = block.levels[j].stray[i] > limit
                marks[j * zone.n_azimuths + i] |= stray
                marks[(j - zone.n_levels) * zone.n_azimuths + i] |= stray
    return count


cdef Steps steps_from(const Zone* zone, Py_ssize_t ring) noexcept nogil:
    cdef double arc_km = arc_step_km(zone, ring), step_km = zone.ring_step_km
    return Steps(step_km, 1 / step_km, 1 / arc_km if arc_km > 0 else 0, COURANT * arc_km / step_km)


cdef object aligned_zeros(Py_ssize_t n_bytes):
    raw = np.zeros(n_bytes + 64, np.uint8)
    return raw[-raw.ctypes.data % 64:]


def march(
    medium, zone, float[:, :, ::1] times, Py_ssize_t known_rings, const float[:, ::1] floor_times,
    float stray_limit, unsigned char[:, :, ::1] strays,
):
    """Fill `times` outward from its first `known_rings` rings, and return how many `strays` were marked.

    `floor_times`, if not None, gives the times (ring, azimuth) on the deepest level.
    """
    cdef Medium model = as_medium(medium)
    cdef Zone mesh = as_zone(zone, times)
    cdef Py_ssize_t n_blocks = mesh.n_azimuths // LANES, ring_knots = n_blocks * model.n_knots
    cdef unsigned char[::1] levels = aligned_zeros(mesh.n_levels * sizeof(Level))
    cdef unsigned char[::1] knot_bytes = aligned_zeros(3 * ring_knots * sizeof(Knot))
    cdef unsigned char[::1] curvatures = aligned_zeros(2 * mesh.n_levels * mesh.n_azimuths * sizeof(float))
    cdef float[::1] column = np.empty(model.grid.n_knots, np.float32)
    cdef double[::1] turns = np.exp(1j * azimuth_step(&mesh) * np.arange(mesh.n_azimuths)).view(float)
    cdef Knot* knots = <Knot*>&knot_bytes[0]  # three rings, reused in turn
    cdef bint has_floor = floor_times is not None
    cdef Py_ssize_t ring, index, n_strays = 0
    # The last known ring is solved again, only to learn its curvatures.
    cdef Py_ssize_t first_ring = max(known_rings - 1, 1)
    cdef Block block
    cdef Steps steps
    block.levels = <Level*>&levels[0]
    with nogil:
        for ring in range(first_ring - 2, mesh.n_rings):
            sample_ring(&model, &mesh, ring, &turns[0], &column[0], knots + (ring + 3) % 3 * ring_knots)
            if ring < first_ring:
                continue
            steps = steps_from(&mesh, ring - 1)
            for index in range(n_blocks):
                block.ring, block.first_azimuth = ring, index * LANES
                block.new_ = knots + ring % 3 * ring_knots + index * model.n_knots
                block.old = knots + (ring + 2) % 3 * ring_knots + index * model.n_knots
                block.older = knots + (ring + 1) % 3 * ring_knots + index * model.n_knots
                block.curvatures = <float*>&curvatures[0] + index * 2 * mesh.n_levels * LANES
                pass_down(&mesh, &block, steps)
                if has_floor:
                    copy_lanes(block.levels[mesh.n_levels - 1].time_new, &floor_times[ring, block.first_azimuth])
                pass_up(&mesh, &block, steps, ring >= known_rings)
                if ring >= max(known_rings, 2):
                    n_strays += mark_strays(&mesh, &block, stray_limit, &strays[0, 0, 0])
    return n_strays
