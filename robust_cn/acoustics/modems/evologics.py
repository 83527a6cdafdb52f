"""The EvoLogics S2C in command or data mode. It follows LSTS/dune and tonioteran/dmac2."""

from __future__ import annotations

import re

from robust_cn.acoustics.modem import (
    Address,
    Answer,
    Event,
    Modem,
    NoAnswer,
    Noise,
    Parsed,
    Received,
    Refused,
)
from robust_cn.acoustics.water import Device, Signal

BYTE_DURATION = 8 / 976  # s per byte of an instant message, at 976 bit/s
BROADCAST = 255
MAX_TIME_QUERIES = 4  # `AT?T` queries allowed for two consecutive replies to agree

FRAME = re.compile(rb"\+\+\+AT([^:\r\n+]{0,40}):(\d{1,4}):")
WITH_PAYLOAD = re.compile(
    rb"RECV(?:IM,(?:p\d+,)?(\d{1,4}),\d+,(\d+),\w+,(\d+),(?:[-+.\d]+,){3}"
    rb"|IMS,(?:p\d+,)?(\d{1,4}),(?:[-+.\d]+,){7}"
    rb"|PBM,(?:p\d+,)?(\d{1,4}),(?:[-+.\d]+,){6}"
    rb"|,(?:p\d+,)?(\d{1,4}),(?:[-+.\d]+,){7})"
)
OUTCOME = re.compile(rb"(DELIVEREDIM|FAILEDIM|CANCELL?EDIM),(\d{1,3})")
REPLY_START = re.compile(rb"\+\+\+AT|RECV(?:IMS?|PBM)?,|(?:DELIVERED|FAILED)IM,|ERROR |BUSY ")
NOTIFICATION = re.compile(rb"[A-Z][ -~]*")


class Evologics(Modem):
    """The ping is an acknowledged instant message; `AT?T` then returns its propagation time.

    That reply is bare digits with no checksum, so it is accepted only if two in a row agree.
    """

    baud, addresses, ping_timeout, ping_payload = 19200, range(1, BROADCAST), 15.0, b"?"

    def __init__(self, serial: bool = True) -> None:
        super().__init__(serial)
        self.escapes: bool | None = None  # whether it is in data mode, once that is known
        self._tries = 0
        self._awaits_address = False
        self._delivered: tuple[int, float] | None = None  # to whom, and when
        self._readings: list[int] = []

    def ask_address(self) -> None:
        """Query the address, alternately with and without the escape sequence `+++`.

        The escaped form goes first, because in data mode a bare command would be transmitted.
        """
        self.escapes, self._tries = self._tries % 2 == 0, self._tries + 1
        self._awaits_address, self._delivered = True, None
        self._command(b"?AL")

    def ping(self, address: int) -> None:
        self._awaits_address, self._delivered = False, None
        self._command(b"*SENDIM,1,%d,ack,?" % address)

    def send(self, address: int, payload: bytes) -> None:
        """Send without acknowledgement, as a retransmission would falsify the packet's age."""
        self._command(b"*SENDIM,%d,%d,noack," % (len(payload), address) + payload)

    def parse(self, data: bytes, times: list[float]) -> Parsed | None:
        frame = FRAME.match(data)
        start = frame.end() if frame else 0
        if match := WITH_PAYLOAD.match(data, start):
            end = match.end() + int(match[1] or match[4] or match[5] or match[6])
            return self._parse_payload(data, end, match)
        if frame:
            end = start + int(frame[2])
            if len(data) < end + 2:
                return None
            if data[end : end + 2] != b"\r\n":
                return 1, Noise(1)
            return end + 2, self._parse_line(data[start:end], times[end + 1], framed=True)
        end = data.find(b"\r\n")
        if end < 0:
            return None
        if (later := REPLY_START.search(data, 1, end)) and not REPLY_START.match(data):
            return later.start(), Noise(later.start())
        line = data[:end]
        if line and not (line.isdigit() or NOTIFICATION.fullmatch(line)):
            digits = re.search(rb"[^ -~](\d+)$", line)  # after bytes that no reply has
            size = digits.start(1) if digits else end + 2
            return size, Noise(size)
        if line.startswith(b"RECV") and (later := REPLY_START.search(data, 1, end)):
            return later.start(), Noise(later.start())  # one that was cut off
        return end + 2, self._parse_line(line, times[end + 1], framed=False)

    def _parse_payload(self, data: bytes, end: int, match: re.Match[bytes]) -> Parsed | None:
        if len(data) < end + 2:
            return None
        if data[end : end + 2] != b"\r\n":
            return 1, Noise(1)
        self._delivered = None  # `AT?T` may now refer to this message, not to our ping
        if not match[1]:
            return end + 2, None
        destination = None if int(match[2]) == BROADCAST else int(match[2])
        return end + 2, Received(data[match.end() : end], 1e-6 * int(match[3]), destination)

    def _parse_line(self, line: bytes, now: float, framed: bool) -> Event | None:
        if line.isdigit() and len(line) < 10:
            return self._parse_number(int(line), framed)
        if line.startswith((b"ERROR", b"BUSY")):
            if self._awaits_address and self._tries % 2:  # it is in command mode
                self.ask_address()
                return None
            return Refused(line.decode("ascii", "replace"))
        if match := OUTCOME.fullmatch(line):
            if match[1] != b"DELIVEREDIM":
                return NoAnswer(int(match[2]))
            self._delivered, self._readings = (int(match[2]), now), []
            self._command(b"?T")
        return None

    def _parse_number(self, value: int, framed: bool) -> Event | None:
        if self._awaits_address:
            self._awaits_address, self.escapes, self._tries = False, framed, 0
            return Address(value)
        if self._delivered is None:
            return None
        (address, heard), agree = self._delivered, self._readings[-1:] == [value]
        self._readings.append(value)
        if not agree and len(self._readings) < MAX_TIME_QUERIES:
            self._command(b"?T")
            return None
        self._delivered = None
        return Answer(address, 1e-6 * value, heard) if agree else NoAnswer(address)

    def _command(self, text: bytes) -> None:
        self.outgoing += (
            (b"+++AT" if self.escapes else b"AT") + text + (b"\r" if self.serial else b"\n")
        )


