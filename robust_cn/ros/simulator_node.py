"""simulator_node: publishes a scenario or a mission log as its vehicle would, with the truth."""

from __future__ import annotations

import sys
import time
from pathlib import Path

from robust_cn.ros.running import ConfiguredNode, fill, message_type, run  # first: checks for ROS

# isort: split
from rclpy.clock import Clock, ClockType
from rosgraph_msgs.msg import Clock as ClockMessage

from robust_cn.logs.mission import is_mission, read_mission
from robust_cn.navigation.validation.drops import Drops
from robust_cn.parameters.node import SIMULATOR
from robust_cn.sensors.messages import stamp
from robust_cn.simulation.messages import TOPICS, messages
from robust_cn.simulation.scenario import load_scenario
from robust_cn.simulation.simulate import simulate

TICK = 0.005  # s of wall time
GRACE = 1.0  # s for discovery to finish at the start, and delivery at the end
BURST = 25  # messages a tick; beyond that the mission slows down, as the navigator would lose them


class SimulatorNode(ConfiguredNode):
    def __init__(self) -> None:
        super().__init__("simulator_node")
        self.settings = self.configure(SIMULATOR)
        name = self.settings["scenario"]
        if is_mission(Path(name)):
            mission = read_mission(Path(name), Drops(self.warn))
        else:
            mission = simulate(load_scenario(name), self.settings["seed"])
        self.messages = messages(mission, self.settings["frame_prefix"] + "base_link")
        self.next = next(self.messages, None)
        self.now = self.next.arrival if self.next else 0.0
        self.outlets = {
            topic: self.create_publisher(message_type(kind), topic, 5000)
            for topic, kind in TOPICS.items()
        }
        self.clock_outlet = self.create_publisher(ClockMessage, "/clock", 10)
        self.listeners = 0
        self.wake = self.last_tick = time.monotonic()
        self.started = False
        self.create_timer(TICK, self._on_tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info(f"{name}: waiting for a subscriber")

    def _on_tick(self) -> None:
        wall = time.monotonic()
        elapsed, self.last_tick = wall - self.last_tick, wall
        if not self.started:
            self._await_listeners(wall)
        elif wall >= self.wake and self.next:
            self._play(self.now + min(elapsed, 0.1) * self.settings["speed"])
        elif wall >= self.wake:
            self.finished = self.settings["exit_when_done"]

    def _await_listeners(self, wall: float) -> None:
        inputs = (outlet for topic, outlet in self.outlets.items() if topic != "truth")
        listeners = sum(outlet.get_subscription_count() for outlet in inputs)
        if listeners != self.listeners or not listeners:
            self.listeners, self.wake = listeners, wall + GRACE
        self.started = wall >= self.wake
        if listeners:
            self._tell_time()

    def _play(self, until: float) -> None:
        for _ in range(BURST):
            if self.next is None or self.next.arrival > until:
                self.now = until
                break
            self.now, topic, _, fields = self.next
            self.outlets[topic].publish(fill(self.outlets[topic].msg_type(), fields))
            self.next = next(self.messages, None)
            if self.next is None or topic == "initialpose":  # let the start arrive first
                self.wake = time.monotonic() + (0.2 if self.next else GRACE)
                break
        self._tell_time()
        if self.next is None:
            self.get_logger().info("the mission is over")

    def _tell_time(self) -> None:
        self.clock_outlet.publish(fill(ClockMessage(), {"clock": stamp(self.now)}))


def main() -> int:
    return run(SimulatorNode)


if __name__ == "__main__":
    sys.exit(main())
