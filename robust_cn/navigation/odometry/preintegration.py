"""Dead reckoning as running sums, so that the motion between any two times is a subtraction."""

from __future__ import annotations

import cmath
import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise

from robust_cn.navigation.odometry import outages
from robust_cn.navigation.odometry.increment import NO_MOTION, Increment
from robust_cn.navigation.odometry.integration import Integrator, OdometryOptions, OdometrySample
from robust_cn.navigation.odometry.outages import FRESH
from robust_cn.navigation.readings import Attitude, Velocity

NEAR = 500  # knots on each side that show an input's usual interval


class Odometry(Integrator):
    """Each reading holds until the next. A late one is put in its place, and the rest redone."""

    def __init__(self, odometry_options: OdometryOptions, assumed_speed: float) -> None:
        super().__init__(odometry_options, assumed_speed)
        self.times: list[float] = []
        self.samples: list[OdometrySample] = []

    def add(self, time: float, velocity: Velocity | None, attitude: Attitude | None) -> bool:
        """Returns False, and changes nothing, if this stamp has such a reading already."""
        times, samples = self.times, self.samples
        if times and time > times[-1]:
            samples.append(self._step(samples[-1], time, velocity, attitude))
            times.append(time)
            return True
        if velocity and not attitude and times and time == times[-1] and not samples[-1].velocity:
            self._read_velocity(samples[-1], velocity)  # it comes last at any stamp
            return True
        self.began = min(self.began, time)
        index = bisect_left(times, time)
        redo = [(sample.time, sample.velocity, sample.attitude) for sample in samples[index:]]
        if redo and redo[0][0] == time:
            _, old_velocity, old_attitude = redo.pop(0)
            if (velocity and old_velocity) or (attitude and old_attitude):
                return False
            velocity, attitude = velocity or old_velocity, attitude or old_attitude
        else:
            times.insert(index, time)
        del samples[index:]
        for readings in [(time, velocity, attitude), *redo]:
            samples.append(self._step(samples[-1] if samples else OdometrySample(time), *readings))
        return True

    def extend(
        self, times: Sequence[float], velocities: Sequence[Velocity], attitudes: Sequence[Attitude]
    ) -> list[OdometrySample]:
        """Readings in order, all after the last one. Returns their knots."""
        sample = self.samples[-1]
        samples = [
            sample := self._step(sample, time, velocity, attitude)
            for time, velocity, attitude in zip(times, velocities, attitudes, strict=True)
        ]
        self.times += times
        self.samples += samples
        return samples

    def sample(self, time: float) -> OdometrySample:
        """The last knot at or before `time`; if there is none, one without readings."""
        if self.times and time >= self.times[-1]:
            return self.samples[-1]
        index = bisect_right(self.times, time)
        return (
            self.samples[index - 1]
            if index
            else OdometrySample(self.times[0] if self.times else 0.0)
        )

    def totals(self, time: float) -> Increment:
        """The sums at any time. They are zero at the first reading, and at minus infinity."""
        if time == -math.inf:
            return NO_MOTION
        sample = self.sample(time)
        return sample.totals if sample.time == time else self._carry(sample, time)

    def heading(self, time: float) -> complex:
        """The last one read before `time`, turned on at the rate of turn."""
        sample = self.sample(time)
        if sample.compass is None:
            return 0j
        return sample.heading * cmath.rect(
            1.0, sample.turn_rate * min(time - sample.compass.time, FRESH)
        )

    def overlaps(self, time: float, readings: tuple[object, ...]) -> bool:
        """Whether other values of this velocity and attitude leave no room for it at `time`."""

        def alike(samples: list[OdometrySample]) -> list[OdometrySample]:
            velocity, attitude = readings
            return [
                each
                for each in samples
                if (each.velocity or not velocity) and (each.attitude or not attitude)
            ]

        index = bisect_left(self.times, time - 1e-6)
        before, after = (
            alike(self.samples[max(index - NEAR, 0) : index]),
            alike(self.samples[index : index + NEAR]),
        )
        if after and after[0].time < time + 1e-6:
            return not any(
                new and new in (after[0].velocity, after[0].attitude) for new in readings
            )
        gaps = sorted(later.time - earlier.time for earlier, later in pairwise(before + after))
        if not (before and after and len(gaps) > 10):
            return False
        return after[0].time - before[-1].time < 1.5 * gaps[len(gaps) // 8]

    def velocity_variance(self, time: float) -> float:
        """Of the velocity that is held at this time, on each axis."""
        sample = self.sample(time)
        if sample.speed is None or sample.noise is None:
            return (0.2 * abs(self.held(sample.speed)) or outages.UNKNOWN_SPEED) ** 2
        age = min(time - sample.speed.time, outages.WALK_TIME)
        return 0.25 * sample.speed.jitter + outages.SPEED_WALK * age

    def dvl_is_silent(self, time: float) -> bool:
        """Whether it has missed a few readings, or there is none."""
        speed = self.sample(time).speed
        if speed is None:
            return bool(self.assumed) or time - self.began > 1.0
        return time - speed.latest.time > min(max(2.5 * (speed.interval or 1.0), 1.0), 10.0)

    def slack(self, time: float, span: float) -> float:
        """The doubt to add to a leg that ends in a fix, if the speed was not being measured.

        A vehicle at the surface often stops, or drifts. With so much doubt the fix moves the
        position, and teaches nothing of the sensors that would be wrong on the next dive.
        """
        speed = self.sample(time).speed
        if not (speed or self.assumed) or not self.dvl_is_silent(time):
            return 0.0  # with no speed at all nothing was summed, so nothing can be mislearnt
        return (abs(self.held(speed)) + outages.UNKNOWN_SPEED) ** 2 * span * outages.ADRIFT_TIME

    def first_at(self, time: float) -> float:
        """The first stamp at or after `time`, or infinity."""
        index = bisect_left(self.times, time)
        return self.times[index] if index < len(self.times) else math.inf

    def first_step(self, since: Increment) -> float:
        """The first stamp at which the heading has stepped more often than in these sums."""
        if not self.samples or self.samples[-1].totals.steps <= since.steps:
            return math.inf
        return self.times[
            bisect_right(self.samples, since.steps, key=lambda sample: sample.totals.steps)
        ]

    def forget(self, time: float) -> list[OdometrySample]:
        """Drop what is needed only before `time`, and return it."""
        index = max(bisect_left(self.times, time) - 1, 0)
        forgotten = self.samples[:index]
        del self.times[:index], self.samples[:index]
        return forgotten
