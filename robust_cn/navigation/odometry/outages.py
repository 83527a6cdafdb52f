"""How much doubt the motion gains while the DVL or the compass says nothing."""

from __future__ import annotations

import math

from robust_cn.navigation.odometry.despike import Signal

FRESH = 1.5  # s for which a reading is as good as new
OUTAGE = 5.0  # s
SPEED_WALK = 3e-4  # (m/s)²/s: how the speed wanders while the DVL is silent
HEADING_WALK = 1e-3  # rad²/s: the same for a silent compass
WALK_TIME = 200.0  # s after which neither wanders further
UNKNOWN_SPEED = 1.0  # m/s on each axis, before the first velocity or heading
ADRIFT_TIME = 60.0  # s for which an unmeasured velocity at the surface stays much the same
LONGEST_GAP = 3600.0  # s; a longer one is a clock being set, not time under way
CLOCK_STEP_DOUBT = 100.0**2  # m²


def unseen(before: Signal, after: Signal) -> float:
    """For how long a change between two believed readings may have gone on without being seen."""
    quiet = (before.suspects[0].time if before.suspects else after.time) - before.time
    return min(max(quiet, after.interval, FRESH) - FRESH, WALK_TIME)


def outage(speed: Signal | None, start: float, end: float) -> float:
    """How much of a span is so long after the last velocity that the vehicle may have stopped."""
    if speed is None or end - speed.time <= OUTAGE:
        return 0.0
    return max(end - max(start, speed.latest.time + max(OUTAGE, 2.5 * speed.interval)), 0.0)


def staleness(younger: float, older: float, longest: float) -> float:
    """∫ min(age, longest)² d(age): the variance that a unit random walk of speed adds."""

    def integral(age: float) -> float:
        age = max(age - FRESH, 0.0)
        walked = min(age, longest)
        return walked**3 / 3.0 + (age - walked) * longest**2

    return integral(older) - integral(younger)


def blindness(age: float) -> float:
    """The variance that unknown motion adds: quadratic for a minute, then a random walk."""
    size = min(abs(age), LONGEST_GAP)
    steady = min(size, 60.0)
    return math.copysign(UNKNOWN_SPEED**2 * steady * (2.0 * size - steady), age)
