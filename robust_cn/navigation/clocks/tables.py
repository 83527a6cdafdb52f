"""Clocks that were set, or that differ, in a mission log. Sorting its rows would hide both."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from robust_cn.navigation.clocks.filter_clock import SHORTEST_JUMP
from robust_cn.navigation.clocks.offsets import AHEAD, post_offset
from robust_cn.navigation.clocks.steps import DAY, LEAST_STEP, post_step
from robust_cn.navigation.validation.drops import Drops
from robust_cn.navigation.validation.finding_log import FindingLog

Columns = dict[str, list[Any]]

MOST_STEPS = 3  # with more, the rows are simply out of order
RUN = 5  # rows on each side of a step


class Step(NamedTuple):
    time: float  # the last before it, on the first clock
    size: float


def find_steps(odometry: Columns, finding_log: FindingLog) -> list[Step]:
    """Where the time leaps a day ahead, or goes back among earlier rows with other readings."""
    times, steps = np.array(odometry["time"], dtype=float), []
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = np.diff(times)
    rows = np.flatnonzero((gaps < -LEAST_STEP) | (gaps > DAY)).tolist()
    for row in rows if len(rows) <= MOST_STEPS else ():
        around = np.diff(times[max(row - RUN, 0) : row + RUN + 2])
        if len(around) <= 2 * RUN or not all(0.0 <= gap < DAY for gap in np.delete(around, RUN)):
            continue
        interval = float(np.median(around))
        if gaps[row] > 0.0 or _overlaps(odometry, times, row, interval):
            steps.append(Step(times[row].item(), gaps[row].item() - interval))
            times[row + 1 :] -= steps[-1].size
            post_step(finding_log, "odom", steps[-1].size, steps[-1].time)
    return steps


def _overlaps(odometry: Columns, times: np.ndarray, row: int, interval: float) -> bool:
    """It is no block that was moved, repeated, or written by another sensor."""
    earlier = int(np.argmin(np.abs(times[: row + 1] - times[row + 1])))
    if (
        times[row + 1] < times[0] + SHORTEST_JUMP
        or abs(times[earlier] - times[row + 1]) > 0.6 * interval
    ):
        return times[row + 1] < times[0] - DAY
    old, new = (
        [odometry[name][first : first + RUN] for name in ("vx", "yaw")]
        for first in (earlier, row + 1)
    )
    kinds = [[set(column) == {None} for column in block] for block in (old, new)]
    return old != new and kinds[0] == kinds[1]


def take_out(steps: list[Step], table: Columns, follows: bool) -> None:
    """In place. A table that may not have followed the clock must show the step itself."""
    for step in steps:
        for name in {"time", "received"} & table.keys():
            times = np.array(table[name], dtype=float)
            if abs(step.size) > DAY:
                later = np.abs(times - step.time - step.size) < np.abs(times - step.time)
            else:
                near = np.abs(times[:-1] - step.time) < abs(step.size) + 60.0
                falls = np.flatnonzero(near & (np.diff(times) < 0.1 * step.size))
                later = (
                    np.arange(len(times)) > falls[0]
                    if len(falls)
                    else follows & (times > step.time)
                )
            moved = np.where(later, times - step.size, times).tolist()
            table[name] = [old and new for old, new in zip(table[name], moved, strict=True)]


def align_to_arrival(ranges: Columns, drops: Drops) -> None:
    """In place: no range is received before it is measured."""
    if "received" in ranges:
        times, received = (np.array(ranges[name], dtype=float) for name in ("time", "received"))
        with np.errstate(invalid="ignore"):
            leads = (times - received)[np.isfinite(times - received) & (received != 0.0)]
        if (
            len(leads) >= RUN
            and np.percentile(leads, 10) > AHEAD
            and np.ptp(np.percentile(leads, (10, 90))) < 60.0
        ):
            lead = post_offset(drops, "range", "", float(np.percentile(leads, 98)))
            ranges["time"] = (times - lead).tolist()
