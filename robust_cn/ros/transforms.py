"""Listens to TF for the sensors' mountings, and broadcasts the transform from the map (REP 105)."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header
from transforms3d.quaternions import mat2quat, quat2mat

from robust_cn.filters.algebra import Array
from robust_cn.ros.running import ConfiguredNode, advertise, fill, qos_warnings
from robust_cn.sensors.fields import numbers
from robust_cn.sensors.frames import Frames, pose_matrix
from robust_cn.sensors.intake import Intake
from robust_cn.sensors.messages import header, xyz
from robust_cn.sensors.stamps import seconds

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None

ODOM_HISTORY_LENGTH = 200  # poses in `odom` that are kept, to match an estimate's stamp
CLOCK_RESET_THRESHOLD = 1.0  # s by which TF stamps must go back to clear that history


class Transforms:
    def __init__(self, node: ConfiguredNode, intake: Intake) -> None:
        parameters = intake.engine.parameters
        self.map, self.odom, self.base = (parameters[f"{k}_frame"] for k in ("map", "odom", "base"))
        self.parameters, self.mode = parameters, parameters["tf_mode"]
        self.mountings, self.moving = intake.frames, Frames()
        self.drops, self._checked = intake.engine.drops, 0
        self.in_odom: deque[tuple[float, Array]] = deque(maxlen=ODOM_HISTORY_LENGTH)
        if TFMessage is None:
            say = node.get_logger().info if self.mode == "none" else node.warn
            say("tf2_msgs is not installed: no TF is broadcast, and none read for mountings")
            self.mode = "none"
            return
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(TFMessage, "/tf_static", self._on_static, latched)
        if self.mode in ("auto", "odom"):
            best_effort = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
            node.create_subscription(
                TFMessage, "/tf", self._on_moving, best_effort, event_callbacks=qos_warnings(False)
            )
        if self.mode != "none":
            self.publisher = advertise(node, "/tf", 100)

    @property
    def state(self) -> str:
        """What is broadcast, for the diagnostics."""
        if self.mode == "none":
            return "off"
        if self.mode == "odom" and not self.in_odom:
            return f"waiting for {self.odom} -> {self.base}"
        return f"{self.map} -> {self.odom if self.in_odom else self.base}"

    def broadcast(self, pose: Any) -> None:
        if self.mode == "none" or (self.mode == "odom" and not self.in_odom):
            return
        position, orientation = pose.pose.pose.position, pose.pose.pose.orientation
        link = TransformStamped(header=pose.header, child_frame_id=self.base)
        link.transform.rotation = orientation
        translation = [position.x, position.y, position.z]
        if self.in_odom:
            time = seconds(pose.header.stamp)
            _, in_odom = min(self.in_odom, key=lambda each: abs(each[0] - time))
            in_map = pose_matrix(translation, quat2mat((orientation.w, *numbers(orientation)[:3])))
            correction = in_map @ np.linalg.inv(in_odom)
            link.header = fill(
                Header(), header(time + self.parameters["transform_tolerance"], self.map)
            )
            link.child_frame_id, translation = self.odom, correction[:3, 3].tolist()
            rotation = dict(zip("wxyz", mat2quat(correction[:3, :3]).tolist(), strict=True))
            link.transform.rotation = type(orientation)(**rotation)
        elif self.moving.version != self._checked:
            self._check_tree()
        fill(link.transform.translation, xyz(*translation))
        self.publisher.publish(TFMessage(transforms=[link]))

    def _check_tree(self) -> None:
        """Warn if broadcasting from the map would give the vehicle's frame a second parent."""
        self._checked, root = self.moving.version, self.moving.root(self.base)
        if root != self.base:
            text = f"{self.base} is under {root} in TF, and now also under {self.map}; "
            self.drops.warn_once("parents", f"{text}set odom_frame or base_frame to {root}")

    def _on_static(self, message: Any) -> None:
        self.mountings.add(message)
        self.moving.add(message, ignore_parent=self.map)
        if (
            self.mode in ("auto", "odom")
            and self.mountings.lookup(self.odom, self.base) is not None
        ):
            self._note_odom(0.0)

    def _on_moving(self, message: Any) -> None:
        version = self.moving.version
        self.moving.add(message, ignore_parent=self.map)
        if self.moving.version != version:
            self._note_odom(seconds(message.transforms[0].header.stamp))

    def _note_odom(self, time: float) -> None:
        pose = self.moving.lookup(self.odom, self.base)
        # Other frames share /tf, and must not give the old pose a new stamp.
        if pose is not None and not (self.in_odom and np.array_equal(pose, self.in_odom[-1][1])):
            if self.in_odom and time < self.in_odom[-1][0] - CLOCK_RESET_THRESHOLD:
                self.in_odom.clear()
            self.in_odom.append((time, pose))
