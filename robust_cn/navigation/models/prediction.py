"""A belief as one Gaussian, and the poses that follow from it by dead reckoning."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.estimates import SensorErrors
from robust_cn.navigation.models.layout import HEADING, Layout
from robust_cn.navigation.models.motion import move
from robust_cn.navigation.models.sensor_errors import sensor_errors, true_yaw
from robust_cn.navigation.odometry.increment import Increment

COMPASS_NOISE = 0.02**2  # rad², of a single reading
NO_HEADING = np.pi**2 / 3.0  # rad²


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
    ambiguous: bool = False  # whether the covariance was widened to take in another place
    age: float = 0.0  # s since the start
    leaders: Mapping[str, int] = field(default_factory=dict)  # each one's channel

    @cached_property
    def errors(self) -> SensorErrors | None:
        return sensor_errors(self.layout, self.mean.tolist(), self.age, self.leaders)

    def poses(self, increment: Increment, heading: Array | complex) -> Poses:
        """After one leg or many: the position's rows of `transition`, without the matrices.

        `heading` is the compass's, as a unit vector, or 0 where there is none.
        """
        moving = self.layout.moving
        displacement, rows, skew = move(self.layout, increment, self.mean)
        wander = (
            np.array((increment.time, increment.turned, increment.assumed_time)).T
            @ self.walks[:, :moving]
        )
        carried = rows * wander / 3.0
        rows[..., :2] = 1.0, 1j
        carried += rows @ self.covariance[:moving, :moving]
        doubt = (
            increment.added_variance
            + wander[..., 0]
            + 0.5 * (carried * rows.conj()).sum(axis=-1).real
        )
        skew = skew + 0.5 * (carried * rows).sum(axis=-1)
        var_yaw = self.covariance[HEADING, HEADING] + wander[..., HEADING] + COMPASS_NOISE
        return Poses(
            displacement.real + self.mean[0],
            displacement.imag + self.mean[1],
            true_yaw(self.layout, self.mean, heading),
            doubt + skew.real,
            skew.imag,
            doubt - skew.real,
            np.where(heading == 0.0, var_yaw + NO_HEADING, var_yaw),
        )
