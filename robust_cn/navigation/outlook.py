"""The pose some way on from the last correction. This runs for every velocity message."""

from __future__ import annotations

import cmath

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation import motion
from robust_cn.navigation.odometry import Sums
from robust_cn.navigation.readings import Estimate

COMPASS_NOISE = 0.02**2  # rad², of a single reading


class Outlook:
    """A belief as one Gaussian over the motion model's states, and how fast they wander.

    `ambiguous` says that the covariance was widened to take in another possible position.
    """

    def __init__(
        self, mean: Array, covariance: Array, walks: Array, ambiguous: bool = False
    ) -> None:
        self.mean, self.covariance, self.walks = mean, covariance, walks
        self.ambiguous = ambiguous
        size = len(mean)
        self._moments = np.zeros((motion.FULL, motion.FULL + 1))
        self._moments[:size, :size] = covariance
        self._moments[:size, -1] = mean
        state = self._moments[:, -1].tolist()
        each_second, each_radian = walks.tolist()
        self._rates = (*each_second, 0.0, 0.0)[: motion.CURRENT_X + 1], each_radian[motion.B]
        self._rotation = complex(1.0 + state[motion.A], state[motion.B])
        self._deviation = complex(state[motion.DEVIATION_COS], -state[motion.DEVIATION_SIN])
        self._var_yaw = float(covariance[motion.B, motion.B]) + COMPASS_NOISE
        self.errors = motion.sensor_errors(state) if size == motion.FULL else None

    def estimate(self, time: float, leg: Sums, heading: complex | None) -> Estimate:
        """The position rows of `Motion.transition`, written out to spare the whole matrices."""
        elapsed, moved, _, _, turned, doubt, skew = leg
        (position_walk, _, compass_walk, scale_walk, current_walk), turn_walk = self._rates
        rows = motion.sensitivity(leg)
        carried = rows.dot(self._moments)
        (var_x, cov_xy), (_, var_y) = carried[:, :-1].dot(rows.T).tolist()
        x, y = carried[:, -1].tolist()

        across, along = compass_walk * elapsed + turn_walk * turned, scale_walk * elapsed
        doubt += (position_walk + current_walk * elapsed * elapsed / 3.0) * elapsed
        doubt += (along + across) / 6.0 * abs(moved) ** 2
        skew += (along - across) / 6.0 * moved * moved
        if heading is None:
            yaw, var_yaw = 0.0, cmath.pi**2 / 3.0
        else:
            turn = self._rotation + 1j * (self._deviation * heading).real
            yaw, var_yaw = cmath.phase(heading * turn), self._var_yaw + across
        return Estimate(
            time,
            x + moved.real,
            y + moved.imag,
            yaw,
            var_x + doubt + skew.real,
            cov_xy + skew.imag,
            var_y + doubt - skew.real,
            var_yaw,
            self.errors,
        )
