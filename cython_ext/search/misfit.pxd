# How well a trial hypocentre fits one event's picks, with the origin time solved for.

from libc.math cimport INFINITY, fabs, isnan, log1p, sqrt

from search.lattice cimport RADIUS_KM, Bearing, Table, aim, dot, fetch_ahead, find_columns, sight, time_at
from search.levels cimport Level, Levels, level_at
from search.selection cimport median


cdef struct Pick:
    const Table* table
    const Table* first_arrival  # stands in where the named phase does not exist
    double observed_s
    double variance
    double lateness_s  # what each second of delay adds to the variance
    double weight
    Py_ssize_t curve  # which of the polar grid's curves it follows
    Bearing bearing
    double residual_s  # still holds the origin time; NaN off the tables
    double slopes[3]  # north, east, depth


cdef struct Event:
    Pick* picks
    Py_ssize_t n_picks
    const double* precision  # the inverse of the picks' covariance, or NULL to weigh them one by one
    double* scratch
    const Levels* levels
    # Trials lie on the plane that touches the earth at the centre of the search.
    double axes[3][3]
    double reach_km
    double top_km
    double floor_km
    double tail  # one over the bound on a pick's misfit: zero for Gaussian errors
    double slack_squared  # added to every variance while a trial is still far off
    double usual_depth_km
    double depth_spread_km[2]  # above the usual depth, and below it
    double prior_weight
    double rival_depth_km  # the deepest that fits the picks better than the depth that the prior chose
    double direction[3]
    double shrink


cdef struct Trial:
    double north_km
    double east_km
    double depth_km
    double origin_s
    double cost


cdef inline void face(Event* event, double north_km, double east_km) noexcept nogil:
    """Set `event.direction` to the unit vector of an epicentre."""
    cdef double north = north_km / RADIUS_KM, east = east_km / RADIUS_KM
    cdef Py_ssize_t k
    event.shrink = 1 / sqrt(1 + north * north + east * east)
    for k in range(3):
        event.direction[k] = event.shrink * (event.axes[0][k] + north * event.axes[1][k] + east * event.axes[2][k])


cdef inline void find_residuals(Event* event, const Trial* trial) noexcept nogil:
    face(event, trial.north_km, trial.east_km)
    cdef Level level = level_at(event.levels, event.direction, trial.depth_km)
    cdef double[4] gradient = [0, 0, 0, 0]
    cdef double time_s, radial
    cdef Pick* pick
    cdef Py_ssize_t i, k
    # Each step waits on the one before, so short loops let the processor work on several picks at once.
    for i in range(event.n_picks):
        sight(event.picks[i].table, event.direction, &event.picks[i].bearing)
    for i in range(event.n_picks):
        find_columns(event.picks[i].table, &event.picks[i].bearing)
        fetch_ahead(&event.picks[i].bearing, &level)
    for i in range(event.n_picks):
        pick = &event.picks[i]
        time_s = time_at(pick.table, &pick.bearing, &level, gradient)
        if isnan(time_s) and pick.first_arrival != pick.table:
            aim(pick.first_arrival, event.direction, &pick.bearing)
            time_s = time_at(pick.first_arrival, &pick.bearing, &level, gradient)
        pick.residual_s = pick.observed_s - time_s
        if not isnan(time_s):
            radial = dot(gradient, event.direction)
            for k in range(2):
                pick.slopes[k] = dot(gradient, event.axes[k + 1]) - radial * dot(event.direction, event.axes[k + 1])
                pick.slopes[k] *= event.shrink
            pick.slopes[2] = gradient[3]


cdef inline double median_residual(Event* event, double about=0, bint absolute=False) noexcept nogil:
    cdef Py_ssize_t i, count = 0
    cdef double residual_s
    for i in range(event.n_picks):
        residual_s = event.picks[i].residual_s - about
        event.scratch[count] = fabs(residual_s) if absolute else residual_s
        count += not isnan(residual_s)
    return median(event.scratch, count)


cdef inline double _widened_variance(const Event* event, const Pick* pick, double residual_s) noexcept nogil:
    """The further out in the tails a pick lies, the less it is trusted, and a late one least."""
    cdef double late = pick.lateness_s * max(residual_s, 0)
    return pick.variance + event.slack_squared + late + residual_s * residual_s * event.tail


