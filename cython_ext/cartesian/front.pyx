"""Expands a front through a Cartesian grid, block by block, until no time improves.

A task is one block of nodes swept in one of eight directions: 8 * block + octant, where bit `axis` of the
octant is set if the sweep runs down that axis. A sweep queues the tasks that its new times could improve, in
whatever direction, which is the return propagation of Podvin and Lecomte (1991).
"""

import numpy as np

from cartesian.batch cimport EDGE, LANES, X, Y, Z, Batch, gather, place, scatter, sweep
from cartesian.operators cimport Axis, Cell, Face
from cartesian.queue cimport Queue, pop, push
from libc.math cimport INFINITY, hypot, sqrt
from simd cimport lesser


cdef enum:
    MOST_DEFERRED = 4 * LANES  # how far down the queue to look for tasks that can run together
    ALIGNMENT = 64


cdef struct Grid:
    float* times
    const float* slowness
    Py_ssize_t nodes[3]
    Py_ssize_t cells[3]
    Py_ssize_t blocks[3]
    Py_ssize_t* claimed  # the last round that took or deferred a task of each block


cdef inline Py_ssize_t stride(const Py_ssize_t* shape, int axis) noexcept nogil:
    return 1 if axis == 2 else shape[2] if axis == 1 else shape[1] * shape[2]


cdef inline int direction(Py_ssize_t task, int axis) noexcept nogil:
    return -1 if task >> axis & 1 else 1


cdef inline Py_ssize_t block_index(const Grid* grid, Py_ssize_t block, int axis) noexcept nogil:
    return block // stride(grid.blocks, axis) % grid.blocks[axis]


cdef inline Py_ssize_t neighbour(const Grid* grid, Py_ssize_t block, int axis, int side) noexcept nogil:
    """The next block along an axis, or -1."""
    if 0 <= block_index(grid, block, axis) + side < grid.blocks[axis]:
        return block + side * stride(grid.blocks, axis)
    return -1


