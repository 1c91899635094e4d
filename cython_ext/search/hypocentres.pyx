"""Grid search for hypocentres: a polar grid, finer grids about its best nodes, then off the grid."""

import numpy as np

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport INFINITY, exp, fabs, sqrt

from search.descent cimport descend, level_step, settle, within_limits
from search.lattice cimport Bearing, Ring, Table, aim, ring_chord_km, time_at
from search.levels cimport Level, Levels, as_levels, level_at
from search.misfit cimport Event, Pick, Trial, depth_penalty, faded_prior_weight, spare_picks, worst_sigmas
from search.polar_grid cimport search_grid


cpdef enum:
    # How much of the search to do: only go downhill; try all depths first; or try the whole grid.
    POLISH, ALL_DEPTHS, WHOLE_GRID

cdef enum:
    MOST_RUNGS = 128
    VALLEYS_TRIED = 3
    MEAN_NODES = 4

cdef double HOPELESS_COST = 1, CLIMBED_COST = 10, DEEPEST_MOHO_KM = 80, MEAN_WITHIN_KM = 4
# A descent ends with a step shorter than this.
cdef double ROUGH_KM = 0.3, FINAL_KM = 1e-3


def ring_chords_km(Py_ssize_t count):
    """How far each of a search table's first `count` rings is from the station, in a straight line."""
    return np.array([ring_chord_km(ring) for ring in range(count)])


cdef class TableSet:
    """Search tables as the kernels see them."""

    cdef Table* tables
    cdef Levels levels
    cdef object owners

    def __cinit__(self, tables, levels):
        cdef const float[:, ::1] slowness
        cdef const int[:, ::1] rings
        cdef const double[:, :] axes
        cdef Table* view
        self.owners, self.levels = (*tables, levels), as_levels(levels)
        self.tables = <Table*>_zeros(len(tables), sizeof(Table))
        for index, table in enumerate(tables):
            slowness, rings, axes, view = table.slowness, table.rings, table.axes, &self.tables[index]
            view.slowness, view.n_levels = &slowness[0, 0], slowness.shape[1]
            view.rings, view.n_rings = <const Ring*>&rings[0, 0], rings.shape[0]
            view.station_depth_km = table.station_depth_km
            _copy_axes(axes, view.axes)

    def __dealloc__(self):
        PyMem_Free(self.tables)

    def times(self, const Py_ssize_t[:] table, const double[:, ::1] directions, const double[:] depths_km):
        """For each point: the time, and its change per km along x, y, z and depth. NaN off its table."""
        cdef double[:, ::1] out = np.full((table.shape[0], 5), np.nan)
        cdef Bearing bearing
        cdef Level level
        cdef Py_ssize_t i
        with nogil:
            for i in range(table.shape[0]):
                level = level_at(&self.levels, &directions[i, 0], depths_km[i])
                aim(&self.tables[table[i]], &directions[i, 0], &bearing)
                out[i, 0] = time_at(&self.tables[table[i]], &bearing, &level, &out[i, 1])
        return np.asarray(out)

    def search(
        self, const Py_ssize_t[:, :] spans, const Py_ssize_t[:, :] tables, const double[:, :] picks,
        const double[:, :, :] axes, const double[:, :] limits, const double[:, :] guesses,
        const Py_ssize_t[:] efforts, bint is_final, const double[::1] rungs_km, tail_sigmas, depth_prior_km,
        const double[:, :, ::1] precisions=None,
    ):
        """For each event: km north and east of its centre, depth, the depth prior's weight, the rival depth,
        origin time, and the largest residual in standard deviations. `guesses` hold the first five.

        `spans` holds each event's first pick and the one past its last. `tables` holds each pick's table and
        that of its first arrival; `picks` its time, variance and weight. `axes` are up, north and east at each
        centre; `limits` the reach, top and floor. `is_final` and `tail_sigmas` are as in location/_kernel.py.
        For events with equally many picks, `precisions` (event, pick, pick) may stand in for the weights.
        """
        cdef double[:, ::1] out = np.empty((axes.shape[0], 7))
        cdef double[::1] scratch = np.empty(np.diff(spans).max(initial=0) + 1)
        cdef Event event
        cdef Trial best
        cdef Pick* pick
        cdef Py_ssize_t e, i
        cdef double blunder, late
        blunder, late = tail_sigmas
        event.scratch, event.tail, event.precision = &scratch[0], 1 / (blunder * blunder), NULL
        event.levels = &self.levels
        event.usual_depth_km, event.depth_spread_km[0], event.depth_spread_km[1] = depth_prior_km
        event.picks = <Pick*>_zeros(scratch.shape[0], sizeof(Pick))
        with nogil:
            for e in range(axes.shape[0]):
                event.n_picks = spans[e, 1] - spans[e, 0]
                for i in range(spans[e, 0], spans[e, 1]):
                    pick = &event.picks[i - spans[e, 0]]
                    pick.table, pick.first_arrival = &self.tables[tables[i, 0]], &self.tables[tables[i, 1]]
                    pick.observed_s, pick.variance, pick.weight = picks[i, 0], picks[i, 1], picks[i, 2]
                    pick.lateness_s = sqrt(pick.variance) / late
                if precisions is not None:
                    event.precision = &precisions[e, 0, 0]
                _copy_axes(axes[e], event.axes)
                event.reach_km, event.top_km, event.floor_km = limits[e, 0], limits[e, 1], limits[e, 2]
                event.prior_weight, event.rival_depth_km = guesses[e, 3], guesses[e, 4]
                best = Trial(guesses[e, 0], guesses[e, 1], guesses[e, 2], 0, 0)
                best = _locate(&event, best, &rungs_km[0], rungs_km.shape[0], efforts[e], is_final)
                out[e, 0], out[e, 1], out[e, 2] = best.north_km, best.east_km, best.depth_km
                out[e, 3], out[e, 4] = event.prior_weight, event.rival_depth_km
                out[e, 5], out[e, 6] = best.origin_s, worst_sigmas(&event, &best)
        PyMem_Free(event.picks)
        return np.asarray(out)


