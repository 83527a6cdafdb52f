"""The ROS 2 nodes: navigator_node, modem_node, planner_node, simulator_node and fleet_node.

This is the only package that imports rclpy.
"""
