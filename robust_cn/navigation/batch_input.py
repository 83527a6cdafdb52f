"""Finds, in whole columns of odometry, the rows of which screening has nothing to say."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.clocks.steps import LEAST_STEP
from robust_cn.navigation.validation.stuck_values import RESOLUTION
from robust_cn.navigation.validation.validator import CLIMB
from robust_cn.navigation.validation.values import LEAST_FILL
from robust_cn.parameters import limits

SETTLED = 10  # ordinary rows, after which screening holds nothing back

Column = Sequence[float | None]


def ordinary(time: Column, vx: Column, vy: Column, yaw: Column, depth: Column) -> Array:
    """True where a row and those just before it are whole, within bounds, prompt and all new.

    Either all of them have a depth, or no row has.
    """
    time_, ahead, aside, facing, deep = (
        np.array(each, float) for each in (time, vx, vy, yaw, depth)
    )

    def change(column: Array) -> Array:
        return abs(np.diff(column, prepend=np.nan))

    with np.errstate(all="ignore"):
        speed = np.hypot(ahead, aside)
        good = (change(time_) > 0.0) & (change(time_) <= LEAST_STEP)
        good &= (speed > 0.0) & (speed < limits.SPEED) & (abs(facing) < LEAST_FILL)
        good &= (change(ahead) > RESOLUTION) | (change(aside) > RESOLUTION)
        good &= change(facing) > RESOLUTION
        if any(each is not None for each in depth):
            good &= (change(deep) < CLIMB) & (abs(deep) < limits.DEPTH)
    return np.convolve(good, np.ones(SETTLED))[: len(good)] == SETTLED
