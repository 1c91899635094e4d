import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cartesian_models import ConstantGradient, HeadWave, nodes
from eikonal3d._kernels import vectorised
from eikonal3d._kernels.cpu import instruction_sets
from eikonal3d.errors import InputError
from eikonal3d.traveltime.cartesian.solver import solve, solve_many
from tests.cartesian_spiral import spiral, taut_string_length


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def errors(model, spacing):
    field = solve(model.cell_velocity(spacing), spacing, model.source)
    return field.times - model.time(*nodes(model.extent, spacing))


@pytest.mark.parametrize("spacing", [(1, 1, 1), (2, 1, 0.5), (0.75, 1.5, 3)])
@pytest.mark.parametrize("source", [(30, 30, 0), (11.3, 40.6, 9.4)])
def test_constant_gradient(source, spacing):
    error = errors(ConstantGradient(extent=(60, 60, 60), source=source), spacing)
    assert rms(error) < 0.004 * max(spacing)


def test_error_falls_faster_than_the_spacing():
    model = ConstantGradient(extent=(200, 200, 200), source=(61.3, 110.6, 20.4))
    assert rms(errors(model, 2)) < 0.4 * rms(errors(model, 4))


@pytest.mark.parametrize("source", [(250, 250, 0), (251.7, 248.1, 0), (102.5, 3.3, 12), (250.1, 252.5, 34)])
def test_head_wave_at_every_azimuth(source):
    error = errors(HeadWave(extent=(500, 500, 60), source=source), 5)
    assert np.abs(error[:, :, 0]).max() < 0.05


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_no_axis_or_direction_is_special(order):
    velocity = np.random.default_rng(1).uniform(3, 6, (4, 5, 6)).repeat(5, 0).repeat(5, 1).repeat(5, 2)
    spacing, source = np.array([1, 1.5, 0.75]), np.array([4.2, 30.1, 7.7])
    mirrored = np.where([True, False, False], 20 - source, source)
    turned = solve(velocity[::-1].transpose(order), spacing[list(order)], mirrored[list(order)])
    expected = solve(velocity, spacing, source).times[::-1].transpose(order)
    assert rms(turned.times - expected) < 0.003


def test_wave_diffracts_round_a_wall():
    velocity = np.ones((80, 60))
    velocity[38:42, :40] = 1e-3
    shadow = np.array([[60, 5], [75, 20], [45, 0]])
    exact = np.hypot(28, 30) + 4 + np.hypot(*(shadow - [42, 40]).T)
    np.testing.assert_allclose(solve(velocity, 1, (10, 10)).time(shadow), exact, atol=0.2)


@pytest.mark.parametrize("thickness", [None, 3])
@pytest.mark.parametrize(("legs", "pitch", "contrast"), [(5, 60, 10), (14, 12, 1000)])
def test_front_returns_through_a_spiral_channel(legs, pitch, contrast, thickness):
    velocity, source, receiver, corners = spiral(legs, pitch, contrast)
    exact = taut_string_length(source, corners, receiver) / velocity.max()
    if thickness:
        velocity, source, receiver = np.dstack([velocity] * thickness), (*source, 1.5), (*receiver, 1.5)
    assert solve(velocity, 1, source).time(receiver) == pytest.approx(exact, rel=0.002)


def test_blocks_of_ten_to_one_agree_with_shortest_paths():
    """The truth is Dijkstra's algorithm on a dense network of straight links, each inside one block."""
    from scipy.sparse.csgraph import dijkstra

    blocks, size = np.where(np.random.default_rng(2).random((8, 8)) < 0.5, 1.0, 10.0), 8
    points = np.array(
        [p for p in np.ndindex(8 * size + 1, 8 * size + 1) if not (p[0] % size and p[1] % size)]
    )
    links = np.full((len(points),) * 2, np.inf)
    for block, velocity in np.ndenumerate(blocks):
        (rim,) = np.nonzero((np.abs(points - (np.array(block) + 0.5) * size) <= size / 2).all(axis=1))
        crossing = np.linalg.norm(points[rim, None] - points[rim], axis=-1) / velocity
        links[np.ix_(rim, rim)] = np.minimum(links[np.ix_(rim, rim)], crossing)
    field = solve(np.kron(blocks, np.ones((size, size))), 1, points[500])
    np.testing.assert_allclose(field.time(points), dijkstra(links, indices=500), atol=0.1)


