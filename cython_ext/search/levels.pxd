# The levels that a model's search tables share, and a depth as weights on them. See location/_levels.py.

from libc.math cimport M_PI, atan2, sqrt

from lateral cimport Grid, Stencil, find_stencil, make_grid, sample_chunk
from rings.medium cimport RADIUS_KM


cdef struct Levels:
    const double* usual_km
    const double* moho_share  # how far each sinks when the Moho sinks by 1 km
    Py_ssize_t count
    Grid grid
    const float* moho_sinking_km  # on `grid`, beneath its usual depth
    double axis_ratio_squared


cdef struct Level:
    # A depth, as weights on the four levels from `first` down.
    double depth_km
    Py_ssize_t first
    float weights[4]
    float per_km[4]
    double dip[3]  # how far the levels here sink for each km along x, y and z


cdef inline Levels as_levels(object levels):
    """A view, valid while `levels` lives."""
    cdef const double[::1] usual_km = levels.usual_km, moho_share = levels.moho_share
    cdef const float[:, :, ::1] sinking_km = levels.moho_sinking_km
    cdef Grid grid = make_grid(levels.latitudes, levels.longitudes, levels.periodic, 1)
    return Levels(
        &usual_km[0], &moho_share[0], usual_km.shape[0], grid, &sinking_km[0, 0, 0], levels.axis_ratio_squared
    )


cdef inline double _sinking_at(const Levels* levels, const Stencil* stencil) noexcept nogil:
    cdef float sinking_km
    sample_chunk(&levels.grid, stencil, levels.moho_sinking_km, 1, &sinking_km)
    return sinking_km


cdef inline double _moho_sinking(const Levels* levels, const double* direction, double* dip) noexcept nogil:
    """How far the Moho lies beneath its usual depth. `dip` gets the change per km along x, y and z."""
    dip[0] = dip[1] = dip[2] = 0
    if levels.grid.latitudes.count == levels.grid.longitudes.count == 1:
        return levels.moho_sinking_km[0]
    cdef double x = direction[0], y = direction[1], z = direction[2], off_axis = max(sqrt(x * x + y * y), 1e-9)
    cdef double latitude = atan2(z, levels.axis_ratio_squared * off_axis) * (180 / M_PI)
    cdef double longitude = atan2(y, x) * (180 / M_PI)
    cdef double step_deg = 5e-4, per_km = 1 / (step_deg * (M_PI / 180) * RADIUS_KM)
    cdef Stencil here, northward, eastward
    find_stencil(&levels.grid, latitude, longitude, &here)
    find_stencil(&levels.grid, latitude + step_deg, longitude + step_deg / off_axis, &northward)
    eastward.rows, eastward.columns, northward.columns = here.rows, northward.columns, here.columns
    cdef double sinking_km = _sinking_at(levels, &here)
    cdef double north = (_sinking_at(levels, &northward) - sinking_km) * per_km
    cdef double east = (_sinking_at(levels, &eastward) - sinking_km) * per_km
    dip[0], dip[1] = (-north * z * x - east * y) / off_axis, (east * x - north * z * y) / off_axis
    dip[2] = north * off_axis
    return sinking_km


cdef inline double _depth_km(const Levels* levels, Py_ssize_t index, double sinking_km) noexcept nogil:
    return levels.usual_km[index] + levels.moho_share[index] * sinking_km


cdef inline Level level_at(const Levels* levels, const double* direction, double depth_km) noexcept nogil:
    """A cubic with no corners at the levels (Catmull-Rom), on which hypocentres would otherwise line up."""
    cdef Level level
    cdef double sinking_km = _moho_sinking(levels, direction, level.dip)
    cdef Py_ssize_t low = 1, high = levels.count - 3, middle, k
    while low < high:
        middle = (low + high) // 2
        if _depth_km(levels, middle + 1, sinking_km) < depth_km:
            low = middle + 1
        else:
            high = middle
    cdef double around_km[4]
    for k in range(4):
        around_km[k] = _depth_km(levels, low - 1 + k, sinking_km)
    cdef double height = around_km[2] - around_km[1], t = (depth_km - around_km[1]) / height
    # How far the slope at each end departs from the chord's, as a share of the next chord's departure.
    cdef double above = height / (around_km[1] - around_km[0]), below = height / (around_km[3] - around_km[2])
    cdef double moho_share = 0
    cdef double upper[4]
    cdef double lower[4]
    cdef double chord[4]
    upper[:] = [-above, 1 + above, -1, 0]
    lower[:] = [0, 1, -1 - below, below]
    chord[:] = [0, -1, 1, 0]
    level.depth_km, level.first = depth_km, low - 1
    for k in range(4):
        upper[k] *= above / (1 + above)
        lower[k] *= below / (1 + below)
        level.weights[k] = (k == 1) + t * (chord[k] + (1 - t) * ((1 - t) * upper[k] - t * lower[k]))
        level.per_km[k] = (chord[k] + (1 - t) * (1 - 3 * t) * upper[k] + t * (3 * t - 2) * lower[k]) / height
        moho_share += level.weights[k] * levels.moho_share[level.first + k]
    for k in range(3):
        level.dip[k] *= moho_share
    return level
