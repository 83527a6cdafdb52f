"""The resolution of an input: the step to which its driver or its logger rounds.

Rounding makes readings repeat while the true value changes by less than one step. So a repeat is
evidence of a stuck or an assumed value only beyond that step.
"""

from __future__ import annotations

import math

UNKNOWN = math.inf  # before the input has changed
SMALLEST_CHANGE = 1e-12  # a smaller one comes from floating-point arithmetic

# The coarsest steps that loggers use. An input that changes only by more is set, and not measured.
COARSEST_SPEED = 0.11  # m/s: 0.1 m/s or 0.2 kn
COARSEST_ANGLE = math.radians(2.1)
COARSEST_POSITION = 2.0  # m: five decimals of a degree, or three of a minute


def refined(resolution: float, change: complex) -> float:
    """The smallest change on any axis, after one more change between two readings."""
    for step in abs(change.real), abs(change.imag):
        if SMALLEST_CHANGE < step < resolution:
            resolution = step
    return resolution


def hidden_change(resolution: float, coarsest: float) -> float:
    """How far a value in the plane can move while its reading stays the same."""
    return math.sqrt(2.0) * resolution if resolution <= coarsest else 0.0
