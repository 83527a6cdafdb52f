"""Gives a time to messages that have no stamp: their arrival, moved onto the others' clock."""

from __future__ import annotations

from collections import deque
from typing import Any, NamedTuple

PATIENCE = 3.0  # s of arrival time to wait for a stamped message, before arrival is all there is
HELD = 2000
YOUNG_CLOCK = 60.0  # s; a clock that reads less has just begun, and its zero was a true stamp


class Unstamped(NamedTuple):
    name: str
    message: Any
    arrival: float


def seconds(stamp: Any) -> float:
    """A builtin_interfaces/Time, a number of seconds, or None for no stamp."""
    if hasattr(stamp, "nanosec"):
        return int(stamp.sec) + int(stamp.nanosec) * 1e-9
    return 0.0 if stamp is None else float(stamp)


class Stamps:
    def __init__(self) -> None:
        self.offset: float | None = None  # stamp minus arrival
        self._recent: deque[float] = deque(maxlen=3)
        self._held: list[Unstamped] = []

    def learn(self, stamp: float, arrival: float) -> None:
        """From a prompt sensor's message. The median ignores one wild stamp."""
        self._recent.append(stamp - arrival)
        self.offset = sorted(self._recent)[(len(self._recent) - 1) // 2]

    def hold(self, unstamped: Unstamped) -> None:
        self._held.append(unstamped)
        if unstamped.arrival - self._held[0].arrival > PATIENCE or len(self._held) >= HELD:
            self.give_up()

    def give_up(self) -> None:
        if self.offset is None:
            self.offset = 0.0

    def release(self) -> list[tuple[Unstamped, float]]:
        """The held messages with their times, once there is a clock to put them on."""
        if self.offset is None or not self._held:
            return []
        held, self._held = self._held, []
        young = bool(self._recent) and abs(held[-1].arrival + self.offset) < YOUNG_CLOCK
        names = [each.name for each in held]
        return [
            (each, 0.0 if young and names.count(each.name) == 1 else each.arrival + self.offset)
            for each in held
        ]
