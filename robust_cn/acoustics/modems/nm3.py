"""The Newcastle NM3 and Succorfish Delphis. The protocol follows bensherlock/nm3-python-driver."""

from __future__ import annotations

import re

from robust_cn.acoustics.modem import (
    Address,
    Answer,
    Modem,
    NoAnswer,
    Noise,
    Parsed,
    Received,
    Refused,
)
from robust_cn.acoustics.water import Device, Signal

TRAVEL_TIME_STEP = 31.25e-6  # s of one-way travel time per count in a range reply
# A packet's duration, from the maker's guide: a header, and its bytes with 16 more.
HEADER_DURATION, BYTE_DURATION, OVERHEAD_BYTES = 0.105, 0.0125, 16
PING_TIMEOUT = 4.0  # s after which the modem gives up a ping
MAX_LINE_SIZE = 100  # bytes; an unfinished line that is longer is noise

PACKET = re.compile(rb"#(?:U|B\d{3})(\d\d)")
TRAILER = re.compile(rb"(?:[QDT][-+]?\d+)*\r\n")
PARTIAL_TRAILER = re.compile(rb"[-+QDT\d]{0,40}\r?")
RANGE = re.compile(rb"#R(\d{3})T(\d{5})\r\n")
STATUS = re.compile(rb"#A(\d{3})V\d+[ -~]*\r\n")
ECHO = re.compile(rb"\$(?:P\d{3}|U\d{5}|B\d\d)\r\n")
PARTIAL_LINE = re.compile(rb"[#$][^#$\n]*|E\r?")


class Nm3(Modem):
    ping_timeout, preamble, sending = PING_TIMEOUT + 1.0, HEADER_DURATION, 0.8
    addresses_answers = False

    @staticmethod
    def duration(size: int) -> float:
        return HEADER_DURATION + BYTE_DURATION * (size + OVERHEAD_BYTES if size else 0)

    def ask_address(self) -> None:
        self.outgoing += b"$?"

    def ping(self, address: int) -> None:
        self.outgoing += b"$P%03d" % address

    def send(self, address: int, payload: bytes) -> None:
        self.outgoing += b"$U%03d%02d" % (address, len(payload)) + payload

    def parse(self, data: bytes, times: list[float]) -> Parsed | None:
        if match := PACKET.match(data):  # the payload is binary, so its length marks its end
            end = match.end() + int(match[1])
            if trailer := TRAILER.match(data, end):
                payload = data[match.end() : end]
                return trailer.end(), Received(payload, self.duration(len(payload)))
            return (
                None if len(data) <= end or PARTIAL_TRAILER.fullmatch(data, end) else (1, Noise(1))
            )
        if match := RANGE.match(data):
            return match.end(), Answer(
                int(match[1]), TRAVEL_TIME_STEP * int(match[2]), times[match.end() - 1]
            )
        if match := STATUS.match(data):
            return match.end(), Address(int(match[1]))
        if match := ECHO.match(data):
            return match.end(), None
        if data.startswith((b"#TO\r\n", b"#T0\r\n")):  # the makers' simulator writes a zero
            return 5, NoAnswer()
        if data.startswith(b"E\r\n"):
            return 3, Refused("E")
        return None if len(data) < MAX_LINE_SIZE and PARTIAL_LINE.fullmatch(data) else (1, Noise(1))


class VirtualNm3(Device):
    timeout, addresses_answers = PING_TIMEOUT, Nm3.addresses_answers
    duration = staticmethod(Nm3.duration)
    COMMAND = re.compile(rb"\$(?:\?|P(\d{3})|U(\d{3})(\d\d)|B(\d\d))")

    def handle_command(self, data: bytes) -> int | None:
        match = self.COMMAND.match(data)
        if match is None:
            if re.fullmatch(rb"\$(?:[PUB]\d{0,4})?", data):
                return None
            self.say(b"E\r\n" if data.startswith(b"$") else b"")
            return 1
        pinged, addressee, size = match[1], match[2], int(match[3] or match[4] or 0)
        end = match.end() + size
        if len(data) < end:
            return None
        if match[0] == b"$?":
            self.say(b"#A%03dV21941\r\n" % self.address)
        elif self.busy or not (pinged or 2 <= size <= 64):
            self.say(b"E\r\n")
        else:
            self.say(match[0] + b"\r\n")
            destination = int(pinged or addressee) if pinged or addressee else None
            self.transmit(destination, data[match.end() : end], asks=bool(pinged))
        return end

    def received(self, signal: Signal) -> None:
        if signal.payload:
            head = b"#U" if signal.destination is not None else b"#B%03d" % signal.source
            self.say(head + b"%02d" % len(signal.payload) + signal.payload + b"\r\n")

    def answered(self, address: int, travel_time: float | None) -> None:
        if travel_time is None:
            self.say(b"#TO\r\n")
        else:
            self.say(
                b"#R%03dT%05d\r\n" % (address, min(round(travel_time / TRAVEL_TIME_STEP), 99999))
            )
