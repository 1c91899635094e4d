# Medians, without branches on the data, which would be guessed wrong half the time.

from libc.math cimport INFINITY

from simd cimport greater


cdef enum:
    FEW = 24


cdef inline float _median_of_few(const double* values, Py_ssize_t count) noexcept nogil:
    """By counting the values below each, which vectorises."""
    cdef float padded[FEW]
    cdef int below[FEW]
    cdef float middle = -INFINITY
    cdef Py_ssize_t i, k
    for k in range(FEW):
        padded[k], below[k] = INFINITY, 0
    for i in range(count):
        padded[i] = <float>values[i]
    for i in range(count):
        for k in range(FEW):
            below[k] += <float>values[i] < padded[k]
    for i in range(count):
        middle = greater(middle, padded[i] if below[i] <= count // 2 else -INFINITY)
    return middle


cdef inline double median(double* values, Py_ssize_t count) noexcept nogil:
    """The upper median, or zero of no values. It may reorder them."""
    if 0 < count <= FEW:
        return _median_of_few(values, count)
    cdef Py_ssize_t low = 0, high = count, wanted = count // 2, below, equal, i
    cdef double pivot, value
    while high - low > 1:
        pivot = values[(low + high) // 2]
        below, equal = low, 0
        for i in range(low, high):
            value = values[i]
            values[i] = values[below]
            values[below] = value
            below += value < pivot
            equal += value == pivot
        if wanted < below:
            high = below
        elif wanted < below + equal:
            return pivot
        else:
            low = below
            for i in range(low, high):
                value = values[i]
                values[i] = values[low]
                values[low] = value
                low += value == pivot
    return values[low] if count else 0