cdef void* _zeros(Py_ssize_t count, size_t size) except NULL:
    cdef void* memory = PyMem_Calloc(count + 1, size)
    if memory == NULL:
        raise MemoryError
    return memory


cdef inline void _copy_axes(const double[:, :] source, double[3][3] target) noexcept nogil:
    cdef Py_ssize_t j, k
    for j in range(3):
        for k in range(3):
            target[j][k] = source[j, k]


cdef Trial _locate(
    Event* event, Trial guess, const double* rungs_km, Py_ssize_t n_rungs, int effort, bint is_final
) noexcept nogil:
    event.slack_squared = 0
    cdef Trial best = within_limits(event, guess)
    if effort != POLISH:
        best = settle(event, best)
    if effort == WHOLE_GRID and event.reach_km > 0:
        best = search_grid(event, best)
    if effort == ALL_DEPTHS and event.top_km < event.floor_km:
        best = _search_depths(event, best, rungs_km, min(n_rungs, MOST_RUNGS - 2), 0.05)
    best = descend(event, best, 30, 2 + 0.1 * best.depth_km, FINAL_KM if is_final else ROUGH_KM)
    return _at_mean_depth(event, best) if is_final else best


cdef Trial _at_mean_depth(Event* event, Trial best) noexcept nogil:
    """At the mean of the posterior near its peak. Peaks themselves collect on the boundaries between layers."""
    cdef double room_km = min(best.depth_km - event.top_km, event.floor_km - best.depth_km)
    cdef double step_km = min(MEAN_WITHIN_KM, room_km) / MEAN_NODES, total = 1, moment_km = 0, density
    cdef Trial trial
    cdef int side
    if not step_km > FINAL_KM:
        return best
    for side in range(-1, 2, 2):
        trial = best
        for _ in range(MEAN_NODES):
            trial.depth_km += side * step_km
            trial = level_step(event, trial)
            # The prior's weight is the share of the errors' variance that the residuals bear out.
            density = exp(-max(trial.cost - best.cost, 0) / (2 * event.prior_weight))
            if not density > 1e-3:
                break
            total += density
            moment_km += density * (trial.depth_km - best.depth_km)
    best.depth_km += moment_km / total
    return descend(event, best, 10, 0, FINAL_KM)


