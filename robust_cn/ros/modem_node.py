"""modem_node: the leader's or a follower's end of the acoustic link."""

from __future__ import annotations

import math
import sys
import time
from typing import Any

from robust_cn.ros.running import ConfiguredNode, advertise, fill, run  # first: checks for ROS

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.clock import Clock, ClockType
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix, Range

from robust_cn.acoustics.exchange import End, Follower, Leader
from robust_cn.acoustics.modems import modem_named
from robust_cn.acoustics.packet import Packet
from robust_cn.acoustics.port import Port
from robust_cn.acoustics.position_history import Position, PositionHistory
from robust_cn.navigation.readings import circular
from robust_cn.parameters import parse_addresses
from robust_cn.parameters.node import MODEM
from robust_cn.ros.statuses import ERROR, OK, WARN, Remarks, status
from robust_cn.sensors.messages import SERVICE_ACOUSTIC, header, navsat
from robust_cn.sensors.stamps import seconds

POLL_PERIOD = 0.02  # s between reads of the port; bounds the error of an arrival time
UNANSWERED_PINGS_WARNING = 3  # consecutive unanswered pings before a follower is reported
RANGE_TIMEOUT = 120.0  # s without a packet before a follower warns
MAX_RANGE = 2e4  # m, for Range.max_range; more than a packet can hold


class ModemNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("modem_node")
        self.settings = settings = self.configure(MODEM, live=("sound_speed",))
        driver, _ = modem_named(settings["modem"])
        self.port = Port(settings["port"], settings["baud"] or driver.baud)
        modem = driver(self.port.is_serial)
        self.end: End
        if settings["role"] == "leader":
            self.position_history = PositionHistory(settings["fix_timeout"])
            self.position_history.depth = settings["modem_depth"]
            followers = parse_addresses(settings["followers"])
            self.get_logger().info(f"followers: {', '.join(map(str, followers))}")
            self.end = Leader(modem, followers, settings["period"], self.position_history)
            self.create_subscription(NavSatFix, "fix", self._on_fix, qos_profile_sensor_data)
            self.create_subscription(
                PoseWithCovarianceStamped, "depth", self._on_depth, qos_profile_sensor_data
            )
        else:
            self.end = Follower(modem, self._on_packet)
            self.ranges = self.create_publisher(Range, "leader/range", 100)
            self.fixes = self.create_publisher(NavSatFix, "leader/fix", 100)
        self.health = advertise(self, "/diagnostics", 10)
        self._openings, self._last_packet_time, self._logged = 0, time.monotonic(), set[str]()
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(POLL_PERIOD, self._on_tick, clock=steady)
        self.create_timer(1.0, self._on_second, clock=steady)
        self.get_logger().info(
            f"{settings['role']}, with the modem {settings['modem']} on {settings['port']}"
        )

    def close(self) -> None:
        self.port.close()

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds * 1e-9

    def _on_tick(self) -> None:
        data = self.port.exchange(b"", time.monotonic())
        if self.port.openings != self._openings:
            self._openings = self.port.openings
            self.end.reconnect()
        while not self.port.trouble and (outgoing := self.end.step(data, time.monotonic())):
            data = self.port.exchange(outgoing, time.monotonic())

    def _on_fix(self, fix: Any) -> None:
        if fix.status.status < 0:
            self.position_history.trouble = f"the fix has the status {fix.status.status}"
            return
        variance = max(fix.position_covariance[0], fix.position_covariance[4])
        sigma = (
            math.sqrt(variance)
            if fix.position_covariance_type and 0.0 < variance < math.inf
            else 0.0
        )
        stamp = seconds(fix.header.stamp)
        position = Position(time.monotonic(), fix.latitude, fix.longitude, sigma)
        self.position_history.add(position, stamp, stamp - self._now())

    def _on_depth(self, message: Any) -> None:
        if math.isfinite(message.pose.pose.position.z):
            self.position_history.depth = (
                self.settings["modem_depth"] - message.pose.pose.position.z
            )

    def _on_packet(self, packet: Packet, measured: float) -> None:
        self._last_packet_time = time.monotonic()
        stamp = self._now() - (self._last_packet_time - measured)
        if stamp <= 0.0:  # a simulated clock that has only just begun
            return
        stamped = {"header": header(stamp, str(packet.leader))}
        fix = navsat(packet.latitude, packet.longitude, circular(packet.sigma)) | stamped
        fix |= {
            "altitude": 0.0 - packet.depth,
            "status": {"status": 0, "service": SERVICE_ACOUSTIC},
        }
        fix["position_covariance_type"] = 1 if packet.sigma else 0
        self.fixes.publish(fill(NavSatFix(), fix))
        if packet.travel_time:
            distance = packet.travel_time * self.settings["sound_speed"]
            self.ranges.publish(
                fill(Range(), stamped | {"range": distance, "max_range": MAX_RANGE})
            )

    def _on_second(self) -> None:
        remarks, end = self._remarks(), self.end
        for level, text in remarks:
            if level != OK and text not in self._logged:
                self.warn(text)
        self._logged = {text for _, text in remarks}
        values = {
            "port": self.port.url,
            "address": end.address,
            "reconnections": max(self._openings - 1, 0),
        }
        name = f"{self.get_fully_qualified_name()[1:]}: link"
        report = DiagnosticArray(
            status=[
                status(
                    name, self.settings["modem"], remarks, values | dict(sorted(end.counts.items()))
                )
            ]
        )
        report.header.stamp = self.get_clock().now().to_msg()
        self.health.publish(report)

    def _remarks(self) -> Remarks:
        end, now = self.end, time.monotonic()
        if self.port.trouble:
            return [
                (
                    ERROR,
                    f"the port {self.port.url} is not open: {self.port.trouble}",
                )
            ]
        remarks: Remarks = []
        if end.address is None:
            remarks.append((WARN, "the modem does not answer; check its power, `modem` and `baud`"))
        if isinstance(end, Leader):
            if not self.position_history.is_fresh(now):
                remarks.append(
                    (WARN, f"nothing is sent, as {self.position_history.trouble} on `fix`")
                )
            gone = [
                each for each, count in end.unanswered.items() if count >= UNANSWERED_PINGS_WARNING
            ]
            remarks += [(WARN, f"follower {each} does not answer") for each in gone]
        elif now - self._last_packet_time > RANGE_TIMEOUT:
            remarks.append((WARN, f"no leader has been heard for over {RANGE_TIMEOUT:.0f} s"))
        return remarks


def main() -> int:
    return run(ModemNode)


if __name__ == "__main__":
    sys.exit(main())