cdef inline double fitting_weight(const Event* event, const Pick* pick, double origin_s) noexcept nogil:
    """The weight in least squares that has the same minimum as the misfit."""
    cdef double residual_s = pick.residual_s - origin_s, widened = _widened_variance(event, pick, residual_s)
    cdef double core = pick.variance + event.slack_squared + 0.5 * pick.lateness_s * max(residual_s, 0)
    return pick.weight * core / (widened * widened)


cdef inline double origin_time(Event* event) noexcept nogil:
    """The weighted mean residual. With heavy tails the weights depend on it, so it starts from the median."""
    cdef bint gaussian = event.tail == 0
    cdef double origin_s = 0 if gaussian else median_residual(event), total, moment, weight
    cdef Py_ssize_t i
    for _ in range(8):
        total, moment = 1e-300, 0
        for i in range(event.n_picks):
            if not isnan(event.picks[i].residual_s):
                weight = fitting_weight(event, &event.picks[i], origin_s)
                total += weight
                moment += weight * (event.picks[i].residual_s - origin_s)
        origin_s += moment / total
        # The step has lowered the misfit by moment² / total.
        if gaussian or moment * moment < 2e-3 * total:
            break
    return origin_s


cdef inline double depth_penalty(const Event* event, double depth_km) noexcept nogil:
    """Twice the negative logarithm of a Cauchy prior."""
    cdef double departure = depth_km - event.usual_depth_km
    departure /= event.depth_spread_km[departure > 0]
    return 2 * event.prior_weight * log1p(departure * departure)


cdef inline Py_ssize_t spare_picks(const Event* event) noexcept nogil:
    return event.n_picks - (4 if event.reach_km > 0 else 2)


cdef inline double faded_prior_weight(const Event* event, double cost, double full_weight) noexcept nogil:
    """Picks that fit far better than their errors promise need no prior, and must not be bent by one.

    A few picks often fit well by chance, so the errors are taken as the largest that the fit allows with 90%
    confidence. The quantile of χ² is Wilson and Hilferty's, except at one degree of freedom, where theirs is too low.
    """
    cdef double freedom = spare_picks(event)
    if freedom <= 0:
        return full_weight
    cdef double root = max(1 - 2 / (9 * freedom) - 1.2816 * sqrt(2 / (9 * freedom)), 0.25)
    return min(cost / (freedom * root * root * root), full_weight)


cdef inline void _add_correlated_misfit(const Event* event, Trial* trial) noexcept nogil:
    """rᵀ P r at the origin time that makes it least. It is NaN off the tables, which is never the better."""
    cdef double total = 0, moment = 0, squares = 0, row_total, row_moment
    cdef const double* row
    cdef Py_ssize_t i, j
    # Residuals are taken about the first, lest a large origin time swamp them.
    cdef double about_s = event.picks[0].residual_s
    for i in range(event.n_picks):
        row, row_total, row_moment = event.precision + i * event.n_picks, 0, 0
        for j in range(event.n_picks):
            row_total += row[j]
            row_moment += row[j] * (event.picks[j].residual_s - about_s)
        total += row_total
        moment += row_moment
        squares += row_moment * (event.picks[i].residual_s - about_s)
    trial.origin_s = about_s + moment / total
    trial.cost += squares - moment * moment / total


cdef inline void evaluate(Event* event, Trial* trial) noexcept nogil:
    """Fill in the origin time and the cost: Σ w r² / v, for residuals r and their widened variances v."""
    find_residuals(event, trial)
    trial.cost = depth_penalty(event, trial.depth_km)
    if event.precision != NULL:
        _add_correlated_misfit(event, trial)
        return
    trial.origin_s = origin_time(event)
    cdef double residual_s
    cdef const Pick* pick
    cdef Py_ssize_t i
    for i in range(event.n_picks):
        pick = &event.picks[i]
        residual_s = pick.residual_s - trial.origin_s
        if isnan(residual_s):
            trial.cost += pick.weight / max(event.tail, 1e-6)
        else:
            trial.cost += pick.weight * residual_s * residual_s / _widened_variance(event, pick, residual_s)


cdef inline double worst_sigmas(Event* event, const Trial* trial) noexcept nogil:
    """The largest residual over its error, of rejected picks too. Infinite if any is off the tables."""
    cdef double worst = 0, sigmas
    cdef Py_ssize_t i
    find_residuals(event, trial)
    for i in range(event.n_picks):
        sigmas = fabs(event.picks[i].residual_s - trial.origin_s) / sqrt(event.picks[i].variance)
        worst = INFINITY if isnan(sigmas) else max(worst, sigmas)
    return worst