cdef Trial _search_depths(
    Event* event, Trial best, const double* rungs_km, Py_ssize_t n_rungs, double precision_km
) noexcept nogil:
    """Layers give the misfit several valleys in depth. The best, first without the prior and then with it."""
    cdef Trial ladder[MOST_RUNGS]
    cdef Py_ssize_t rung
    event.prior_weight = 0
    n_rungs = _climb_ladder(event, best, rungs_km, n_rungs, ladder)
    best = _best_valley(event, best, ladder, n_rungs, precision_km)
    event.prior_weight, event.rival_depth_km = _prior_weight(event, best.cost), best.depth_km
    best = _best_valley(event, best, ladder, n_rungs, precision_km)
    for rung in range(n_rungs):
        if ladder[rung].cost < best.cost - depth_penalty(event, best.depth_km):
            event.rival_depth_km = max(event.rival_depth_km, ladder[rung].depth_km)
    return best


cdef Py_ssize_t _climb_ladder(
    Event* event, Trial start, const double* rungs_km, Py_ssize_t n_rungs, Trial* ladder
) noexcept nogil:
    """The best epicentre, and its cost, at each of a ladder of depths."""
    cdef Py_ssize_t count = 1, nearest = 0, rung
    ladder[0].depth_km = event.top_km
    for rung in range(n_rungs):
        if event.top_km < rungs_km[rung] < event.floor_km:
            ladder[count].depth_km = rungs_km[rung]
            count += 1
    ladder[count].depth_km = event.floor_km
    count += 1
    for rung in range(count):
        if fabs(ladder[rung].depth_km - start.depth_km) < fabs(ladder[nearest].depth_km - start.depth_km):
            nearest = rung

    cdef Trial trial = start
    cdef double least = start.cost
    for rung in range(nearest, count):
        trial.depth_km = ladder[rung].depth_km
        trial = ladder[rung] = level_step(event, trial)
        least = min(least, trial.cost)
        # Beneath any Moho the misfit is smooth, so once it has climbed well away it does not come back.
        if trial.depth_km > DEEPEST_MOHO_KM and trial.cost > 2 * least + CLIMBED_COST:
            count = rung + 1
            break
    trial = ladder[nearest]
    for rung in range(nearest - 1, -1, -1):
        trial.depth_km = ladder[rung].depth_km
        trial = ladder[rung] = level_step(event, trial)
    return count


cdef Trial _best_valley(
    Event* event, Trial best, const Trial* ladder, Py_ssize_t n_rungs, double precision_km
) noexcept nogil:
    """The best of `best` and of the floors beneath the lowest rungs."""
    cdef double costs[MOST_RUNGS]
    cdef Py_ssize_t rung, lowest
    cdef Trial trial
    best = descend(event, best, 10, 2 + 0.1 * best.depth_km, precision_km)
    for rung in range(n_rungs):
        costs[rung] = ladder[rung].cost + depth_penalty(event, ladder[rung].depth_km)
    for _ in range(VALLEYS_TRIED):
        lowest = 0
        for rung in range(n_rungs):
            lowest = rung if costs[rung] < costs[lowest] else lowest
        if costs[lowest] > best.cost + HOPELESS_COST:
            break
        costs[lowest] = INFINITY
        trial = descend(event, ladder[lowest], 6, 2 + 0.1 * ladder[lowest].depth_km, precision_km)
        if trial.cost < best.cost:
            best = trial
    return best


cdef inline double _prior_weight(const Event* event, double cost) noexcept nogil:
    """It is discounted as the picks are, lest it outweigh them. With none to spare, it only breaks ties."""
    cdef double mean_weight = 1e-9
    cdef Py_ssize_t i
    for i in range(event.n_picks):
        mean_weight += event.picks[i].weight / event.n_picks
    return faded_prior_weight(event, cost, mean_weight if spare_picks(event) > 0 else 1e-3)
