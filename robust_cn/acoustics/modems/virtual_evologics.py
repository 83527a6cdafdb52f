"""A simulated EvoLogics S2C."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from robust_cn.acoustics.modems.evologics import BROADCAST, TIMER_MODULUS, Evologics
from robust_cn.acoustics.water import Device, Place, Signal, Water

SEND = re.compile(rb"(?:\+\+\+)?AT\*SENDIMS?,(p\d,)?(\d{1,2}),(\d{1,3}),(ack|noack|\d{1,10}),")
ATTEMPT_TIMEOUT = 4.0  # s without an acknowledgement
LINE_END = re.compile(rb"[\r\n]")


class VirtualEvologics(Device):
    """`settings` holds the answer to each query. With `yaw`, it has a level USBL head."""

    duration, timer_modulus = staticmethod(Evologics.duration), TIMER_MODULUS

    def __init__(self, water: Water, address: int, place: Place) -> None:
        super().__init__(water, address, place)
        self.settings = {b"AM": 254, b"RI": 0, b"PID": 0, b"L": 1, b"C": 2, b"ZF": 0, b"T": 0}
        self.data_mode = self.old_firmware = False
        self.yaw: Callable[[float], float] | None = None
        self.burst_data = b""  # what it was given to transmit in data mode; not simulated further

    @property
    def _protocol(self) -> bytes:
        """The field that names the connection's protocol, under the extended protocol."""
        return b"p%d," % self.settings[b"PID"] * self.settings[b"ZF"]

    def handle_command(self, data: bytes) -> int | None:
        send = SEND.match(data)
        start = send.end() + int(send[2]) if send else 0
        ending = LINE_END.search(data, start)
        if ending is None or len(data) <= start:
            return None
        escaped, command = data.startswith(b"+++"), data[: ending.start()].removeprefix(b"+++")
        if self.data_mode and not escaped or not command:
            self.burst_data = command
        elif escaped != self.data_mode or send and (send[1] or b"") != self._protocol:
            self._reply(b"", b"ERROR WRONG FORMAT")
        elif send and send[4].isdigit():
            self._send_at(int(send[4]), int(send[3]), data[send.end() : start])
        elif send:
            self._send(int(send[3]), data[send.end() : start], asks=send[4] == b"ack")
        else:
            clock = {b"CLOCK": self.timer(self.water.now)} if self.has_timer else {}
            value = (self.settings | clock | {b"AL": self.address}).get(
                command.removeprefix(b"AT?")
            )
            self._reply(command[2:], b"ERROR UNKNOWN COMMAND" if value is None else b"%d" % value)
        return ending.end()

    def received(self, signal: Signal, stamp: int) -> None:
        destination = BROADCAST if signal.destination is None else signal.destination
        size, flag = len(signal.payload), b"ack" if signal.asks else b"noack"
        head = b"RECVIM," + self._protocol
        if signal.timed:
            head, flag = b"RECVIMS," + self._protocol, b"%d" % stamp
        head += b"%d,%d,%d,%s," % (size, signal.source, destination, flag)
        if self.old_firmware:
            head += b"976,-52,170,%d,0.0120," % self.settings[b"T"]
        else:
            head += b"%d,-52,170,0.0120," % (1e6 * self.duration(size))
        self._reply(b"", head + signal.payload)
        if self.yaw:
            self._report_angles(signal, self.yaw(self.water.now))

    def answered(self, address: int, travel_time: float | None) -> None:
        if travel_time is not None:
            self.settings[b"T"] = round(1e6 * travel_time)
        self._reply(b"", b"%sIM,%d" % (b"FAILED" if travel_time is None else b"DELIVERED", address))

    def _send(self, address: int, payload: bytes, asks: bool) -> None:
        if self.busy:
            self._reply(b"*SENDIM", b"BUSY DELIVERING")
        elif self.settings[b"AM"] < address != BROADCAST:
            self._reply(b"*SENDIM", b"ERROR WRONG DESTINATION ADDRESS")
        else:
            self._reply(b"*SENDIM", b"OK")
            self.timeout, self.retries = ATTEMPT_TIMEOUT, self.settings[b"RI"]
            self.transmit(None if address == BROADCAST else address, payload, asks)

    def _send_at(self, count: int, address: int, payload: bytes) -> None:
        if self.busy:
            self._reply(b"*SENDIMS", b"BUSY DELIVERING")
            return
        self._reply(b"*SENDIMS", b"OK")
        if not self.transmit_at(count, None if address == BROADCAST else address, payload):
            self._reply(b"", b"EXPIREDIMS,%d" % address)

    def _report_angles(self, signal: Signal, yaw: float) -> None:
        now = self.water.now
        east, north, down = (a - b for a, b in zip(signal.origin, self.place(now), strict=True))
        bearing = math.remainder(math.atan2(north, east) - yaw, math.tau)
        angles = b"%.4f,%.4f" % (bearing, math.atan2(-down, math.hypot(east, north)))
        fields = now, now, signal.source, angles, angles
        self._reply(b"", b"USBLANGLES,%.3f,%.3f,%d,%s,%s,0.0,0.0,0.0,-52,170,0.01" % fields)

    def _reply(self, command: bytes, text: bytes) -> None:
        frame = b"+++AT%s:%d:" % (command, len(text)) if self.data_mode else b""
        self.say(frame + text + b"\r\n")
