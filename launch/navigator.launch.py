"""The navigator, on a vehicle."""

from launch import LaunchDescription

from robust_cn.ros.launching import describe, is_true, navigator


def generate_launch_description() -> LaunchDescription:
    return describe(
        lambda arguments: navigator(arguments, is_true(arguments["use_sim_time"])),
        {"use_sim_time": ("false", "Take the node's clock from /clock.")},
    )