class VirtualEvologics(Device):
    """A simulated S2C, in command mode unless `data_mode` is set."""

    timeout, data_mode = 8.0, False
    SEND = re.compile(rb"(?:\+\+\+)?AT\*SENDIM,(\d{1,2}),(\d{1,3}),(ack|noack),")
    _propagation = 0  # µs

    def duration(self, size: int) -> float:
        return Evologics.preamble + BYTE_DURATION * size

    def handle_command(self, data: bytes) -> int | None:
        send = self.SEND.match(data)
        start = send.end() + int(send[1]) if send else 0
        ending = re.compile(rb"[\r\n]").search(data, start)
        if ending is None or len(data) <= start:
            return None
        escaped, command = data.startswith(b"+++"), data[: ending.start()].removeprefix(b"+++")
        if self.data_mode and not escaped or not command:
            return ending.end()  # burst data, which is not simulated
        if escaped != self.data_mode:
            self._reply(b"", b"ERROR WRONG FORMAT")
        elif send and self.busy:
            self._reply(b"*SENDIM", b"BUSY DELIVERING")
        elif send:
            self._reply(b"*SENDIM", b"OK")
            destination = None if int(send[2]) == BROADCAST else int(send[2])
            self.transmit(destination, data[send.end() : start], asks=send[3] == b"ack")
        else:
            known = {b"AT?AL": b"%d" % self.address, b"AT?T": b"%d" % self._propagation}
            self._reply(command[2:], known.get(command, b"ERROR UNKNOWN COMMAND"))
        return ending.end()

    def received(self, signal: Signal) -> None:
        destination = BROADCAST if signal.destination is None else signal.destination
        size, flag = len(signal.payload), b"ack" if signal.asks else b"noack"
        head = b"RECVIM,%d,%d,%d,%s," % (size, signal.source, destination, flag)
        self._reply(
            b"", head + b"%d,-52,170,0.0120," % (1e6 * self.duration(size)) + signal.payload
        )

    def answered(self, address: int, travel_time: float | None) -> None:
        if travel_time is not None:
            self._propagation = round(1e6 * travel_time)
        self._reply(b"", b"%sIM,%d" % (b"FAILED" if travel_time is None else b"DELIVERED", address))

    def _reply(self, command: bytes, text: bytes) -> None:
        frame = b"+++AT%s:%d:" % (command, len(text)) if self.data_mode else b""
        self.say(frame + text + b"\r\n")
