"""`fromLL` and `toLL`, as robot_localization's navsat_transform_node offers them."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

from robust_cn.ros.running import ConfiguredNode, fill
from robust_cn.sensors.geodesy import Datum
from robust_cn.sensors.globe import Globe
from robust_cn.sensors.messages import xyz


class GeoServices:
    """Offers nothing where robot_localization's types are not installed.

    Without a datum the answer is NaN. These services cannot report a failure, and zeros would send
    a vehicle to the map's origin.
    """

    def __init__(self, node: ConfiguredNode, globe: Globe) -> None:
        self.node, self.globe, self._services = node, globe, []
        with suppress(ImportError):
            from robot_localization.srv import FromLL, ToLL

            self._services = [
                node.create_service(FromLL, "fromLL", self._from_globe),
                node.create_service(ToLL, "toLL", self._to_globe),
            ]

    def yield_to_others(self) -> None:
        """Withdraw the services if another node has them too. rclpy on Humble cannot tell."""
        if self._services and hasattr(self.node, "count_services"):
            name = self.node.resolve_service_name("fromLL")
            if self.node.count_services(name) > 1:
                self.node.warn(f"another node offers {name}, so this one no longer does")
                while self._services:
                    self.node.destroy_service(self._services.pop())

    def _from_globe(self, request: Any, response: Any) -> Any:
        point, x, y = request.ll_point, math.nan, math.nan
        if datum := self._datum("fromLL"):
            x, y = datum.to_map(point.latitude, point.longitude)
        x, y = (x, y) if math.isfinite(x + y) else (math.nan, math.nan)
        height = point.altitude - self._surface()
        return fill(response, {"map_point": xyz(x, y, height if math.isfinite(height) else 0.0)})

    def _to_globe(self, request: Any, response: Any) -> Any:
        point, place = request.map_point, (math.nan, math.nan)
        if datum := self._datum("toLL"):
            place = datum.to_globe(point.x, point.y)
        answer = response.ll_point
        answer.latitude, answer.longitude = place if math.isfinite(sum(place)) else (math.nan,) * 2
        answer.altitude = point.z + self._surface()
        return response

    def _datum(self, service: str) -> Datum | None:
        if self.globe.datum is None:
            self.node.warn(
                f"{service} gives NaN until there is a fix, or the parameter datum is set"
            )
        return self.globe.datum

    def _surface(self) -> float:
        return self.globe.surface if math.isfinite(self.globe.surface) else 0.0
