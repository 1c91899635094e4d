# The first, rough search: a polar grid over the whole region, and finer grids about its best nodes.
#
# Its tables are the same in every direction, so each phase is reduced to a curve of time against distance.

from libc.math cimport INFINITY, M_PI, cos, fabs, hypot, isnan, sin, sqrt

from search.descent cimport settle, within_limits
from search.lattice cimport RADIUS_KM, Bearing, aim, dot, time_at
from search.levels cimport Level, level_at
from search.misfit cimport Event, Pick, Trial, depth_penalty, face, faded_prior_weight, median_residual, spare_picks


cdef enum:
    GRID_AZIMUTHS = 10
    GRID_DEPTHS = 3
    GRID_SECTORS = 2  # a line of stations fits a place on either side of it
    HALVINGS = 2
    MOST_CURVES = 4  # P, S, Pg and Lg
    CURVE_NODES = 81
    SPARE_TO_FORGIVE = 4


cdef extern from *:
    """
    #define INNER_RING_KM 25.0
    #define RING_RATIO 1.65
    #define CURVE_STEP_KM 0.5
    """
    # A curve's node k lies at k² steps from the station.
    const double INNER_RING_KM, RING_RATIO, CURVE_STEP_KM


cdef struct Curves:
    Py_ssize_t n_depths
    double depths_km[GRID_DEPTHS]
    double times_s[GRID_DEPTHS][MOST_CURVES][CURVE_NODES]


cdef struct Node:
    Trial trial
    Py_ssize_t level


cdef inline void _draw_curve(const Event* event, const Pick* pick, Curves* curves) noexcept nogil:
    """Northward from the pick's station."""
    cdef Level levels[GRID_DEPTHS]
    cdef Bearing named, first
    cdef double direction[3]
    cdef double chord, time_s
    cdef Py_ssize_t node, level, k
    for level in range(curves.n_depths):
        levels[level] = level_at(event.levels, pick.table.axes[0], curves.depths_km[level])
    for node in range(CURVE_NODES):
        chord = node * node * CURVE_STEP_KM / RADIUS_KM
        for k in range(3):
            direction[k] = (1 - chord * chord / 2) * pick.table.axes[0][k]
            direction[k] += chord * sqrt(1 - chord * chord / 4) * pick.table.axes[1][k]
        aim(pick.table, direction, &named)
        for level in range(curves.n_depths):
            time_s = time_at(pick.table, &named, &levels[level], NULL)
            if isnan(time_s):
                aim(pick.first_arrival, direction, &first)
                time_s = time_at(pick.first_arrival, &first, &levels[level], NULL)
            curves.times_s[level][pick.curve][node] = time_s


cdef inline void _draw_curves(Event* event, Curves* curves) noexcept nogil:
    cdef double[GRID_DEPTHS] wanted_km = [10, 110, 450]
    cdef const float* drawn[MOST_CURVES]
    cdef Py_ssize_t count = 0, i
    cdef Pick* pick
    for i in range(GRID_DEPTHS):
        curves.depths_km[count] = min(max(wanted_km[i], event.top_km), event.floor_km)
        count += count == 0 or curves.depths_km[count] > curves.depths_km[count - 1]
    curves.n_depths, count = count, 0
    for i in range(event.n_picks):
        pick = &event.picks[i]
        pick.curve = 0
        while pick.curve < min(count, MOST_CURVES - 1) and drawn[pick.curve] != pick.table.slowness:
            pick.curve += 1
        if pick.curve == count:
            drawn[count] = pick.table.slowness
            _draw_curve(event, pick, curves)
            count += 1


cdef inline double _rough_residual(Event* event, const Curves* curves, Py_ssize_t level, Pick* pick) noexcept nogil:
    cdef double chord_km = RADIUS_KM * sqrt(fabs(2 - 2 * dot(pick.table.axes[0], event.direction)))
    cdef double along = sqrt(chord_km * (1 / CURVE_STEP_KM))
    cdef Py_ssize_t before = min(<Py_ssize_t>along, CURVE_NODES - 2)
    cdef const double* times_s = &curves.times_s[level][pick.curve][before]
    pick.residual_s = pick.observed_s - times_s[0] - (along - before) * (times_s[1] - times_s[0])
    return pick.residual_s


cdef inline double _capped(double residual_s) noexcept nogil:
    """No pick counts for more than two minutes, nor does one that is off the tables."""
    return fabs(residual_s) if fabs(residual_s) < 120 else 120


