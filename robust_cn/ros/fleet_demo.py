"""Runs a fleet over virtual modems without `launch`, and prints how each follower did."""

from __future__ import annotations

import argparse
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

from robust_cn.ros.running import stay_on_loopback  # first: checks for ROS

# isort: split
import rclpy
from nav_msgs.msg import Odometry
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import Range

from robust_cn.parameters.errors import InputError
from robust_cn.ros.node_list import NodeSpec, node_list


class FollowerMonitor:
    """One follower: how many ranges it got, and how far its last pose was from the truth."""

    def __init__(self, node: Any, name: str) -> None:
        self.name, self.ranges, self.error = name, 0, math.nan
        self._latest: dict[str, Any] = {}
        for topic in ("odometry", "truth"):
            node.create_subscription(Odometry, f"{name}/{topic}", partial(self._on_pose, topic), 10)
        node.create_subscription(Range, f"{name}/leader/range", self._on_range, 10)

    def _on_range(self, _: Any) -> None:
        self.ranges += 1

    def _on_pose(self, topic: str, message: Any) -> None:
        self._latest[topic] = message
        stamps = [each.header.stamp for each in self._latest.values()]
        if len(stamps) == 2 and stamps[0].sec == stamps[1].sec:
            ours, true = (each.pose.pose.position for each in self._latest.values())
            self.error = math.hypot(ours.x - true.x, ours.y - true.y)


def start(member: NodeSpec) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", f"robust_cn.ros.{member.executable}", "--ros-args"]
    command += ["-r", f"__ns:=/{member.namespace}"]
    for name, value in member.parameters.items():
        command += ["-p", f"{name}:={json.dumps(value)}"]
    return subprocess.Popen(command)


def run_fleet(members: list[NodeSpec], duration: float) -> list[FollowerMonitor]:
    """Run the nodes until `duration` seconds after the first pose, or until Ctrl-C."""
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("fleet_demo")
    monitors = [
        FollowerMonitor(node, each.namespace)
        for each in members
        if each.executable == "navigator_node"
    ]
    processes, end = list(map(start, members)), math.inf
    try:
        while time.monotonic() < end and all(each.poll() is None for each in processes):
            rclpy.spin_once(node, timeout_sec=0.1)
            if end == math.inf and not math.isnan(monitors[0].error):
                end = time.monotonic() + duration
    except KeyboardInterrupt:
        pass
    finally:
        for process in processes:
            process.send_signal(signal.SIGINT)
        for process in processes:
            process.wait()
        node.destroy_node()
        rclpy.shutdown()
    return monitors


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--followers", type=int, default=2)
    parser.add_argument("--modem", default="nm3")
    parser.add_argument("--scenario", default="plain")
    parser.add_argument("--period", type=float, default=10.0, help="s between pings of a follower")
    parser.add_argument("--duration", type=float, default=120.0, help="s, in real time")
    options = vars(parser.parse_args())
    duration = options.pop("duration")
    stay_on_loopback(int(os.environ.get("ROS_DOMAIN_ID") or 1 + os.getpid() % 100))
    with tempfile.TemporaryDirectory() as ports:
        try:
            monitors = run_fleet(node_list(Path(ports), **options), duration)
        except InputError as error:
            print(error, file=sys.stderr)
            return 2
    for each in monitors:
        print(f"{each.name}: {each.ranges} ranges by modem; {each.error:.1f} m from the truth")
    return 0 if all(each.ranges for each in monitors) else 1


if __name__ == "__main__":
    sys.exit(main())