cdef bint must_wait(const Grid* grid, Py_ssize_t task, Py_ssize_t round) noexcept nogil:
    """Whether an earlier task is about to change this block or one that feeds it."""
    cdef Py_ssize_t behind
    cdef int axis
    for axis in range(3):
        behind = neighbour(grid, task // 8, axis, -direction(task, axis))
        if behind >= 0 and grid.claimed[behind] == round:
            return True
    return grid.claimed[task // 8] == round


cdef int take_tasks(Grid* grid, Queue* queue, Py_ssize_t round, Py_ssize_t* tasks) noexcept nogil:
    """Take the earliest tasks that can run together, and return their number."""
    cdef Py_ssize_t deferred[MOST_DEFERRED]
    cdef Py_ssize_t task
    cdef int taken = 0, waiting = 0, i
    while queue.size and taken < LANES and waiting < MOST_DEFERRED:
        task = pop(queue)
        if must_wait(grid, task, round):
            deferred[waiting] = task
            waiting += 1
        else:
            tasks[taken] = task
            taken += 1
        grid.claimed[task // 8] = round
    for i in range(waiting):
        push(queue, deferred[i], queue.times[deferred[i]])
    return taken


cdef void load(Batch* batch, const Grid* grid, const Py_ssize_t* tasks, int count) noexcept nogil:
    cdef Py_ssize_t task, behind
    cdef int lane, axis, step
    for lane in range(LANES):
        task = tasks[min(lane, count - 1)]
        for axis in range(3):
            step = direction(task, axis)
            behind = EDGE * block_index(grid, task // 8, axis) + (-1 if step > 0 else batch.extent[axis])
            place(&batch.nodes, axis, lane, behind, step, grid.nodes[axis], stride(grid.nodes, axis))
            behind -= step < 0
            place(&batch.cells, axis, lane, behind, step, grid.cells[axis], stride(grid.cells, axis))
    gather(batch.times, grid.times, &batch.nodes, batch.extent)
    gather(batch.slowness, grid.slowness, &batch.cells, batch.extent)


cdef float earliest_leaving(
    const Batch* batch, const Grid* grid, int lane, int axis, int layer, int side
) noexcept nogil:
    """The earliest improved node in a layer of the block whose neighbour on `side` is later."""
    cdef int first = 1 if axis == 0 else 0, second = 1 if axis == 2 else 2
    cdef Py_ssize_t[3] strides = [X, Y, Z]
    cdef const float* beyond = grid.times + side * stride(grid.nodes, axis)
    cdef const float* improved = &batch.improved[layer * strides[axis] + lane]
    cdef float earliest = INFINITY, time
    cdef Py_ssize_t i, j, row
    for i in range(1, batch.extent[first] + 1):
        row = batch.nodes.offset[axis][layer][lane] + batch.nodes.offset[first][i][lane]
        for j in range(1, batch.extent[second] + 1):
            time = improved[i * strides[first] + j * strides[second]]
            if time < earliest and time < beyond[row + batch.nodes.offset[second][j][lane]]:
                earliest = time
    return earliest


cdef void push_turns(Queue* queue, Py_ssize_t task, int axes, float time) noexcept nogil:
    """Queue a task with every choice of `axes` reversed."""
    cdef int reversal
    for reversal in range(1, 8):
        if reversal & axes == reversal:
            push(queue, task ^ reversal, time)


cdef void pass_on(Batch* batch, Grid* grid, Queue* queue, Py_ssize_t task, int lane) noexcept nogil:
    """Queue what a finished sweep may improve: its own block in other directions, and the blocks around."""
    cdef int axis, side, step, turns = 0
    cdef float time = INFINITY
    cdef Py_ssize_t block, onward
    for axis in range(3):
        if batch.turned[axis][lane] < INFINITY:
            turns |= 1 << axis
            time = lesser(batch.turned[axis][lane], time)
    push_turns(queue, task, turns, time)
    for axis in range(3):
        step = direction(task, axis)
        for side in range(-1, 2, 2):
            block = neighbour(grid, task // 8, axis, side)
            if block < 0 or (side != step and not turns >> axis & 1):
                continue
            time = earliest_leaving(batch, grid, lane, axis, EDGE if side == step else 1, side)
            if time < INFINITY:
                onward = 8 * block + (task % 8 ^ (side != step) << axis)
                push(queue, onward, time)
                push_turns(queue, onward, turns & ~(1 << axis), time)


cdef void push_box(const Grid* grid, Queue* queue, Py_ssize_t[::1] low, Py_ssize_t[::1] high) noexcept nogil:
    """Queue, in every direction, the blocks that hold nodes `low` to `high` inclusive."""
    cdef Py_ssize_t i, j, k, task
    cdef int axes = (grid.nodes[0] > 1) | (grid.nodes[1] > 1) << 1 | (grid.nodes[2] > 1) << 2
    cdef float time
    for i in range(low[0] // EDGE, high[0] // EDGE + 1):
        for j in range(low[1] // EDGE, high[1] // EDGE + 1):
            for k in range(low[2] // EDGE, high[2] // EDGE + 1):
                task = 8 * ((i * grid.blocks[1] + j) * grid.blocks[2] + k)
                time = earliest_in_block(grid, EDGE * i, EDGE * j, EDGE * k)
                push(queue, task, time)
                push_turns(queue, task, axes, time)


cdef float earliest_in_block(const Grid* grid, Py_ssize_t x, Py_ssize_t y, Py_ssize_t z) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef float earliest = INFINITY
    for i in range(max(x - 1, 0), min(x + EDGE + 1, grid.nodes[0])):
        for j in range(max(y - 1, 0), min(y + EDGE + 1, grid.nodes[1])):
            for k in range(max(z - 1, 0), min(z + EDGE + 1, grid.nodes[2])):
                earliest = lesser(grid.times[(i * grid.nodes[1] + j) * grid.nodes[2] + k], earliest)
    return earliest


cdef void set_axis(Axis* axis, double step) noexcept:
    axis.step, axis.per_step, axis.weight = step, 1 / step, 1 / (step * step)


cdef void set_face(Face* face, Axis a, Axis b) noexcept:
    face.per_diagonal, face.per_weights = 1 / hypot(a.step, b.step), 1 / (a.weight + b.weight)


cdef Cell cell_of(double dx, double dy, double dz) noexcept:
    cdef Cell cell
    set_axis(&cell.x, dx)
    set_axis(&cell.y, dy)
    set_axis(&cell.z, dz)
    set_face(&cell.xy, cell.x, cell.y)
    set_face(&cell.xz, cell.x, cell.z)
    set_face(&cell.yz, cell.y, cell.z)
    cell.diagonal = sqrt(dx * dx + dy * dy + dz * dz)
    cell.per_weights = 1 / (cell.x.weight + cell.y.weight + cell.z.weight)
    return cell


def propagate(
    float[:, :, ::1] times, const float[:, :, ::1] slowness, spacing,
    Py_ssize_t[::1] low, Py_ssize_t[::1] high, float tolerance,
):
    """Lower `times` to the first arrivals, starting with nodes `low` to `high`."""
    cdef unsigned char[::1] storage = np.empty(sizeof(Batch) + ALIGNMENT, np.uint8)
    cdef Batch* batch = <Batch*>(&storage[0] + (ALIGNMENT - <size_t>&storage[0] % ALIGNMENT))
    cdef Cell cell = cell_of(spacing[0], spacing[1], spacing[2])
    cdef Grid grid
    cdef int axis, lane, count
    for axis in range(3):
        grid.nodes[axis], grid.cells[axis] = times.shape[axis], slowness.shape[axis]
        grid.blocks[axis] = (times.shape[axis] + EDGE - 1) // EDGE
        batch.extent[axis] = min(times.shape[axis], EDGE)

    cdef Py_ssize_t blocks = grid.blocks[0] * grid.blocks[1] * grid.blocks[2], round = 0
    cdef Py_ssize_t[::1] claimed = np.zeros(blocks, np.intp)
    cdef Py_ssize_t[::1] entries = np.empty(8 * blocks, np.intp), places = np.full(8 * blocks, -1, np.intp)
    cdef float[::1] task_times = np.empty(8 * blocks, np.float32)
    cdef Queue queue = Queue(0, &entries[0], &places[0], &task_times[0])
    cdef Py_ssize_t tasks[LANES]
    grid.times, grid.slowness, grid.claimed = &times[0, 0, 0], &slowness[0, 0, 0], &claimed[0]
    with nogil:
        push_box(&grid, &queue, low, high)
        while queue.size:
            round += 1
            count = take_tasks(&grid, &queue, round, tasks)
            load(batch, &grid, tasks, count)
            sweep(batch, cell, tolerance)
            for lane in range(count):
                scatter(batch, grid.times, lane)
            for lane in range(count):
                pass_on(batch, &grid, &queue, tasks[lane], lane)
