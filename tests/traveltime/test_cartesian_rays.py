import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.cartesian_models import ConstantGradient, HeadWave
from eikonal3d.errors import InputError
from eikonal3d.traveltime.cartesian.solver import solve
from eikonal3d.traveltime.ray_status import RayStatus
from tests.cartesian_spiral import spiral

GRADIENT = ConstantGradient(extent=(120, 100, 50), source=(10.3, 20.6, 4.4))
POINTS = np.random.default_rng(0).uniform((30, 0, 0), (120, 100, 30), (200, 3))


@pytest.fixture(scope="module")
def field():
    return solve(GRADIENT.cell_velocity((1, 1.25, 1)), (1, 1.25, 1), GRADIENT.source)


def test_ray_in_a_gradient_is_an_arc_of_a_circle(field):
    receiver = np.array([115, 90, 0])
    path = field.ray(receiver)
    np.testing.assert_allclose(path[[0, -1]], [GRADIENT.source, receiver])
    # The centre is at the height where the velocity would be zero.
    along, below = np.hypot(*(path[:, :2] - path[0, :2]).T), path[:, 2] + 4 / 0.02
    centre = (along[-1] ** 2 + below[-1] ** 2 - below[0] ** 2) / (2 * along[-1])
    assert np.ptp(np.hypot(along - centre, below)) < 1


def test_slowness_vectors_are_the_gradients_of_time(field):
    rays = field.rays(POINTS)

    def gradient(time):
        return np.transpose([(time(step) - time(-step)) / 2e-3 for step in 1e-3 * np.eye(3)])

    by_receiver = gradient(lambda step: GRADIENT.time(*(POINTS + step).T))
    by_source = gradient(lambda step: ConstantGradient((), GRADIENT.source + step).time(*POINTS.T))
    assert np.abs(rays.receiver_slowness - by_receiver).mean() < 0.002
    assert np.abs(rays.source_slowness + by_source).mean() < 0.004


def test_sensitivities_give_the_time_and_predict_a_perturbation(field):
    slowness = 1 / GRADIENT.cell_velocity(field.spacing).astype(float)
    sensitivities = field.rays(POINTS, paths=False).sensitivities()
    np.testing.assert_allclose(sensitivities @ slowness.ravel(), GRADIENT.time(*POINTS.T), atol=0.02)
    x, y, z = np.indices(slowness.shape)
    change = 0.005 * slowness * (1.2 + np.sin(x / 20) * np.cos(y / 15 + z / 20))
    delay = solve(1 / (slowness + change), field.spacing, field.source).time(POINTS) - field.time(POINTS)
    np.testing.assert_allclose(sensitivities @ change.ravel(), delay, rtol=0.03)


def test_head_wave_runs_in_the_top_of_the_mantle_at_15_degrees():
    model = HeadWave(extent=(1700, 700, 60), source=(1.7, 3.1, 0))
    velocity = model.cell_velocity(5)
    azimuths = np.radians([0, 3, 11, 24])
    points = model.source + 1668 * np.transpose([np.cos(azimuths), np.sin(azimuths), 0 * azimuths])
    rays = solve(velocity, 5, model.source).rays(points)
    np.testing.assert_allclose(
        rays.sensitivities() @ (1 / velocity.ravel()), model.time(*points.T), atol=0.05
    )
    np.testing.assert_allclose(
        rays.sensitivities() @ (velocity.ravel() == 6), 70 / np.sqrt(1 - 0.75**2), rtol=0.03
    )
    np.testing.assert_allclose(np.hypot(*rays.receiver_slowness[:, :2].T), 1 / 8, rtol=0.01)


@pytest.mark.parametrize(
    "receiver", [(27.5, 19.2, 0), (30, 4, 0), (0, 4, 0), (3, 4, 10), (3.2, 4.1, 0), (30, 20, 10)]
)
def test_rays_on_the_top_face_and_along_grid_lines_are_straight(receiver):
    path = solve(np.full((30, 20, 10), 5), 1, (3, 4, 0)).ray(receiver)
    length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    assert length == pytest.approx(np.linalg.norm(np.subtract(receiver, (3, 4, 0))), rel=1e-3)


def test_ray_leaves_a_narrow_slow_zone_by_the_nearest_wall():
    velocity = np.full((60, 21, 10), 6.0)
    velocity[20:, 10] = 0.6
    sensitivities = solve(velocity, 1, (2, 10.5, 5)).rays([(55, 10.3, 5)]).sensitivities()
    assert sensitivities @ (velocity.ravel() < 1) == pytest.approx(0.3, abs=0.02)