cdef inline void _challenge(Event* event, const Curves* curves, Node node, Node* best, double enough) noexcept nogil:
    """Keep the node with the lesser sum of absolute residuals, which needs no scale and so ranks any grid's.

    If there are picks to spare, the worst is left out: a minute's blunder costs as much as a place 200 km off.
    """
    cdef double size_s, total_s = 0, worst_s = 0, forgiven = spare_picks(event) >= SPARE_TO_FORGIVE
    cdef Py_ssize_t i, last = event.n_picks - 1
    face(event, node.trial.north_km, node.trial.east_km)
    # Whatever the origin time, two picks cost at least their difference. Most nodes lose after a few pairs.
    for i in range(last // 2 + 1):
        size_s = _rough_residual(event, curves, node.level, &event.picks[i])
        size_s = _capped(size_s - _rough_residual(event, curves, node.level, &event.picks[last - i]))
        total_s, worst_s = total_s + size_s, max(worst_s, size_s)
        if total_s - forgiven * worst_s > min(best.trial.cost, enough):
            return
    cdef double origin_s = median_residual(event)
    total_s = worst_s = 0
    for i in range(event.n_picks):
        size_s = _capped(event.picks[i].residual_s - origin_s)
        total_s, worst_s = total_s + size_s, max(worst_s, size_s)
    node.trial.depth_km, node.trial.cost = curves.depths_km[node.level], total_s - forgiven * worst_s
    if node.trial.cost < best.trial.cost:
        best[0] = node


cdef inline double _most_worth_following(const Event* event, const Node* node) noexcept nogil:
    """The cost beyond which no other node is worth following."""
    return 2 * node.trial.cost + event.n_picks


cdef inline Node _refine(Event* event, const Curves* curves, Node centre, double share) noexcept nogil:
    """The best of three by three nodes, which stand apart by `share` of their distance from the grid's pole."""
    cdef double north_km = centre.trial.north_km, east_km = centre.trial.east_km
    cdef double step_km = share * sqrt(north_km * north_km + east_km * east_km)
    cdef Node best = centre, node = centre
    cdef int k
    for k in range(9):
        if k == 4:
            continue
        node.trial.north_km, node.trial.east_km = north_km + (k // 3 - 1) * step_km, east_km + (k % 3 - 1) * step_km
        node.trial = within_limits(event, node.trial)
        _challenge(event, curves, node, &best, INFINITY)
    return best


cdef inline Trial _without_prior(const Event* event, Trial trial) noexcept nogil:
    trial.cost -= depth_penalty(event, trial.depth_km)
    return trial


cdef inline Trial _best_place(Event* event, Trial* places, Py_ssize_t count) noexcept nogil:
    """From costs without the prior on depth. It fades if any place fits far better than the errors promise."""
    cdef Py_ssize_t best = 0, k
    cdef double least = INFINITY
    for k in range(count):
        least = min(least, places[k].cost)
    event.prior_weight = faded_prior_weight(event, least, event.prior_weight)
    for k in range(count):
        places[k].cost += depth_penalty(event, places[k].depth_km)
        # Of two places that fit alike, the one that the caller expected is kept.
        if places[k].cost < places[best].cost - 1e-2:
            best = k
    return places[best]


cdef inline bint _is_beside_any(const Trial* at, const Trial* places, Py_ssize_t count) noexcept nogil:
    """Whether a node is so near a place already found, for its grid and depth, that it would lead there too."""
    cdef double near_km = INNER_RING_KM + 0.125 * hypot(at.north_km, at.east_km)
    cdef Py_ssize_t k
    for k in range(count):
        if hypot(places[k].north_km - at.north_km, places[k].east_km - at.east_km) < near_km:
            if fabs(places[k].depth_km - at.depth_km) < 50:
                return True
    return False


cdef inline Trial _best_from_nodes(Event* event, const Curves* curves, Trial best, Node* nodes) noexcept nogil:
    """Follows those nodes that stay within sight of the best, down finer grids and then off the grid."""
    cdef Py_ssize_t count = curves.n_depths * GRID_SECTORS, n_places = 1, k, halving
    cdef double enough, prior_weight = event.prior_weight
    cdef Trial places[GRID_DEPTHS * GRID_SECTORS + 1]
    places[0] = _without_prior(event, best)
    for halving in range(HALVINGS + 1):
        enough = INFINITY
        for k in range(count):
            enough = min(enough, _most_worth_following(event, &nodes[k]))
        for k in range(count):
            if nodes[k].trial.cost > enough:
                continue
            if halving < HALVINGS:
                nodes[k] = _refine(event, curves, nodes[k], 0.25 / (1 << halving))
                continue
            if _is_beside_any(&nodes[k].trial, places, n_places):
                continue
            # The prior would draw a deep node up a flat valley, away from the place that it is there to find.
            event.prior_weight = prior_weight if nodes[k].level == 0 else 0
            places[n_places] = _without_prior(event, settle(event, nodes[k].trial))
            n_places += 1
    event.prior_weight = prior_weight
    return _best_place(event, places, n_places)


cdef inline Trial search_grid(Event* event, Trial best) noexcept nogil:
    """The best of `best` and of what the best nodes at each depth and in each sector lead to."""
    cdef Curves curves
    cdef Node nodes[GRID_DEPTHS][GRID_SECTORS]
    cdef Node node
    cdef Py_ssize_t level, sector, turn, ring = 0
    _draw_curves(event, &curves)
    for level in range(GRID_DEPTHS):
        for sector in range(GRID_SECTORS):
            nodes[level][sector] = Node(Trial(0, 0, event.top_km, 0, INFINITY), 0)

    cdef double radius_km = min(INNER_RING_KM, event.reach_km), azimuth, enough = INFINITY
    while radius_km <= event.reach_km:
        for turn in range(GRID_AZIMUTHS):
            azimuth = 2 * M_PI * (turn + 0.5 * (ring % 2)) / GRID_AZIMUTHS
            sector = turn * GRID_SECTORS // GRID_AZIMUTHS
            node.trial = Trial(radius_km * cos(azimuth), radius_km * sin(azimuth), 0, 0, 0)
            for level in range(curves.n_depths):
                # Seen from far below, the inner rings are all one place.
                if level and curves.depths_km[level] > 3 * radius_km and radius_km * RING_RATIO <= event.reach_km:
                    break
                node.level = level
                _challenge(event, &curves, node, &nodes[level][sector], enough)
                enough = min(enough, _most_worth_following(event, &nodes[level][sector]))
        radius_km *= RING_RATIO
        ring += 1

    return _best_from_nodes(event, &curves, best, &nodes[0][0])
