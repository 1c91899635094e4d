"""Follows rays down the times of a Cartesian grid, one straight segment for each cell.

A ray that every cell would push back onto a face or an edge runs along it, as a head wave does.
"""

import numpy as np

cimport cython
from cartesian.grid cimport (
    Grid, Patch, corner_time, distance, find_heading, flat_cell, grid_of, load_patch, time_at,
)
from cartesian.stride cimport LONGEST_STRIDE, Stride, try_stride
from libc.math cimport INFINITY, fabs


cdef extern from *:
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil


cdef enum:  # as in RayStatus
    OK = 0
    STALLED = 2
    TOO_LONG = 3

# Within this many cells of a face a ray is on it. Otherwise one that circles an edge would never arrive.
cdef double SNAP = 1e-6
# A step that gains this share of the time it takes is good enough to try no other.
cdef double SMOOTH = 0.99
cdef int MOST_BLIND_STEPS = 12
# In cells. A shorter stride saves nothing, so the ray then takes a few single steps before it tries again.
cdef int SHORTEST_STRIDE = 4
cdef int PAUSE = 6


cdef struct Segment:
    Py_ssize_t cell[3]
    double end[3]
    double time  # at the end, if the segment follows a smooth gradient, and otherwise zero


cdef struct Around:
    # The cells that touch a point: one, or up to eight on faces, edges and nodes.
    int count
    Py_ssize_t cells[8][3]


cdef void find_around(Around* around, Grid* grid, const double* point, const double* last) noexcept nogil:
    """The cell that lies straight on, for a ray that came from `last`, is listed first."""
    cdef Py_ssize_t index
    cdef int axis, n, backward
    around.count = 1
    for axis in range(3):
        index = min(<Py_ssize_t>point[axis], grid.cells[axis] - 1)
        if index == 0 or index != point[axis]:
            for n in range(around.count):
                around.cells[n][axis] = index
            continue
        backward = point[axis] < last[axis]
        for n in range(around.count):
            around.cells[around.count + n] = around.cells[n]
            around.cells[n][axis] = index - backward
            around.cells[around.count + n][axis] = index - 1 + backward
        around.count *= 2


cdef bint reach_source(Segment* segment, Grid* grid, Around* around) noexcept nogil:
    """Go straight to the source through the fastest cell around that holds it, if one does."""
    cdef double least = INFINITY
    cdef const Py_ssize_t* cell
    cdef int n, axis
    for n in range(around.count):
        cell = around.cells[n]
        for axis in range(3):
            if fabs(grid.source[axis] - cell[axis] - 0.5) > 0.5 + SNAP:
                break
        else:
            if grid.slowness[flat_cell(grid, cell)] < least:
                least = grid.slowness[flat_cell(grid, cell)]
                segment.cell, segment.end = around.cells[n], grid.source
    return least < INFINITY


cdef bint cross_cell(Segment* segment, const double* point, const double* heading) noexcept nogil:
    """End the segment where the heading leaves its cell. False if it leads nowhere."""
    cdef double reach = INFINITY, within
    cdef int axis
    for axis in range(3):
        if heading[axis] != 0:
            reach = min(reach, (segment.cell[axis] + (heading[axis] > 0) - point[axis]) / heading[axis])
    for axis in range(3):
        within = point[axis] + reach * heading[axis] - segment.cell[axis]
        within = 0 if within < SNAP else within
        segment.end[axis] = segment.cell[axis] + (1 if within > 1 - SNAP else within)
    return reach < INFINITY


