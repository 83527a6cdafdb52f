"""A belief as one Gaussian, and the poses that follow from it by dead reckoning."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.estimates import SensorErrors
from robust_cn.navigation.models.inputs import Input
from robust_cn.navigation.models.layout import HEADING, Layout
from robust_cn.navigation.models.motion import move
from robust_cn.navigation.models.sensor_errors import sensor_errors, true_yaw
from robust_cn.navigation.odometry.increment import Increment

COMPASS_VARIANCE = 0.02**2  # rad², of a single reading
UNIFORM_YAW_VARIANCE = np.pi**2 / 3.0  # rad², where there is no heading


class Poses(NamedTuple):
    x: Array
    y: Array
    yaw: Array
    var_x: Array
    cov_xy: Array
    var_y: Array
    var_yaw: Array


@dataclass(eq=False)
class Prediction:
    """`mean` may go on past the covariance, which need only hold the states of the motion."""

    layout: Layout
    mean: Array
    covariance: Array
    walks: Array  # as `transition` takes them
    ambiguous: bool = False  # whether the covariance was widened to include another position
    age: float = 0.0  # s since the start
    leaders: Mapping[str, int] = field(default_factory=dict)  # each one's slot
    faulty: int = Input.NONE  # the input whose error is in the block FAULT

    @cached_property
    def errors(self) -> SensorErrors | None:
        return sensor_errors(self.layout, self.mean.tolist(), self.age, self.leaders)

    def poses(self, increment: Increment, heading: Array | complex) -> Poses:
        """After one increment or many: the position's rows of `transition`, without the matrices.

        `heading` is the compass's, as a unit vector, or 0 where there is none.
        """
        moving = self.layout.moving
        displacement, effects, skew = move(self.layout, increment, self.mean, self.faulty)
        spans = np.array((increment.time, increment.turned, increment.assumed_time))
        wander, rows = spans.T @ self.walks[:, :moving], np.array([effects.real, effects.imag])
        carried = rows * (wander / 3.0)
        rows[0, ..., 0] = rows[1, ..., 1] = 1.0
        carried += rows @ self.covariance[:moving, :moving]
        (var_x, cov_xy), (_, var_y) = np.einsum("a...i,b...i->ab...", carried, rows)
        added = increment.added_variance + wander.T[0]
        var_yaw = wander.T[HEADING] + (self.covariance[HEADING, HEADING] + COMPASS_VARIANCE)
        return Poses(
            displacement.real + self.mean[0],
            displacement.imag + self.mean[1],
            true_yaw(self.layout, self.mean, heading),
            var_x + added + skew.real,
            cov_xy + skew.imag,
            var_y + added - skew.real,
            var_yaw + UNIFORM_YAW_VARIANCE * (heading == 0.0),
        )