def test_ray_stays_in_a_spiral_channel():
    velocity, source, receiver, corners = spiral(legs=14, pitch=12, contrast=1000)
    rays = solve(velocity, 1, source).rays([receiver])
    assert rays.sensitivities() @ (velocity.ravel() == 1) == 0
    assert np.linalg.norm(rays.path(0)[:, None] - corners, axis=-1).min(axis=0).max() < 0.5


@given(shape=st.lists(st.integers(1, 16), min_size=2, max_size=3), seed=st.integers(0, 1000))
def test_rays_reach_the_source_through_rough_models(shape, seed):
    random = np.random.default_rng(seed)
    velocity, spacing = 20 ** random.random(shape), random.uniform(0.5, 2, len(shape))
    cells = random.uniform(0, shape, (60, len(shape)))
    points = spacing * np.where(random.random(cells.shape) < 0.3, cells.round(), cells)
    field = solve(velocity, spacing, points[0])
    rays = field.rays(points)
    assert (rays.status == RayStatus.OK).all()
    for index, length in enumerate(rays.sensitivities().sum(axis=1)):
        path = rays.path(index)
        np.testing.assert_allclose(path[[0, -1]], points[[0, index]], atol=1e-7)
        assert length == pytest.approx(np.linalg.norm(np.diff(path, axis=0), axis=1).sum(), rel=1e-5)


def test_threads_give_the_same_rays(field):
    one, two = field.rays(POINTS, workers=1), field.rays(POINTS, workers=2)
    assert (one.sensitivities() != two.sensitivities()).nnz == 0
    np.testing.assert_array_equal(one.path(-1), two.path(-1))


def test_point_outside_is_flagged_alone(field):
    rays = field.rays([POINTS[0], (0, 0, -1), (np.nan, 0, 0), GRADIENT.source, POINTS[1]])
    assert rays.status.tolist() == [
        RayStatus.OK,
        RayStatus.OUTSIDE,
        RayStatus.OUTSIDE,
        RayStatus.OK,
        RayStatus.OK,
    ]
    assert np.isnan(rays.source_slowness[:, 0]).tolist() == [False, True, True, False, False]
    assert [len(rays.path(index)) for index in (1, 2, 3)] == [0, 0, 1]
    np.testing.assert_array_equal(rays.path(4), field.ray(POINTS[1]))
    with pytest.raises(InputError, match=r"\(0, 0, -1\) is outside"):
        field.ray((0, 0, -1))


def test_ray_that_rounding_hides_is_flagged_alone():
    velocity = np.full((60, 10), 1e4)
    velocity[20] = 1e-6
    field = solve(velocity, 1, (1, 5))
    assert field.rays([(15, 2), (58, 2)]).status.tolist() == [RayStatus.OK, RayStatus.STALLED]
    with pytest.raises(InputError, match="STALLED"):
        field.ray((58, 2))


def test_no_points_give_no_rays(field):
    assert field.rays(np.empty((0, 3))).sensitivities().shape == (0, 120 * 80 * 50)


def test_long_rays_turn_at_the_end_of_a_wall():
    velocity = np.ones((300, 200))
    velocity[150:153, :120] = 1e-3
    points = np.random.default_rng(0).uniform((170, 0), (300, 110), (200, 2))
    sensitivities = solve(velocity, 1, (20, 30)).rays(points).sensitivities()
    taut = np.hypot(130, 90) + 3 + np.hypot(*(points - (153, 120)).T)
    np.testing.assert_allclose(sensitivities @ (1 / velocity.ravel()), taut, atol=0.15)


def test_each_segment_of_a_long_ray_counts_in_the_cell_that_holds_it(field):
    rays = field.rays(POINTS[:20])
    for index, row in enumerate(rays.sensitivities().toarray()):
        path = rays.path(index)
        cells = ((path[1:] + path[:-1]) / 2 / field.spacing).astype(int)
        lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
        expected = np.bincount(np.ravel_multi_index(cells.T, (120, 80, 50)), lengths, len(row))
        assert np.abs(row - expected).max() < 1e-4


def test_missing_ray_is_named(field):
    with pytest.raises(IndexError, match="no ray 2 among these 2"):
        field.rays(POINTS[:2]).path(2)
