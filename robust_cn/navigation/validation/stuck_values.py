"""Detects a stuck sensor: one whose readings were noisy, and now repeat exactly."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from functools import reduce
from itertools import pairwise

from robust_cn.navigation import resolution

WINDOW = 60  # readings before a run of repeats, from which the sensor's noise is judged
MIN_VALUE_CHANGE = 1e-6  # m/s or rad; a smaller change is no noise
ROUNDING_BEND = 3.0  # steps; rounding alone gives second differences of up to 2√2 steps
MIN_NOISY_SHARE = 0.5  # of the readings; a quieter sensor may repeat for any time
MIN_REPEATS = 8  # consecutive ones, however noisy the sensor is
CHANCE = 1e-8  # the probability of a run of repeats, below which it is no chance
MIN_READINGS = 20  # from which it is judged at all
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
        self._repeats = 0
        self._repeats_when_stuck = math.inf
        self._recent: deque[complex] = deque(maxlen=WINDOW + MIN_REPEATS)

    @property
    def never_changed(self) -> bool:
        return self._repeats > 0 and not self.changed

    def frozen(self, time: float, value: complex) -> bool:
        """Record a reading, and return whether the sensor is stuck at its time."""
        if time <= self._time:
            return self.since is not None and time >= self.since and value == self._value
        self._time, before = time, self._value
        if self.since is None or value != before:
            self._recent.append(value)
        if value == before:
            self._repeats += 1
            if self._repeats == MIN_REPEATS and self.since is None and self._may_freeze(value):
                self._repeats_when_stuck = _unlikely_repeats(list(self._recent)[:-MIN_REPEATS])
            if self.since is None and self._repeats >= self._repeats_when_stuck:
                self.since = self._began
            return self.since is not None
        self.changed |= abs(value - before) > MIN_VALUE_CHANGE
        self._value, self._began, self._repeats, self._repeats_when_stuck = value, time, 0, math.inf
        stopped = self.zeros and not value and abs(before) > MAX_STOPPING_SPEED
        stopped = stopped and _unlikely_repeats(list(self._recent)[-WINDOW:-1]) < math.inf
        self.since = time if stopped else None
        return stopped

    def record_batch(self, time: float, values: Iterable[complex]) -> None:
        """Record readings that all differed, of which the last has this time."""
        self._recent.extend(values)
        self.frozen(time, self._recent.pop())

    def _may_freeze(self, value: complex) -> bool:
        """A vehicle that has slowed to rest may well read exactly 0, or its sensor's bias."""
        return not self.zeros or abs(value) > MAX_RESTING_SPEED


def _unlikely_repeats(readings: list[complex]) -> float:
    """How many repeats are too many for a sensor that gave these readings; infinity if none are.

    Only second differences count as noise, because a steady turn changes every reading too.
    """
    changes = [later - earlier for earlier, later in pairwise(readings)]
    step = reduce(resolution.refined, changes, resolution.UNKNOWN)
    least = max(ROUNDING_BEND * step, MIN_VALUE_CHANGE)
    noisy = sum(abs(later - earlier) > least for earlier, later in pairwise(changes))
    share = noisy / max(len(readings), MIN_READINGS)
    return math.log(CHANCE) / math.log(1.0 - share) if share > MIN_NOISY_SHARE else math.inf
