"""Each leader's reported track, and its position at the time of a range."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable

from robust_cn.navigation.history.series import Series
from robust_cn.navigation.readings import LeaderPosition, circular
from robust_cn.navigation.validation.causes import Cause
from robust_cn.parameters import limits

REACH = 30.0  # s: the furthest that a moving leader's position is carried in time
ACCELERATION = 0.05  # m/s², typical of a leader
UNDER_WAY = 0.05  # m/s
SPEED = 2.0  # m/s, assumed of a leader heard only once


class Leaders:
    """beacons: leaders that never move and send no position, as (name, x, y, depth)."""

    def __init__(self, beacons: Iterable[tuple[str, float, float, float]]) -> None:
        self.beacons = {
            name: LeaderPosition(-math.inf, complex(x, y), depth, circular(0.0))
            for name, x, y, depth in beacons
        }
        self.tracks: dict[str, Series[LeaderPosition]] = {}

    def add(self, name: str, report: LeaderPosition, horizon: float) -> Cause | None:
        """When the table is full, a leader not heard since `horizon` gives up its place."""
        if name not in self.tracks:
            if len(self.tracks) >= limits.LEADERS:
                quietest = min(self.tracks, key=lambda other: self.tracks[other].times[-1])
                if self.tracks[quietest].times[-1] >= horizon:
                    return Cause.TOO_MANY_LEADERS
                del self.tracks[quietest]
            self.tracks[name] = Series()
        track = self.tracks[name]
        before = track.at(report.time, report)
        if before.position == report.position and before.time < report.time:
            since, speed = before.since, before.speed
        elif before.time < report.time:
            since, speed = (
                report.time,
                abs(report.position - before.position) / (report.time - before.since),
            )
        else:
            since, speed = report.time, 0.0
        return track.add(report.time, report._replace(since=since, speed=speed))

    def bears_from(self, name: str, time: float) -> float:
        """The time after which the report at `time` changes where the leader is thought to be."""
        times = self.tracks[name].times
        index = bisect_left(times, time)
        return max(times[index - 1] if index else -math.inf, time - REACH)

    def locate(self, name: str, time: float) -> tuple[LeaderPosition, float] | None:
        """The leader at `time`, and the variance that bringing it there adds; None if unknown."""
        if name in self.beacons:
            return self.beacons[name], 0.0
        track = self.tracks.get(name)
        if track is None:
            return None
        index = bisect_right(track.times, time)
        before = track.values[max(index - 2, 0) : index]
        if before and before[-1].time == time:
            return before[-1], 0.0
        after = [
            report for report in track.values[index : index + 1] if report.time <= time + REACH
        ]
        if before and after and time - before[-1].time <= REACH:
            return _along(before[-1], after[0], time)
        if len(before) == 2 and len({report.position for report in before + after}) == 1:
            return before[1], 0.0  # a moored beacon that repeats its surveyed position
        if len(before) == 2 and time - before[1].time <= REACH:
            return _along(before[0], before[1], time)
        near = [report for report in before[-1:] + after if abs(report.time - time) <= REACH]
        return (near[0], 0.5 * (SPEED * (near[0].time - time)) ** 2) if near else None

    def velocity(self, name: str, time: float) -> complex:
        """From the last two reports up to `time`; 0 if the leader hardly moves."""
        track = self.tracks.get(name)
        index = bisect_right(track.times, time) if track and name not in self.beacons else 0
        if track is None or index < 2:
            return 0j
        first, second = track.values[index - 2 : index]
        velocity = (second.position - first.position) / (second.time - first.time)
        return velocity if UNDER_WAY < abs(velocity) < limits.SPEED else 0j

    def forget(self, time: float) -> None:
        for track in self.tracks.values():
            track.forget(time)


def _along(
    first: LeaderPosition, second: LeaderPosition, time: float
) -> tuple[LeaderPosition, float]:
    """Between two reports or beyond them, on the straight line that they span."""
    share = (time - first.time) / (second.time - first.time)
    stride = second.position - first.position
    bend = 0.5 * ACCELERATION * (time - first.time) * abs(second.time - time)
    added_variance = min(bend, abs(stride) * max(share, 1.0)) ** 2
    if share > 1.0:  # extrapolation also magnifies the noise of the two reports
        added_variance += (share - 1.0) ** 2 * (second.covariance.var_x + second.covariance.var_y)
    depth = first.depth + min(share, 1.0) * (second.depth - first.depth)
    covariance = max(first.covariance, second.covariance)
    stuck = (second.since, second.speed) if second.pace else (time, 0.0)
    return LeaderPosition(
        time, first.position + share * stride, depth, covariance, *stuck
    ), added_variance
