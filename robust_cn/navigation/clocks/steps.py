"""Takes the steps out of a clock that is set, so that the navigator's own time runs on evenly."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from robust_cn.navigation.clocks.filter_clock import (
    CONFIRMATIONS,
    FAR,
    ODOMETRY,
    SHORTEST_JUMP,
    FilterClock,
    Reading,
)
from robust_cn.navigation.validation.causes import Cause
from robust_cn.navigation.validation.finding_log import FindingLog

LEAST_STEP = 1.0  # s
DAY = 86400.0  # s; no gap in a mission is so long
STEADY = 10.0  # s for which stamps must have kept pace with their arrival, for that to count
KEPT = 3  # clocks that late readings may still be on


@dataclass
class Stream:
    """One odometry input, on the navigator's time."""

    shift: float = 0.0  # what is added to its stamps
    last: float = -math.inf
    interval: float = 0.0
    count: int = 0
    skew: float = math.nan  # its time, less that of its arrival
    steady_since: float = math.inf
    held: list[Reading] = field(default_factory=list)  # those that suggest a step


class ClockStepRemover:
    """Stands before the Clock. A few readings in a row on a new time are a step if they

    - fall among that input's earlier ones, or before the history, and are no loop of a bag; or
    - lie a day ahead; or
    - leap ahead while their time of arrival does not.

    overlaps: whether odometry already has other values of such a reading where it falls.
    """

    def __init__(self, clock: FilterClock, overlaps: Callable[[Reading], bool]) -> None:
        self.clock, self.overlaps = clock, overlaps
        self.arrival = math.nan  # of the reading that comes next, if that is known
        self.shifts = [0.0]  # the latest first
        self._streams = {source: Stream() for source in ODOMETRY}
        self._first = math.nan  # stamp

    def receive(
        self,
        stamp: float,
        source: str,
        deliver: Callable[..., Cause | None],
        values: tuple[object, ...],
    ) -> None:
        stream = self._streams.get(source)
        if stream is None:
            time = stamp if len(self.shifts) == 1 else self._place(stamp)
            self.clock.receive(time, source, deliver, values)
            return
        time = stamp + stream.shift
        gap = time - stream.last
        if not 0.0 < gap < LEAST_STEP + 2.0 * stream.interval or stream.held:
            self._consider(stream, Reading(time, source, deliver, values))
            return
        stream.interval += 0.2 * (gap - stream.interval)
        self._pass(stream, time)
        self.clock.receive(time, source, deliver, values)

    @property
    def idle(self) -> bool:
        """Whether no clock has stepped, and no reading is held back."""
        return len(self.shifts) == 1 and not self._streams["odom"].held and self.clock.idle

    def skip(self, times: Sequence[float]) -> None:
        """Ordinary `odom` readings have gone by at these times."""
        stream = self._streams["odom"]
        for time in times[:-1]:
            stream.interval += 0.2 * (time - stream.last - stream.interval)
            stream.last = time
        stream.count += len(times) - 1
        self.clock.skip(times[:-1])
        self.receive(times[-1], "odom", lambda _: None, ())

    def flush(self) -> None:
        for stream in self._streams.values():
            self._release(stream)

    def _place(self, stamp: float) -> float:
        """On whichever clock makes it the most recent, but not of the future."""
        times = [stamp + shift for shift in self.shifts]
        past = [time for time in times if time < self.clock.now + 2.0 * LEAST_STEP]
        return max(past) if past else min(times)

    def _pass(self, stream: Stream, time: float) -> None:
        stream.last, skew = time, time - self.arrival
        stream.count += 1
        if not abs(skew - stream.skew) < 0.5 * LEAST_STEP:
            stream.skew, stream.steady_since = skew, time

    def _consider(self, stream: Stream, reading: Reading) -> None:
        """A reading that does not simply follow the one before."""
        stamp, gap = reading.time - stream.shift, reading.time - stream.last
        if stream.count < CONFIRMATIONS:
            self._first = stamp if not stamp >= self._first else self._first
        elif gap < 0.0 and -FAR < stamp - self._first < SHORTEST_JUMP:  # a bag begins again
            self.shifts, stream.shift, reading = [0.0], 0.0, reading._replace(time=stamp)
        elif self._follows_another(stream, stamp):
            reading = reading._replace(time=stamp + stream.shift)
        elif self._is_suspect(stream, reading):
            if stream.held and not 0.0 < reading.time - stream.held[-1].time < 2 * SHORTEST_JUMP:
                self._release(stream)
            stream.held.append(reading)
            if len(stream.held) >= CONFIRMATIONS:
                self._accept(stream)
            return
        self._release(stream)
        self.clock.receive(*reading)
        if gap > 0.0 or reading.time >= self.clock.now:
            if 0.0 < gap < 10.0 * SHORTEST_JUMP:
                stream.interval += max(0.2, 1.0 / max(stream.count, 1)) * (gap - stream.interval)
            self._pass(stream, reading.time)

    def _follows_another(self, stream: Stream, stamp: float) -> bool:
        """Whether it has made a step that another input made before."""
        for shift in self.shifts:
            miss = stamp + shift - stream.last - stream.interval
            if shift != stream.shift and abs(miss) < 0.5 * LEAST_STEP + stream.interval:
                held, stream.held = stream.held, []
                for each in held:
                    self.clock.receive(*each._replace(time=each.time + shift - stream.shift))
                stream.shift = shift
                return True
        return False

    def _is_suspect(self, stream: Stream, reading: Reading) -> bool:
        gap = reading.time - stream.last
        if gap < -LEAST_STEP:
            too_old = reading.time < self.clock.now - max(self.clock.history, SHORTEST_JUMP)
            return too_old or self.overlaps(reading)
        leap = reading.time - self.arrival - stream.skew
        steady = stream.last - stream.steady_since > STEADY
        return gap > DAY or (steady and min(gap, leap) > 2.0 * LEAST_STEP)

    def _accept(self, stream: Stream) -> None:
        first, last = stream.held[0], stream.held[-1]
        step = first.time - stream.last - stream.interval
        by_arrival = last.time - self.arrival - stream.skew
        if stream.last - stream.steady_since > STEADY and abs(by_arrival) > LEAST_STEP:
            step = by_arrival if abs(by_arrival - step) > LEAST_STEP else step
        if (
            len(self.shifts) > 1
            and abs(stream.shift - step - self.shifts[0]) < LEAST_STEP + stream.interval
        ):
            step = stream.shift - self.shifts[0]  # another input made it first
        else:
            self.shifts = [stream.shift - step, *self.shifts][:KEPT]
            post_step(self.clock.drops.finding_log, first.source, step, stream.last)
        stream.shift -= step
        held, stream.held = stream.held, []
        for reading in held:
            self.clock.receive(*reading._replace(time=reading.time - step))
        stream.last, stream.steady_since = last.time - step, math.inf

    def _release(self, stream: Stream) -> None:
        held, stream.held = stream.held, []
        for reading in held:
            self.clock.receive(*reading)


def post_step(finding_log: FindingLog, source: str, step: float, time: float) -> None:
    size = f"{abs(step):.1f} s" if abs(step) < DAY else f"{abs(step) / DAY:.0f} days"
    text = (
        f"The stamps stepped {'ahead' if step > 0.0 else 'back'} by {size}, and the navigator ran "
        "on as if they had not. Let the clock be set before the mission, and only slewed in it."
    )
    finding_log.post("clock_step", source, text, time, step)
