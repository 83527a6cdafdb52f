"""Despiking and preintegration of velocity and heading, with the variance that outages add."""
