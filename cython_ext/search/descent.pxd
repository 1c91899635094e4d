# Off the grid: damped Gauss-Newton steps that stay within an event's limits on epicentre and depth.

from libc.math cimport fabs, isnan, sqrt

from search.misfit cimport Event, Pick, Trial, evaluate, fitting_weight, median_residual


cdef struct Quadratic:
    # The cost of a step s north, east and down is s·curvature·s - 2 pull·s.
    double curvature[3][3]
    double pull[3]


cdef struct Row:
    # A pick's slopes north, east and down, its residual, and its slope with origin time.
    double at[5]


cdef inline Row _row(const Pick* pick, double origin_s) noexcept nogil:
    cdef Row row
    row.at[:] = [pick.slopes[0], pick.slopes[1], pick.slopes[2], pick.residual_s - origin_s, 1]
    return row


cdef inline Row _weighed_row(const Event* event, Py_ssize_t index, double origin_s) noexcept nogil:
    """A row of the product of the picks' precision and their rows."""
    cdef Row weighed = _row(&event.picks[index], origin_s), other
    cdef double weight = fitting_weight(event, &event.picks[index], origin_s) if event.precision == NULL else 0
    cdef Py_ssize_t i, k
    for k in range(5):
        weighed.at[k] *= weight
    for i in range(0 if event.precision == NULL else event.n_picks):
        other = _row(&event.picks[i], origin_s)
        for k in range(5):
            weighed.at[k] += event.precision[index * event.n_picks + i] * other.at[k]
    return weighed


cdef inline Quadratic linearise(const Event* event, const Trial* trial) noexcept nogil:
    """About the trial last evaluated. Taking out the weighted means takes out the origin time."""
    cdef double sums[3][4]
    cdef double[5] means = [0, 0, 0, 0, 1e-300]
    cdef Row weighed
    cdef Py_ssize_t i, j, k
    for j in range(3):
        sums[j][0] = sums[j][1] = sums[j][2] = sums[j][3] = 0
    for i in range(event.n_picks):
        if isnan(event.picks[i].residual_s):
            continue
        weighed = _weighed_row(event, i, trial.origin_s)
        for k in range(5):
            means[k] += weighed.at[k]
        for j in range(3):
            for k in range(4):
                sums[j][k] += event.picks[i].slopes[j] * weighed.at[k]

    cdef Quadratic local
    for j in range(3):
        local.pull[j] = sums[j][3] - means[j] * means[3] / means[4]
        for k in range(3):
            local.curvature[j][k] = sums[j][k] - means[j] * means[k] / means[4]
    cdef double departure_km = trial.depth_km - event.usual_depth_km
    cdef double spread_km = event.depth_spread_km[departure_km > 0]
    cdef double weight = 2 * event.prior_weight / (spread_km * spread_km + departure_km * departure_km)
    local.curvature[2][2] += weight + 1e-12
    local.pull[2] -= weight * departure_km
    return local


cdef inline void _step_in_disc(
    double nn, double ne, double ee, double north_pull, double east_pull, double reach_km, Trial* trial
) noexcept nogil:
    """Move to the least of a quadratic within `reach_km` of the centre, by Newton's method on the multiplier."""
    cdef double north = north_pull + nn * trial.north_km + ne * trial.east_km
    cdef double east = east_pull + ne * trial.north_km + ee * trial.east_km
    cdef double determinant, x = 0, y = 0, length = 0, bend, multiplier
    for _ in range(20 if reach_km > 0 else 0):
        determinant = nn * ee - ne * ne
        x, y = (ee * north - ne * east) / determinant, (nn * east - ne * north) / determinant
        length = sqrt(x * x + y * y)
        if length <= reach_km * (1 + 1e-6):
            break
        bend = (ee * x * x - 2 * ne * x * y + nn * y * y) / determinant
        multiplier = (length / reach_km - 1) * length * length / bend
        nn, ee = nn + multiplier, ee + multiplier
    cdef double scale = reach_km / length if length > reach_km else 1
    trial.north_km, trial.east_km = scale * x, scale * y


