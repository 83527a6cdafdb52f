"""Finds the rows of odometry that are sure to pass validation, and so can form a batch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.clocks.steps import MIN_CLOCK_STEP
from robust_cn.navigation.validation.stuck_values import MIN_VALUE_CHANGE
from robust_cn.navigation.validation.validator import MAX_DEPTH_RATE
from robust_cn.navigation.validation.values import MIN_FILL_VALUE
from robust_cn.parameters import limits

MIN_VALID_RUN = 10  # consecutive valid rows, after which validation holds no reading back


class Rows(NamedTuple):
    """Rows of a log's odometry, as columns. An empty cell is None."""

    time: Sequence[Any]
    vx: Sequence[Any]
    vy: Sequence[Any]
    yaw: Sequence[Any]
    depth: Sequence[Any]
    water_track: Sequence[Any]


def ordinary(rows: Rows) -> Array:
    """True for each row that, like the rows just before it, needs no individual validation.

    Such a row is complete and within bounds, follows the previous row without a gap, and differs
    from it in velocity and yaw, but not in what the DVL tracks. If any row of the log has a depth,
    it must have one too.
    """
    if not rows.time:
        return np.zeros(0, bool)
    time, forward, left, yaws, depths = (np.array(each, float) for each in rows[:-1])

    def change(column: Array) -> Array:
        return abs(np.diff(column, prepend=np.nan))

    with np.errstate(all="ignore"):
        speed = np.hypot(forward, left)
        good = (change(time) > 0.0) & (change(time) <= MIN_CLOCK_STEP)
        good &= (speed > 0.0) & (speed < limits.SPEED) & (abs(yaws) < MIN_FILL_VALUE)
        good &= (change(forward) > MIN_VALUE_CHANGE) | (change(left) > MIN_VALUE_CHANGE)
        good &= change(yaws) > MIN_VALUE_CHANGE
        if 1.0 in rows.water_track:
            good &= change(np.array(rows.water_track) == 1.0) == 0.0
        if not np.isnan(depths).all() or any(each is not None for each in rows.depth):
            good &= (change(depths) < MAX_DEPTH_RATE) & (abs(depths) < limits.DEPTH)
    return np.convolve(good, np.ones(MIN_VALID_RUN))[: len(good)] == MIN_VALID_RUN
