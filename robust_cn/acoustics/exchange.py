"""The ranging protocol: a leader pings a follower, then sends it the result in a packet.

Neither end has a clock or a port. The caller passes the time and the modem's bytes to `step`.
"""

from __future__ import annotations

import math
import random
from collections import Counter, deque
from collections.abc import Callable, Sequence

from robust_cn.acoustics.modem import (
    Address,
    Answer,
    Event,
    Modem,
    NoAnswer,
    Noise,
    Received,
    Refused,
)
from robust_cn.acoustics.packet import SIZE, TRAVEL_TIME_STEP, DamagedPacket, Packet
from robust_cn.acoustics.position_history import PositionHistory
from robust_cn.parameters.errors import InputError

ADDRESS_QUERY_PERIOD = 2.0  # s between queries, until the modem reports its address
MODEM_SILENCE_TIMEOUT = 60.0  # s without a reply after which the address is queried again
# Packets of each leader that are kept to detect duplicates. It must be less than SEQUENCE_MODULUS,
# because sequence numbers wrap.
DUPLICATE_WINDOW = 6
SEQUENCE_MODULUS = 8  # a packet's sequence number has 3 bits
MIN_PING_SPACING = 0.5  # periods between two pings of a follower, when the schedule is late
MAX_BACKOFF = 0.2  # periods of random delay after a failed ping


class End:
    """One end of the link. `counts` holds the event counters that the diagnostics show."""

    def __init__(self, modem: Modem) -> None:
        self.modem = modem
        self.address: int | None = None
        self.counts: Counter[str] = Counter()
        self._asked = self._heard = -math.inf

    def step(self, data: bytes, now: float) -> bytes:
        """Take the bytes read from the modem, and return the bytes to write to it."""
        for time, event in self.modem.feed(data, now):
            if isinstance(event, Noise):
                self.counts["noise_bytes"] += event.size
                continue
            self._heard = time
            if isinstance(event, Address):
                self.address = event.address if event.address in self.modem.addresses else None
            else:
                self.handle(event, time, now)
        if self.address is not None and now - self._heard > MODEM_SILENCE_TIMEOUT and self.idle:
            self.address = None
        if self.address is not None:
            self.act(now)
        elif now - self._asked >= ADDRESS_QUERY_PERIOD:
            self._asked = now
            self.modem.ask_address()
        outgoing = bytes(self.modem.outgoing)
        self.modem.outgoing.clear()
        return outgoing

    def reconnect(self) -> None:
        """Reset the driver after the port was reopened, as the modem may be a different one."""
        self.modem = type(self.modem)(self.modem.serial)
        self.address, self._asked = None, -math.inf

    @property
    def idle(self) -> bool:
        return True

    def handle(self, event: Event, time: float, now: float) -> None:
        """Handle an event whose last byte arrived at `time`."""
        raise NotImplementedError

    def act(self, now: float) -> None:
        """Send any commands that are due. Called only while the modem's address is known."""


class Follower(End):
    """Receives packets, and calls `deliver` with each and the time its range was measured."""

    def __init__(self, modem: Modem, deliver: Callable[[Packet, float], object]) -> None:
        super().__init__(modem)
        self.deliver = deliver
        self._recent: dict[int, deque[bytes]] = {}

    def handle(self, event: Event, time: float, now: float) -> None:
        if not isinstance(event, Received) or event.payload == self.modem.ping_payload:
            return
        if len(event.payload) != SIZE or (
            self.address and event.destination not in (None, self.address)
        ):
            self.counts["packets_for_others"] += 1
            return
        try:
            packet = Packet.from_bytes(event.payload)
        except DamagedPacket:
            self.counts["packets_damaged"] += 1
            return
        recent = self._recent.setdefault(packet.leader, deque(maxlen=DUPLICATE_WINDOW))
        if event.payload in recent:
            self.counts["packets_heard_twice"] += 1
            return
        if recent:
            self.counts["packets_lost"] += (
                packet.sequence - Packet.from_bytes(recent[-1]).sequence - 1
            ) % SEQUENCE_MODULUS
        recent.append(event.payload)
        self.counts[f"ranges_from_{packet.leader}"] += 1
        self.deliver(packet, packet.measured(time, event.duration))


