"""The acoustic link: packet, ranging protocol, modem drivers and a simulated channel. No ROS."""
