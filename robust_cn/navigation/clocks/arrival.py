"""Gives a time to messages that have no stamp: their time of arrival."""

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


class ArrivalClock:
    """Moves a time of arrival onto the clock of the inputs that have stamps."""

    def __init__(self) -> None:
        self.held: list[Unstamped] = []
        self._recent: deque[float] = deque(maxlen=3)
        self._given_up = False

    @property
    def offset(self) -> float | None:
        """Stamp minus arrival. The median ignores one wild stamp."""
        if not self._recent:
            return 0.0 if self._given_up else None
        return sorted(self._recent)[(len(self._recent) - 1) // 2]

    def learn(self, stamp: float, arrival: float) -> None:
        """From a prompt sensor's message."""
        self._recent.append(stamp - arrival)

    def hold(self, unstamped: Unstamped) -> None:
        self.held.append(unstamped)
        if unstamped.arrival - self.held[0].arrival > PATIENCE or len(self.held) >= HELD:
            self.give_up()

    def give_up(self) -> None:
        self._given_up = True

    def release(self) -> list[tuple[Unstamped, float]]:
        """The held messages with their times, once there is a clock to put them on."""
        if self.offset is None or not self.held:
            return []
        held, self.held = self.held, []
        young = bool(self._recent) and abs(held[-1].arrival + self.offset) < YOUNG_CLOCK
        names = [each.name for each in held]
        return [
            (each, 0.0 if young and names.count(each.name) == 1 else each.arrival + self.offset)
            for each in held
        ]
