"""Rays through a station-centred mesh: down the gradient of time, and along interfaces as head waves."""

import numpy as np

from libc.math cimport M_PI, atan2, cosf, fabs, sinf, sqrt

from rings.columns cimport new_columns
from rings.medium cimport RADIUS_KM, Zone, as_medium, flat_depth, sea_level_drop_km
from rings.mesh cimport Mesh, as_mesh, zone_at
from rings.probe cimport Gradient, Position, Probe, Terrain, probe, ring_radius_km
from rings.vertical cimport Place, azimuth_at, depth_in_rock, distance_at, visit


cdef enum:
    OK, OUTSIDE, STALLED, TOO_LONG  # as in RayStatus


cdef enum:
    MOST_POINTS = 2000

cdef extern from *:
    const double LONGEST_STEP_KM "25.0"
    const double LEAST_SHARE "0.01"  # of the way that is left, so that short steps cannot use up the points
    const double SHORT_STEP_KM "2.0"
    const double MOST_DELAY_S "0.01"
    const double ARRIVED_KM "0.12"
    const double TAKE_OFF_KM "15.0"
    const float THIN_KM "1e-3f"


cdef struct Vertex:
    # A point of a ray, and the straight piece that led to it. Rays run from the source to the station.
    float distance_km
    float azimuth
    float depth_km  # beneath the sphere of 6371 km
    float layer
    float fraction  # of the way down the layer, midway along the piece
    float length_km
    float time_s


cdef struct Step:
    Position at
    Probe found
    Vertex end
    float delay_s  # beyond the table's own drop in time


cdef struct Ends:
    Gradient at_source
    float north  # the horizontal slowness with which the ray leaves the station
    float east


cdef struct Heading:
    double outward  # a unit vector
    double sideways
    double across  # the change of depth relative to the layer's own surfaces


cdef inline Heading heading_of(const Probe* here, bint sliding) noexcept nogil:
    cdef double outward = -here.time.outward, sideways = -here.time.sideways, down = -here.time.down
    if sliding:
        outward, sideways = outward + down * here.slope_outward, sideways + down * here.slope_sideways
        down = outward * here.slope_outward + sideways * here.slope_sideways
    cdef double scale = 1 / max(sqrt(outward * outward + sideways * sideways + down * down), 1e-9)
    cdef double across = 0 if sliding else down - outward * here.slope_outward - sideways * here.slope_sideways
    return Heading(outward * scale, sideways * scale, across * scale)


cdef inline int leaving(const Position* at, Heading heading) noexcept nogil:
    """1 if the ray stands on its layer's base and heads down, -1 if on its top and heads up, else 0."""
    return (at.fraction >= 1 and heading.across > 0) - (at.fraction <= 0 and heading.across < 0)


cdef inline bint is_head_wave(const Probe* here) noexcept nogil:
    """Whether time runs along the interface at this side's full slowness."""
    cdef double outward = here.time.outward + here.time.down * here.slope_outward
    cdef double sideways = here.time.sideways + here.time.down * here.slope_sideways
    cdef double stretch = 1 + here.slope_outward * here.slope_outward
    return here.thickness > THIN_KM and (
        outward * outward / stretch + sideways * sideways > 0.99 * here.slowness * here.slowness
    )


cdef bint cross(Terrain* terrain, const Mesh* mesh, Position* at, Probe* beyond, int way) noexcept nogil:
    """Move to the next layer down (`way` 1) or up (-1) that has thickness here. False at the mesh's end."""
    cdef const Zone* zone = &mesh.zones[zone_at(mesh, at.distance_km)]
    while 0 <= at.cell + way < zone.n_levels - 1:
        at.cell += way
        if zone.layer[at.cell] != at.layer:
            at.layer, at.fraction = zone.layer[at.cell], way < 0
            beyond[0] = probe(terrain, mesh, at)
            if beyond.thickness > THIN_KM:
                return True
    return False


cdef Heading choose_heading(Terrain* terrain, const Mesh* mesh, Position* at, Probe* here) noexcept nogil:
    """The way on, which may change the layer. Where both sides lead to an interface, it is along the faster."""
    cdef Heading heading = heading_of(here, False)
    cdef int way = leaving(at, heading)
    if here.thickness <= THIN_KM:
        way = 1 if heading.across > 0 else -1
    if way == 0:
        return heading
    cdef Position other = at[0]
    cdef Probe beyond
    if cross(terrain, mesh, &other, &beyond, way):
        heading = heading_of(&beyond, False)
        if not leaving(&other, heading) and not (beyond.slowness > here.slowness and is_head_wave(here)):
            at[0], here[0] = other, beyond
            return heading
        if beyond.slowness < here.slowness or here.thickness <= THIN_KM:
            at[0], here[0] = other, beyond
    return heading_of(here, True)


