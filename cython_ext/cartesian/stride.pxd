# One straight step of a ray over many cells, where the times show that the ray hardly bends.

from cartesian.grid cimport Grid, Patch, distance, find_heading, flat_cell, load_patch
from libc.math cimport INFINITY, fabs, sqrt


cdef enum:
    LONGEST_STRIDE = 32  # in cells of any axis
    MOST_PIECES = 3 * LONGEST_STRIDE + 4


cdef struct Stride:
    double start[3]
    double move[3]
    double end[3]
    double length
    int count  # of pieces, one in each cell crossed
    Py_ssize_t cells[MOST_PIECES]
    double shares[MOST_PIECES + 1]  # of the move, at which each piece starts


cdef inline bint place_end(Stride* stride, const Grid* grid) noexcept nogil:
    """False if the move ends outside the grid. An end within rounding of a face is put on it."""
    cdef double end, nearest
    cdef int axis
    for axis in range(3):
        end = stride.start[axis] + stride.move[axis]
        if not 0 <= end <= grid.cells[axis]:
            return False
        nearest = <Py_ssize_t>(end + 0.5)
        stride.end[axis] = nearest if fabs(end - nearest) < 1e-6 else end
    return True


cdef inline void find_cell(
    Py_ssize_t* cell, Stride* stride, const Grid* grid, const double* point, const Py_ssize_t* behind
) noexcept nogil:
    """The cell at a point of the stride. Along a face, it is on the same side as the cell `behind`."""
    cdef Py_ssize_t index
    cdef int axis
    for axis in range(3):
        index = <Py_ssize_t>point[axis]
        index = min(max(index - (stride.move[axis] < 0 and index == point[axis]), 0), grid.cells[axis] - 1)
        cell[axis] = index if stride.move[axis] != 0 else behind[axis]


cdef inline double read_end(double* heading, Stride* stride, Grid* grid, Py_ssize_t* behind) noexcept nogil:
    """The time at the stride's end. Also gives the way down from there."""
    cdef Patch patch
    cdef Py_ssize_t cell[3]
    find_cell(cell, stride, grid, stride.end, behind)
    load_patch(&patch, grid, cell)
    return find_heading(heading, grid, &patch, stride.end)


cdef inline double dot(const Grid* grid, const double* a, const double* b) noexcept nogil:
    cdef double total = 0
    cdef int axis
    for axis in range(3):
        total += a[axis] * b[axis] * grid.spacing[axis] * grid.spacing[axis]
    return total


cdef inline bint aim(Stride* stride, Grid* grid, Py_ssize_t* behind) noexcept nogil:
    """Turn the move halfway to the heading at its end, as the chord of an arc. False if it turns over 2°."""
    cdef double heading[3]
    cdef double square = dot(grid, stride.move, stride.move), scale
    cdef int axis
    read_end(heading, stride, grid, behind)
    scale = sqrt(square / dot(grid, heading, heading))
    if not scale * dot(grid, heading, stride.move) > 0.9994 * square:
        return False
    for axis in range(3):
        if stride.move[axis] != 0:
            stride.move[axis] = 0.5 * (stride.move[axis] + scale * heading[axis])
        # In flat cells a slight turn crosses many more of them.
        if fabs(stride.move[axis]) > LONGEST_STRIDE:
            return False
    return place_end(stride, grid)


cdef inline double walk(Stride* stride, const Grid* grid, const Py_ssize_t* behind) noexcept nogil:
    """Cut the stride into pieces, and return the time that it takes."""
    cdef Py_ssize_t cell[3]
    cdef double per_cell[3]  # shares of the move, like `crossing` and `done`
    cdef double crossing[3]
    cdef double done = 0, mean_slowness = 0, reached
    cdef int axis, count = 0
    find_cell(cell, stride, grid, stride.start, behind)
    for axis in range(3):
        per_cell[axis] = crossing[axis] = INFINITY
        if stride.move[axis] != 0:
            per_cell[axis] = 1 / fabs(stride.move[axis])
            crossing[axis] = fabs(cell[axis] + (stride.move[axis] > 0) - stride.start[axis]) * per_cell[axis]
    # Faces that are met within rounding of each other, or of the end, leave no sliver between them.
    while done < 1 - 1e-9:
        reached = min(min(crossing[0], crossing[1]), min(crossing[2], 1.0))
        stride.cells[count], stride.shares[count] = flat_cell(grid, cell), done
        mean_slowness += (reached - done) * grid.slowness[stride.cells[count]]
        count += 1
        done = reached
        for axis in range(3):
            if crossing[axis] <= reached + 1e-9:
                crossing[axis] += per_cell[axis]
                cell[axis] += 1 if stride.move[axis] > 0 else -1
                cell[axis] = min(max(cell[axis], 0), grid.cells[axis] - 1)
    stride.count, stride.shares[count] = count, 1
    stride.length = distance(grid, stride.start, stride.end)
    return mean_slowness * stride.length


cdef inline bint try_stride(
    Stride* stride, Grid* grid, double* last, double* point, Py_ssize_t* behind, double now, int cells
) noexcept nogil:
    """Go on for nearly `cells` cells from `point`, reached at time `now` from `last` in cell `behind`.

    The stride stands only if the times fall by what it takes, within 0.1%. They do not if it passes a corner
    that the ray should turn, or the place where a head wave leaves its face.
    """
    cdef double heading[3]
    cdef double longest = max(fabs(point[0] - last[0]), fabs(point[1] - last[1]), fabs(point[2] - last[2]))
    cdef double scale = (cells - 0.5) / longest, gain
    cdef int axis
    if 2 * scale * distance(grid, last, point) > distance(grid, point, grid.source):
        return False
    for axis in range(3):
        stride.start[axis], stride.move[axis] = point[axis], scale * (point[axis] - last[axis])
    if not (place_end(stride, grid) and aim(stride, grid, behind)):
        return False
    gain = now - read_end(heading, stride, grid, behind)
    return fabs(walk(stride, grid, behind) - gain) < 1e-3 * gain
