"""Detects a stuck sensor: one whose readings were noisy, and now repeat exactly."""

from __future__ import annotations

import math

AVERAGING_READINGS = 30  # length of the exponential average of the fraction of readings that change
MIN_CHANGE_FRACTION_FOR_REPEATS = 0.9  # above it, the sensor is too noisy to repeat by chance
MIN_CHANGE_FRACTION_FOR_ZERO = 0.3  # above it, a sudden exact zero counts as stuck
MIN_VALUE_CHANGE = 1e-6  # m/s or rad; a smaller change is rounding
REPEATS_WHEN_STUCK = 8  # consecutive exact repeats
MAX_RESTING_SPEED = 0.05  # m/s
MAX_STOPPING_SPEED = 0.2  # m/s; a faster vehicle cannot come to rest within one reading


class StuckValueDetector:
    """Watches one sensor. A value that is constant from the start is not reported as stuck.

    Such a value may be an assumed or commanded one.

    zeros: whether this sensor reports a sudden, exact 0 when it has no measurement.
    """

    def __init__(self, zeros: bool) -> None:
        self.zeros = zeros
        self.since: float | None = None  # the time at which it froze, while it is frozen
        self.changed = False  # whether it has ever changed
        self._time, self._value, self._began = -math.inf, complex(math.nan), -math.inf
        self._count = 0
        self._change_fraction = self._change_fraction_before_repeats = 0.0

    @property
    def never_changed(self) -> bool:
        return self._count > 0 and not self.changed

    def frozen(self, time: float, value: complex) -> bool:
        """Record a reading, and return whether the sensor is stuck at its time."""
        if time <= self._time:
            return self.since is not None and time >= self.since and value == self._value
        self._time, before = time, self._value
        if value == before:
            self._count += 1
            if (
                self._count == REPEATS_WHEN_STUCK
                and self._change_fraction_before_repeats > MIN_CHANGE_FRACTION_FOR_REPEATS
                and self._may_freeze(value)
            ):
                self.since = self.since or self._began
            if self.since is None:
                self._change_fraction -= self._change_fraction / AVERAGING_READINGS
            return self.since is not None
        if abs(value - before) > MIN_VALUE_CHANGE:
            self._change_fraction += (1.0 - self._change_fraction) / AVERAGING_READINGS
            self.changed = True
        self._value, self._began, self._count = value, time, 0
        self._change_fraction_before_repeats = self._change_fraction
        stopped = (
            self.zeros
            and not value
            and abs(before) > MAX_STOPPING_SPEED
            and self._change_fraction > MIN_CHANGE_FRACTION_FOR_ZERO
        )
        self.since = time if stopped else None
        return stopped

    def record_batch(self, count: int, time: float, value: complex) -> None:
        """Record a batch of `count` readings that all differed, given the last of them."""
        decay = (1.0 - 1.0 / AVERAGING_READINGS) ** (count - 1)
        self._change_fraction = 1.0 - (1.0 - self._change_fraction) * decay
        self.frozen(time, value)

    def _may_freeze(self, value: complex) -> bool:
        """A vehicle that has slowed to rest may well read exactly 0, or its sensor's bias."""
        return not self.zeros or abs(value) > MAX_RESTING_SPEED
