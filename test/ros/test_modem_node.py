"""The acoustic link, with real nodes and virtual modems on pseudo-terminals."""

import math

from robust_cn.ros.node_list import node_list
from robust_cn.ros.running import message_type
from robust_cn.sensors.stamps import seconds


def test_boats_gps_reaches_a_followers_pose_through_virtual_water(graph, tmp_path):
    poses, truths = (
        graph.listen("auv2/odometry", "odometry"),
        graph.listen("auv2/truth", "odometry"),
    )
    ranges = []
    kind = message_type("sensor_msgs/msg/Range")
    graph.probe.create_subscription(kind, "auv2/leader/range", ranges.append, 10)
    (tmp_path / "ports").mkdir()
    for executable, space, values in node_list(tmp_path / "ports", 2.0, followers=1):
        graph.start(executable, values, "-r", f"__ns:=/{space}")
    graph.until(lambda: len(ranges) >= 4 and poses)

    assert {each.header.frame_id for each in ranges} == {"1"}
    graph.until(lambda: "used: 1 at" in str(graph.status("auv2/navigator_node: ranges")[1]))
    assert int(graph.status("auv2/modem_node: link")[1]["ranges_from_1"]) >= 4
    last = poses[-1]
    moment = seconds(last.header.stamp)
    graph.until(lambda: truths and seconds(truths[-1].header.stamp) >= moment)
    true = min(truths, key=lambda each: abs(seconds(each.header.stamp) - moment))
    ours, true = last.pose.pose.position, true.pose.pose.position
    assert math.hypot(ours.x - true.x, ours.y - true.y) < 10.0


def test_missing_port_is_an_error_and_the_node_keeps_running(graph, tmp_path):
    node = graph.start(
        "modem_node", {"modem": "nm3", "port": str(tmp_path / "ttyUSB0"), "baudd": 1}
    )
    assert graph.status("link", "is not open")[0].level == b"\2"
    assert "unknown parameter baudd" in node.said
    assert node.interrupt() == 0
