# Times and their slopes from a search table: rings of columns about a station, on levels that all share.
#
# A table holds time over distance from the station, which is smooth where time itself is a cone.

from libc.math cimport M_PI, NAN, exp, logf, sqrt

from search.levels cimport Level
from simd cimport Four, angle_of, four_at, four_sum, prefetch


cdef extern from *:
    """
    #define LATTICE_RADIUS_KM 6371.0
    #define FIRST_RING_KM 0.02
    #define FIRST_STEP_KM 0.45
    #define STEP_GROWTH 0.014
    #define GROWING_RINGS 245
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


cdef struct Bearing:
    # Where an epicentre lies in one table: between two columns on each of two rings.
    const float* columns[2][2]
    float turn_share[2]
    float turns_per_radian[2]
    float ring_share
    double rings_per_km
    double chord_km
    double north
    double east
    double turns  # the azimuth
    bint inside


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline double ring_chord_km(double ring) noexcept nogil:
    cdef double growing = min(ring, GROWING_RINGS)
    cdef double grown_km = FIRST_STEP_KM * (exp(STEP_GROWTH * growing) - 1) / STEP_GROWTH
    return FIRST_RING_KM + grown_km + (ring - growing) * LAST_STEP_KM


cdef inline float weigh(const float* weights, Four values) noexcept nogil:
    return four_sum(four_at(weights) * values)


cdef inline void sight(const Table* table, const double* direction, Bearing* bearing) noexcept nogil:
    """How far from the station, and which way, the epicentre whose unit vector is `direction` lies."""
    bearing.chord_km = RADIUS_KM * sqrt(max(2 - 2 * dot(table.axes[0], direction), 0))
    bearing.north, bearing.east = dot(table.axes[1], direction), dot(table.axes[2], direction)
    bearing.turns = 0
    if table.rings[0].n_azimuths > 1:
        bearing.turns = angle_of(<float>bearing.east, <float>bearing.north) * (0.5 / M_PI)


cdef inline void find_columns(const Table* table, Bearing* bearing) noexcept nogil:
    """Those around the epicentre last sighted."""
    cdef double step_km = FIRST_STEP_KM + STEP_GROWTH * max(bearing.chord_km - FIRST_RING_KM, 0), place
    if step_km < LAST_STEP_KM:
        place = logf(<float>(step_km * (1 / FIRST_STEP_KM))) * (1 / STEP_GROWTH)
    else:
        place = GROWING_RINGS + (step_km - LAST_STEP_KM) * (1 / (STEP_GROWTH * LAST_STEP_KM))
    bearing.inside = place < table.n_rings - 1
    if not bearing.inside:
        return
    cdef Py_ssize_t ring = <Py_ssize_t>place
    bearing.ring_share = place - ring
    bearing.rings_per_km = 1 / min(step_km, LAST_STEP_KM)
    bearing.inside = _flank(table, ring, bearing, 0) and _flank(table, ring + 1, bearing, 1)


cdef inline void fetch_ahead(const Bearing* bearing, const Level* level) noexcept nogil:
    """Tables are far larger than the processor's cache."""
    cdef Py_ssize_t k
    for k in range(4 * bearing.inside):
        prefetch(bearing.columns[k // 2][k % 2] + level.first + 2)


cdef inline void aim(const Table* table, const double* direction, Bearing* bearing) noexcept nogil:
    sight(table, direction, bearing)
    find_columns(table, bearing)


cdef inline bint _flank(const Table* table, Py_ssize_t index, Bearing* bearing, int side) noexcept nogil:
    cdef const Ring* ring = &table.rings[index]
    cdef double place = bearing.turns * ring.n_azimuths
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
    if not bearing.inside or level.first + 4 > table.n_levels:
        return NAN
    cdef Four inner = four_at(bearing.columns[0][0] + level.first), outer = four_at(bearing.columns[1][0] + level.first)
    cdef Four inner_across = four_at(bearing.columns[0][1] + level.first) - inner
    cdef Four outer_across = four_at(bearing.columns[1][1] + level.first) - outer
    inner, outer = inner + bearing.turn_share[0] * inner_across, outer + bearing.turn_share[1] * outer_across
    cdef Four by_ring = outer - inner, here = inner + bearing.ring_share * by_ring
    inner, outer = inner_across * bearing.turns_per_radian[0], outer_across * bearing.turns_per_radian[1]
    cdef Four by_radian = inner + bearing.ring_share * (outer - inner)

    cdef double slowness = weigh(level.weights, here)
    cdef double below_km = level.depth_km - table.station_depth_km
    cdef double range_km = sqrt(bearing.chord_km * bearing.chord_km + below_km * below_km)
    if slopes == NULL:
        return slowness * range_km

    cdef double along_ray = slowness / max(range_km, FIRST_RING_KM)
    cdef double outward = range_km * weigh(level.weights, by_ring) * bearing.rings_per_km
    cdef double sine_squared = max(bearing.north * bearing.north + bearing.east * bearing.east, 1e-12)
    cdef double around = range_km * weigh(level.weights, by_radian) / (sine_squared * RADIUS_KM)
    cdef double toward = RADIUS_KM * (along_ray + outward / max(bearing.chord_km, FIRST_RING_KM))
    cdef double down = range_km * weigh(level.per_km, here)
    for k in range(3):
        slopes[k] = around * (bearing.north * table.axes[2][k] - bearing.east * table.axes[1][k])
        slopes[k] -= toward * table.axes[0][k] + down * level.dip[k]
    slopes[3] = along_ray * below_km + down
    return slowness * range_km
