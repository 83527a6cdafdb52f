"""Refuses the readings whose values cannot be, each by itself or beside the one before."""

from __future__ import annotations

import math

from robust_cn.navigation.readings import Attitude, Covariance2d, Velocity
from robust_cn.navigation.validation.causes import Cause
from robust_cn.navigation.validation.drops import Drops
from robust_cn.navigation.validation.stuck_values import StuckValueDetector
from robust_cn.navigation.validation.values import FULL_TURN, LEAST_FILL, is_fill
from robust_cn.parameters import limits

CLIMB = 5.0  # m/s that no vehicle exceeds, and m of slack
PATIENCE = 3  # depths in a row after which a leap is believed
TURN = 0.5  # rad, over which a true bearing cannot stay exactly the same
IN_DEGREES = 0.2  # the share of bearings beyond a full turn that condemns them all


class Validator:
    """Each method says whether a reading may go on, and counts it in `drops` if not."""

    def __init__(self, drops: Drops) -> None:
        self.drops = drops
        self.dvl, self.compass = StuckValueDetector(zeros=True), StuckValueDetector(zeros=False)
        self._yaw = math.nan
        self._depth_time, self._depth, self._leaps = -math.inf, math.nan, 0
        self._beyond_a_turn, self._distance = 0.0, math.nan
        self._bearing: tuple[float, ...] = (math.nan,) * 3  # with the yaw and the range as it began
        self._stuck = False

    def time(self, source: str, time: float) -> bool:
        return abs(time) < limits.TIME or self._refuse(source, time)

    def velocity(self, source: str, time: float, velocity: Velocity) -> bool:
        ahead = velocity.horizontal
        if not velocity.size < limits.SPEED:
            return self._refuse(source, ahead.real, ahead.imag, velocity.up)
        return not self.dvl.frozen(time, ahead) or self._drop(source, Cause.FROZEN)

    def attitude(self, source: str, time: float, attitude: Attitude) -> bool:
        yaw, roll, pitch = attitude
        if not (abs(yaw) < 1e6 and abs(roll) < FULL_TURN and abs(pitch) < FULL_TURN):
            return self._refuse(source, *attitude)
        if abs(yaw) > LEAST_FILL and is_fill(yaw) and not abs(yaw - self._yaw) < 1.0:
            return self._refuse(source, yaw)  # unless it was never wrapped, and has grown so far
        self._yaw = yaw
        return not self.compass.frozen(time, yaw) or self._drop(source, Cause.FROZEN)

    def depth(self, time: float, depth: float) -> bool:
        if not (abs(time) < limits.TIME and abs(depth) < limits.DEPTH):
            return self._refuse("depth", time, depth)
        if not abs(depth - self._depth) < CLIMB * (1.0 + abs(time - self._depth_time)):
            self._leaps += 1
            if is_fill(depth):
                return self._refuse("depth", depth)
            if self._leaps < PATIENCE and math.isfinite(self._depth):
                return self._drop("depth", Cause.LEAP)
        elif abs(depth) > LEAST_FILL and abs(depth - self._depth) > CLIMB and is_fill(depth):
            return self._refuse("depth", depth)
        self._depth_time, self._depth, self._leaps = time, depth, 0
        return True

    def goes_on(self, depth: float | None) -> bool:
        """Whether this depth follows the last one that was believed."""
        return depth is None or abs(depth - self._depth) < CLIMB

    def skip(
        self, count: int, time: float, ahead: complex, yaw: float, depth: float | None
    ) -> None:
        """So many ordinary rows have gone by, of which this is the last."""
        self.dvl.skip(count, time, ahead)
        self.compass.skip(count, time, yaw)
        self._yaw = yaw
        if depth is not None:
            self._depth_time, self._depth = time, depth

    def range(self, time: float, distance: float, variance: float) -> bool:
        known = abs(time) < limits.TIME and abs(distance) < limits.RANGE and math.isfinite(variance)
        if not known or (distance > 0.0 and is_fill(distance, whole=False)):
            return self._refuse("range", time, distance, variance)
        self._distance = distance
        return distance > 0.0 or self._drop("range", Cause.OUT_OF_RANGE)

    def bearing(self, time: float, angle: float) -> bool:
        if not (abs(time) < limits.TIME and abs(angle) <= 360.0):
            return self._refuse("bearing", time, angle)
        if self._is_stuck(angle):
            return self._drop("bearing", Cause.FROZEN)
        beyond = abs(angle) > FULL_TURN
        self._beyond_a_turn += 0.1 * (float(beyond) - self._beyond_a_turn)
        if not beyond and self._beyond_a_turn < IN_DEGREES:
            return True
        return self._drop("bearing", Cause.NOT_RADIANS)

    def place(self, source: str, time: float, x: float, y: float, covariance: Covariance2d) -> bool:
        near = abs(time) < limits.TIME and abs(x) < limits.DISTANCE and abs(y) < limits.DISTANCE
        filled = x == y and is_fill(x)
        if near and not filled and all(map(math.isfinite, covariance)):
            return True
        return self._refuse(source, time, x, y, *covariance)

    def leader_depth(self, depth: float) -> bool:
        possible = abs(depth) < limits.DEPTH and not is_fill(depth, whole=depth < 0.0)
        return possible or self._refuse("leader", depth)

    def _is_stuck(self, bearing: float) -> bool:
        """Whether it has stayed exactly the same, though the vehicle has turned or moved."""
        before, yaw, distance = self._bearing
        if bearing != before:
            self._bearing, self._stuck = (bearing, self._yaw, self._distance), False
        else:
            turned = abs(math.remainder(self._yaw - yaw, math.tau)) > TURN
            self._stuck |= turned or abs(self._distance - distance) > 0.05 * distance
        return self._stuck

    def _refuse(self, source: str, *values: float) -> bool:
        finite = all(map(math.isfinite, values))
        return self._drop(source, Cause.IMPLAUSIBLE if finite else Cause.NOT_FINITE)

    def _drop(self, source: str, cause: Cause) -> bool:
        self.drops.add(source, cause)
        return False
