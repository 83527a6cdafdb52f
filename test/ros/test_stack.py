"""TF and a vendor's message, with types that test/messages/build.py generates."""

import cmath
import math
from importlib.util import find_spec

import pytest
from geometry_msgs.msg import TransformStamped

from robust_cn.ros.running import fill
from robust_cn.sensors.stamps import seconds
from support import T0, draw, require, run, vehicle
from support.graph import LATCHED

ORIGIN = {"initial_position": [0.0, 0.0]}
TF = "tf2_msgs/msg/TFMessage"


def needs(*packages):
    require(all(map(find_spec, packages)), f"{' and '.join(packages)}, which `make test` builds")


def links(*transforms):
    return {"transforms": [fill(TransformStamped(), each) for each in transforms]}


def last_from_map(heard):
    """The child frame, translation and rotation of the latest transform from the map."""
    every = [each.transforms[0] for each in heard if each.transforms[0].header.frame_id == "map"]
    if not every:
        return None, None, None
    link = every[-1]
    moved, turned = link.transform.translation, link.transform.rotation
    return link.child_frame_id, complex(moved.x, moved.y), complex(turned.w, turned.z) ** 2


def test_broadcasts_base_link_until_another_node_owns_odom(graph):
    needs("tf2_msgs")
    heard = graph.listen("/tf")
    graph.navigator(ORIGIN)
    graph.outlet("/tf", TF)
    graph.cruise(0, 10, yaw=math.pi / 2)
    expected = ("base_link", pytest.approx(10j), pytest.approx(1j))
    graph.until(lambda: last_from_map(heard) == expected)

    graph.publish("/tf", TF, links(vehicle.transform("odom", "base_link", 3 + 1j, 0.5, T0 + 11)))
    graph.synchronise()
    graph.cruise(11, 11, yaw=math.pi / 2)
    graph.until(lambda: last_from_map(heard)[0] == "odom")
    _, place, heading = last_from_map(heard)
    assert (place + heading * (3 + 1j), heading * cmath.rect(1, 0.5)) == pytest.approx((11j, 1j))
    assert seconds(heard[-1].transforms[0].header.stamp) - (T0 + 11) == pytest.approx(1.5)


def test_very_different_vehicle_with_its_mounting_in_tf(graph):
    needs("tf2_msgs", "demo_modem_msgs")
    calm = {"dvl__spike_share": 0, "compass__spike_share": 0, "ranges__silent": [[180, 201]]}
    mission = draw("lake", duration=200, vehicle__leg_time=[40, 60], vehicle__depth=20, **calm)
    graph.publish("/tf_static", TF, links(*vehicle.MOUNTING_IN_TF), LATCHED)
    graph.navigator(vehicle.PARAMETERS)
    graph.await_latched("/tf_static")
    graph.play(vehicle.foreign_messages(mission))
    expected = run(mission).track
    assert graph.pose_at(200.0) == pytest.approx(complex(expected.x[-1], expected.y[-1]), abs=0.1)


def test_runs_on_without_tf2_msgs_and_says_so_once(graph):
    hide = "import runpy, sys; sys.modules['tf2_msgs'] = None; "
    hide += "runpy.run_module(sys.argv.pop(1), run_name='__main__')"
    node = graph.navigator(ORIGIN, python=("-c", hide))
    assert graph.cruise(0, 5) == pytest.approx(5.0)
    assert node.said.count("tf2_msgs is not installed") == 1


def test_static_odom_gets_the_correction(graph):
    needs("tf2_msgs")
    heard = graph.listen("/tf")
    graph.publish(
        "/tf_static", TF, links(vehicle.transform("odom", "base_link", 3, 0.0, T0)), LATCHED
    )
    graph.navigator(ORIGIN)
    graph.await_latched("/tf_static")
    graph.cruise(0, 5)
    graph.until(lambda: last_from_map(heard)[:2] == ("odom", pytest.approx(2.0)))