cdef double advance(Position* at, const Probe* here, Heading heading, double step_km) noexcept nogil:
    """Move by `step_km`, or to the edge of the layer if that is nearer. Returns the horizontal distance."""
    cdef double fraction = at.fraction + step_km * heading.across / max(here.thickness, THIN_KM)
    cdef double limited = min(max(fraction, min(at.fraction, 0)), 1)
    if limited != fraction:
        step_km *= (limited - at.fraction) / (fraction - at.fraction)
    cdef double outward = step_km * heading.outward, sideways = step_km * heading.sideways
    cdef double along = at.distance_km + outward
    cdef double turn = sideways * (at.distance_km + 1e-9) / (ring_radius_km(at.distance_km) + 1e-9)
    at.azimuth += turn / along if fabs(turn) < 0.01 * along else atan2(turn, along)
    at.azimuth += 2 * M_PI * ((at.azimuth < 0) - (at.azimuth >= 2 * M_PI))
    at.distance_km, at.fraction = sqrt(along * along + sideways * sideways), <float>limited
    return sqrt(outward * outward + sideways * sideways)


cdef inline Vertex vertex(
    const Position* at, float fraction, const Probe* start, const Probe* end, double run_km
) noexcept nogil:
    cdef double length = sqrt(run_km * run_km + (end.z - start.z) * (end.z - start.z))
    return Vertex(
        at.distance_km, at.azimuth, end.depth_km, at.layer, (fraction + at.fraction) / 2,
        length * (1 - (start.depth_km + end.depth_km) / (2 * RADIUS_KM)), length * (start.slowness + end.slowness) / 2,
    )


cdef inline Step try_step(
    Terrain* terrain, const Mesh* mesh, Position at, const Probe* start, Heading heading, double step_km
) noexcept nogil:
    cdef Step step
    step.at = at
    cdef double run_km = advance(&step.at, start, heading, step_km)
    step.found = probe(terrain, mesh, &step.at)
    step.end = vertex(&step.at, at.fraction, start, &step.found, run_km)
    step.delay_s = step.end.time_s - (start.time_s - step.found.time_s)
    return step


cdef Step best_step(
    Terrain* terrain, const Mesh* mesh, Position at, const Probe* start, Heading heading, double step_km
) noexcept nogil:
    """Shortens a step that disagrees with the table: one past a critical point, or over a narrow body."""
    cdef Step step = try_step(terrain, mesh, at, start, heading, step_km)
    while not -3 * MOST_DELAY_S < step.delay_s < MOST_DELAY_S:
        # Over a steep layer a step comes out longer than asked, and at a layer's edge shorter.
        step_km = min(step_km, step.end.length_km) / 2
        if not step_km > SHORT_STEP_KM / 2:
            break
        step = try_step(terrain, mesh, at, start, heading, step_km)
    return step


cdef inline void note_take_off(Ends* ends, const Position* at, const Probe* here, double weight) noexcept nogil:
    """Horizontal slowness survives thin layers, and its mean over the last stretch is free of the mesh's noise."""
    cdef float north = cosf(at.azimuth), east = sinf(at.azimuth)
    ends.north += weight * (here.time.outward * north - here.time.sideways * east)
    ends.east += weight * (here.time.outward * east + here.time.sideways * north)


