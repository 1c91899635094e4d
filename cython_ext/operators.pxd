# The operators of Podvin and Lecomte (1991) for one cell of a distance-depth section, to second order.
#
#     behind_old ------- behind_new        The wave travels outward, and from the level behind to the level
#         |                  |             ahead: down in the downward pass, up in the upward one. Heights
#     ahead_old  -------  ahead_new        and slopes count positive in that direction.
#
# Each operator finds the point of a face from which a plane wave would reach ahead_new, and adds the time
# of the straight path from there. A point held at a corner gives their head and diffracted waves.

from libc.math cimport sqrtf

from simd cimport clamp, greater, lesser, minmod, rough_rsqrt


cdef struct Face:
    float time  # at the corner next to the target
    float slope  # of time along the face, toward that corner
    float slowness  # at that corner
    float far_slowness  # at the other corner


cdef inline float path_time(Face face, float fraction, float target_slowness, float run, float rise) noexcept nogil:
    cdef float foot_slowness = face.slowness + fraction * (face.far_slowness - face.slowness)
    return <float>0.5 * (foot_slowness + target_slowness) * sqrtf(run * run + rise * rise)


cdef inline float from_last_ring(
    Face face, float curvature, float height, float per_height, float step, float level_rise,
    float target_slowness, float in_plane,
) noexcept nogil:
    """Through the upright face from behind_old to ahead_old."""
    cdef float slowness = in_plane * face.slowness
    cdef float outward_squared = greater(slowness * slowness - face.slope * face.slope, <float>1e-12)
    cdef float foot = clamp(step * face.slope * rough_rsqrt(outward_squared) - level_rise, 0, height)
    cdef float foot_time = face.time - foot * (face.slope + <float>0.5 * curvature * (height - foot))
    return foot_time + in_plane * path_time(face, foot * per_height, target_slowness, step, foot + level_rise)


cdef inline float from_last_level(
    Face face, float bend, float level_bend, float* last_curvature, float height, float step, float per_step,
    float level_slope, float target_slowness, float in_plane,
) noexcept nogil:
    """Through the sloping face from behind_old to behind_new.

    `bend` and `level_bend` are the second derivatives along the level of time and of the level's own height.
    """
    cdef float slowness = in_plane * face.slowness
    cdef float stretch = 1 + level_slope * level_slope
    cdef float normal_squared = greater(slowness * slowness * stretch - face.slope * face.slope, <float>1e-12)
    cdef float per_normal = rough_rsqrt(normal_squared)
    cdef float foot = clamp(height * (face.slope * per_normal - level_slope) / stretch, 0, step)
    cdef float straight_curvature = bend - normal_squared * per_normal * level_bend
    cdef float curvature = minmod(straight_curvature, last_curvature[0])
    cdef float foot_time = face.time - foot * (face.slope + <float>0.5 * curvature * (step - foot))
    last_curvature[0] = straight_curvature
    return foot_time + in_plane * path_time(
        face, foot * per_step, target_slowness, foot, height + level_slope * foot
    )


cdef inline float in_plane_factor(float sideways, float most_sideways) noexcept nogil:
    """What is left of the slowness within the section, when a share `sideways` of it crosses the azimuths.

    It is sqrt(1 - sideways²) until the path leans out further than `most_sideways`, beyond which the
    explicit step would be unstable. From there on the time is an upper bound.
    """
    cdef float sine = lesser(sideways, most_sideways)
    cdef float tangent = sine * (1 + sine * sine * (<float>0.5 + <float>0.65 * sine * sine))
    return sqrtf(1 + tangent * tangent) - lesser(sideways, 1) * tangent
