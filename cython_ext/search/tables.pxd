# Times and their slopes from a search table: rings of columns about a station, on levels that all share.
#
# A table holds time over distance from the station, which is smooth where time itself is a cone.

from libc.math cimport M_PI, NAN, sqrt, sqrtf

from rings.medium cimport RADIUS_KM
from search.levels cimport Level
from simd cimport HALF, ONE, TWO, Four, angle_of, four_at, greater, lesser, minmod, store_four


cdef struct Ring:
    int first_column, n_azimuths, first_azimuth, n_columns  # `n_azimuths` is that of the full circle


cdef struct Table:
    const float* slowness  # (column, level)
    const Ring* rings  # evenly spaced in the fourth root of their distance
    Py_ssize_t n_rings, n_levels
    float first_root, rings_per_root
    double axes[3][3]  # up, north and east at the station
    double station_depth_km


cdef inline double dot(const double* a, const double* b) noexcept nogil:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


cdef inline double chord_km(const Table* table, const double* direction) noexcept nogil:
    cdef double x = direction[0] - table.axes[0][0], y = direction[1] - table.axes[0][1]
    cdef double z = direction[2] - table.axes[0][2]
    return RADIUS_KM * sqrt(x * x + y * y + z * z)


cdef inline void _read_ring(
    const Table* table, Py_ssize_t index, float turns, Py_ssize_t level, float* values, float* per_turn
) noexcept nogil:
    """Four levels between two azimuths. NaN off the table."""
    cdef const Ring* ring = &table.rings[index]
    cdef float place = turns * ring.n_azimuths
    cdef int before = min(<int>place, ring.n_azimuths - 1)
    cdef float share = place - before
    before -= ring.first_azimuth
    before += ring.n_azimuths if before < 0 else 0
    cdef int after = before + 1 if before + 1 < ring.n_azimuths else 0
    if before >= ring.n_columns or after >= ring.n_columns:
        values[0] = values[1] = values[2] = values[3] = NAN
        return
    cdef const float* columns = table.slowness + ring.first_column * table.n_levels + level
    cdef Four start = four_at(columns + before * table.n_levels)
    cdef Four across = four_at(columns + after * table.n_levels) - start
    store_four(values, start + share * across)
    store_four(per_turn, <float>ring.n_azimuths * across)


cdef inline float _between(
    float a, float b, float bend_a, float bend_b, float ridge_a, float ridge_b, float t, float* slope
) noexcept nogil:
    """A parabola, and a ridge where two branches cross: a first arrival is the earlier of them."""
    cdef float bend = minmod(HALF * (bend_a + bend_b), TWO * minmod(bend_a, bend_b))
    cdef float from_a = ridge_a * t, from_b = ridge_b * (ONE - t)
    slope[0] = b - a + bend * (t - HALF) + (ridge_a if from_a < from_b else -ridge_b) * (ridge_a * ridge_b > 0)
    return a + t * (b - a) - HALF * t * (ONE - t) * bend + lesser(from_a, from_b)


cdef inline float _known(float value) noexcept nogil:
    return value if value == value else <float>0


cdef inline double time_at(
    const Table* table, const double* direction, const Level* level, double* slopes
) noexcept nogil:
    """The time, or NaN off the table. `slopes`, unless NULL, gets its change per km along x, y, z and depth.

    A table with one azimuth holds its last ring's values beyond it.
    """
    cdef double away_km = chord_km(table, direction), below_km = level.depth_km - table.station_depth_km
    cdef double north = dot(table.axes[1], direction), east = dot(table.axes[2], direction)
    cdef float root = sqrtf(sqrtf(<float>away_km)), turns = 0
    cdef float place = greater((root - table.first_root) * table.rings_per_root, 0)
    if table.rings[0].n_azimuths == 1:
        place = lesser(place, table.n_rings - 3)
    else:
        turns = angle_of(<float>east, <float>north) * <float>(0.5 / M_PI)
    cdef Py_ssize_t ring = <Py_ssize_t>place, k
    if ring + 2 >= table.n_rings or level.first + 4 > table.n_levels:
        return NAN

    cdef float[4][4] nodes, per_turn
    cdef float[4] column, per_ring
    cdef float t = place - ring, bend_a, bend_b, per_cell
    cdef double range_squared = away_km * away_km + below_km * below_km + 1e-12, range_km = sqrt(range_squared)
    cdef const float* near = table.slowness + ring * table.n_levels + level.first
    if slopes == NULL and table.rings[0].n_azimuths == 1:  # straight lines serve for rough times
        store_four(column, (ONE - t) * four_at(near) + t * four_at(near + table.n_levels))
        return range_km * (column[1] + level.share * (column[2] - column[1]))
    for k in range(4):
        _read_ring(table, max(ring - 1 + k, 0), turns, level.first, nodes[k], per_turn[k])
    for k in range(4):
        bend_a = _known(nodes[0][k] - TWO * nodes[1][k] + nodes[2][k])
        bend_b = _known(nodes[1][k] - TWO * nodes[2][k] + nodes[3][k])
        column[k] = _between(
            nodes[1][k], nodes[2][k], greater(bend_a, 0), greater(bend_b, 0), greater(-bend_a, 0), greater(-bend_b, 0),
            t, &per_ring[k],
        )

    # Dividing by the range bends a straight branch by this much, which is no ridge.
    cdef float smooth = <float>(level.height_km * away_km / range_squared), rise = column[2] - column[1]
    smooth *= smooth * column[1]
    cdef float turn_a = _known(rise - level.above * (column[1] - column[0])) * (level.above > 0)
    cdef float turn_b = _known(level.below * (column[3] - column[2]) - rise) * (level.below > 0)
    bend_a = greater(turn_a * TWO * level.above / (ONE + level.above), -smooth)
    bend_b = greater(turn_b * TWO * level.below / (ONE + level.below), -smooth)
    cdef double slowness = _between(
        column[1], column[2], bend_a if level.above else bend_b, bend_b if level.below else bend_a,
        greater(-turn_a - smooth, 0), greater(-turn_b - smooth, 0), level.share, &per_cell,
    )
    if slopes == NULL:
        return slowness * range_km

    cdef float s = level.share, u = ONE - s
    cdef double outward = (u * per_ring[1] + s * per_ring[2]) * table.rings_per_root * (place > 0)
    cdef double around = (1 - t) * (u * per_turn[1][1] + s * per_turn[1][2])
    around += t * (u * per_turn[2][1] + s * per_turn[2][2])
    around *= range_km / (2 * M_PI * RADIUS_KM * max(north * north + east * east, 1e-12))
    cdef double along_ray = slowness / range_km, down = range_km * per_cell / level.height_km
    cdef double toward = RADIUS_KM * (along_ray + range_km * outward * root / (4 * away_km * away_km + 1e-12))
    for k in range(3):
        slopes[k] = around * (north * table.axes[2][k] - east * table.axes[1][k])
        slopes[k] += toward * (direction[k] - table.axes[0][k]) - down * level.dip[k]
    slopes[3] = along_ray * below_km + down
    return slowness * range_km