cdef inline Trial step(
    const Event* event, const Quadratic* local, Trial start, double damping, double depth_limit_km
) noexcept nogil:
    cdef double extra = damping * (local.curvature[0][0] + local.curvature[1][1]) + 1e-12
    cdef double nn = local.curvature[0][0] + extra, ee = local.curvature[1][1] + extra
    cdef double ne = local.curvature[0][1], nz = local.curvature[0][2], ez = local.curvature[1][2]
    cdef double zz = local.curvature[2][2], down = local.pull[2] / zz
    cdef Trial trial = start
    if depth_limit_km > 0:
        _step_in_disc(
            nn - nz * nz / zz, ne - nz * ez / zz, ee - ez * ez / zz,
            local.pull[0] - nz * down, local.pull[1] - ez * down, event.reach_km, &trial,
        )
        down -= (nz * (trial.north_km - start.north_km) + ez * (trial.east_km - start.east_km)) / zz
    down = min(max(down, -depth_limit_km), depth_limit_km)
    trial = start
    trial.depth_km = min(max(start.depth_km + down, event.top_km), event.floor_km)
    down = trial.depth_km - start.depth_km
    _step_in_disc(nn, ne, ee, local.pull[0] - nz * down, local.pull[1] - ez * down, event.reach_km, &trial)
    return trial


cdef inline Trial descend(
    Event* event, Trial best, int most_steps, double depth_limit_km, double precision_km
) noexcept nogil:
    """Downhill from `best`. A `depth_limit_km` of zero holds the depth."""
    evaluate(event, &best)
    cdef Quadratic local = linearise(event, &best)
    cdef double damping = 1e-9, down_km, moved_km
    cdef Trial trial
    for _ in range(most_steps):
        trial = step(event, &local, best, damping, depth_limit_km)
        down_km = fabs(trial.depth_km - best.depth_km)
        moved_km = fabs(trial.north_km - best.north_km) + fabs(trial.east_km - best.east_km) + down_km
        if not moved_km >= precision_km:
            break
        evaluate(event, &trial)
        if trial.cost < best.cost:
            best, local = trial, linearise(event, &trial)
            damping = max(0.1 * damping, 1e-9)
            depth_limit_km *= 1.5
        else:
            # Depth goes first, since layer boundaries put corners in the misfit.
            depth_limit_km = down_km / 3
            damping = max(10 * damping, 1e-3 if down_km < 0.2 * moved_km else 0)
    return best


cdef inline Trial level_step(Event* event, Trial start) noexcept nogil:
    """One step at a fixed depth, with the cost that it promises. A long step is checked, and damped."""
    evaluate(event, &start)
    cdef Quadratic local = linearise(event, &start)
    cdef Trial trial = step(event, &local, start, 1e-9, 0)
    cdef double north = trial.north_km - start.north_km, east = trial.east_km - start.east_km
    if not fabs(north) + fabs(east) < 5 + 0.1 * start.depth_km:
        return descend(event, start, 2, 0, 1)
    trial.cost += north * (local.curvature[0][0] * north + 2 * local.curvature[0][1] * east - 2 * local.pull[0])
    trial.cost += east * (local.curvature[1][1] * east - 2 * local.pull[1])
    return trial


cdef inline Trial within_limits(const Event* event, Trial trial) noexcept nogil:
    cdef double away_km = sqrt(trial.north_km * trial.north_km + trial.east_km * trial.east_km)
    if away_km > event.reach_km:
        trial.north_km *= event.reach_km / away_km
        trial.east_km *= event.reach_km / away_km
    trial.depth_km = min(max(trial.depth_km, event.top_km), event.floor_km)
    return trial


cdef inline Trial settle(Event* event, Trial trial) noexcept nogil:
    """Downhill from a rough start, at first with errors as wide as the residuals, lest all seem blunders."""
    evaluate(event, &trial)
    cdef double slack_s = median_residual(event, trial.origin_s, True)
    event.slack_squared = slack_s * slack_s
    trial = descend(event, trial, 5, 20 + 0.5 * trial.depth_km, 1.0)
    event.slack_squared = 0
    return descend(event, trial, 8, 20, 0.3)
