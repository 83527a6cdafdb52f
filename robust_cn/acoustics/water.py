"""A simulated acoustic channel: travel time, half-duplex modems, loss, bit errors and multipath.

It has no clock and does no I/O. `virtual_ports.py` connects its devices to ports.
"""

from __future__ import annotations

import heapq
import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

Place = Callable[[float], tuple[float, float, float]]  # east, north and depth at a time
TURN_AROUND = 0.05  # s before a modem answers a ping
COMMAND_TIMEOUT = 1.0  # s after which an incomplete command is discarded
MAX_TIMER_DRIFT = 30e-6  # of a crystal
MAX_TIMER_START = 86400e6  # µs: a modem has been on for up to a day
MAX_WAIT = 60.0  # s ahead that a time of sending may lie
SPAN_MEMORY = 5.0  # s for which a finished signal is kept for collision checks


class Signal(NamedTuple):
    source: int
    destination: int | None  # None for a broadcast
    payload: bytes
    asks: bool = False  # whether it is a ping, which requests an answer
    answers: bool = False
    timed: bool = False  # whether it was sent at a given time, for one-way ranging
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)  # where it was sent


@dataclass(frozen=True)
class Conditions:
    sound_speed: float = 1500.0
    lost: float = 0.0  # the share of signals that do not arrive
    damaged: float = 0.0  # of payloads that arrive with a bit changed
    false: float = 0.0  # of answers and timed signals that come by a longer path
    false_length: tuple[float, float] = (15.0, 150.0)  # m that this adds to the range
    sigma: float = 0.0  # m of noise in a range


class Water:
    def __init__(self, conditions: Conditions | None = None, seed: int = 0) -> None:
        self.conditions, self.random = conditions or Conditions(), random.Random(seed)
        self.seed, self.devices = seed, list[Device]()
        self.now = 0.0
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def advance(self, now: float) -> None:
        while self._events and self._events[0][0] <= now:
            self.now, _, callback = heapq.heappop(self._events)
            callback()
        self.now = now

    def later(self, delay: float, callback: Callable[[], None]) -> None:
        heapq.heappush(self._events, (self.now + delay, next(self._order), callback))

    def carry(self, sender: Device, signal: Signal) -> None:
        conditions, chance = self.conditions, self.random
        duration = sender.duration(len(signal.payload))
        sender.occupy(self.now, self.now + duration)
        for device in self.devices:
            if device is sender or chance.random() < conditions.lost:
                continue
            origin = sender.place(self.now)
            heard = signal._replace(origin=origin)
            path = math.dist(origin, device.place(self.now))
            path = math.dist(origin, device.place(self.now + path / conditions.sound_speed))
            if signal.answers or signal.timed:
                legs = 2.0 if signal.answers else 1.0  # an answer has the whole round trip's error
                path += legs * chance.gauss(0.0, conditions.sigma)
                if chance.random() < conditions.false:
                    path += legs * chance.uniform(*conditions.false_length)
            if signal.payload and chance.random() < conditions.damaged:
                word = int.from_bytes(signal.payload, "big") ^ 1 << chance.randrange(
                    8 * len(signal.payload)
                )
                heard = heard._replace(payload=word.to_bytes(len(signal.payload), "big"))
            flight = max(path, 0.0) / conditions.sound_speed
            span = device.occupy(self.now + flight, self.now + flight + duration)
            self.later(flight + duration, partial(device.hear, heard, span))


