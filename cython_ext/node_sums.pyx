"""Sums values along rays onto the nodes of a grid, with trilinear weights."""

import numpy as np


def sum_on_nodes(
    const Py_ssize_t[::1] firsts, const float[:, ::1] places, const float[::1] values,
    Py_ssize_t n_rows, Py_ssize_t n_columns, Py_ssize_t n_levels,
):
    """The data, indices and index pointer of a CSR matrix, with a row for each ray and a column for each node.

    The pieces of ray i are firsts[i] to firsts[i + 1]. Each has a place: a fractional row, column and level within
    the grid. Past the last column comes the first again.
    """
    cdef Py_ssize_t n_rays = firsts.shape[0] - 1, used = 0, ray, piece, corner, row, column, level, node
    cdef float[::1] data = np.empty(8 * values.shape[0] + 1, np.float32)
    cdef int[::1] indices = np.empty(8 * values.shape[0] + 1, np.intc)
    cdef int[::1] starts = np.zeros(n_rays + 1, np.intc)
    # One more than the entry that each node last had.
    cdef int[::1] entries = np.zeros(n_rows * n_columns * n_levels, np.intc)
    cdef float north, east, down, share
    with nogil:
        for ray in range(n_rays):
            for piece in range(firsts[ray], firsts[ray + 1]):
                row, column = <Py_ssize_t>places[piece, 0], <Py_ssize_t>places[piece, 1]
                level = <Py_ssize_t>places[piece, 2]
                north, east, down = places[piece, 0] - row, places[piece, 1] - column, places[piece, 2] - level
                for corner in range(8):
                    share = values[piece] * (north if corner & 4 else 1 - north)
                    share *= (east if corner & 2 else 1 - east) * (down if corner & 1 else 1 - down)
                    if share == 0:
                        continue
                    node = (row + (corner >> 2)) * n_columns + (column + (corner >> 1 & 1)) % n_columns
                    node = node * n_levels + level + (corner & 1)
                    if entries[node] <= starts[ray]:
                        data[used], indices[used] = 0, node
                        used += 1
                        entries[node] = used
                    data[entries[node] - 1] += share
            starts[ray + 1] = used
    return np.array(data[:used]), np.array(indices[:used]), np.asarray(starts)
