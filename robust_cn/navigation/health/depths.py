"""Holds the depth against the surface, the DVL's climb and the ranges."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from robust_cn.navigation.history.timeline import Timeline
from robust_cn.navigation.validation.drops import Drops

ABOVE = 5.0  # m above the surface
WINDOW = 4  # checks over which the depth's change is held against the DVL's
STEEP = 0.2  # m/s, and the same share of the speed: a climb that no misalignment explains
FASTEST = 4.0  # m/s


class Sample(NamedTuple):
    time: float
    depth: float
    sink: float  # m/s, by the DVL; 0 unless it is steep


class DepthCheck:
    def __init__(self, drops: Drops, timeline: Timeline) -> None:
        self.finding_log, self.timeline = drops.finding_log, timeline
        self._samples: deque[Sample] = deque(maxlen=WINDOW + 1)
        self._above = False

    def check(self, time: float) -> None:
        depths, sample = self.timeline.depths, self.timeline.odometry.sample(time)
        if not depths.times or (self._samples and time < self._samples[-1].time + 5.0):
            return
        fresh = sample.speed and time - sample.speed.time < 5.0 and time - depths.times[-1] < 10.0
        steep = fresh and abs(sample.climb) > STEEP * max(
            1.0, abs(self.timeline.odometry.held(sample.speed))
        )
        self._samples.append(Sample(time, depths.at(time, 0.0), -sample.climb if steep else 0.0))
        if len(self._samples) > WINDOW:
            self._judge(self._samples[0], self._samples[-1])

    def _judge(self, first: Sample, last: Sample) -> None:
        rate, sinks = (
            (last.depth - first.depth) / (last.time - first.time),
            [each.sink for each in self._samples],
        )
        sink = sum(sinks) / len(sinks) if min(sinks) * max(sinks) > 0.0 else 0.0
        above = max(each.depth for each in self._samples) < -ABOVE
        advice = "Check depth.quantity and depth.scale: a pressure must be in pascals"
        if above:
            what = f"The depth reads {-last.depth:.0f} m above the surface"
            self._post(f"{what}. {advice}, and z is negative under water.", first, last.depth)
        elif abs(rate) > FASTEST and _is_steady(self._samples):
            self._post(f"The depth changes by {abs(rate):.0f} m/s. {advice}.", first, rate)
        elif sink and not 0.33 < abs(rate / sink) < 3.0:
            what = (
                f"The depth changes by {abs(rate):.2f} m/s, where the DVL says {abs(sink):.2f} m/s"
            )
            self._post(f"{what}. {advice}, and come from outside the hull.", first, rate)
        elif sink or self._above:
            self.finding_log.clear("depth_implausible", "depth")
        self._above = above

    def _post(self, message: str, first: Sample, size: float) -> None:
        self.finding_log.post("depth_implausible", "depth", message, first.time, size, grave=True)


def _is_steady(samples: deque[Sample]) -> bool:
    """Not one leap, as when a depth is first read."""
    depths = [each.depth for each in samples]
    steps = [abs(later - earlier) for earlier, later in zip(depths, depths[1:], strict=False)]
    return min(steps) > 0.2 * max(steps) and math.isfinite(max(steps))