cdef bint descend(Segment* chosen, Grid* grid, Around* around, double* point, double ceiling) noexcept nogil:
    """Choose the next segment, if any leads to an earlier time.

    Where times are smooth, their gradient leads through a cell in just the time that the cell takes. Beside a
    sharp contrast it does not, and the ray takes the quickest way through any cell around or to its corners.
    It enters only cells with a corner before `ceiling`, the earliest node that it has passed, so it cannot
    circle.
    """
    cdef Patch patches[8]
    cdef Segment trial
    cdef double heading[3]
    cdef double quickest = INFINITY, now = 0, there, taken
    cdef int n, corner
    for n in range(around.count):
        load_patch(&patches[n], grid, around.cells[n])
        now = find_heading(heading, grid, &patches[n], point)
        trial.cell, trial.time = around.cells[n], 0
        if patches[n].earliest >= ceiling or not cross_cell(&trial, point, heading):
            continue
        there = time_at(grid, &patches[n], trial.end)
        taken = patches[n].slowness * distance(grid, point, trial.end)
        if now - there > 0.5 * taken and there + taken < quickest:
            chosen[0], quickest = trial, there + taken
            if now - there > SMOOTH * taken:
                chosen.time = there
                return True
    for n in range(around.count):
        trial.cell = around.cells[n]
        for corner in range(8):
            there = corner_time(grid, trial.cell, corner, trial.end)
            taken = patches[n].slowness * distance(grid, point, trial.end)
            if taken > 0 and there < ceiling and there + taken < quickest:
                chosen[0], quickest = trial, there + taken
    return quickest < INFINITY


cdef void head_for_source(Segment* segment, Grid* grid, const double* point) noexcept nogil:
    """Cross a cell toward the source. Refinement can reach a node of flat cells before all its neighbours."""
    cdef double heading[3]
    cdef Py_ssize_t index
    cdef int axis
    for axis in range(3):
        heading[axis] = grid.source[axis] - point[axis]
        index = <Py_ssize_t>point[axis]
        segment.cell[axis] = min(index - (heading[axis] < 0 and index == point[axis]), grid.cells[axis] - 1)
    cross_cell(segment, point, heading)


cdef double node_time(Grid* grid, const double* point) noexcept nogil:
    """The time at a point that is a node, and infinity elsewhere."""
    cdef Py_ssize_t node = 0
    cdef int axis
    for axis in range(3):
        if point[axis] != <Py_ssize_t>point[axis]:
            return INFINITY
        node += <Py_ssize_t>point[axis] * grid.node_strides[axis]
    return grid.times[node]


cdef void look_ahead(Grid* grid, const double* start, const double* end) noexcept nogil:
    """Ask memory for a cell that the ray will soon reach if it runs straight on."""
    cdef double longest = max(fabs(end[0] - start[0]), fabs(end[1] - start[1]), fabs(end[2] - start[2]), SNAP)
    cdef double scale = 3 / longest
    cdef Py_ssize_t cell[3]
    cdef const float* corner = grid.times
    cdef int axis
    for axis in range(3):
        cell[axis] = <Py_ssize_t>(end[axis] + scale * (end[axis] - start[axis]))
        cell[axis] = min(max(cell[axis], 0), grid.cells[axis] - 1)
        corner += cell[axis] * grid.node_strides[axis]
    prefetch(grid.slowness + flat_cell(grid, cell))
    prefetch(corner)
    prefetch(corner + grid.node_strides[0])
    prefetch(corner + grid.node_strides[1])
    prefetch(corner + grid.node_strides[0] + grid.node_strides[1])


@cython.final
cdef class _Recorder:
    """The segments of many rays, one after another, in arrays that grow."""

    cdef Py_ssize_t count
    cdef Py_ssize_t[::1] cells
    cdef float[::1] lengths
    cdef double[:, ::1] starts
    cdef bint keeps_paths

    def __init__(self, Py_ssize_t capacity, bint keeps_paths):
        self.keeps_paths = keeps_paths
        self.cells, self.lengths = np.empty(capacity, np.intp), np.empty(capacity, np.float32)
        self.starts = np.empty((capacity if keeps_paths else 0, 3))

    cdef int grow(self) except -1:
        self.cells, self.lengths = np.tile(self.cells, 2), np.tile(self.lengths, 2)
        self.starts = np.tile(self.starts, (2, 1))
        return 0

    cdef inline int reserve(self, int more) except -1 nogil:
        while self.count + more > self.cells.shape[0]:
            with gil:
                self.grow()
        return 0

    cdef int add_stride(self, const Stride* stride) except -1 nogil:
        cdef int piece, axis
        self.reserve(stride.count)
        for piece in range(stride.count):
            self.cells[self.count] = stride.cells[piece]
            self.lengths[self.count] = (stride.shares[piece + 1] - stride.shares[piece]) * stride.length
            for axis in range(3 if self.keeps_paths else 0):
                self.starts[self.count, axis] = stride.start[axis] + stride.shares[piece] * stride.move[axis]
            self.count += 1
        return 0

    cdef int add(self, Grid* grid, const double* start, const Segment* segment) except -1 nogil:
        cdef int axis
        self.reserve(1)
        self.cells[self.count] = flat_cell(grid, segment.cell)
        self.lengths[self.count] = distance(grid, start, segment.end)
        for axis in range(3 if self.keeps_paths else 0):
            self.starts[self.count, axis] = start[axis]
        self.count += 1
        return 0


