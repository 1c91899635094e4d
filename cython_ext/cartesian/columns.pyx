"""Turns layered profiles into columns of earth-flattened cells.

A cell that an interface cuts gets the slowness that delays a regional wave as its parts do:
s² = p² + mean(√(sᵢ² - p²))², where p is the least slowness in the cell or, if less, that beneath the Moho.
"""

import numpy as np

from libc.math cimport INFINITY, sqrt


cdef double EARTH_RADIUS_KM = 6371
cdef double NOTABLE_CONTRAST = 1.02


cdef struct Column:
    const double* radii  # of the knots, descending
    const float* velocities
    Py_ssize_t count
    double mantle_slowness


cdef struct Parts:
    double delay  # the sum of thickness times vertical slowness
    double least, most  # slowness


cdef inline Column column_of(
    const double* radii, const float* velocities, Py_ssize_t count, Py_ssize_t moho_knot
) noexcept nogil:
    cdef Column column = Column(radii, velocities, count, INFINITY)
    if moho_knot < count:
        column.mantle_slowness = radii[moho_knot] / (EARTH_RADIUS_KM * velocities[moho_knot])
    return column


cdef inline double flat_slowness(Column* column, Py_ssize_t below, double radius) noexcept nogil:
    """In the layer above knot `below`. The velocities at a profile's ends continue beyond them."""
    cdef double velocity = column.velocities[min(below, column.count - 1)], share
    if 0 < below < column.count:
        share = (radius - column.radii[below]) / (column.radii[below - 1] - column.radii[below])
        velocity += share * (column.velocities[below - 1] - velocity)
    return radius / (EARTH_RADIUS_KM * velocity)


cdef Parts parts_between(Column* column, double top, double bottom, double horizontal_slowness) noexcept nogil:
    cdef Parts parts = Parts(0, INFINITY, 0)
    cdef double floor, slowness
    cdef Py_ssize_t below
    for below in range(column.count + 1):
        floor = max(column.radii[below], bottom) if below < column.count else bottom
        if floor < top:
            slowness = flat_slowness(column, below, (top + floor) / 2)
            parts.delay += (top - floor) * sqrt(max(slowness**2 - horizontal_slowness**2, 0.0))
            parts.least, parts.most = min(parts.least, slowness), max(parts.most, slowness)
            top = floor
    return parts


cdef double cut_cell_slowness(Column* column, double top, double bottom) noexcept nogil:
    cdef double horizontal = min(parts_between(column, top, bottom, 0).least, column.mantle_slowness)
    cdef double vertical = parts_between(column, top, bottom, horizontal).delay / (top - bottom)
    return sqrt(horizontal**2 + vertical**2)


def fill_columns(
    const double[:, ::1] radii, const float[:, ::1] velocities, Py_ssize_t moho_knot,
    const double[::1] levels, float[:, ::1] out,
):
    """Fill `out`, shape (place, cell), with the velocities of the cells between the radii `levels`."""
    cdef Column column
    cdef Py_ssize_t place, cell, below
    with nogil:
        for place in range(out.shape[0]):
            column = column_of(&radii[place, 0], &velocities[place, 0], radii.shape[1], moho_knot)
            below = 0
            for cell in range(out.shape[1]):
                while below < column.count and column.radii[below] >= levels[cell]:
                    below += 1
                if below < column.count and column.radii[below] > levels[cell + 1]:
                    out[place, cell] = 1 / cut_cell_slowness(&column, levels[cell], levels[cell + 1])
                else:
                    out[place, cell] = 1 / flat_slowness(&column, below, (levels[cell] + levels[cell + 1]) / 2)


def shares_of_delay(
    const double[:, ::1] radii, const float[:, ::1] velocities, Py_ssize_t moho_knot,
    const double[::1] tops, const double[::1] points, const double[::1] bottoms,
):
    """How far down its cell each point is: by delay if an interface cuts the cell, otherwise by depth."""
    cdef double[::1] shares = np.empty(points.shape[0])
    cdef Column column
    cdef Parts parts
    cdef double horizontal
    cdef Py_ssize_t n
    with nogil:
        for n in range(shares.shape[0]):
            column = column_of(&radii[n, 0], &velocities[n, 0], radii.shape[1], moho_knot)
            parts = parts_between(&column, tops[n], bottoms[n], 0)
            shares[n] = (tops[n] - points[n]) / (tops[n] - bottoms[n])
            if parts.most > NOTABLE_CONTRAST * parts.least:
                horizontal = min(parts.least, column.mantle_slowness)
                shares[n] = (
                    parts_between(&column, tops[n], points[n], horizontal).delay
                    / parts_between(&column, tops[n], bottoms[n], horizontal).delay
                )
    return np.asarray(shares)