def test_source_beside_a_contrast():
    """The critical distance is a fraction of a cell, so only refinement finds where the head wave starts."""
    model = HeadWave(extent=(40, 40, 10), source=(20.4, 19.5, 4.6), moho=5, crust=1, mantle=10)
    assert np.abs(errors(model, 1)[:, :, :6]).max() < 0.06


def test_two_dimensions_are_a_slice_of_three():
    section = np.random.default_rng(3).uniform(4, 6, (10, 6)).repeat(5, 0).repeat(5, 1)
    flat = solve(section, (1, 0.5), (7.3, 2.2))
    solid = solve(np.repeat(section[:, None], 4, axis=1), (1, 1, 0.5), (7.3, 2, 2.2))
    assert flat.times.shape == (51, 31)
    np.testing.assert_allclose(flat.times, solid.times[:, 2], atol=0.01)


def test_node_velocities_and_an_origin():
    model = ConstantGradient(extent=(40, 30, 50), source=(3.3, 20, 5.5))
    x, y, z = nodes(model.extent, 1)
    origin = np.array([-100, 5e5, -3])
    field = solve(model.velocity(x, y, z), 1, origin + model.source, origin=origin, velocity_at="nodes")
    assert rms(field.times - model.time(x, y, z)) < 0.004
    assert field.time(origin) == pytest.approx(field.times[0, 0, 0])
    assert field.source == pytest.approx(origin + model.source)


@pytest.mark.parametrize(("metres", "seconds"), [(1e3, 1), (1e-5, 1e-8), (1e6, 1e9)])
def test_units_do_not_matter(metres, seconds):
    velocity, source = np.random.default_rng(4).uniform(4, 6, (20, 20, 20)), np.array([1.5, 2.25, 3])
    scaled = solve(velocity * metres / seconds, metres, source * metres)
    np.testing.assert_allclose(scaled.times / seconds, solve(velocity, 1, source).times, atol=0.005)


def test_times_between_nodes_are_right_beside_the_source():
    source = np.array([4.3, 5, 2.9])
    points = source + np.random.default_rng(5).uniform(-2, 2, (7, 9, 3)) ** 3 / 4
    field = solve(np.full((10, 10, 10), 4), 1, source)
    np.testing.assert_allclose(field.time(points), np.linalg.norm(points - source, axis=-1) / 4, atol=1e-3)
    assert field.time(source) == 0


@pytest.mark.parametrize("heading", [(1, 0, 0), (0, 0, 1), (1, 1, 0), (1, 1, 1)])
def test_times_vary_smoothly_as_the_source_leaves_a_corner(heading):
    velocity = ConstantGradient(extent=(24, 24, 24), source=(0, 0, 0)).cell_velocity(1)
    sources = np.arange(0, 1.3, 0.1)[:, None] * heading
    times = np.array([field.times for field in solve_many(velocity, 1, sources, workers=1)])
    assert np.abs(np.diff(times, axis=0)).max() < 0.1 * np.linalg.norm(heading) / 4 + 0.003


@pytest.mark.parametrize("source", [(1, 2, 3), (4, 1, 8), (5, 7, 9), (0, 7, 4)])
def test_zero_stays_at_an_off_centre_source(source):
    times = solve(np.random.default_rng(6).uniform(1, 5, (5, 7, 9)), 1, source).times
    assert np.argwhere(times == 0).tolist() == [list(source)]


