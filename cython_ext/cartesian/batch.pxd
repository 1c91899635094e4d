# Sweeps sixteen blocks of nodes at once, one in each lane of the processor's vectors.
#
# A node needs the nodes just before it, so one block cannot be vectorised, but separate blocks can. Each is
# copied into its lane mirrored so that its sweep runs forward on every axis. Index 0 of an axis is the layer
# of nodes behind the block, and cell i lies between nodes i and i + 1.

from cartesian.operators cimport Cell, along_face, through_cell
from libc.math cimport INFINITY
from simd cimport ConstRow, Row, lesser


cdef extern from *:
    void prefetch "__builtin_prefetch"(const void* address) noexcept nogil


cdef enum:
    LANES = 16
    EDGE = 8  # nodes along a block
    Z = LANES  # strides within a batch
    Y = Z * (EDGE + 1)
    X = Y * (EDGE + 1)
    BATCH_SIZE = X * (EDGE + 1)


cdef struct Layout:
    # Where the blocks lie in one of the grid's arrays, by axis, index and lane.
    Py_ssize_t offset[3][EDGE + 1][LANES]
    float outside[3][EDGE + 1][LANES]  # infinite beyond the grid, else zero


cdef struct Batch:
    float times[BATCH_SIZE]
    float slowness[BATCH_SIZE]
    float improved[BATCH_SIZE]  # the new time where it is notably earlier, else infinite
    float turned[3][LANES]  # the earliest improved node with a later one behind it on each axis
    Layout nodes, cells
    int extent[3]  # EDGE, unless the grid is thinner


cdef inline void place(
    Layout* layout, int axis, int lane, Py_ssize_t first, int direction, Py_ssize_t count, Py_ssize_t stride
) noexcept nogil:
    """Lay a lane along an axis of `count` items, from index `first`."""
    cdef Py_ssize_t i, index
    for i in range(EDGE + 1):
        index = first + direction * i
        layout.offset[axis][i][lane] = stride * min(max(index, 0), count - 1)
        layout.outside[axis][i][lane] = 0 if 0 <= index < count else INFINITY


cdef inline void gather(Row lanes, ConstRow grid, const Layout* layout, const int* extent) noexcept nogil:
    cdef Py_ssize_t i, j, k, lane
    cdef const float* row
    cdef const float* ahead
    cdef Row target
    for i in range(extent[0] + 1):
        for j in range(extent[1] + 1):
            target = lanes + i * X + j * Y
            for lane in range(LANES):
                row = grid + layout.offset[0][i][lane] + layout.offset[1][j][lane]
                ahead = grid + layout.offset[0][i + (i < EDGE)][lane] + layout.offset[1][j][lane]
                prefetch(ahead + layout.offset[2][0][lane])
                prefetch(ahead + layout.offset[2][EDGE][lane])
                for k in range(EDGE + 1):
                    target[k * Z + lane] = row[layout.offset[2][k][lane]]
            for k in range(EDGE + 1):
                for lane in range(LANES):
                    target[k * Z + lane] += (
                        layout.outside[0][i][lane] + layout.outside[1][j][lane] + layout.outside[2][k][lane]
                    )


cdef inline void scatter(const Batch* batch, Row grid, int lane) noexcept nogil:
    cdef Py_ssize_t i, j, k, row
    for i in range(1, batch.extent[0] + 1):
        for j in range(1, batch.extent[1] + 1):
            row = batch.nodes.offset[0][i][lane] + batch.nodes.offset[1][j][lane]
            for k in range(1, batch.extent[2] + 1):
                if batch.times[i * X + j * Y + k * Z + lane] < INFINITY:
                    grid[row + batch.nodes.offset[2][k][lane]] = batch.times[i * X + j * Y + k * Z + lane]


cdef inline float _turning(float improved, float behind, float edge_slowness) noexcept nogil:
    cdef float inside = improved if edge_slowness < <float>INFINITY else edge_slowness
    return inside if behind > inside else <float>INFINITY


cdef inline void _update(Row t, ConstRow s, Row improved, Row turned, Cell cell, float slack) noexcept nogil:
    """Give a node of every lane its earliest wave. `t` points at the node, `s` at the cell behind it."""
    cdef Py_ssize_t n
    cdef float x, y, z, xy, xz, yz, face_xy, face_xz, face_yz, edge_x, edge_y, edge_z, best, per_time, news
    for n in range(LANES):
        x, y, z = t[n - X], t[n - Y], t[n - Z]
        xy, xz, yz = t[n - X - Y], t[n - X - Z], t[n - Y - Z]
        # Head waves run at the speed of the fastest cell that touches their face or edge.
        face_xy, face_xz, face_yz = lesser(s[n], s[n + Z]), lesser(s[n], s[n + Y]), lesser(s[n], s[n + X])
        edge_x = lesser(lesser(face_xy, face_xz), s[n + Y + Z])
        edge_y = lesser(lesser(face_xy, face_yz), s[n + X + Z])
        edge_z = lesser(lesser(face_xz, face_yz), s[n + X + Y])

        best = lesser(lesser(x + edge_x * cell.x.step, y + edge_y * cell.y.step), z + edge_z * cell.z.step)
        per_time = <float>1 / lesser(lesser(x, y), z)
        best = lesser(along_face(x, y, xy, face_xy, cell.x, cell.y, cell.xy, per_time), best)
        best = lesser(along_face(x, z, xz, face_xz, cell.x, cell.z, cell.xz, per_time), best)
        best = lesser(along_face(y, z, yz, face_yz, cell.y, cell.z, cell.yz, per_time), best)
        best = lesser(through_cell(x, y, z, xy, xz, yz, t[n - X - Y - Z], s[n], cell, per_time), best)

        news = best if best + best * slack < t[n] else <float>INFINITY
        t[n] = lesser(best, t[n])
        improved[n] = news
        turned[n] = lesser(_turning(news, x, edge_x), turned[n])
        turned[n + LANES] = lesser(_turning(news, y, edge_y), turned[n + LANES])
        turned[n + 2 * LANES] = lesser(_turning(news, z, edge_z), turned[n + 2 * LANES])


cdef inline void sweep(Batch* batch, Cell cell, float slack) noexcept nogil:
    """Update every node of every lane, in order. A gain under `slack` of the time is not passed on."""
    cdef Py_ssize_t i, j, diagonal, node
    for i in range(3):
        for j in range(LANES):
            batch.turned[i][j] = INFINITY
    for i in range(1, batch.extent[0] + 1):
        # Nodes on one diagonal do not wait for each other, so the processor can overlap them.
        for diagonal in range(2, batch.extent[1] + batch.extent[2] + 1):
            for j in range(max(1, diagonal - batch.extent[2]), min(batch.extent[1] + 1, diagonal)):
                node = i * X + j * Y + (diagonal - j) * Z
                _update(
                    &batch.times[node], &batch.slowness[node - X - Y - Z], &batch.improved[node],
                    &batch.turned[0][0], cell, slack,
                )
