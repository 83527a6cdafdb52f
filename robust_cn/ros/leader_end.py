"""The topics of a leader's modem_node: its own position in, its followers' reports out."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix

from robust_cn.acoustics.leader import Contact, Leader
from robust_cn.acoustics.modem import Modem
from robust_cn.acoustics.position_history import Position, PositionHistory
from robust_cn.acoustics.report import Report
from robust_cn.navigation.estimates import radius_95
from robust_cn.navigation.readings import Covariance2d
from robust_cn.parameters import parse_addresses
from robust_cn.ros.link_messages import LinkPublisher, horizontal_covariance, is_located
from robust_cn.ros.markers import FollowerMarkers
from robust_cn.ros.running import ConfiguredNode
from robust_cn.ros.statuses import ERROR, OK, WARN, Remarks, status
from robust_cn.sensors.messages import navsat
from robust_cn.sensors.stamps import seconds

UNANSWERED_PINGS_WARNING = 3  # consecutive unanswered pings before a follower is reported
SILENCE_WARNING, SILENCE_ERROR = 3.0, 10.0  # report periods without a report
REPORTED_LEVELS = {"warn": WARN, "error": ERROR, "stale": ERROR}


class LeaderEnd:
    def __init__(self, node: ConfiguredNode, settings: Mapping[str, Any], modem: Modem) -> None:
        self.node, self.settings = node, settings
        self.position_history = history = PositionHistory(settings["fix_timeout"])
        history.depth = settings["modem_depth"]
        followers = parse_addresses(settings["followers"])
        node.get_logger().info(f"followers: {', '.join(map(str, followers))}")
        self.end = Leader(
            modem,
            followers,
            settings["period"],
            history,
            settings["report_period"],
            broadcast_period=settings["broadcast_period"],
        )
        self.end.on_range, self.end.on_report = self._on_range, self._on_report
        self.publisher = LinkPublisher(node, "followers", settings)
        self.markers = FollowerMarkers(node, settings["map_frame"], settings["datum"])
        node.create_subscription(NavSatFix, "fix", self._on_fix, qos_profile_sensor_data)
        node.create_subscription(
            PoseWithCovarianceStamped, "depth", self._on_depth, qos_profile_sensor_data
        )
        self._first_ping = math.inf

    def health(self, now: float) -> tuple[Remarks, list[DiagnosticStatus]]:
        """The remarks on the link, and a status for each follower. Called once a second."""
        history, contacts = self.position_history, self.end.contacts
        remarks = [(WARN, text) for text in self.end.modem.troubles(contacts)]
        if not history.is_fresh(now):
            remarks.append((WARN, f"nothing is sent, as {history.trouble} on `fix`"))
        if trouble := self.end.broadcaster.trouble:
            remarks.append((WARN, f"nothing is broadcast, as {trouble}"))
        if self.end.counts["pings"]:
            self._first_ping = min(self._first_ping, now)
        statuses, shown = [], []
        for address, contact in contacts.items():
            own, values = self._follower(contact, now)
            remarks += [each for each in own if each[0] != OK]
            name = self.node.status_name(f"follower {address}")
            statuses.append(status(name, str(address), own, values))
            if contact.report and contact.report.located:
                shown.append((contact.report, now - contact.reported, max(own)[0]))
        self.markers.publish(shown)
        return remarks, statuses

    def _follower(self, contact: Contact, now: float) -> tuple[Remarks, dict[str, Any]]:
        settings, report, name = self.settings, contact.report, f"follower {contact.address}"
        values: dict[str, Any] = {"report_age_s": now - contact.reported if report else "none yet"}
        if contact.travel_time > 0.0:
            values["range_m"] = contact.travel_time * settings["sound_speed"]
        remarks: Remarks = []
        if contact.unanswered >= UNANSWERED_PINGS_WARNING:
            text = f"{name} does not answer", self.end.modem.advice()
            remarks.append((WARN, ": ".join(filter(None, text))))
        if contact.unsent:
            remarks.append((WARN, f"{name} is sent no range, as {contact.unsent}"))
        silence = now - (contact.reported if report else self._first_ping)
        # Between two broadcasts there may be time for only one ping or one request.
        turns = 2 * len(self.end.contacts) * settings["broadcast_period"]
        periods = silence / max(settings["report_period"], settings["period"], turns)
        if settings["report_period"] and periods > SILENCE_WARNING:
            older = contact.sent and not report and not contact.unanswered
            level = ERROR if periods > SILENCE_ERROR and not older else WARN
            hint = "; it answers pings, so it may run a release without reports" if older else ""
            remarks.append((level, f"{name} has not reported for {silence:.0f} s{hint}"))
        if report is None:
            return remarks or [(OK, "no report yet")], values
        values |= {"health": report.level, "finding": report.finding}
        if report.level in REPORTED_LEVELS:
            text = f"{name} reports the level {report.level}", report.finding
            remarks.append((REPORTED_LEVELS[report.level], ": ".join(filter(None, text))))
        if not report.located:
            return [*remarks, (WARN, f"{name} has no position on `navsat`")], values
        values |= {"latitude": f"{report.latitude:.6f}", "longitude": f"{report.longitude:.6f}"}
        if report.covariance is None:
            return [*remarks, (WARN, f"{name} has an unknown uncertainty")], values
        values["radius_95_m"] = radius = float(radius_95(*report.covariance))
        level = ERROR if radius > settings["error_radius"] else WARN
        level = level if radius > settings["warn_radius"] else OK
        return [*remarks, (level, f"{name} is within {radius:.1f} m at 95%")], values

    def _on_range(self, follower: int, travel_time: float, measured: float) -> None:
        if header := self.publisher.header(follower, measured):
            self.publisher.range(header, travel_time)

    def _on_report(self, report: Report, measured: float) -> None:
        if report.located and (header := self.publisher.header(report.follower, measured)):
            covariance = Covariance2d(*report.covariance or (0.0, 0.0, 0.0))
            fix = navsat(report.latitude, report.longitude, covariance) | {"altitude": math.nan}
            fix["position_covariance_type"] = 3 if report.covariance else 0
            self.publisher.fix(header, fix)

    def _on_fix(self, fix: Any) -> None:
        if fix.status.status < 0:
            self.position_history.trouble = f"the fix has the status {fix.status.status}"
            return
        covariance, stamp = horizontal_covariance(fix), seconds(fix.header.stamp)
        sigma = math.sqrt(max(covariance[::2])) if covariance else 0.0
        position = Position(time.monotonic(), fix.latitude, fix.longitude, sigma)
        self.position_history.add(position, stamp, stamp - self.node.now())
        if is_located(fix):
            self.markers.place_leader(fix.latitude, fix.longitude)

    def _on_depth(self, message: Any) -> None:
        if math.isfinite(height := message.pose.pose.position.z):
            self.position_history.depth = self.settings["modem_depth"] - height
