"""Benchmarks of the node, in its own process, over DDS on loopback."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped

from benchmarks.revisions import REVISION, ROOT, checkout
from robust_cn.ros.running import fill, message_type, stay_on_loopback
from robust_cn.sensors.stamps import seconds
from robust_cn.simulation.messages import TOPICS, messages
from robust_cn.simulation.scenario import load_scenario
from robust_cn.simulation.simulate import simulate

NAVIGATOR = "robust_cn.ros.navigator_node"
SECONDS, ROUNDS = 20, 3
WARM_UP_POSES = 50  # the first second's delays are left out


@contextmanager
def _process(module: str, *settings: str, tree: Path = ROOT) -> Iterator[psutil.Popen]:
    arguments = [part for setting in settings for part in ("-p", setting)]
    command = [sys.executable, "-m", module, "--ros-args", *arguments]
    process = psutil.Popen(command, cwd=tree, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.kill()
        process.wait()


@contextmanager
def _listener(on_pose: Any) -> Iterator[Any]:
    stay_on_loopback(30 + os.getpid() % 60)
    rclpy.init()
    node = rclpy.create_node("benchmark")
    node.create_subscription(PoseWithCovarianceStamped, "pose", on_pose, 100)
    try:
        yield node
    finally:
        node.destroy_node()
        rclpy.shutdown()


def _drive(module: str, tree: Path) -> tuple[list[float], float]:
    """The delays from velocity to pose in ms, and the CPU's share, with odometry at 50 Hz."""
    mission = simulate(load_scenario("lake", {"duration": SECONDS, "rate": 50}), seed=0)
    script = [
        (arrival, topic, fill(message_type(kind)(), fields))
        for arrival, topic, kind, fields in messages(mission)
        if topic not in ("truth", "depth")
    ]
    sent: dict[float, float] = {}
    delays: list[float] = []

    def on_pose(pose: Any) -> None:
        if began := sent.get(seconds(pose.header.stamp)):
            delays.append(1e3 * (time.perf_counter() - began))

    with _listener(on_pose) as node, _process(module, tree=tree) as process:
        publishers = {
            t: node.create_publisher(message_type(kind), t, 100) for t, kind in TOPICS.items()
        }
        while not publishers["dvl"].get_subscription_count():
            time.sleep(0.1)
        time.sleep(1.0)
        executor = rclpy.get_global_executor()
        executor.add_node(node)
        start, used = time.perf_counter(), sum(process.cpu_times()[:2])
        for arrival, topic, message in script:
            # real sensors do not publish at the same instant
            due = start + arrival + 0.005 * (topic == "dvl")
            while (left := due - time.perf_counter()) > 0.0:
                executor.spin_once(timeout_sec=left)
            if topic == "dvl":
                sent[seconds(message.header.stamp)] = time.perf_counter()
            publishers[topic].publish(message)
        return delays[WARM_UP_POSES:], (sum(process.cpu_times()[:2]) - used) / SECONDS


def node(scratch: Path) -> list[list[str]]:
    rivals = (NAVIGATOR, ROOT), (NAVIGATOR, checkout(scratch)), ("benchmarks.bare_node", ROOT)
    rounds = [_drive(*each) for each in rivals * ROUNDS]
    figures = [[*np.percentile(delays, (50, 99)), 100.0 * cpu] for delays, cpu in rounds]
    medians = np.median(np.reshape(figures, (ROUNDS, len(rivals), -1)), axis=0)
    names = (("median delay", "ms"), ("99th percentile of delay", "ms"), ("CPU at 50 Hz", "%"))
    return [
        [
            f"node, {name}",
            f"{now:.2f} {unit}; {REVISION} {then:.2f}; bare node {bare:.2f}",
            f"{now / then:.2f}",
        ]
        for (name, unit), (now, then, bare) in zip(names, medians.T, strict=True)
    ]


def memory(scratch: Path) -> list[list[str]]:
    (scratch / "day.yaml").write_text("duration: 86400\n")
    sizes: dict[int, float] = {}  # MB, by the mission's minute

    def on_pose(pose: Any) -> None:
        if pose.header.stamp.sec // 60 not in sizes:
            sizes[pose.header.stamp.sec // 60] = navigator.memory_info().rss / 1e6

    settings = f"scenario:={scratch / 'day.yaml'}", "speed:=300", "exit_when_done:=true"
    with (
        _listener(on_pose) as listener,
        _process(NAVIGATOR, "use_sim_time:=true") as navigator,
        _process("robust_cn.ros.simulator_node", *settings) as simulator,
    ):
        while simulator.poll() is None:
            rclpy.spin_once(listener, timeout_sec=0.1)
    growth = max(size for minute, size in sizes.items() if minute >= 60) - sizes[60]
    measured = f"{sizes[60]:.0f} MB after 1 h, and {growth:+.1f} MB at most; allowed 5 MB"
    return [[f"node, memory over {max(sizes) / 60:.0f} h", measured, f"{growth / 5:.2f}"]]