@given(
    shape=st.lists(st.integers(1, 20), min_size=2, max_size=3),
    spacing=st.just((1, 1, 1)) | st.tuples(*[st.floats(0.3, 3)] * 3),
    shares=st.tuples(*[st.sampled_from([0, 0.5, 1]) | st.floats(0, 1)] * 3),
    seed=st.integers(0, 1000),
)
def test_rough_models_give_finite_positive_causal_times(shape, spacing, shares, seed):
    velocity = 20 ** np.random.default_rng(seed).random(shape)
    spacing = np.array(spacing[: len(shape)])
    source = spacing * shape * shares[: len(shape)]
    times = solve(velocity, spacing, source).times
    offsets = np.moveaxis(np.indices(times.shape), 0, -1) * spacing - source
    distance = np.linalg.norm(offsets, axis=-1)
    assert (times >= 0.98 * distance / velocity.max() - 1e-6).all()
    assert (times <= 1.02 * distance / velocity.min() + 1e-6).all()
    around = np.lib.stride_tricks.sliding_window_view(np.pad(times, 1, mode="edge"), (3,) * len(shape))
    has_earlier_neighbour = around.reshape(*times.shape, -1).min(axis=-1) < times
    if spacing.max() < 1.4 * spacing.min():  # A wave can cross a flatter cell and miss its other corners.
        assert has_earlier_neighbour[(np.abs(offsets) > spacing).any(axis=-1)].all()


def test_nothing_changes_when_every_block_is_swept_again():
    velocity = 10 ** np.random.default_rng(7).random((40, 50, 30))
    times = solve(velocity, 1, (2, 3, 4)).times
    again, everything = times.copy(), (np.zeros(3, np.intp), np.array(velocity.shape))
    vectorised("cartesian_front").propagate(again, np.float32(1 / velocity), (1, 1, 1), *everything, 0)
    assert (times - again).max() < 0.02
    assert (times - again).mean() < 1e-4


def test_threads_and_instruction_sets_give_the_same_times(monkeypatch):
    velocity, sources = np.random.default_rng(8).uniform(2, 6, (30, 25, 20)), [(1, 2, 3), (20.5, 4, 0)]
    fields = solve_many(velocity, 1, sources, workers=2)
    for name in instruction_sets():
        monkeypatch.setenv("EIKONAL3D_SIMD", name)
        for field, source in zip(fields, sources, strict=True):
            np.testing.assert_array_equal(field.times, solve(velocity, 1, source).times)


def test_field_outlives_changes_to_the_model_and_pickles():
    velocity = np.full((6, 6, 6), 2, np.float32)
    field = solve(velocity, 1, (0, 0, 0))
    velocity[:] = 9
    assert pickle.loads(pickle.dumps(field)).rays([(3, 4, 0)]).receiver_slowness[0] == pytest.approx(
        [0.3, 0.4, 0], abs=1e-3
    )


