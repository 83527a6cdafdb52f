"""Filter time, which comes from the odometry's stamps, and what to do when they jump."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from robust_cn.navigation.validation.causes import Cause
from robust_cn.navigation.validation.drops import Drops

CONFIRMATIONS = 3  # odometry stamps in a row that make a jump believed
SHORTEST_JUMP = 5.0  # s; or ten of the odometry's usual intervals, if that is more
COMPASS_SPAN = 2.0  # s that those stamps must span, if they are the compass's alone
FAR = 3600.0  # s ahead, up to which other readings may simply wait for the odometry
LAGGING = 20  # stamps in a row, far behind the present, that give a warning
HELD = 4096  # readings, each way

ODOMETRY = ("odom", "dvl", "imu")


class Reading(NamedTuple):
    time: float
    source: str
    deliver: Callable[..., Cause | None]  # takes the time and the values
    values: tuple[object, ...]


class FilterClock:
    """Passes on the readings that fit the present, and holds back those that suggest a jump.

    If the next odometry stamps follow a jump forward, the held readings are passed on in order.
    If they follow a jump back, `restart` is called first. Otherwise they count as dropped.
    """

    def __init__(self, history: float, drops: Drops, restart: Callable[[], None]) -> None:
        self.history, self.drops, self.restart = history, drops, restart
        self.now = -math.inf
        self.floor = -math.inf  # the time of the last reset
        self._first = math.inf
        self._interval = 0.0
        self._latest: dict[str, float] = {}  # the newest stamp of each odometry input
        self._lagging: dict[str, int] = {}  # how many of its last stamps were far behind
        self._ticks = 0
        self._ahead: list[tuple[Reading, int]] = []  # each with the tick at which it came
        self._behind: deque[tuple[Reading, Cause]] = deque(maxlen=HELD)
        self._opening: deque[Reading] = deque(maxlen=HELD)

    def receive(
        self,
        time: float,
        source: str,
        deliver: Callable[..., Cause | None],
        values: tuple[object, ...],
    ) -> None:
        now, odometry = self.now, source in ODOMETRY
        if time > now + SHORTEST_JUMP and self._ticks and time > now + self._reach(source):
            self._hold(Reading(time, source, deliver, values))
            return
        too_old = time < now - self.history or time < self.floor
        cause = Cause.TOO_OLD if too_old else deliver(time, *values)
        if cause is not None:
            self.drops.add(source, cause)
            if cause in (Cause.TOO_OLD, Cause.DUPLICATE):
                self._look_back(Reading(time, source, deliver, values), cause)
        elif odometry:
            self._tick(time, source)
        elif self._ticks < CONFIRMATIONS:
            self._opening.append(Reading(time, source, deliver, values))

    @property
    def idle(self) -> bool:
        return not (self._ahead or self._behind or self._lagging)

    def skip(self, times: Sequence[float]) -> None:
        for time in times:
            self._interval += 0.2 * (time - self.now - self._interval)
            self.now = time
        self._ticks += len(times)

    def flush(self) -> None:
        """No more is coming: what is still held ahead was never confirmed."""
        for reading, _ in self._ahead:
            self.drops.add(reading.source, Cause.FUTURE)
        self._ahead.clear()

    def _reach(self, source: str) -> float:
        """How far ahead of the present a stamp may be, and not be a jump."""
        if source in ODOMETRY:
            return max(SHORTEST_JUMP, min(10.0 * self._interval, self.history))
        if source == "initialpose":  # or it would strike long after it was meant
            return max(SHORTEST_JUMP, self.history)
        return FAR

    def _tick(self, time: float, source: str) -> None:
        if time < self._first:
            self._first = time
        if time < self.now - SHORTEST_JUMP:
            self._lag(time, source)
        elif self._lagging and self._lagging.pop(source, 0) >= LAGGING:
            self.drops.finding_log.clear("time_offset", source)
        if time <= self._latest.get(source, -math.inf):
            return
        self._latest[source] = time
        if time > self.now:
            if time < self.now + max(30.0, 2.0 * self._interval):
                self._interval += 0.2 * (time - self.now - self._interval)
            self.now = time
            self._ticks += 1
        if self._behind:
            self._behind.clear()
        if self._ahead:
            self._review()

    def _lag(self, time: float, source: str) -> None:
        """Odometry that is always late is used as stamped, but its clock is probably wrong."""
        self._lagging[source] = self._lagging.get(source, 0) + 1
        if self._lagging[source] >= LAGGING:
            text = (
                f"{self.drops.labels.get(source, source)}: its stamps run {self.now - time:.0f} s "
                "behind the newest odometry's. Unless it is that late, a clock differs, and the "
                "track is wrong. Align the clocks."
            )
            self.drops.finding_log.post("time_offset", source, text, time, time - self.now)

    def _review(self) -> None:
        """Pass on what the present has caught up with, and drop what it has left stranded."""
        held, self._ahead = self._ahead, []
        due = []
        for reading, tick in held:
            lead = reading.time - self.now
            if lead <= self._reach(reading.source):
                due.append(reading)
            elif lead > self.history and self._ticks - tick >= CONFIRMATIONS:
                self.drops.add(reading.source, Cause.FUTURE)
            else:
                self._ahead.append((reading, tick))
        for reading in sorted(due, key=lambda each: each.time):
            self.receive(*reading)

    def _hold(self, reading: Reading) -> None:
        if len(self._ahead) >= HELD:
            self.drops.add(self._ahead.pop(0)[0].source, Cause.FUTURE)
        self._ahead.append((reading, self._ticks))
        if reading.source not in ODOMETRY:
            return
        stamps = self._confirmed([held for held, tick in self._ahead if tick == self._ticks])
        if stamps:
            time, self._interval = stamps[-1], stamps[-1] - stamps[-2]
            held, self._ahead = sorted(self._ahead, key=lambda each: each[0].time), []
            for waiting, _ in held:
                if waiting.source in ODOMETRY and waiting.time <= time:
                    self.now = max(self.now, waiting.time - SHORTEST_JUMP / 2)
                self.receive(*waiting)

    def _look_back(self, reading: Reading, cause: Cause) -> None:
        """A bag that loops is too old, or, if it is short, repeats itself from the beginning."""
        if self.now - reading.time <= SHORTEST_JUMP:
            return
        self._behind.append((reading, cause))
        if reading.source not in ODOMETRY:
            return
        run = [held for held, _ in self._behind]
        earliest = min(held.time for held in run if held.source in ODOMETRY)
        rewound = earliest < self.now - self.history or earliest <= self._first + 1.0
        if not rewound or not self._confirmed(run):
            return
        for held, reason in self._behind:
            self.drops.take_back(held.source, reason)
        if self._ticks < CONFIRMATIONS:  # it was the very first stamp that was wrong
            run = [*self._opening, *run]
        else:
            self.drops.warn(f"time jumped back by {self.now - earliest:.1f} s: starting again")
        self.flush()
        self.now, self.floor, self._first, self._ticks = -math.inf, -math.inf, math.inf, 0
        for memory in (self._latest, self._behind, self._opening):
            memory.clear()
        self.restart()
        for held in run:
            if abs(held.time - reading.time) <= FAR:
                self.receive(*held)

    def _confirmed(self, run: list[Reading]) -> list[float]:
        """The last stamps of a run of odometry that keeps a steady new time; else none."""
        stamps = [held.time for held in run if held.source in ("odom", "dvl")][-CONFIRMATIONS:]
        if len(stamps) < CONFIRMATIONS:
            stamps = [held.time for held in run if held.source == "imu"]
            if len(stamps) < CONFIRMATIONS or stamps[-1] - stamps[0] < COMPASS_SPAN:
                return []
            stamps = stamps[-CONFIRMATIONS:]
        steps = [later - earlier for earlier, later in zip(stamps, stamps[1:], strict=False)]
        return stamps if all(0.0 < step <= FAR / 10 for step in steps) else []
