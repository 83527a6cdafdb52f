import cmath

import numpy as np
import pytest

from robust_cn.navigation.history.track import PoseInputs, TrackBuilder
from robust_cn.navigation.models import layout as blocks
from robust_cn.navigation.models.inputs import Input
from robust_cn.navigation.models.layout import AUTO_LAYOUT, DRIFT, PAPER
from robust_cn.navigation.models.measurements import BearingModel, RangeModel, fix_model
from robust_cn.navigation.models.motion import move, process_noise, propagate, transition
from robust_cn.navigation.models.prediction import Prediction
from robust_cn.navigation.odometry.increment import NO_MOTION, Increment
from robust_cn.navigation.readings import Covariance2d, Fix, Observation

INCREMENT = Increment(
    20.0, 30 + 10j, 28 + 9j, 9 + 3j, 0.4, 0.5, 0.1 + 0.2j, 5 - 2j, 3 + 4j, 2.0, 6.0, 4 + 1j
)._replace(pointing=19 + 6j, by_turn_rate=1 + 2j, by_tilt_east=2 - 1j, unsampled=0.5j)
PROFILE = {"position_walk": 0.1, "compass_walk": 1e-3, "compass_turn": 0.01}
PROFILE |= {"scale_walk": 1e-4, "current_walk": 1e-3}
OBSERVATION = Observation(
    0,
    "",
    0,
    0,
    100 - 40j,
    25.0,
    Covariance2d(4.0, 1.0, 2.0),
    0,
    1 + 0.5j,
    2 - 1j,
    300.0,
    0.6 + 0.8j,
)
EVERYTHING = blocks.Layout(blocks.BLOCKS.values())


def finite_differences(function, at):
    steps = 1e-6 * np.eye(len(at))
    return np.transpose([(function(at + h) - function(at - h)) / 2e-6 for h in steps])


def walks(layout):
    return layout.variances(PROFILE)[1:]


@pytest.mark.parametrize("layout", [PAPER, DRIFT, EVERYTHING])
def test_measurements_jacobians(layout):
    at = np.random.default_rng(0).normal(0.0, 0.1, layout.size)
    _, fix = fix_model(layout, Fix(0.0, 3 + 4j, OBSERVATION.covariance))
    for model in (RangeModel(layout, OBSERVATION).for_filter(at, 1.0), fix):
        expected = finite_differences(model.function, at)
        np.testing.assert_allclose(model.jacobian(at), expected, atol=1e-6)


def test_paper_jacobian_is_that_of_moving_along_the_compass_plus_an_offset():
    def move(at):
        moved = INCREMENT.displacement * cmath.rect(1.0, at[2])
        return at + (moved.real, moved.imag, 0.0)

    jacobian, offset, _ = transition(PAPER, INCREMENT, walks(PAPER), np.zeros(3))
    np.testing.assert_allclose(jacobian, finite_differences(move, np.zeros(3)), atol=1e-6)
    np.testing.assert_allclose(offset, move(np.zeros(3)))


def test_bearings_jacobian():
    model, at = (
        BearingModel(EVERYTHING, OBSERVATION),
        np.random.default_rng(0).normal(0.0, 0.1, EVERYTHING.size),
    )
    expected = finite_differences(lambda each: model.expect(each).value, at)
    np.testing.assert_allclose(model.expect(at).jacobian, expected, atol=1e-6)


def test_drift_moves_as_the_sensors_errors_would():
    yaw, moved, time = 0.7, cmath.rect(30.0, 0.7), 20.0
    at = np.array([0, 0, 2.0, 0.02, 0.1, -0.2, 0, 0.003, -0.002, 0.3, 0.1])
    turn = 2.0 + 0.003 * np.cos(yaw) - 0.002 * np.sin(yaw)
    expected = moved * cmath.rect(1.02, turn) + time * (0.1 - 0.2j) + 5.0 * (0.3 + 0.1j)
    increment = Increment(time, moved, moved * np.cos(yaw), moved * np.sin(yaw), water_track=5.0)
    assert move(DRIFT, increment, at).displacement == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("faulty", Input)
def test_jacobians_by_the_error_of_each_input(faulty):
    at = np.random.default_rng(0).normal(0.0, 0.1, EVERYTHING.size)
    for model in (RangeModel(EVERYTHING, OBSERVATION), BearingModel(EVERYTHING, OBSERVATION)):
        expected = finite_differences(
            lambda each, model=model: model.expect(each, faulty).value, at
        )
        np.testing.assert_allclose(model.expect(at, faulty).jacobian, expected, atol=1e-6)


@pytest.mark.parametrize("faulty", Input)
def test_motions_jacobian(faulty):
    def position(at):
        moved = move(AUTO_LAYOUT, INCREMENT, at, faulty).displacement
        return at[:2] + (moved.real, moved.imag)

    at = np.random.default_rng(0).normal(0.0, 1e-4, AUTO_LAYOUT.size) + 2.0 * AUTO_LAYOUT.only(
        blocks.COMPASS
    )
    jacobian = transition(AUTO_LAYOUT, INCREMENT, walks(AUTO_LAYOUT), at, faulty).jacobian
    np.testing.assert_allclose(jacobian[:2], finite_differences(position, at), atol=0.05, rtol=1e-3)


@pytest.mark.parametrize("faulty", Input)
def test_stack_is_propagated_as_each_gaussian_would_be(faulty):
    random, size = np.random.default_rng(0), EVERYTHING.size
    roots, means = random.normal(size=(3, size, size)), random.normal(0.0, 0.3, (3, size))
    covariances, stacked = roots @ roots.swapaxes(1, 2), np.tile(walks(EVERYTHING), (3, 1, 1))
    moved = propagate(
        EVERYTHING,
        INCREMENT,
        process_noise(EVERYTHING, INCREMENT, stacked),
        means,
        covariances,
        np.full(3, faulty),
    )
    for mean, covariance, *after in zip(means, covariances, *moved, strict=True):
        jacobian, offset, noise = transition(EVERYTHING, INCREMENT, stacked[0], mean, faulty)
        np.testing.assert_allclose(after[0], jacobian @ mean + offset)
        kept = np.exp(-INCREMENT.time * EVERYTHING.fading)
        jacobian = np.diag(kept) + (jacobian - np.diag(kept)) * kept
        np.testing.assert_allclose(after[1], jacobian @ covariance @ jacobian.T + noise, atol=1e-7)


@pytest.mark.parametrize("layout", [PAPER, DRIFT, AUTO_LAYOUT])
def test_published_pose_is_the_filters_own_prediction(layout):
    random = np.random.default_rng(0)
    root, mean = random.normal(size=(layout.size,) * 2), random.normal(0.0, 0.1, layout.size)
    jacobian, offset, noise = transition(layout, INCREMENT, walks(layout), mean)
    covariance = jacobian @ root @ root.T @ jacobian.T + noise
    moment = PoseInputs(
        0.0, Prediction(layout, mean, root @ root.T, walks(layout)), NO_MOTION, INCREMENT, 1j
    )
    builder = TrackBuilder()
    builder.add(moment)
    for each in (moment.estimate(), *builder.track().rows()):
        np.testing.assert_allclose([each.x, each.y], (jacobian @ mean + offset)[:2])
        np.testing.assert_allclose(
            [each.var_x, each.cov_xy, each.var_y], covariance[[0, 0, 1], [0, 1, 1]], rtol=1e-6
        )
