"""Times at geographic points, from a solved station-centred mesh."""

import numpy as np

from libc.math cimport NAN, fabs, isfinite

from rings.interpolation cimport MOST_POINTS, Points, Section, new_section, times_in_zone
from rings.medium cimport Medium, Zone, as_medium, between
from rings.mesh cimport Mesh, as_mesh, zone_at
from rings.vertical cimport Place, azimuth_at, depth_in_rock, distance_at, visit


cdef void times_beneath(
    const Mesh* mesh, Place place, const float* depths_km, Py_ssize_t count, double reach_km, Section section,
    double* out,
) noexcept nogil:
    """Fill `out`, a zone at a time. Where two overlap, the time passes from the inner one's to the outer one's."""
    cdef float distances_km[MOST_POINTS]
    cdef float azimuths[MOST_POINTS]
    cdef float times[MOST_POINTS]
    cdef float inner_times[MOST_POINTS]
    cdef Py_ssize_t start = 0, end, index, i
    cdef double near_km, far_km
    cdef bint overlap
    cdef const Zone* zone
    cdef Points points
    for i in range(count):
        distances_km[i], azimuths[i] = distance_at(&place, depths_km[i]), azimuth_at(&place, depths_km[i])
    while start < count:
        if distances_km[start] > reach_km:
            out[start], start = NAN, start + 1
            continue
        index, end = zone_at(mesh, distances_km[start]), start + 1
        zone = &mesh.zones[index]
        near_km, far_km = 0, reach_km
        if index + 1 < mesh.n_zones:
            far_km = min(far_km, zone[1].first_ring_km + zone[1].ring_step_km)
        if index:
            near_km = zone.first_ring_km + 2 * zone.ring_step_km
        overlap = distances_km[start] < near_km
        if overlap:
            near_km, far_km = near_km - zone.ring_step_km, min(near_km, reach_km)
        while end < count and near_km <= distances_km[end] < far_km:
            end += 1
        points = Points(&depths_km[start], &distances_km[start], &azimuths[start], end - start)
        times_in_zone(zone, &place, points, section, &times[start])
        if overlap:
            times_in_zone(zone - 1, &place, points, section, &inner_times[start])
            for i in range(start, end):
                times[i] = between(inner_times[i], times[i], <float>((distances_km[i] - near_km) / zone.ring_step_km))
        for i in range(start, end):
            out[i] = times[i]
        start = end


def times_at(
    solution, const double[:, :] latitudes, const double[:, :] longitudes, const double[:, :] depths_km,
    double reach_km, double[:, ::1] out,
):
    """Fill `out`, with NaN off the mesh. Points that share a place are quickest along a row, from the top down."""
    cdef Medium medium = as_medium(solution.medium)
    cdef Mesh mesh = as_mesh(solution)
    owners = []
    cdef Section section = new_section(max([times.shape[1] for times in solution.times]), owners)
    cdef float[::1] knots = np.empty(medium.grid.n_knots, np.float32)
    cdef Place place = Place(NAN, NAN, [0, 0, 0], [0, 0, 0], &knots[0], &knots[medium.n_knots])
    cdef float descent_km[MOST_POINTS]
    cdef Py_ssize_t i, j, count
    with nogil:
        for i in range(out.shape[0]):
            j = 0
            while j < out.shape[1]:
                if not (fabs(latitudes[i, j]) <= 90 and isfinite(longitudes[i, j]) and fabs(depths_km[i, j]) < 2000):
                    out[i, j], j = NAN, j + 1
                    continue
                if latitudes[i, j] != place.latitude or longitudes[i, j] != place.longitude:
                    visit(&medium, latitudes[i, j], longitudes[i, j], &place)
                descent_km[0], count = depth_in_rock(&place, depths_km[i, j]), 1
                while (
                    count < min(MOST_POINTS, out.shape[1] - j)
                    and latitudes[i, j + count] == place.latitude
                    and longitudes[i, j + count] == place.longitude
                    and depths_km[i, j + count - 1] <= depths_km[i, j + count] < 2000
                ):
                    descent_km[count] = depth_in_rock(&place, depths_km[i, j + count])
                    count += 1
                times_beneath(&mesh, place, descent_km, count, reach_km, section, &out[i, j])
                j += count