cdef int follow(
    Terrain* terrain, const Mesh* rising, const Mesh* incident, Position at, Probe station, double reach_km,
    double step_km, Vertex* ray, int* count, Ends* ends,
) noexcept nogil:
    """Trace one ray, in the `rising` mesh as far as its floor and in the `incident` mesh from there."""
    cdef const Zone* top_zone = &rising.zones[0]
    cdef int floor_layer = top_zone.layer[top_zone.n_levels - 2]
    cdef const Mesh* mesh = rising if at.layer <= floor_layer else incident
    cdef Probe here = probe(terrain, mesh, &at), beyond
    cdef Position beneath
    cdef Step step
    cdef Heading heading
    cdef double left_km, run_km, wanted_km, weight, weights = 1e-9
    ends.at_source, ends.north, ends.east = here.time, 0, 0
    ray[0] = vertex(&at, at.fraction, &here, &here, 0)
    for count[0] in range(1, MOST_POINTS):
        left_km = sqrt(at.distance_km * at.distance_km + (here.z - station.z) * (here.z - station.z))
        if left_km < ARRIVED_KM:
            run_km, at.distance_km, station.slowness = at.distance_km, 0, here.slowness
            ray[count[0]] = vertex(&at, at.fraction, &here, &station, run_km)
            count[0] += 1
            ends.north, ends.east = ends.north / weights, ends.east / weights
            return OK
        beneath = at
        if mesh != incident and at.fraction >= 1 and not cross(terrain, mesh, &beneath, &beyond, 1):
            mesh = incident
            here = probe(terrain, mesh, &at)
        heading = choose_heading(terrain, mesh, &at, &here)
        if heading.outward == 0 and heading.sideways == 0 and heading.across == 0:
            return STALLED
        if left_km < TAKE_OFF_KM:
            weight = left_km * left_km
            weights += weight
            note_take_off(ends, &at, &here, weight)
        wanted_km = min(max(step_km, LEAST_SHARE * left_km), LONGEST_STEP_KM, 0.4 * left_km)
        step = best_step(terrain, mesh, at, &here, heading, wanted_km)
        at, here, ray[count[0]] = step.at, step.found, step.end
        if at.distance_km > reach_km:
            return STALLED
    return TOO_LONG


cdef Position position_of(const Zone* zone, const Place* place, float depth_km) noexcept nogil:
    cdef Py_ssize_t cell = 0
    while cell < zone.n_levels - 2 and place.knots[zone.layer[cell] + 1] < depth_km:
        cell += 1
    cdef const float* knots = place.knots + zone.layer[cell]
    cdef float fraction = min((depth_km - knots[0]) / max(knots[1] - knots[0], THIN_KM), 1)
    cdef double azimuth = min(azimuth_at(place, depth_km), 2 * M_PI)
    return Position(distance_at(place, depth_km), azimuth, zone.layer[cell], fraction, cell)


def trace(rising, incident, const double[:, ::1] sources, double step_km):
    """Rays from `sources` (latitude, longitude, depth), all of which lie on the mesh, in steps of up to `step_km`.

    Returns each ray's status, number of vertices and Ends, and the vertices of all that arrived.
    """
    cdef Mesh first = as_mesh(rising), second = as_mesh(incident)
    cdef const Mesh* last = &first if rising is incident else &second
    cdef Terrain terrain
    cdef Py_ssize_t n = sources.shape[0], i = 0, used, k
    owners, blocks = [], []
    terrain.medium = as_medium(incident.medium)
    for k in range(second.n_zones):
        terrain.columns[k] = new_columns(&terrain.medium, &second.zones[k], owners)
    cdef unsigned char[::1] status = np.empty(n, np.uint8)
    cdef int[::1] counts = np.empty(n, np.intc)
    cdef float[:, ::1] ends = np.empty((n, sizeof(Ends) // sizeof(float)), np.float32), vertices
    cdef float[::1] knots = np.empty(terrain.medium.grid.n_knots, np.float32)
    cdef double reach_km = incident.zones[second.n_zones - 1].last_ring_km
    cdef Place place
    cdef Position start
    cdef Probe station
    place.knots, place.velocities = &knots[0], &knots[terrain.medium.n_knots]
    station.depth_km = incident.medium.station_depth_km + sea_level_drop_km(&terrain.medium, terrain.medium.axes[0][2])
    station.z = flat_depth(station.depth_km)
    while i < n:
        vertices = np.empty((MOST_POINTS + 128 * min(n - i, 8192), sizeof(Vertex) // sizeof(float)), np.float32)
        used = 0
        with nogil:
            while i < n and used + MOST_POINTS <= vertices.shape[0]:
                visit(&terrain.medium, sources[i, 0], sources[i, 1], &place)
                start = position_of(&last.zones[last.n_zones - 1], &place, depth_in_rock(&place, sources[i, 2]))
                status[i] = follow(
                    &terrain, &first, last, start, station, reach_km, step_km, <Vertex*>&vertices[used, 0],
                    &counts[i], <Ends*>&ends[i, 0],
                )
                counts[i] *= status[i] == OK
                used += counts[i]
                i += 1
        blocks.append(np.asarray(vertices[:used]))
    return np.asarray(status), np.asarray(counts), np.asarray(ends), blocks
