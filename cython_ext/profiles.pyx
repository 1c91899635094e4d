"""A model's profiles between its grid nodes."""

from lateral cimport Grid, Stencil, find_stencil, make_grid, sample_knots


def interpolate(
    const double[::1] grid_latitudes,
    const double[::1] grid_longitudes,
    bint periodic,
    const float[:, :, ::1] field,
    const double[::1] latitudes,
    const double[::1] longitudes,
    float[:, ::1] out,
):
    """Fill `out`, shape (place, knot), with `field` at each place."""
    cdef Grid grid = make_grid(grid_latitudes, grid_longitudes, periodic, field.shape[2])
    cdef Stencil stencil
    cdef Py_ssize_t place
    with nogil:
        for place in range(out.shape[0]):
            find_stencil(&grid, latitudes[place], longitudes[place], &stencil)
            sample_knots(&grid, &stencil, &field[0, 0, 0], &out[place, 0])