@pytest.mark.parametrize(
    ("value", "named"), [(0, "zero"), (-2, r"negative \(-2\)"), (np.nan, "NaN"), (np.inf, "inf")]
)
def test_bad_velocity_is_named(value, named):
    velocity = np.ones((3, 4, 5))
    velocity[2, 1, 3] = value
    with pytest.raises(InputError, match=rf"velocity\[2, 1, 3\] is {named}"):
        solve(velocity, 1, (0, 0, 0))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"velocity": np.ones(5)}, r"shape is \(5,\)"),
        ({"velocity": np.ones((3, 0, 5))}, r"shape is \(3, 0, 5\)"),
        ({"velocity": np.ones((3, 1, 5)), "velocity_at": "nodes"}, "2 or more nodes"),
        ({"velocity": [[1, 2], [3]]}, "equal lengths"),
        ({"velocity": np.ones((3, 4, 5), complex)}, "real numbers"),
        ({"velocity": np.ma.masked_all((3, 4, 5))}, "masked"),
        ({"velocity": np.broadcast_to(5.0, (20_000,) * 3)}, r"20001 x 20001 x 20001 nodes needs [\d,.]+ GB"),
        ({"velocity_at": "node"}, "velocity_at"),
        ({"spacing": (1, 1)}, "spacing must be one finite number, or 3"),
        ({"spacing": (1, 0, 1)}, r"spacing must be positive.*\(1, 0, 1\)"),
        ({"origin": np.nan}, "origin"),
        ({"source": (1, 1)}, r"source must have 3 coordinates.*\(2,\)"),
        ({"source": (1, 4.5, 1)}, r"source = \(1, 4.5, 1\) is outside.*\(0, 0, 0\) to \(3, 4, 5\)"),
        ({"source": (1, np.nan, 1)}, "nan"),
        ({"source": [(1, 1, 1)] * 2}, "solve_many"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        solve(**{"velocity": np.ones((3, 4, 5)), "spacing": 1, "source": (0, 0, 0)} | change)


def test_point_outside_is_named_but_rounding_is_forgiven():
    field = solve(np.ones((3, 3, 3)), 0.1, (0, 0, 0))
    assert field.time((0.1 + 0.2, 0, -1e-17)) == pytest.approx(0.3)
    with pytest.raises(InputError, match=r"point\[1\] = \(0, 0.31, 0\) is outside"):
        field.time([(0, 0, 0), (0, 0.31, 0)])


@pytest.mark.parametrize(
    ("shape", "spacing", "latest"),
    [
        ((1, 1, 1), (1, 2, 3), 0.001),
        ((12, 1, 12), (1, 1, 1), 0.002),
        ((8, 8, 80), (10, 10, 1), 0.002),
        ((8, 400), (50, 1), 0.002),
        ((6, 70, 70), (50, 1, 1), 0.1),
    ],
)
@pytest.mark.parametrize("shares", [(1, 1, 1), (0.37, 1, 0.52), (0.313, 0.471, 0.777)])
def test_thin_grids_and_flat_cells_never_beat_the_straight_path(shape, spacing, latest, shares):
    source = np.multiply(shape, spacing) * shares[: len(shape)]
    times = solve(np.full(shape, 2), spacing, source).times
    exact = np.linalg.norm(np.moveaxis(np.indices(times.shape), 0, -1) * spacing - source, axis=-1) / 2
    assert (times >= (1 - 1e-6) * exact).all()
    assert (times <= (1 + latest) * exact).all()


def test_far_corner_in_single_precision_is_inside():
    velocity, corner = np.ones((6, 7, 8)), (0.6, 0.7, 0.8)
    assert solve(velocity, 0.1, np.float32(corner)).times[-1, -1, -1] < 1e-6
    assert solve(velocity, np.float32(0.7), (4.2, 4.9, 5.6)).times[-1, -1, -1] < 1e-6
    with pytest.raises(InputError, match="outside"):
        solve(velocity, 0.1, (0.60001, 0.7, 0.8))


def test_type_and_layout_of_the_velocity_do_not_matter():
    velocity = np.random.default_rng(0).integers(1, 9, (3, 4, 5))
    expected = solve(velocity.astype(float), (1, 1, 1), (1, 2, 3)).times
    strided = velocity.repeat(2, axis=1)[:, ::2]
    for form in velocity.tolist(), velocity.astype(">f4"), np.asfortranarray(velocity), strided:
        np.testing.assert_array_equal(solve(form, 1, [1, 2, 3]).times, expected)


def test_times_are_reciprocal_across_a_fast_oblique_slab():
    x, z = np.indices((80, 80)) + 0.5
    velocity = np.where(np.abs(0.5 * x + 0.81 * z - 50) < 5, 10, 1)
    points = np.random.default_rng(0).uniform(0, 80, (6, 2))
    times = np.array([field.time(points) for field in solve_many(velocity, 1, points, workers=1)])
    assert np.abs(times - times.T).max() < 0.3  # of the time to cross a slow cell