class Device:
    """A virtual modem. A subclass implements a maker's protocol; `output` holds its replies."""

    timeout, retries = 4.0, 0  # s after which a ping has failed, and how often it is then repeated
    addresses_answers = True  # whether an answer names the modem that asked
    has_timer, timer_modulus = True, 2**32  # µs after which that wraps

    def __init__(self, water: Water, address: int, place: Place) -> None:
        self.water, self.address, self.place = water, address, place
        self.output = bytearray()
        self.powered = True
        self._input, self._last_write = b"", -math.inf
        self._spans: list[tuple[float, float]] = []  # intervals of sending or receiving
        self._sent = -math.inf  # when its last signal ends
        self._pinged: int | None = None
        self._restarts = 0
        crystal = random.Random(f"{water.seed} {address}")
        self.timer_rate = 1e6 * (1.0 + crystal.uniform(-MAX_TIMER_DRIFT, MAX_TIMER_DRIFT))  # Hz
        self.set_timer(round(crystal.uniform(0.0, MAX_TIMER_START)))
        water.devices.append(self)

    @staticmethod
    def duration(size: int) -> float:
        raise NotImplementedError

    def handle_command(self, data: bytes) -> int | None:
        """Execute the command at the start of `data`. Return its length, or None if incomplete."""
        raise NotImplementedError

    def received(self, signal: Signal, stamp: int) -> None:
        raise NotImplementedError

    def answered(self, address: int, travel_time: float | None) -> None:
        raise NotImplementedError

    @property
    def busy(self) -> bool:
        return self._pinged is not None or self.water.now < self._sent

    def restart(self) -> None:
        self._input, self._pinged, self._restarts = b"", None, self._restarts + 1
        self.output.clear()
        self.set_timer(0)

    def timer(self, time: float) -> int:
        return round(self._timer_start + self.timer_rate * time) % self.timer_modulus

    def set_timer(self, count: int) -> None:
        self._timer_start = count - self.timer_rate * self.water.now

    def write(self, data: bytes) -> None:
        """Take bytes from the host computer."""
        if data and self.powered:
            stale = self.water.now - self._last_write > COMMAND_TIMEOUT
            self._input, self._last_write = (b"" if stale else self._input) + data, self.water.now
            while self._input and (size := self.handle_command(self._input)) is not None:
                self._input = self._input[size:]

    def say(self, text: bytes) -> None:
        self.output += text

    def transmit(
        self, destination: int | None, payload: bytes, asks: bool, attempt: int = 0
    ) -> None:
        self._sent = self.water.now + self.duration(len(payload))
        self.water.carry(self, Signal(self.address, destination, payload, asks))
        if asks and destination is not None:
            self._pinged = destination
            self.water.later(self.timeout, partial(self._time_out, self._sent, payload, attempt))

    def transmit_at(self, count: int, destination: int | None, payload: bytes) -> bool:
        """Send when the timer has this count. Returns False, and sends nothing, if that is past."""
        wait = (count - self.timer(self.water.now)) % self.timer_modulus / self.timer_rate
        if wait > MAX_WAIT:
            return False
        self._sent = self.water.now + wait + self.duration(len(payload))
        signal = Signal(self.address, destination, payload, timed=True)
        self.water.later(wait, partial(self._transmit_unless_restarted, signal, self._restarts))
        return True

    def occupy(self, begin: float, end: float) -> tuple[float, float]:
        self._spans = [span for span in self._spans if span[1] > self.water.now - SPAN_MEMORY]
        self._spans.append((begin, end))
        return self._spans[-1]

    def hear(self, signal: Signal, span: tuple[float, float]) -> None:
        """Receive a signal that has just ended. It is lost if it overlapped any other signal."""
        begin, end = span
        collided = any(
            other is not span and other[0] < end and begin < other[1] for other in self._spans
        )
        if collided or not self.powered or signal.destination not in (None, self.address):
            return
        if not signal.answers:
            self.received(signal, self.timer(begin))
            if signal.asks:
                asker = signal.source if self.addresses_answers else None
                answer = Signal(self.address, asker, b"", answers=True)
                self.water.later(TURN_AROUND, partial(self.water.carry, self, answer))
        elif signal.source == self._pinged:
            self._pinged = None
            self.answered(signal.source, max(0.5 * (begin - self._sent - TURN_AROUND), 0.0))

    def _transmit_unless_restarted(self, signal: Signal, restarts: int) -> None:
        if restarts == self._restarts:
            self.water.carry(self, signal)

    def _time_out(self, sent: float, payload: bytes, attempt: int) -> None:
        if self._pinged is None or sent != self._sent:
            return
        if attempt < self.retries:
            self.transmit(self._pinged, payload, True, attempt + 1)
        else:
            address, self._pinged = self._pinged, None
            self.answered(address, None)
