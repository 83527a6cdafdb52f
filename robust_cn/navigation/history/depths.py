"""The vehicle's recent depths, and the jumps among them."""

from __future__ import annotations

from bisect import bisect_left

from robust_cn.navigation import continuity
from robust_cn.navigation.continuity import NO_JUMPS, Jumps
from robust_cn.navigation.history.series import Series
from robust_cn.navigation.validation.causes import Cause

SPEED_SIGMA = 0.3  # m/s: how fast the true depth may have changed during a jump


class Depths(Series[float]):
    def __init__(self) -> None:
        super().__init__()
        self._jumps: dict[float, Jumps] = {}  # by the time of the reading that jumped
        self._forgotten = NO_JUMPS  # the total of the earlier ones

    def add(self, time: float, value: float) -> Cause | None:
        if cause := super().add(time, value):
            return cause
        times, depths = self.times, self.values
        index = len(times) - 1 if time == times[-1] else bisect_left(times, time)
        for later in range(max(index, 1), min(index + 2, len(times))):
            span, change = times[later] - times[later - 1], depths[later] - depths[later - 1]
            found = continuity.jump(change, span, SPEED_SIGMA * span, continuity.DEPTH)
            if found.odds > 1.0:
                self._jumps[times[later]] = found
            elif self._jumps:
                self._jumps.pop(times[later], None)
        return None

    def jumps(self, time: float) -> Jumps:
        """The running totals up to `time`."""
        totals = self._forgotten
        for when, found in sorted(self._jumps.items()):
            totals = totals.plus(found) if when <= time else totals
        return totals

    def forget(self, time: float) -> None:
        super().forget(time)
        self._forgotten = self.jumps(time)
        self._jumps = {when: found for when, found in self._jumps.items() if when > time}
