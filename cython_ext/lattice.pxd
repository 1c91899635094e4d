# Times and their slopes from a search table: rings of columns about a station, on levels that all share.
#
# A table holds time over distance from the station, which is smooth where time itself is a cone.

from libc.math cimport M_PI, NAN, atan2, exp, log, sqrt


cdef extern from *:
    """
    #define LATTICE_RADIUS_KM 6371.0
    #define FIRST_RING_KM 0.02
    #define FIRST_STEP_KM 0.3
    #define STEP_GROWTH 0.013
    #define GROWING_RINGS 290
    #define LAST_STEP_KM (FIRST_STEP_KM * exp(STEP_GROWTH * GROWING_RINGS))
    """
    const double RADIUS_KM "LATTICE_RADIUS_KM"
    # Rings stand ever further apart out to 1000 km, and evenly beyond.
    const double FIRST_RING_KM, FIRST_STEP_KM, STEP_GROWTH, GROWING_RINGS, LAST_STEP_KM


cdef struct Ring:
    int first_column
    int n_azimuths  # in the full circle
    int first_azimuth
    int n_columns


cdef struct Table:
    const float* slowness  # (column, level)
    const Ring* rings
    Py_ssize_t n_rings
    Py_ssize_t n_levels
    double axes[3][3]  # up, north and east at the station
    double station_depth_km


cdef struct Level:
    double depth_km
    Py_ssize_t index
    double share
    double per_km


cdef struct Bearing:
    # Where an epicentre lies in one table: between two columns on each of two rings.
    const float* columns[2][2]
    double turn_share[2]
    double turns_per_radian[2]
    double ring_share
    double rings_per_km
    double chord_km
    double north
    double east
    bint inside


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline double ring_chord_km(double ring) noexcept nogil:
    cdef double growing = min(ring, GROWING_RINGS)
    cdef double grown_km = FIRST_STEP_KM * (exp(STEP_GROWTH * growing) - 1) / STEP_GROWTH
    return FIRST_RING_KM + grown_km + (ring - growing) * LAST_STEP_KM


cdef inline Level level_at(const double* depths_km, Py_ssize_t n_levels, double depth_km) noexcept nogil:
    cdef Py_ssize_t low = 0, high = n_levels - 2, middle
    while low < high:
        middle = (low + high) // 2
        if depths_km[middle + 1] < depth_km:
            low = middle + 1
        else:
            high = middle
    cdef double per_km = 1 / (depths_km[low + 1] - depths_km[low])
    return Level(depth_km, low, (depth_km - depths_km[low]) * per_km, per_km)


cdef inline void aim(const Table* table, const double* direction, Bearing* bearing) noexcept nogil:
    """Find the columns around the epicentre whose unit vector is `direction`."""
    cdef double chord_km = RADIUS_KM * sqrt(max(2 - 2 * dot(table.axes[0], direction), 0))
    cdef double step_km = FIRST_STEP_KM + STEP_GROWTH * max(chord_km - FIRST_RING_KM, 0), place
    if step_km < LAST_STEP_KM:
        place = log(step_km * (1 / FIRST_STEP_KM)) * (1 / STEP_GROWTH)
    else:
        place = GROWING_RINGS + (step_km - LAST_STEP_KM) * (1 / (STEP_GROWTH * LAST_STEP_KM))
    bearing.inside = place < table.n_rings - 1
    if not bearing.inside:
        return
    cdef Py_ssize_t ring = <Py_ssize_t>place
    bearing.chord_km, bearing.ring_share = chord_km, place - ring
    bearing.rings_per_km = 1 / min(step_km, LAST_STEP_KM)
    bearing.north, bearing.east = dot(table.axes[1], direction), dot(table.axes[2], direction)
    cdef double turns = 0
    if table.rings[ring].n_azimuths > 1:
        turns = atan2(bearing.east, bearing.north) * (0.5 / M_PI)
        turns += turns < 0
    bearing.inside = _flank(table, ring, turns, bearing, 0) and _flank(table, ring + 1, turns, bearing, 1)


cdef inline bint _flank(
    const Table* table, Py_ssize_t index, double turns, Bearing* bearing, int side
) noexcept nogil:
    cdef const Ring* ring = &table.rings[index]
    cdef double place = turns * ring.n_azimuths
    cdef int before = min(<int>place, ring.n_azimuths - 1)
    bearing.turn_share[side] = place - before
    bearing.turns_per_radian[side] = ring.n_azimuths * (0.5 / M_PI)
    before -= ring.first_azimuth
    before += ring.n_azimuths if before < 0 else 0
    cdef int after = before + 1 if before + 1 < ring.n_azimuths else 0
    if before >= ring.n_columns or after >= ring.n_columns:
        return False
    bearing.columns[side][0] = table.slowness + (ring.first_column + before) * table.n_levels
    bearing.columns[side][1] = table.slowness + (ring.first_column + after) * table.n_levels
    return True


cdef inline double time_at(
    const Table* table, const Bearing* bearing, const Level* level, double* slopes
) noexcept nogil:
    """The time, or NaN off the table. `slopes`, unless NULL, gets its change per km along x, y, z and depth."""
    if not bearing.inside or level.index + 1 >= table.n_levels:
        return NAN
    cdef double on_ring[2]
    cdef double across[2]
    cdef double down[2]
    cdef double rise_before, rise_after, before
    cdef const float* first
    cdef const float* second
    cdef Py_ssize_t k
    for k in range(2):
        first, second = bearing.columns[k][0] + level.index, bearing.columns[k][1] + level.index
        rise_before, rise_after = first[1] - first[0], second[1] - second[0]
        before = first[0] + level.share * rise_before
        across[k] = second[0] + level.share * rise_after - before
        on_ring[k] = before + bearing.turn_share[k] * across[k]
        across[k] *= bearing.turns_per_radian[k]
        down[k] = rise_before + bearing.turn_share[k] * (rise_after - rise_before)

    cdef double share = bearing.ring_share, slowness = on_ring[0] + share * (on_ring[1] - on_ring[0])
    cdef double below_km = level.depth_km - table.station_depth_km
    cdef double range_km = sqrt(bearing.chord_km * bearing.chord_km + below_km * below_km)
    if slopes == NULL:
        return slowness * range_km

    cdef double along_ray = slowness / max(range_km, FIRST_RING_KM)
    cdef double outward = range_km * (on_ring[1] - on_ring[0]) * bearing.rings_per_km
    cdef double sine_squared = max(bearing.north * bearing.north + bearing.east * bearing.east, 1e-12)
    cdef double around = range_km * (across[0] + share * (across[1] - across[0])) / (sine_squared * RADIUS_KM)
    cdef double toward = RADIUS_KM * (along_ray + outward / max(bearing.chord_km, FIRST_RING_KM))
    for k in range(3):
        slopes[k] = around * (bearing.north * table.axes[2][k] - bearing.east * table.axes[1][k])
        slopes[k] -= toward * table.axes[0][k]
    slopes[3] = along_ray * below_km + range_km * (down[0] + share * (down[1] - down[0])) * level.per_km
    return slowness * range_km
