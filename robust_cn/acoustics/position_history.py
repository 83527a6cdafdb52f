"""The leader's recent fixes, and where it was at the moment of a ping."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from robust_cn.parameters import limits

CLOCK_TOLERANCE = 2.0  # s by which a stamp may lead its arrival and be on our clock
METRES_PER_DEGREE = 111_320.0  # of latitude, approximately
MAX_SPEED = 15.0  # m/s; two fixes that imply more are not interpolated
ASSUMED_ACCELERATION = 0.1  # m/s², for the error of linear interpolation
ASSUMED_SPEED = 2.0  # m/s, for the error of holding a single fix
MIN_FIX_SPACING = 0.4  # s; fixes closer in time give too noisy a velocity
NEGLIGIBLE_SIGMA = 1.0  # m of added error up to which an unknown sigma stays unknown
MAX_FIXES = 2000  # bounds the memory


class Position(NamedTuple):
    time: float
    latitude: float
    longitude: float
    sigma: float  # 0 if unknown


class PositionHistory:
    """Recent fixes, on the clock that `Leader.step` is given.

    `trouble` says why there is no fresh fix, and is meaningful only while `is_fresh` is false.
    """

    def __init__(self, timeout: float) -> None:
        self.timeout, self.depth = timeout, 0.0
        self.trouble = "there has been no fix"
        self._fixes: deque[Position] = deque(maxlen=MAX_FIXES)
        self._stamp = self._lead = math.nan

    def add(self, fix: Position, stamp: float, lead: float) -> None:
        """Add a fix. `fix.time` is its arrival, and `lead` its stamp minus the node's time then.

        A fix stamped by another clock is accepted only once the stamps advance at the rate of ours.
        """
        if not limits.is_on_globe(fix.latitude, fix.longitude) or fix[1:3] == (0.0, 0.0):
            self.trouble = "the fix has no valid position"
            return
        on_our_clock = -self.timeout < lead < CLOCK_TOLERANCE
        in_step = stamp > self._stamp and abs(lead - self._lead) < CLOCK_TOLERANCE
        stale = stamp == self._stamp or not (on_our_clock or in_step)
        self._stamp, self._lead = stamp, lead
        if stamp and stale:
            self.trouble = "the fix is stale"
            return
        fix = fix._replace(time=fix.time + min(lead, 0.0)) if stamp and on_our_clock else fix
        if not self._fixes or fix.time > self._fixes[-1].time:
            self._fixes.append(fix)
            self.trouble = "the fix is stale"

    def is_fresh(self, now: float) -> bool:
        return bool(self._fixes) and now - self._fixes[-1].time <= self.timeout

    def at(self, time: float) -> Position | None:
        """Interpolate or extrapolate linearly to `time`, and add the error of that to sigma."""
        if not self._fixes:
            return None
        near = min(self._fixes, key=lambda fix: abs(fix.time - time))
        span = time - near.time
        if abs(span) > self.timeout:
            return None
        others = [
            fix
            for fix in self._fixes
            if MIN_FIX_SPACING < abs(fix.time - near.time) <= 2.0 * self.timeout
        ]
        other = min(others, key=lambda fix: abs(fix.time - time), default=near)
        north, east = (
            other.latitude - near.latitude,
            math.remainder(other.longitude - near.longitude, 360.0),
        )
        distance = METRES_PER_DEGREE * math.hypot(
            north, east * math.cos(math.radians(near.latitude))
        )
        if distance < MAX_SPEED * abs(other.time - near.time):
            share, added_sigma = (
                span / (other.time - near.time),
                0.5 * ASSUMED_ACCELERATION * span * span,
            )
        else:
            share, added_sigma = 0.0, ASSUMED_SPEED * abs(span)
        sigma = (
            math.hypot(near.sigma, added_sigma)
            if near.sigma or added_sigma > NEGLIGIBLE_SIGMA
            else 0.0
        )
        latitude = min(max(near.latitude + share * north, -90.0), 90.0)
        return Position(time, latitude, math.remainder(near.longitude + share * east, 360.0), sigma)
