"""Where the leaders are, and where the vehicle is."""

from __future__ import annotations

import math
from typing import Any

from robust_cn.navigation.readings import Covariance2d, circular
from robust_cn.navigation.validation import devices
from robust_cn.navigation.validation.causes import Cause, Unusable
from robust_cn.sensors.fields import number, plane, vector
from robust_cn.sensors.frames import Mount
from robust_cn.sensors.globe import GlobalFix
from robust_cn.sensors.inputs.base import Input
from robust_cn.sensors.messages import SERVICE_ACOUSTIC

MAX_ALTITUDE = 2e4  # m; a larger altitude is treated as unknown


class Geodetic(Input):
    def global_fix(self, message: Any, time: float) -> GlobalFix:
        devices.require_fix_status(getattr(getattr(message, "status", None), "status", 0))
        latitude, longitude = (
            self.scale * number(self.field[key](message)) for key in ("latitude", "longitude")
        )
        devices.require_coordinates(latitude, longitude)
        covariance = self.covariance(message, "covariance")
        mapped = self.settings["covariance"] or self.settings["sigma"]
        if getattr(message, "position_covariance_type", 1) == 0 and not mapped:
            covariance = circular(None)  # unknown, whatever it holds
        devices.require_finite(*covariance)
        altitude = self.field["altitude"](message)
        known = altitude is not None and abs(altitude) < MAX_ALTITUDE
        return GlobalFix(
            time, latitude, longitude, float(altitude) if known else math.nan, covariance
        )


class Leader(Input):
    fields, names = ("name?", "position", "covariance?", "sigma?"), "name"

    def read(self, message: Any, time: float, mount: Mount) -> None:
        x, y, z = (self.scale * value for value in vector(self.field["position"](message)))
        covariance = self.covariance(message, "covariance")
        if self.ned:
            x, y, z, covariance = (
                y,
                x,
                -z,
                Covariance2d(covariance.var_y, covariance.cov_xy, covariance.var_x),
            )
        self.engine.leader(time, self.leader(message), x, y, -z, covariance)


class LeaderFix(Geodetic):
    source, names = "leader", "name"
    fields = (
        *("name?", "latitude", "longitude", "altitude?", "covariance?", "sigma?", "depth?"),
        *("packet?", "packet_length?"),
    )

    def read(self, message: Any, time: float, mount: Mount) -> None:
        if self.settings["packet"]:
            self.packet(message, time)
            return
        fix, depth = self.global_fix(message, time), self.field["depth"](message)
        if (
            depth is None
            and getattr(getattr(message, "status", None), "service", 0) == SERVICE_ACOUSTIC
        ):
            depth = -fix.altitude if math.isfinite(fix.altitude) else 0.0
        self.globe.leader(fix, self.leader(message), None if depth is None else number(depth))


class OwnFix(Geodetic):
    fields = ("latitude", "longitude", "altitude?", "covariance?", "sigma?")

    def read(self, message: Any, time: float, mount: Mount) -> None:
        self.globe.own(self.global_fix(message, time), mount.offset)


class InitialPose(Input):
    fields = ("position", "covariance?")

    def read(self, message: Any, time: float, mount: Mount) -> None:
        frame = getattr(getattr(message, "header", None), "frame_id", "").lstrip("/")
        ours = self.engine.parameters["map_frame"].lstrip("/")
        if frame not in ("", ours):
            raise Unusable(Cause.WRONG_FRAME, f"{frame}, not {ours}")
        x, y, _ = vector(self.field["position"](message))
        self.engine.start(time or None, x, y, plane(self.field["covariance"](message)))
