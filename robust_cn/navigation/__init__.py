"""Readings, motion and range models, and the Navigator with its history. No I/O, and no ROS."""
