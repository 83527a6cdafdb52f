"""Reads and writes mission logs, bags, parameter files and the saved state."""
