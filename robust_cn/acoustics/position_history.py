"""The leader's recent fixes, and where it was at the moment of a ping."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

SAME_CLOCK = 2.0  # s by which a stamp may be ahead of its arrival
DEGREE = 111_320.0  # m
TOP_SPEED = 15.0  # m/s; two fixes further apart than this allows give no velocity
ACCELERATION = 0.1  # m/s²
UNKNOWN_SPEED = 2.0  # m/s


class Position(NamedTuple):
    time: float
    latitude: float
    longitude: float
    sigma: float  # 0 if unknown


class PositionHistory:
    """Times are on the exchange's clock. `trouble` says why the last fix was not taken."""

    def __init__(self, timeout: float) -> None:
        self.timeout, self.depth = timeout, 0.0
        self.trouble = "there has been no fix"
        self._fixes: deque[Position] = deque(maxlen=2000)
        self._stamp = self._lead = math.nan

    def add(self, fix: Position, stamp: float, lead: float) -> None:
        """`fix.time` is its arrival. `lead` is its stamp less the node's time then.

        Stamps on another clock count only once they advance in step with it.
        """
        if not (abs(fix.latitude) <= 90.0 and abs(fix.longitude) <= 360.0) or fix[1:3] == (
            0.0,
            0.0,
        ):
            self.trouble = "the fix is no place"
            return
        ours = -self.timeout < lead < SAME_CLOCK
        in_step = stamp > self._stamp and abs(lead - self._lead) < SAME_CLOCK
        stale = stamp == self._stamp or not (ours or in_step)
        self._stamp, self._lead = stamp, lead
        if stamp and stale:
            self.trouble = "the fix is stale"
            return
        fix = fix._replace(time=fix.time + min(lead, 0.0)) if stamp and ours else fix
        if not self._fixes or fix.time > self._fixes[-1].time:
            self._fixes.append(fix)
            self.trouble = "the fix is stale"

    def is_fresh(self, now: float) -> bool:
        return bool(self._fixes) and now - self._fixes[-1].time <= self.timeout

    def at(self, time: float) -> Position | None:
        """On the line through the fixes about that time, with the doubt that this adds."""
        if not self._fixes:
            return None
        near = min(self._fixes, key=lambda fix: abs(fix.time - time))
        span = time - near.time
        if abs(span) > self.timeout:
            return None
        others = [
            fix for fix in self._fixes if 0.4 < abs(fix.time - near.time) <= 2.0 * self.timeout
        ]
        other = min(others, key=lambda fix: abs(fix.time - time), default=near)
        north, east = (
            other.latitude - near.latitude,
            math.remainder(other.longitude - near.longitude, 360.0),
        )
        way = DEGREE * math.hypot(north, east * math.cos(math.radians(near.latitude)))
        if way < TOP_SPEED * abs(other.time - near.time):
            share, doubt = span / (other.time - near.time), 0.5 * ACCELERATION * span * span
        else:
            share, doubt = 0.0, UNKNOWN_SPEED * abs(span)
        sigma = math.hypot(near.sigma, doubt) if near.sigma or doubt > 1.0 else 0.0
        latitude = min(max(near.latitude + share * north, -90.0), 90.0)
        return Position(time, latitude, math.remainder(near.longitude + share * east, 360.0), sigma)
