# A solved station-centred mesh, and where a geographic point lies in it.

from libc.math cimport M_PI, atan2f, cos, sin, sqrt

from interpolation cimport time_in_zone
from lateral cimport uncross
from medium cimport RADIUS_KM, Medium, Zone, as_zone, between, sample_place


cdef enum:
    MOST_ZONES = 32


cdef struct Mesh:
    Zone zones[MOST_ZONES]
    Py_ssize_t n_zones


cdef struct Place:
    double latitude
    double longitude
    double sea_level[3]  # on the station's axes: up, north, east
    double normal[3]


cdef struct Point:
    double distance_km
    double azimuth  # radians, 0 to 2π
    float depth_km


cdef inline Mesh as_mesh(object solution):
    """A view, valid while `solution` lives."""
    cdef Mesh mesh
    mesh.n_zones = 0
    for zone, times in zip(solution.zones[:MOST_ZONES], solution.times):
        mesh.zones[mesh.n_zones] = as_zone(zone, times)
        mesh.n_zones += 1
    return mesh


cdef inline void visit(
    const Medium* medium, double latitude, double longitude, Place* place, float* knots
) noexcept nogil:
    """Move `place`, and fill in the knots beneath it."""
    cdef double north = sin(latitude * (M_PI / 180)), off_axis = cos(latitude * (M_PI / 180))
    cdef double x = off_axis * cos(longitude * (M_PI / 180)), y = off_axis * sin(longitude * (M_PI / 180))
    cdef double z = north * medium.axis_ratio_squared
    cdef double normal_km = medium.equatorial_radius_km / sqrt(off_axis * off_axis + north * z)
    cdef const double* axis
    cdef Py_ssize_t k
    place.latitude, place.longitude = latitude, longitude
    for k in range(3):
        axis = medium.axes[k]
        place.normal[k] = axis[0] * x + axis[1] * y + axis[2] * north
        place.sea_level[k] = normal_km * (axis[0] * x + axis[1] * y + axis[2] * z)
    sample_place(medium, latitude, longitude, knots)
    uncross(knots, medium.n_knots)


cdef inline Point point_beneath(const Place* place, const float* knots, double depth_km) noexcept nogil:
    """The sea counts for nothing: a point in it lies on the sea floor, and one above it as high above that."""
    cdef float ground_km = knots[1]
    if 0 < ground_km and depth_km < ground_km:
        depth_km = ground_km + min(depth_km, 0)
    cdef double up = place.sea_level[0] - depth_km * place.normal[0]
    cdef double north = place.sea_level[1] - depth_km * place.normal[1]
    cdef double east = place.sea_level[2] - depth_km * place.normal[2]
    cdef double azimuth = atan2f(east, north)
    return Point(
        RADIUS_KM * atan2f(sqrt(north * north + east * east), up),
        azimuth + 2 * M_PI if azimuth < 0 else azimuth,
        <float>depth_km,
    )


cdef inline Py_ssize_t zone_at(const Mesh* mesh, double distance_km) noexcept nogil:
    """A zone takes over at its second ring, and overlaps the zone within as far as its third."""
    cdef Py_ssize_t index = mesh.n_zones - 1
    while index > 0 and distance_km < mesh.zones[index].first_ring_km + mesh.zones[index].ring_step_km:
        index -= 1
    return index


cdef inline float time_at(const Mesh* mesh, const float* knots, Point point) noexcept nogil:
    cdef Py_ssize_t index = zone_at(mesh, point.distance_km)
    cdef const Zone* zone = &mesh.zones[index]
    cdef float time = time_in_zone(zone, knots, point.distance_km, point.azimuth, point.depth_km)
    cdef float share = <float>((point.distance_km - zone.first_ring_km) / zone.ring_step_km - 1)
    if index == 0 or share >= 1:
        return time
    return between(time_in_zone(zone - 1, knots, point.distance_km, point.azimuth, point.depth_km), time, share)
