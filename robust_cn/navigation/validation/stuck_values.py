"""Notices a sensor that was noisy, and now says exactly the same again and again."""

from __future__ import annotations

import math

MEMORY = 30  # readings
NOISY = 0.9  # the share of readings that must have differed from the one before
LIVELY = 0.3  # the same, for a sudden zero to count
RESOLUTION = 1e-6
REPEATS = 8
FULL_STOP = 0.2  # m/s, from which no vehicle comes to rest within one reading


class StuckValueDetector:
    """An assumed or commanded value repeats itself from the start, and is left alone.

    zeros: whether a sudden and exact 0 is how this sensor says that it has no reading.
    """

    def __init__(self, zeros: bool) -> None:
        self.zeros = zeros
        self.since: float | None = None  # the time at which it froze, while it is frozen
        self.changed = False  # whether it has ever said anything else
        self._time, self._value, self._began = -math.inf, complex(math.nan), -math.inf
        self._count = 0
        self._liveliness = self._liveliness_then = 0.0

    @property
    def never_changed(self) -> bool:
        return self._count > 0 and not self.changed

    def frozen(self, time: float, value: complex) -> bool:
        if time <= self._time:
            return self.since is not None and time >= self.since and value == self._value
        self._time, before = time, self._value
        if value == before:
            self._count += 1
            if self._count == REPEATS and self._liveliness_then > NOISY and self._may_freeze(value):
                self.since = self.since or self._began
            if self.since is None:
                self._liveliness -= self._liveliness / MEMORY
            return self.since is not None
        if abs(value - before) > RESOLUTION:
            self._liveliness += (1.0 - self._liveliness) / MEMORY
            self.changed = True
        self._value, self._began, self._count = value, time, 0
        self._liveliness_then = self._liveliness
        stopped = self.zeros and not value and abs(before) > FULL_STOP and self._liveliness > LIVELY
        self.since = time if stopped else None
        return stopped

    def skip(self, count: int, time: float, value: complex) -> None:
        """So many readings have come that all differed, of which this is the last."""
        self._liveliness = 1.0 - (1.0 - self._liveliness) * (1.0 - 1.0 / MEMORY) ** (count - 1)
        self.frozen(time, value)

    def _may_freeze(self, value: complex) -> bool:
        """A vehicle that has slowed to rest may well read exactly 0."""
        return not self.zeros or abs(value) > 0.0
