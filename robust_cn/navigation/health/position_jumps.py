"""Notices when the pose has gone where its own ellipse of a few minutes ago ruled out."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from robust_cn.filters.algebra import mahalanobis
from robust_cn.navigation.health.diagnosis import Diagnosis
from robust_cn.navigation.history.epochs import Epoch
from robust_cn.navigation.models.prediction import Prediction
from robust_cn.navigation.odometry.increment import Increment
from robust_cn.navigation.readings import Covariance2d

KEPT = 10  # checks
LEAST = 15.0  # m
CURRENT = 0.08  # m/s; one that has just been learnt moves the pose too
RULED_OUT = 40.0  # squared standard deviations


class PositionJumpCheck:
    """The last resort, for a cause that the estimator has no account of, and takes for noise."""

    def __init__(self) -> None:
        self._before: deque[tuple[Increment, Prediction]] = deque(maxlen=KEPT)
        self._seen = False
        self._found: list[Diagnosis] = []

    def check(self, epoch: Epoch) -> list[Diagnosis]:
        """A leap counts if the next check sees one too. It then stays."""
        if self._found:
            return self._found
        size = max((self._leap(epoch, *each) for each in self._before), default=0.0)
        self._before.append((epoch.totals, epoch.prediction))
        errors = epoch.prediction.errors
        if errors and math.hypot(errors.current_east, errors.current_north) > CURRENT:
            size = 0.0
        if size and self._seen:
            what = f"the ranges moved the vehicle {size:.0f} m further than its odometry allows"
            remedy = "The leader's position has stepped, or the vehicle was carried: take a fix."
            self._found = [Diagnosis("position_jump", "range", 1.0, size, what, remedy)]
        self._seen = bool(size)
        return self._found

    @staticmethod
    def _leap(epoch: Epoch, totals: Increment, prediction: Prediction) -> float:
        x, y, _, *spread, _ = map(float, prediction.poses(epoch.totals.since(totals), 0j))
        offset = epoch.prediction.mean[:2] - (x, y)
        covariance = Covariance2d(*spread).matrix + epoch.prediction.covariance[:2, :2]
        size = float(np.hypot(*offset))
        return size if size > LEAST and mahalanobis(offset, covariance) > RULED_OUT else 0.0
