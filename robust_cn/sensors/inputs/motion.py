"""The vehicle's own velocity, attitude and depth."""

from __future__ import annotations

import math
from typing import Any

from transforms3d.euler import euler2quat, mat2euler
from transforms3d.quaternions import quat2mat

from robust_cn.filters.algebra import Array
from robust_cn.navigation.readings import CENTRE, Attitude, Velocity
from robust_cn.navigation.validation import devices
from robust_cn.navigation.validation.causes import Cause, Unusable
from robust_cn.navigation.validation.values import known_variance
from robust_cn.sensors.fields import number, numbers, plane, vector
from robust_cn.sensors.frames import FLIP, NED_TO_ENU, Mount
from robust_cn.sensors.inputs.base import Input
from robust_cn.sensors.messages import WATER_TRACK_MARK

GRAVITY = 9.80665  # m/s²
WATER_TRACK_MODE = 2  # the `velocity_mode` of marine_acoustic_msgs/Dvl for water track


class Moving(Input):
    """The base of the inputs that give a velocity or an attitude."""

    # The covariance of the last attitude, as the message gave it, and the sensor's mounting.
    _attitude_covariance: tuple[Any, Mount] | None = None

    def tilt_variances(self) -> tuple[float, float]:
        """Of the vehicle's last roll and pitch; 0 for what the sensor does not report."""
        if self._attitude_covariance is None:
            return 0.0, 0.0
        values, mount = self._attitude_covariance
        side = {9: 3, 36: 6}.get(len(values) if hasattr(values, "__len__") else 0)
        if side is None:
            return 0.0, 0.0
        roll, pitch, yaw = (float(values[-1 - back * (side + 1)]) for back in (2, 1, 0))
        if mount.rotation is not None:
            roll, pitch, _ = (mount.rotation**2 @ (roll, pitch, yaw)).tolist()
        factor = self.scale**2
        return known_variance(factor * roll), known_variance(factor * pitch)

    def velocity(self, message: Any, mount: Mount) -> Velocity:
        (x, y, z), scale = vector(self.field["velocity"](message)), self.scale
        x, y, z = scale * x, scale * y, scale * z
        var_x, _, var_y = self.covariance(message, "covariance")
        variance = max(var_x, var_y) * scale * scale
        devices.require_finite(x, y, z, var_x, var_y)
        devices.require_bottom_lock(getattr(message, "velocity_valid", True), (x, y, z), variance)
        if self.ned and not mount.inverted:
            y, z = -y, -z
        if mount.rotation is not None:
            x, y, z = mount.rotation.dot((x, y, z)).tolist()
        if self.tests["water_track"]:
            water_track = self.meets("water_track", message)
        else:
            water_track = getattr(message, "velocity_mode", 0) == WATER_TRACK_MODE
            matrix = getattr(getattr(message, "twist", None), "covariance", None)
            water_track |= matrix is not None and bool(matrix[-1] == WATER_TRACK_MARK)
        forward, left, _ = mount.offset
        return Velocity(
            complex(x, y), z, known_variance(variance), complex(forward, left), water_track
        )

    def attitude(self, message: Any, time: float, mount: Mount) -> Attitude:
        values = numbers(self.field["orientation"](message))
        devices.require_finite(*values)
        if len(values) != 4:
            devices.require_angles(values)
            w, x, y, z = euler2quat(*(self.scale * angle for angle in [0.0, 0.0, *values][-3:]))
        else:
            size = math.hypot(*values)
            devices.require_quaternion(size)
            x, y, z, w = values[0] / size, values[1] / size, values[2] / size, values[3] / size
        if self.ned or mount.rotation is not None:
            roll, pitch, yaw = mat2euler(self._on_vehicle(quat2mat((w, x, y, z)), mount))
        else:  # the usual case, at a tenth of the cost
            roll = math.atan2(2.0 * (w * x + y * z), 1.0 - 2.0 * (x * x + y * y))
            pitch = math.asin(min(max(2.0 * (w * y - z * x), -1.0), 1.0))
            yaw = math.atan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z))
        self.globe.follow(time)
        return Attitude(yaw - math.radians(self.engine.parameters["declination_deg"]), roll, pitch)

    def _on_vehicle(self, rotation: Array, mount: Mount) -> Array:
        """Convert the sensor's attitude, in its convention, to the vehicle's in east-north-up."""
        if self.ned:
            rotation = NED_TO_ENU @ rotation if mount.inverted else NED_TO_ENU @ rotation @ FLIP
        return rotation if mount.rotation is None else rotation @ mount.rotation.T


class Dvl(Moving):
    invalid = Cause.NO_LOCK
    fields = ("velocity", "covariance?", "sigma?")

    def read(self, message: Any, time: float, mount: Mount) -> None:
        self.engine.odometry("dvl", time, self.velocity(message, mount), None)


class Imu(Moving):
    fields = ("orientation", "covariance?")

    def read(self, message: Any, time: float, mount: Mount) -> None:
        covariance = self.field["covariance"](message)
        devices.require_orientation(plane(covariance).var_x)
        self._attitude_covariance = covariance, mount
        self.engine.odometry("imu", time, None, self.attitude(message, time, mount))


class Odom(Moving):
    fields = ("velocity", "covariance?", "sigma?", "orientation")

    def read(self, message: Any, time: float, mount: Mount) -> None:
        """Read the velocity and the attitude. If one is invalid, the other is still used."""
        velocity = attitude = None
        try:
            velocity = self.velocity(message, mount)
        except Unusable as unusable:
            self.drop(unusable)
        try:
            attitude = self.attitude(message, time, mount)
            covariance = getattr(getattr(message, "pose", None), "covariance", None)
            self._attitude_covariance = covariance, mount
        except Unusable as unusable:
            self.drop(unusable)
        if velocity or attitude:
            self.engine.odometry("odom", time, velocity, attitude)


class Depth(Input):
    fields = ("value",)

    def read(self, message: Any, time: float, mount: Mount) -> None:
        parameters, field = self.engine.parameters, self.field["value"]
        depth = self.scale * number(field(message))
        usual = "pressure" if field.path == "fluid_pressure" else "z"
        quantity = self.settings["quantity"] or usual
        if quantity == "pressure":
            depth = (depth - parameters["surface_pressure"]) / parameters["water_density"] / GRAVITY
        elif quantity == "z":
            depth = -depth
        if mount.offset != CENTRE:
            _, up = self.engine.timeline.odometry.sample(time).level(mount.offset)
            depth += up
        self.engine.depth(time, depth)
