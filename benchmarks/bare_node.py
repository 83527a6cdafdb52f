"""The least that a node can do: hear the same inputs, and publish the same outputs."""

from __future__ import annotations

from typing import Any

import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, TwistWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("bare")
    poses = node.create_publisher(PoseWithCovarianceStamped, "pose", 1000)
    odometries = node.create_publisher(Odometry, "odometry", 1000)

    def republish(velocity: Any) -> None:
        pose = PoseWithCovarianceStamped(header=velocity.header)
        poses.publish(pose)
        odometries.publish(Odometry(header=velocity.header, pose=pose.pose, twist=velocity.twist))

    node.create_subscription(TwistWithCovarianceStamped, "dvl", republish, qos_profile_sensor_data)
    node.create_subscription(Imu, "imu", lambda _: None, qos_profile_sensor_data)
    rclpy.spin(node)


if __name__ == "__main__":
    main()
