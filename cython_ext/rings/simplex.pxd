# The earliest plane wave at a node from three neighbours in any position: first order, but good in every
# direction.

from libc.math cimport INFINITY, sqrt


cdef struct Vertex:
    double x  # from the node, in km
    double y
    double z
    double time
    double slowness


cdef inline double along_weights(const Vertex* corners, const double* weights, double slowness) noexcept nogil:
    """The time by the straight path from the point with these weights on the corners."""
    cdef double x = 0, y = 0, z = 0, time = 0, share, total = weights[0] + weights[1] + weights[2]
    cdef Py_ssize_t k
    for k in range(3):
        share = weights[k] / total
        x += share * corners[k].x
        y += share * corners[k].y
        z += share * corners[k].z
        time += share * corners[k].time
        slowness += share * corners[k].slowness
    return time + slowness / 2 * sqrt(x * x + y * y + z * z)


cdef inline double dot(const Vertex* a, const Vertex* b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline double through_face(const Vertex* corners, int left_out, double slowness, int* behind) noexcept nogil:
    """Through the triangle, or with a corner `left_out` through the opposite side.

    Infinite if the wave misses it, and then `behind` gets a bit for each corner on whose far side it passes.
    """
    cdef double gram[3][3]
    cdef double inverse[3][3]  # times the determinant
    cdef double used[3]
    cdef double weights[3]
    cdef double a = 0, b = 0, c = 0, origin = corners[0].time, mean = 0, determinant = 0, time
    cdef Py_ssize_t i, j
    for i in range(3):
        used[i] = i != left_out
        mean += used[i] * corners[i].slowness
    mean = (slowness + mean / (used[0] + used[1] + used[2])) / 2
    for i in range(3):
        for j in range(3):
            gram[i][j] = dot(corners + i, corners + j) if used[i] * used[j] else <double>(i == j)
    for i in range(3):
        for j in range(3):
            inverse[i][j] = used[i] * used[j] * (
                gram[(i + 1) % 3][(j + 1) % 3] * gram[(i + 2) % 3][(j + 2) % 3]
                - gram[(i + 1) % 3][(j + 2) % 3] * gram[(i + 2) % 3][(j + 1) % 3]
            )
            a += inverse[i][j]
            b += inverse[i][j] * (corners[j].time - origin)
            c += inverse[i][j] * (corners[j].time - origin) * (corners[i].time - origin)
    i = left_out == 0
    for j in range(3):
        determinant += gram[i][j] * inverse[i][j]
    c -= mean * mean * determinant
    if determinant <= 0 or b * b < a * c:
        behind[0] = 7
        return INFINITY
    behind[0] = 0
    time = origin + (b + sqrt(b * b - a * c)) / a
    for i in range(3):
        weights[i] = 0
        for j in range(3):
            weights[i] += inverse[i][j] * (time - corners[j].time)
        behind[0] |= (weights[i] < 0) << i
    return INFINITY if behind[0] else along_weights(corners, weights, slowness)


cdef inline double along_edge(const Vertex* corner, double slowness) noexcept nogil:
    return corner.time + (slowness + corner.slowness) / 2 * sqrt(dot(corner, corner))


cdef inline double earliest_from(const Vertex* corners, double slowness) noexcept nogil:
    cdef int behind, missed, k
    cdef double best = through_face(corners, -1, slowness, &behind)
    for k in range(3):
        if behind >> k & 1:
            best = min(best, through_face(corners, k, slowness, &missed))
            if missed:
                best = min(best, along_edge(corners + (k + 1) % 3, slowness))
                best = min(best, along_edge(corners + (k + 2) % 3, slowness))
    return best