class Leader(End):
    """Pings its followers in turn, with one exchange in progress at a time."""

    def __init__(
        self,
        modem: Modem,
        followers: Sequence[int],
        period: float,
        position_history: PositionHistory,
    ) -> None:
        super().__init__(modem)
        if not followers:
            raise InputError("parameter followers: a leader needs the address of at least one")
        for follower in followers:
            if follower not in modem.addresses:
                raise InputError(f"parameter followers: this modem has no address {follower}")
        self.period, self.position_history = period, position_history
        self.unanswered = dict.fromkeys(followers, 0)  # pings in a row
        self._due = dict.fromkeys(followers, -math.inf)
        self._sent: Counter[int] = Counter()
        self._pinged: int | None = None
        self._until = -math.inf  # when that ping times out, or the last packet has arrived
        self._random = random.Random()

    @property
    def idle(self) -> bool:
        return self._pinged is None

    def reconnect(self) -> None:
        super().reconnect()
        self._pinged, self._until = None, -math.inf

    def handle(self, event: Event, time: float, now: float) -> None:
        pinged = self._pinged
        if isinstance(event, Received):
            self.counts["packets_from_others"] += 1
        elif isinstance(event, Refused):
            self.counts["commands_refused"] += 1
            self._fail(now)
        elif isinstance(event, NoAnswer) and event.address in (None, pinged):
            self._fail(now)
        elif isinstance(event, Answer) and pinged is not None and event.address == pinged:
            self._pinged, self.unanswered[pinged] = None, 0
            self._until = now + self.modem.sending + event.travel_time
            self._send_packet(pinged, event, now)

    def act(self, now: float) -> None:
        if now < self._until:
            return
        if self._pinged is not None:  # not even a timeout from the modem: it may have restarted
            self.counts["modem_silent"] += 1
            self._fail(now)
            self.address = None
            return
        follower = min(self._due, key=self._due.__getitem__)
        if now < self._due[follower] or not self.position_history.is_fresh(now):
            return
        if self._due[follower] == -math.inf:  # spread the turns over the period
            self._random.seed(self.address)
            turn = self.period / len(self._due)
            self._due = {each: now + turn * place for place, each in enumerate(self._due)}
        self._due[follower] = max(
            self._due[follower] + self.period, now + MIN_PING_SPACING * self.period
        )
        self._pinged, self._until = follower, now + self.modem.ping_timeout
        self.counts["pings"] += 1
        self.modem.ping(follower)

    def _send_packet(self, follower: int, answer: Answer, now: float) -> None:
        moment = answer.heard - self.modem.preamble - answer.travel_time
        position = self.position_history.at(moment)
        if position is None or self.address is None:
            self.counts["fixes_stale"] += 1
            return
        packet = Packet(
            self.address,
            position.latitude,
            position.longitude,
            max(self.position_history.depth, 0.0),
            position.sigma,
            max(answer.travel_time, TRAVEL_TIME_STEP),
            now - moment,
            self._sent[follower],
        )
        try:
            self.modem.send(follower, packet.to_bytes())
        except InputError:
            self.counts["values_beyond_the_packet"] += 1
            return
        self._sent[follower] += 1
        self.counts[f"packets_to_{follower}"] += 1

    def _fail(self, now: float) -> None:
        """Count a failed ping, and delay that follower's next one by a random time.

        Without the delay, two leaders with the same period would collide every time.
        """
        if self._pinged is not None:
            self.counts[f"unanswered_by_{self._pinged}"] += 1
            self.unanswered[self._pinged] += 1
            self._due[self._pinged] += self._random.uniform(0.0, MAX_BACKOFF * self.period)
            self._pinged, self._until = None, now
