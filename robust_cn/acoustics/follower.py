"""A follower's end of the link. It transmits only when a leader asks for a report."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace

from robust_cn.acoustics import broadcast
from robust_cn.acoustics.bit_fields import SEQUENCE_MODULUS, SIZE, DamagedPacket
from robust_cn.acoustics.broadcast import Broadcast
from robust_cn.acoustics.exchange import Endpoint
from robust_cn.acoustics.modem import Direction, Event, Modem, Received
from robust_cn.acoustics.one_way import Arrival, Doubt, OneWayChannel
from robust_cn.acoustics.packet import Packet
from robust_cn.acoustics.report import MAX_AGE, Report, is_report, polling_leader

# Packets of each leader that are kept to detect duplicates. It must be less than SEQUENCE_MODULUS,
# because sequence numbers wrap.
DUPLICATE_WINDOW = 6
DIRECTION_WINDOW = 0.4  # s before or after a packet, within which a direction belongs to it
MAX_REPLY_DELAY = 0.5  # s after a request; later, the leader may be pinging again


class Follower(Endpoint):
    """Calls `deliver` with each packet and the time at which its range was measured.

    `on_direction` gets the direction from which a packet came, and its time. `on_broadcast` gets
    a broadcast, its travel time with the clocks' offset, and when it arrived. `on_restart` gets the
    address of a modem whose timer has restarted. The caller keeps `report` and `report_time` up to
    date.
    """

    def __init__(
        self,
        modem: Modem,
        deliver: Callable[[Packet, float], object],
        on_direction: Callable[[Direction, float], object] = lambda *_: None,
    ) -> None:
        super().__init__(modem)
        self.deliver, self.on_direction = deliver, on_direction
        self.on_broadcast: Callable[[Broadcast, float, float], object] = lambda *_: None
        self.on_restart: Callable[[int], object] = lambda _: None
        self.unstamped = 0  # broadcasts in a row that came without a time of arrival
        self._starts_timer = True
        self._channels = defaultdict[int, OneWayChannel](OneWayChannel)
        self.report, self.report_time = Report(0), -math.inf
        self.polled = -math.inf  # when a leader last asked for a report
        self._recent: dict[int, deque[bytes]] = {}
        self._direction: tuple[Direction, float] | None = None  # the last, and when it came
        self._packet: tuple[int, float, float] | None = None  # its leader, arrival and duration

    def reconnect(self) -> None:
        super().reconnect()
        self._starts_timer = True

    def act(self, now: float) -> None:
        if self._starts_timer:
            self._starts_timer = False
            self.modem.start_timer()

    def handle(self, event: Event, time: float, now: float) -> None:
        if isinstance(event, Direction):
            self._direction = event, time
        elif isinstance(event, Received) and len(event.payload) == broadcast.SIZE:
            self._receive_broadcast(event, time)
        elif isinstance(event, Received) and event.payload != self.modem.ping_payload:
            self._receive(event, time, now)
        if self._direction and self._packet:
            (direction, heard), (leader, arrival, duration) = self._direction, self._packet
            if direction.address == leader and abs(heard - arrival) < DIRECTION_WINDOW:
                self._direction = self._packet = None
                self.counts[f"bearings_from_{leader}"] += 1
                self.on_direction(direction, arrival - duration)

    def _receive(self, event: Received, time: float, now: float) -> None:
        ours = not self.address or event.destination in (None, self.address)
        if ours and (leader := polling_leader(event.payload)) is not None:
            self.polled = time
            if now - time < MAX_REPLY_DELAY:
                self._reply(leader, now)
            return
        if not ours or len(event.payload) != SIZE or is_report(event.payload):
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
            skipped = packet.sequence - Packet.from_bytes(recent[-1]).sequence - 1
            self.counts["packets_lost"] += skipped % SEQUENCE_MODULUS
        recent.append(event.payload)
        self.counts[f"ranges_from_{packet.leader}"] += 1
        self._packet = packet.leader, time, event.duration
        self.deliver(packet, packet.measured(time, event.duration))

    def _receive_broadcast(self, event: Received, time: float) -> None:
        try:
            heard = Broadcast.from_bytes(event.payload)
        except DamagedPacket:
            self.counts["broadcasts_damaged"] += 1
            return
        leader, channel = heard.leader, self._channels[heard.leader]
        if channel.is_repeated(heard):
            self.counts["broadcasts_heard_twice"] += 1
            return
        if event.stamp is None:  # a modem that restarts disables its timer
            self.counts["broadcasts_without_a_stamp"] += 1
            self.unstamped, self._starts_timer = self.unstamped + 1, True
            return
        self.unstamped = 0
        used, doubt = channel.receive(Arrival(heard, event.stamp, time - event.duration))
        if not used:
            self.counts["broadcasts_late" if doubt is Doubt.LATE else "broadcasts_held"] += 1
            return
        if doubt in (Doubt.LEADER_RESTART, Doubt.OWN_RESTART):
            self.counts["timer_restarts"] += 1
            self.on_restart(leader if doubt is Doubt.LEADER_RESTART else self.address or 0)
        self._packet = leader, time, event.duration
        for arrival, travel_time in used:
            self.counts[f"pseudoranges_from_{leader}"] += 1
            self.on_broadcast(arrival.broadcast, travel_time, arrival.time)

    def _reply(self, leader: int, now: float) -> None:
        if self.address is None or not self.modem.ready or leader not in self.modem.addresses:
            return
        age = now - self.report_time
        report = replace(
            self.report,
            follower=self.address,
            located=self.report.located and age <= MAX_AGE,
            age=min(max(age, 0.0), MAX_AGE),
            sequence=self.counts["reports_sent"],
        )
        self.modem.send(leader, report.to_bytes())
        self.counts["reports_sent"] += 1
