"""Checks a travel time against the earlier ones to the same follower.

An NM3's acknowledgement names only the modem that answers, so a leader can take the answer to
another leader's ping for its own. The travel time is then arbitrary.
"""

from __future__ import annotations

from collections import deque

NOMINAL_SOUND_SPEED = 1500.0  # m/s
TOLERANCE = 6.0  # m, for the noise of two ranges
MAX_CLOSING_SPEED = 6.0  # m/s
MAX_ACCELERATION = 0.3  # m/s², of the range
MAX_SWERVE = 10.0  # m that this may add, however long the pause; one more ping costs little
MAX_REPEAT_TIME = 15.0  # s within which a repeated ping can confirm a doubted one


class TravelTimes:
    def __init__(self, trusts_first: bool = True) -> None:
        self._trusts_first = trusts_first
        self._accepted: deque[tuple[float, float]] = deque(maxlen=2)  # times and ranges
        self._suspect: tuple[float, float] | None = None

    def accept(self, time: float, travel_time: float) -> bool:
        """Whether it follows from the last accepted ones, or confirms the last that did not."""
        measured = time, NOMINAL_SOUND_SPEED * travel_time
        accepted = list(self._accepted)
        if not (_follows(accepted, *measured) if accepted else self._trusts_first):
            suspect, self._suspect = self._suspect, measured
            recent = suspect is not None and time - suspect[0] < MAX_REPEAT_TIME
            if not (suspect and recent and _follows([suspect], *measured)):
                return False
            if accepted and not _follows(accepted[-1:], *measured):
                self._accepted.clear()
        self._accepted.append(measured)
        self._suspect = None
        return True


def _follows(earlier: list[tuple[float, float]], time: float, distance: float) -> bool:
    (first_time, first), (last_time, last) = earlier[0], earlier[-1]
    elapsed, change = time - last_time, distance - last
    if abs(change) > TOLERANCE + MAX_CLOSING_SPEED * elapsed:
        return False
    if last_time <= first_time:
        return True
    predicted = (last - first) * elapsed / (last_time - first_time)
    return abs(change - predicted) <= TOLERANCE + min(
        0.5 * MAX_ACCELERATION * elapsed**2, MAX_SWERVE
    )