cdef void set_slowness(double* vector, Grid* grid, double* start, Segment* segment) noexcept nogil:
    """The slowness vector of the wave, which travels from the segment's end to its start."""
    cdef double scale = grid.slowness[flat_cell(grid, segment.cell)] / distance(grid, start, segment.end)
    cdef int axis
    for axis in range(3):
        vector[axis] = scale * (start[axis] - segment.end[axis]) * grid.spacing[axis]


cdef int follow(_Recorder recorder, Grid* grid, const double* receiver, double* vectors) except -1 nogil:
    """Record one ray and its slowness vectors at receiver and source, and return its status."""
    cdef double point[3]
    cdef double last[3]
    cdef Around around
    cdef Segment segment
    cdef Stride stride
    cdef Py_ssize_t step, blind_steps = 0, next_try = 0
    cdef int cells = 2 * SHORTEST_STRIDE
    cdef double ceiling = INFINITY
    for step in range(3):
        point[step] = last[step] = receiver[step]
    if distance(grid, point, grid.source) == 0:
        return OK
    # No first arrival passes through every cell, however the model winds.
    for step in range(4 * grid.cells[0] * grid.cells[1] * grid.cells[2] + 64):
        segment.time = 0
        find_around(&around, grid, point, last)
        ceiling = min(ceiling, node_time(grid, point))
        if reach_source(&segment, grid, &around) or descend(&segment, grid, &around, point, ceiling):
            blind_steps = 0
        elif blind_steps < MOST_BLIND_STEPS:
            blind_steps += 1
            head_for_source(&segment, grid, point)
        else:
            return STALLED
        recorder.add(grid, point, &segment)
        if step == 0:
            set_slowness(vectors, grid, point, &segment)
        if distance(grid, segment.end, grid.source) == 0:
            set_slowness(vectors + 3, grid, point, &segment)
            return OK
        look_ahead(grid, point, segment.end)
        last = point
        point = segment.end
        if step < next_try or segment.time == 0:
            continue
        if try_stride(&stride, grid, last, point, segment.cell, segment.time, cells):
            recorder.add_stride(&stride)
            last = point
            point = stride.end
            cells = min(2 * cells, <int>LONGEST_STRIDE)
        elif cells > SHORTEST_STRIDE:
            cells //= 2
        else:
            next_try = step + PAUSE
    return TOO_LONG


def trace(times, slowness, spacing, source, const double[:, ::1] receivers, bint keep_paths):
    """Rays from receivers inside the grid back to the source. A failed ray has no segments.

    Returns each ray's status, number of segments and slowness vectors at receiver and source; then each
    segment's flat cell index, length and (if `keep_paths`) the end nearer the receiver.
    """
    cdef Grid grid = grid_of(times, slowness, spacing, source)
    cdef Py_ssize_t count = receivers.shape[0], ray, before
    cdef unsigned char[::1] status = np.empty(count, np.uint8)
    cdef Py_ssize_t[::1] segments = np.empty(count, np.intp)
    cdef double[:, :, ::1] vectors = np.zeros((count, 2, 3))
    straight_segments = np.abs(np.subtract(receivers, source)).sum()
    cdef _Recorder recorder = _Recorder(int(1.5 * straight_segments) + 4 * count + 1, keep_paths)
    with nogil:
        for ray in range(count):
            before = recorder.count
            status[ray] = follow(recorder, &grid, &receivers[ray, 0], &vectors[ray, 0, 0])
            if status[ray] != OK:
                recorder.count = before
            segments[ray] = recorder.count - before
    return (
        np.asarray(status),
        np.asarray(segments),
        np.asarray(vectors),
        np.asarray(recorder.cells)[:recorder.count],
        np.asarray(recorder.lengths)[:recorder.count],
        np.asarray(recorder.starts)[:recorder.count],
    )
