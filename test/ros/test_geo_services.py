"""`fromLL` and `toLL` over DDS, with generated copies of robot_localization's types."""

import math
from importlib.util import find_spec

import pytest

from robust_cn.ros.running import fill
from robust_cn.sensors.geodesy import Datum
from support import require


@pytest.fixture
def types():
    require(find_spec("robot_localization"), "robot_localization's types")
    from robot_localization.srv import FromLL, ToLL

    return FromLL, ToLL


def from_globe(graph, kind, latitude, longitude):
    point = fill(kind.Request().ll_point, {"latitude": latitude, "longitude": longitude})
    return graph.call("fromLL", kind, ll_point=point).map_point


def test_there_and_back(graph, types):
    graph.navigator({"datum": [54.0, 10.0]})
    point = from_globe(graph, types[0], *Datum(54.0, 10.0).to_globe(300.0, -40.0))
    assert (point.x, point.y) == pytest.approx((300.0, -40.0))
    place = graph.call("toLL", types[1], map_point=point).ll_point
    assert (place.latitude, place.longitude) == pytest.approx((53.99964, 10.004575), abs=1e-5)


def test_no_datum_gives_nan_and_another_server_is_left_alone(graph, types):
    node = graph.navigator({})
    assert math.isnan(from_globe(graph, types[0], 54.0, 10.0).x)
    assert "until there is a fix" in node.said
    graph.probe.create_service(types[0], "fromLL", lambda _, response: response)
    graph.until(lambda: "no longer does" in node.said)
