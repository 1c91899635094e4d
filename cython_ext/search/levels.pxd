# The levels that a model's search tables share, and where a depth lies among them. See location/_levels.py.

from libc.math cimport M_PI, atan2, sqrt

from lateral cimport Grid, Stencil, find_stencil, sample_chunk, sample_knots, uncross
from rings.medium cimport RADIUS_KM, between


cdef struct Levels:
    Grid grid
    const float* knots_km  # the model's, on `grid`
    const int* layer  # of each level. Layer 0 is the air, and layer k lies beneath the model's knot k - 1
    const float* fraction  # of that layer's thickness
    const unsigned char* is_interface
    Py_ssize_t count
    double air_km, bottom_km, axis_ratio_squared


cdef struct Level:
    # A depth within the cell beneath level `first` + 1.
    Py_ssize_t first
    double depth_km, ground_km
    float share, height_km
    float above, below  # the cell's height over that of each neighbour, or 0 across an interface
    double dip[3]  # how far the levels here sink for each km along x, y and z


cdef inline double _depth_km(const Levels* levels, const float* knots, Py_ssize_t index) noexcept nogil:
    return between(knots[levels.layer[index]], knots[levels.layer[index] + 1], levels.fraction[index])


cdef inline double _sunk_km(
    const Levels* levels, const Level* level, double latitude, double longitude
) noexcept nogil:
    """How deep the point at the same share of the same cell lies at another place, but for a constant."""
    cdef Py_ssize_t index = level.first + 1, layer = levels.layer[index]
    cdef float end = levels.fraction[index + 1] if levels.layer[index + 1] == layer else 1
    cdef float bounds_km[2]
    cdef Stencil stencil
    find_stencil(&levels.grid, latitude, longitude, &stencil)
    if not 0 < layer < levels.grid.n_knots:
        sample_chunk(&levels.grid, &stencil, levels.knots_km + max(layer - 1, 0), 1, bounds_km)
        return bounds_km[0]
    sample_chunk(&levels.grid, &stencil, levels.knots_km + layer - 1, 2, bounds_km)
    return bounds_km[0] + <double>between(levels.fraction[index], end, level.share) * (bounds_km[1] - bounds_km[0])


cdef inline float _ratio(double height_km, double neighbour_km, bint is_interface) noexcept nogil:
    """A slope across an interface, or across a layer that pinches out, says nothing of this cell."""
    return 0 if is_interface or not 8 * neighbour_km > height_km else height_km / neighbour_km


cdef inline Level level_at(
    const Levels* levels, const double* direction, double depth_km, float* knots, bint with_dip
) noexcept nogil:
    """`knots` is room for two more than the model has."""
    cdef double x = direction[0], y = direction[1], z = direction[2], off_axis = max(sqrt(x * x + y * y), 1e-9)
    cdef double latitude = 0, longitude = 0, step_deg = 2e-3, here_km, north, east
    cdef Py_ssize_t n_knots = levels.grid.n_knots, low = 1, high = levels.count - 3, middle
    cdef bint is_layered = levels.grid.latitudes.count == levels.grid.longitudes.count == 1
    cdef Stencil stencil
    cdef Level level
    if not is_layered:
        latitude = atan2(z, levels.axis_ratio_squared * off_axis) * (180 / M_PI)
        longitude = atan2(y, x) * (180 / M_PI)
    find_stencil(&levels.grid, latitude, longitude, &stencil)
    sample_knots(&levels.grid, &stencil, levels.knots_km, knots + 1)
    knots[0], knots[n_knots + 1] = knots[1] - levels.air_km, levels.bottom_km
    uncross(knots, n_knots + 2)
    level.ground_km = knots[1]
    # The sea counts for nothing, as in the solver.
    level.depth_km = knots[1] + min(depth_km, 0) if max(depth_km, 0) < knots[1] else depth_km
    while low < high:
        middle = (low + high) // 2
        if _depth_km(levels, knots, middle + 1) <= level.depth_km:
            low = middle + 1
        else:
            high = middle
    cdef double top_km = _depth_km(levels, knots, low), base_km = _depth_km(levels, knots, low + 1)
    level.first, level.height_km = low - 1, max(base_km - top_km, 1e-6)
    level.share = (level.depth_km - top_km) / level.height_km
    level.above = _ratio(level.height_km, top_km - _depth_km(levels, knots, low - 1), levels.is_interface[low])
    level.below = _ratio(level.height_km, _depth_km(levels, knots, low + 2) - base_km, levels.is_interface[low + 1])
    level.dip[0] = level.dip[1] = level.dip[2] = 0
    if with_dip and not is_layered:
        here_km = _sunk_km(levels, &level, latitude, longitude)
        north = _sunk_km(levels, &level, latitude + step_deg, longitude) - here_km
        east = _sunk_km(levels, &level, latitude, longitude + step_deg / off_axis) - here_km
        north, east = north / (step_deg * M_PI / 180 * RADIUS_KM), east / (step_deg * M_PI / 180 * RADIUS_KM)
        level.dip[0], level.dip[1] = (-north * z * x - east * y) / off_axis, (east * x - north * z * y) / off_axis
        level.dip[2] = north * off_axis
    return level
