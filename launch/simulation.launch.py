"""The navigator against the simulator."""

from typing import Any

from launch import LaunchDescription

from robust_cn.ros.launching import Arguments, describe, navigator, node


def actions(arguments: Arguments) -> list[Any]:
    mission = {
        "scenario": arguments["scenario"],
        "seed": int(arguments["seed"]),
        "speed": float(arguments["speed"]),
    }
    return [*navigator(arguments, simulated=True), node("simulator_node", arguments, mission)]


def generate_launch_description() -> LaunchDescription:
    return describe(
        actions,
        {
            "scenario": ("lake", "A shipped scenario's name, a scenario file, or a mission log."),
            "seed": ("0", "One seed always gives one mission."),
            "speed": ("10", "How many times faster than real time."),
        },
    )
