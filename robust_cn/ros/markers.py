"""The path, the leaders and the range circles for RViz, built only while someone subscribes."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from visualization_msgs.msg import Marker, MarkerArray

from robust_cn.navigation.engine import Engine
from robust_cn.navigation.estimates import Estimate, Verdict
from robust_cn.ros.running import advertise, fill
from robust_cn.sensors.messages import header, quaternion, xyz

MAX_PATH_POINTS = 1000  # beyond this, every second point is dropped to bound the message
GREEN, RED, ORANGE = (0.1, 0.7, 0.3), (0.9, 0.2, 0.2), (1.0, 0.6, 0.0)
CIRCLE_SEGMENTS = 72  # of a range circle, one every 5°
USED_WEIGHT = 0.5  # a range with at least this weight has the verdict `used`


class Markers:
    def __init__(self, node: Node, engine: Engine) -> None:
        self.engine, self.frame = engine, engine.parameters["map_frame"]
        self.path_publisher = advertise(node, "path", 1)
        self.marker_publisher = advertise(node, "markers", 1)
        self.trail: list[Estimate] = []
        self.spacing, self.starts = 1.0, engine.starts

    def remember(self, estimate: Estimate) -> None:
        if self.starts != self.engine.starts:
            self.trail, self.spacing, self.starts = [], 1.0, self.engine.starts
        if not self.trail or estimate.time >= self.trail[-1].time + self.spacing:
            self.trail.append(estimate)
            if len(self.trail) > MAX_PATH_POINTS:
                self.trail, self.spacing = self.trail[::2], 2.0 * self.spacing

    def publish(self, verdicts: Sequence[Verdict]) -> None:
        if not self.trail:
            return
        now = {"header": header(self.trail[-1].time, self.frame)}
        if self.path_publisher.get_subscription_count():
            poses = [self._pose(estimate) for estimate in self.trail]
            self.path_publisher.publish(fill(Path(poses=poses), now))
        if self.marker_publisher.get_subscription_count():
            markers = [Marker(action=Marker.DELETEALL), *self._markers(verdicts)]
            self.marker_publisher.publish(MarkerArray(markers=[fill(m, now) for m in markers]))

    def _pose(self, estimate: Estimate) -> PoseStamped:
        placed = {"position": xyz(estimate.x, estimate.y), "orientation": quaternion(estimate.yaw)}
        return fill(PoseStamped(), {"header": header(estimate.time, self.frame), "pose": placed})

    def _markers(self, verdicts: Sequence[Verdict]) -> list[Marker]:
        timeline, markers = self.engine.timeline, []
        leaders = {name: track.values[-1] for name, track in timeline.leaders.tracks.items()}
        for index, (name, report) in enumerate((leaders | timeline.leaders.beacons).items()):
            for kind, space, size in (
                (Marker.SPHERE, "leaders", 5),
                (Marker.TEXT_VIEW_FACING, "names", 12),
            ):
                marker = _marker(space, index, kind, ORANGE, size)
                marker.text = name
                fill(
                    marker.pose.position,
                    xyz(report.position.real, report.position.imag, -report.depth),
                )
                markers.append(marker)
        latest = {
            verdict.leader: verdict for verdict in verdicts if cmath.isfinite(verdict.position)
        }
        for index, verdict in enumerate(latest.values()):
            height = timeline.depths.at(verdict.time, 0.0)
            height -= leaders[verdict.leader].depth if verdict.leader in leaders else 0.0
            radius = math.sqrt(max(verdict.measured**2 - height**2, 0.0))
            circle = (
                verdict.position + cmath.rect(radius, math.tau * k / CIRCLE_SEGMENTS)
                for k in range(CIRCLE_SEGMENTS + 1)
            )
            marker = _marker(
                "ranges",
                index,
                Marker.LINE_STRIP,
                GREEN if verdict.weight >= USED_WEIGHT else RED,
                1,
            )
            marker.points = [Point(x=point.real, y=point.imag) for point in circle]
            markers.append(marker)
        return markers


def _marker(space: str, index: int, kind: int, colour: tuple[float, ...], size: float) -> Marker:
    colours = dict(zip("rgba", (*colour, 1.0), strict=True))
    return fill(
        Marker(ns=space, id=index, type=kind), {"color": colours, "scale": xyz(size, size, size)}
    )
