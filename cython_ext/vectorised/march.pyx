"""The outward sweep of the station-centred solver: ring by ring, a block of azimuths at a time."""

import numpy as np

from libc.math cimport fabsf

from block cimport (
    ABOVE, BELOW, HALO, LANES, THIN_KM, Block, Knot, Level, Steps, copy_lanes, lay_out_cells, load_times, row_of,
    sample_ring,
)
from medium cimport Medium, Zone, arc_step_km, as_medium, as_zone, azimuth_step, is_interface
from operators cimport Face, from_last_level, from_last_ring, in_plane_factor
from simd cimport Row, clamp, greater, lesser, minmod


cdef inline void cross_azimuths(Level* level, int side, Steps steps) noexcept nogil:
    """Take the azimuthal slowness (upwind, second order) off the slowness on one side of a level."""
    cdef Level* cell = level if side == BELOW else level - 1
    cdef const float* t = level.time_old + HALO
    cdef float left, right, bend, velocity, time_z, tilt, sideways, outward, most, heights, absent
    cdef Py_ssize_t i
    for i in range(LANES):
        left, right = t[i] - t[i - 1], t[i + 1] - t[i]
        bend = right - left
        left += <float>0.5 * minmod(bend, left - (t[i - 1] - t[i - 2]))
        right -= <float>0.5 * minmod(bend, (t[i + 2] - t[i + 1]) - right)
        velocity = 1 / level.slowness_old[side][i]
        time_z = clamp(cell.time_z[i], -level.slowness_old[side][i], level.slowness_old[side][i])
        tilt = time_z * level.z_sideways[i]
        sideways = velocity * greater(greater(left * steps.per_arc_km - tilt, tilt - right * steps.per_arc_km), 0)
        outward = velocity * steps.per_ring_km * (
            t[i] - level.time_older[i] - time_z * (level.z_new[i] - level.z_old[i])
        )
        most = clamp(outward * steps.most_tangent, 0, <float>0.8)
        # A layer that has pinched out carries no head wave.
        heights = (cell[1].z_old[i] - cell.z_old[i]) + (cell[1].z_new[i] - cell.z_new[i])
        absent = <float>10 if heights < THIN_KM else <float>0
        level.in_plane[side][i] = in_plane_factor(sideways, most) + absent
        level.stray[i] = greater(sideways - most, -outward) - absent


cdef inline void cross_from_last_ring(Level* cell, int upper, int lower, float trust, float step) noexcept nogil:
    """Update both new corners of a cell through its old face.

    The face's curvature comes from the levels `upper` and `lower` (0 or 1), and counts `trust` times.
    """
    cdef Level* base = cell + 1
    cdef float height, curvature, down, up
    cdef Py_ssize_t i
    for i in range(LANES):
        height = greater(base.z_old[i] - cell.z_old[i], 0)
        curvature = trust * minmod(cell[upper].time_zz[i], cell[lower].time_zz[i])
        down = from_last_ring(
            Face(base.time_old[HALO + i], cell.time_z[i], base.slowness_old[ABOVE][i], cell.slowness_old[BELOW][i]),
            curvature, height, cell.per_height[i], step, base.z_new[i] - base.z_old[i],
            base.slowness_new[ABOVE][i], base.in_plane[ABOVE][i],
        )
        up = from_last_ring(
            Face(cell.time_old[HALO + i], -cell.time_z[i], cell.slowness_old[BELOW][i], base.slowness_old[ABOVE][i]),
            curvature, height, cell.per_height[i], step, cell.z_old[i] - cell.z_new[i],
            cell.slowness_new[BELOW][i], cell.in_plane[BELOW][i],
        )
        base.time_new[i] = lesser(base.time_new[i], down)
        cell.time_new[i] = lesser(cell.time_new[i], up)


cdef inline void cross_from_last_level(Level* behind, int way, Row curvatures, Steps steps) noexcept nogil:
    """Update the next level down (`way` 1) or up (-1) through the face along the level `behind`."""
    cdef Level* ahead = behind + way
    cdef int near = BELOW if way > 0 else ABOVE, far = ABOVE if way > 0 else BELOW
    cdef float gain, time
    cdef Py_ssize_t i
    for i in range(LANES):
        gain = behind.time_new[i] - behind.time_old[HALO + i]
        time = from_last_level(
            Face(behind.time_new[i], gain * steps.per_ring_km, behind.slowness_new[near][i], behind.slowness_old[near][i]),
            (gain - (behind.time_old[HALO + i] - behind.time_older[i])) * (steps.per_ring_km * steps.per_ring_km),
            way * behind.z_bend[i],
            curvatures + i,
            fabsf(ahead.z_new[i] - behind.z_new[i]),
            steps.ring_km,
            steps.per_ring_km,
            way * (behind.z_new[i] - behind.z_old[i]) * steps.per_ring_km,
            ahead.slowness_new[far][i],
            behind.in_plane[near][i],
        )
        ahead.time_new[i] = lesser(ahead.time_new[i], time)


cdef void pass_down(const Zone* zone, const Block* block, Steps steps) noexcept nogil:
    cdef Level* cell
    cdef bint capped, floored
    cdef Py_ssize_t j
    for j in range(zone.n_levels - 1):
        cell, capped, floored = block.levels + j, is_interface(zone, j), is_interface(zone, j + 1)
        if capped or zone.layer[j] != zone.layer[j - 1]:
            cross_azimuths(cell, BELOW, steps)
        else:
            copy_lanes(cell.in_plane[BELOW], cell.in_plane[ABOVE])
        cross_azimuths(cell + 1, ABOVE, steps)
        # The slope of time jumps at an interface, which says nothing of the curvature beside it.
        cross_from_last_ring(cell, capped, not floored, not (capped and floored), steps.ring_km)
        cross_from_last_level(cell, 1, block.curvatures + 2 * j * LANES, steps)


cdef void pass_up(const Zone* zone, const Block* block, Steps steps) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(zone.n_levels - 1, 0, -1):
        cross_from_last_level(block.levels + j, -1, block.curvatures + (2 * j + 1) * LANES, steps)
    for j in range(zone.n_levels):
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
    # The second-order azimuthal difference is stable while a wave crosses under 2/3 of an arc step a ring.
    return Steps(step_km, 1 / step_km, 1 / arc_km if arc_km > 0 else 0, 0.6 * arc_km / step_km)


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
    cdef Block block
    cdef Steps steps
    block.levels = <Level*>&levels[0]
    with nogil:
        for ring in range(known_rings - 2, mesh.n_rings):
            sample_ring(&model, &mesh, ring, &turns[0], &column[0], knots + (ring + 3) % 3 * ring_knots)
            if ring < known_rings:
                continue
            steps = steps_from(&mesh, ring - 1)
            for index in range(n_blocks):
                block.ring, block.first_azimuth = ring, index * LANES
                block.new_ = knots + ring % 3 * ring_knots + index * model.n_knots
                block.old = knots + (ring + 2) % 3 * ring_knots + index * model.n_knots
                block.older = knots + (ring + 1) % 3 * ring_knots + index * model.n_knots
                block.curvatures = <float*>&curvatures[0] + index * 2 * mesh.n_levels * LANES
                load_times(&mesh, &block)
                if has_floor:
                    copy_lanes(block.levels[mesh.n_levels - 1].time_new, &floor_times[ring, block.first_azimuth])
                lay_out_cells(&mesh, &block, steps)
                pass_down(&mesh, &block, steps)
                pass_up(&mesh, &block, steps)
                if ring > 1:
                    n_strays += mark_strays(&mesh, &block, stray_limit, &strays[0, 0, 0])
    return n_strays
