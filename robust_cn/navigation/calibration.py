"""Removes known systematic errors from the readings, before any filter sees them."""

from __future__ import annotations

import math

from robust_cn.navigation.readings import Attitude, Beacon, Velocity
from robust_cn.parameters import Parameters, group, parse_beacon, parse_by_leader, parse_lever_arms

MIN_RANGE = 1e-3  # m; keeps a range positive
RANGES_BEFORE_WARNING = 20  # ranges after which every calibrated leader should have been heard


def listed_beacons(parameters: Parameters) -> list[Beacon]:
    """Those of the parameter `beacons`, with their standard deviations."""
    sigmas = parse_by_leader("beacon_sigmas", parameters["beacon_sigmas"])
    places = map(parse_beacon, parameters["beacons"])
    return [Beacon(*each, sigma=abs(sigmas.get(each[0], 0.0))) for each in places]


class Calibration:
    def __init__(self, parameters: Parameters) -> None:
        given = group(parameters, "calibration")
        self._offset, self._lag = given["range_offset"], given["range_lag"]
        self._offsets, self._lags, self._position_lags = (
            parse_by_leader(f"calibration.{name}", given[name])
            for name in ("range_offsets", "range_lags", "position_lags")
        )
        self.lever_arms, self.heading_lag = (
            parse_lever_arms(given["lever_arms"]),
            given["heading_lag"],
        )
        self._unheard = {*self._offsets, *self._lags, *self._position_lags, *self.lever_arms}
        self._ranges, self._tilt = 0, complex(*given["heading_tilt"])
        self._range_scale, self._dvl_scale = given["range_scale"], given["dvl_scale"]
        self._heading = math.radians(given["heading_offset_deg"])
        self._deviation = [math.radians(each) for each in given["deviation_deg"]]
        self.bearing_offset = math.radians(given["bearing_offset_deg"])
        self.changes_odometry = bool(
            self._heading or self._deviation or self._tilt or self._dvl_scale != 1.0
        )

    def hear(self, leader: str) -> list[str]:
        """Count a range, and return the leaders that have a calibration but have sent no range.

        The list is empty except at range number RANGES_BEFORE_WARNING, so they are reported once.
        """
        self._unheard.discard(leader)
        self._ranges += 1
        return sorted(self._unheard) if self._ranges == RANGES_BEFORE_WARNING else []

    def distance(self, leader: str, measured: float, one_way: bool) -> float:
        """A pseudorange has no turn-around time, and may be negative."""
        if one_way:
            return measured / self._range_scale
        offset = self._offsets.get(leader, self._offset)
        return max((measured - offset) / self._range_scale, MIN_RANGE)

    def range_time(self, leader: str, stamp: float) -> float:
        return stamp - self._lags.get(leader, self._lag)

    def position_time(self, leader: str, stamp: float) -> float:
        return self.range_time(leader, stamp) - self._position_lags.get(leader, 0.0)

    def velocity(self, velocity: Velocity) -> Velocity:
        scale = self._dvl_scale
        return velocity._replace(horizontal=velocity.horizontal / scale, up=velocity.up / scale)

    def attitude(self, attitude: Attitude) -> Attitude:
        yaw = attitude.yaw
        harmonics = math.cos(yaw), math.sin(yaw), math.cos(2.0 * yaw), math.sin(2.0 * yaw)
        deviation = sum(
            size * harmonic for size, harmonic in zip(self._deviation, harmonics, strict=False)
        )
        tilt = complex(attitude.roll, attitude.pitch) * complex(*harmonics[:2])
        deviation += (self._tilt.conjugate() * tilt).real
        return attitude._replace(yaw=yaw - self._heading - deviation)
