"""A simulated Newcastle NM3."""

from __future__ import annotations

import re

from robust_cn.acoustics.modems.nm3 import PING_TIMEOUT, TIMER_MODULUS, TRAVEL_TIME_STEP, Nm3
from robust_cn.acoustics.water import Device, Signal

COMMAND = re.compile(rb"\$(?:\?|XT[EDCG]|P(\d{3})|U(\d{3})(\d\d)|B(\d\d))")
PARTIAL_COMMAND = re.compile(rb"\$(?:[PUB]\d{0,4}|XT?)?")
SENDING_TIME = re.compile(rb"T(\d{0,14})")


class VirtualNm3(Device):
    timeout, addresses_answers = PING_TIMEOUT, Nm3.addresses_answers
    timer_modulus, stamps = TIMER_MODULUS, False  # whether the timer is enabled
    duration = staticmethod(Nm3.duration)

    def restart(self) -> None:
        super().restart()
        self.stamps = False

    def handle_command(self, data: bytes) -> int | None:
        match = COMMAND.match(data)
        if match is None:
            if PARTIAL_COMMAND.fullmatch(data):
                return None
            self.say(b"E\r\n" if data.startswith(b"$") else b"")
            return 1
        pinged, addressee, size = match[1], match[2], int(match[3] or match[4] or 0)
        end = match.end() + size
        timed = SENDING_TIME.match(data, end) if size and self.has_timer else None
        if len(data) < end or (timed and len(timed[1]) < 14 and timed.end() == len(data)):
            return None
        if match[0] == b"$?":
            self.say(b"#A%03dV21941\r\n" % self.address)
        elif match[0].startswith(b"$XT"):
            self._timer_command(match[0][3:])
        elif self.busy or not (pinged or 2 <= size <= 64):
            self.say(b"E\r\n")
        else:
            self.say(match[0] + b"\r\n")
            destination = int(pinged or addressee) if pinged or addressee else None
            if timed and timed[1]:
                self.transmit_at(int(timed[1]), destination, data[match.end() : end])
            else:
                self.transmit(destination, data[match.end() : end], asks=bool(pinged))
        return timed.end() if timed else end

    def received(self, signal: Signal, stamp: int) -> None:
        if signal.payload:
            head = b"#U" if signal.destination is not None else b"#B%03d" % signal.source
            tail = b"T%014d" % stamp * self.stamps
            self.say(b"%s%02d%s%s\r\n" % (head, len(signal.payload), signal.payload, tail))

    def answered(self, address: int, travel_time: float | None) -> None:
        if travel_time is None:
            self.say(b"#TO\r\n")
        else:
            count = min(round(travel_time / TRAVEL_TIME_STEP), 99999)
            self.say(b"#R%03dT%05d\r\n" % (address, count))

    def _timer_command(self, letter: bytes) -> None:
        if not self.has_timer:
            self.say(b"E\r\n")
            return
        if letter == b"C":
            self.set_timer(0)
        self.stamps = {b"E": True, b"D": False}.get(letter, self.stamps)
        self.say(b"#XT%s%014d\r\n" % (b"E" if self.stamps else b"D", self.timer(self.water.now)))
