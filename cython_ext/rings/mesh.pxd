# A solved station-centred mesh.

from rings.medium cimport Zone, as_zone


cdef enum:
    MOST_ZONES = 32


cdef struct Mesh:
    Zone zones[MOST_ZONES]
    Py_ssize_t n_zones


cdef inline Mesh as_mesh(object solution):
    """A view, valid while `solution` lives."""
    cdef Mesh mesh
    mesh.n_zones = 0
    for zone, times in zip(solution.zones[:MOST_ZONES], solution.times):
        mesh.zones[mesh.n_zones] = as_zone(zone, times)
        mesh.n_zones += 1
    return mesh


cdef inline Py_ssize_t zone_at(const Mesh* mesh, double distance_km) noexcept nogil:
    """A zone takes over at its second ring, and overlaps the zone within as far as its third."""
    cdef Py_ssize_t index = mesh.n_zones - 1
    while index > 0 and distance_km < mesh.zones[index].first_ring_km + mesh.zones[index].ring_step_km:
        index -= 1
    return index
