"""Times at geographic points, from a solved station-centred mesh."""

import numpy as np

from libc.math cimport NAN, fabs, isfinite

from medium cimport Medium, as_medium
from mesh cimport Mesh, Place, Point, as_mesh, point_beneath, time_at, visit


def times_at(
    solution, const double[::1] latitudes, const double[::1] longitudes, const double[::1] depths_km,
    double reach_km, float[::1] out,
):
    """Fill `out`, with NaN off the mesh. Points that share a place are quickest one after another."""
    cdef Medium medium = as_medium(solution.medium)
    cdef Mesh mesh = as_mesh(solution)
    cdef float[::1] knots = np.empty(medium.grid.n_knots, np.float32)
    cdef Place place = Place(NAN, NAN, [0, 0, 0], [0, 0, 0])
    cdef Point point
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            out[i] = NAN
            if not (fabs(latitudes[i]) <= 90 and isfinite(longitudes[i]) and fabs(depths_km[i]) < 2000):
                continue
            if latitudes[i] != place.latitude or longitudes[i] != place.longitude:
                visit(&medium, latitudes[i], longitudes[i], &place, &knots[0])
            point = point_beneath(&place, &knots[0], depths_km[i])
            if point.distance_km <= reach_km:
                out[i] = time_at(&mesh, &knots[0], point)
