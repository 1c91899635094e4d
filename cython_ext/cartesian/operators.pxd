# The time at one corner of a cell, from the times at the other seven, without branches.
#
# Each operator of Podvin and Lecomte (1991) interpolates time linearly and so is late where the front is
# curved. The centred stencil of Vidale (1988) is not, but it rings where two fronts cross. So each wave takes
# the centred time, held within the error that curvature could cause in the plain one.
#
# Nodes not yet reached and cells outside the grid are infinite. A wave that depends on them comes out
# infinite or NaN, and `lesser(wave, best)` drops both.

from libc.math cimport INFINITY, fabsf, sqrtf
from simd cimport clamp, greater, lesser, rough_rsqrt


cdef struct Axis:
    float step
    float per_step
    float weight  # 1 / step²


cdef struct Face:
    float per_diagonal
    float per_weights  # 1 / the sum of its two axes' weights


cdef struct Cell:
    Axis x, y, z
    Face xy, xz, yz
    float diagonal
    float per_weights


cdef inline float limited(
    float plain, float centred, float causality, float crossing, float per_time
) noexcept nogil:
    """The centred time if it is causal (`causality` >= 0), kept near the plain one.

    `crossing` is the time to cross a cell. Interpolating a spherical front is late by up to crossing² over
    8 times the time. Twice that is allowed, and a little more for diffracted fronts. Where two fronts cross,
    it is early instead, by a few percent of `crossing`.
    """
    cdef float earlier = crossing * lesser(<float>0.25 * crossing * per_time + <float>0.01, <float>0.125)
    cdef float correction = clamp(centred - plain, -earlier, earlier + <float>0.04 * crossing)
    return plain + (correction if causality >= <float>0 else <float>0)


cdef inline float along_face(
    float behind_a, float behind_b, float opposite, float slowness, Axis a, Axis b, Face face, float per_time
) noexcept nogil:
    """The head wave in the face with axes a and b, or the wave diffracted from its opposite corner."""
    cdef float lead_a = behind_a + slowness * (a.step * a.step * face.per_diagonal)
    cdef float lead_b = behind_b + slowness * (b.step * b.step * face.per_diagonal)
    cdef bint by_a = lead_a < lead_b
    cdef float behind = behind_a if by_a else behind_b
    cdef float forward = a.step if by_a else b.step
    cdef float sideways = b.step if by_a else a.step
    cdef float steepest = slowness * sideways * face.per_diagonal
    cdef float slope = clamp((behind - opposite) * (b.per_step if by_a else a.per_step), 0, steepest)
    cdef float plain = (
        lesser(opposite + steepest * sideways, behind) + forward * sqrtf(slowness * slowness - slope * slope)
    )

    cdef float skew = behind_b - behind_a
    cdef float root = sqrtf(slowness * slowness * (a.weight + b.weight) - a.weight * b.weight * skew * skew)
    cdef float rise = (root + root - skew * (a.weight - b.weight)) * face.per_weights
    return limited(plain, opposite + rise, rise - fabsf(skew), slowness * sideways, per_time)


cdef inline float through_face(
    float behind, float beside_b, float beside_c, float opposite, float slowness, Axis a, Axis b, Axis c
) noexcept nogil:
    """The wave transmitted through the far face across axis a, or diffracted from that face's rim."""
    cdef float slope_b = (behind - beside_b) * b.per_step
    cdef float slope_c = (behind - beside_c) * c.per_step
    cdef float square = slowness * slowness
    cdef float reach = a.step * rough_rsqrt(
        greater(square - slope_b * slope_b - slope_c * slope_c, <float>1e-8 * square)
    )
    cdef float u = lesser(slope_b * reach * b.per_step, 1)
    cdef float v = lesser(slope_c * reach * c.per_step, 1)
    cdef float near = behind + u * (beside_b - behind)
    cdef float far = beside_c + u * (opposite - beside_c)
    cdef float across_b = u * b.step, across_c = v * c.step
    cdef float length = sqrtf(a.step * a.step + across_b * across_b + across_c * across_c)
    # A wave that leans out of the cell belongs to its faces or its neighbours.
    return near + v * (far - near) + slowness * length if lesser(u, v) > <float>0 else <float>INFINITY


cdef inline float weighted_sum(Cell cell, float x, float y, float z) noexcept nogil:
    return cell.x.weight * x + cell.y.weight * y + cell.z.weight * z


cdef inline float through_cell(
    float x, float y, float z, float xy, float xz, float yz, float xyz,
    float slowness, Cell cell, float per_time,
) noexcept nogil:
    """The wave that crosses the cell. Each time is named for the axes along which its corner lies behind."""
    # Times from the opposite corner's keep their digits in the sums below.
    x, y, z, xy, xz, yz = x - xyz, y - xyz, z - xyz, xy - xyz, xz - xyz, yz - xyz
    cdef float plain = slowness * cell.diagonal
    plain = lesser(through_face(x, xy, xz, 0, slowness, cell.x, cell.y, cell.z), plain)
    plain = lesser(through_face(y, xy, yz, 0, slowness, cell.y, cell.x, cell.z), plain)
    plain = lesser(through_face(z, xz, yz, 0, slowness, cell.z, cell.x, cell.y), plain)

    # The mean slope along each axis is (time + known) / 4 steps, and their squares sum to slowness².
    cdef float known_x = (y - xy) + (z - xz) + (yz - x)
    cdef float known_y = (x - xy) + (z - yz) + (xz - y)
    cdef float known_z = (x - xz) + (y - yz) + (xy - z)
    cdef float mean = weighted_sum(cell, known_x, known_y, known_z) * cell.per_weights
    known_x, known_y, known_z = known_x - mean, known_y - mean, known_z - mean
    cdef float spread = weighted_sum(cell, known_x * known_x, known_y * known_y, known_z * known_z)
    cdef float root = sqrtf((<float>16 * slowness * slowness - spread) * cell.per_weights)
    cdef float causality = root + lesser(lesser(known_x, known_y), known_z)
    return xyz + limited(plain, root - mean, causality, slowness * cell.diagonal * <float>0.8, per_time)
