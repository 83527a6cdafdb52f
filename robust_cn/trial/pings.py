"""Takes a boat's fixes and ranges from a log or a bag, and finds where its transducer was."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.logs.mission import is_mission, read_mission
from robust_cn.logs.recording import MissionRecording
from robust_cn.navigation.engine import Engine
from robust_cn.navigation.readings import CENTRE, Attitude, Covariance2d, Offset, Velocity
from robust_cn.navigation.validation.causes import Cause
from robust_cn.navigation.validation.drops import Drops
from robust_cn.navigation.validation.values import known_covariance
from robust_cn.parameters import Parameters, limits
from robust_cn.parameters.errors import InputError
from robust_cn.sensors.geodesy import Datum

MAX_GAP = 15.0  # s between the fixes around a ping
SAME_TIME = 0.1  # s within which one fix is enough
COURSE_TIME = 4.0  # s to either side, over which the course stands in for a heading


class Pings(NamedTuple):
    """In order of time."""

    time: Array
    leader: Array
    measured: Array  # m
    position: Array  # of the transducer
    depth: Array
    fix_sigma: float  # m, as the fixes typically claim


class Collector(Engine):
    """Keeps the readings in place of filtering them, so the boat needs no odometry."""

    def __init__(self, parameters: Parameters, drops: Drops) -> None:
        super().__init__({**parameters, "filter": "dead_reckoning", "motion_model": ""}, drops)
        self.rows = defaultdict[str, list[tuple[Any, ...]]](list)

    def odometry(
        self, source: str, time: float, velocity: Velocity | None, attitude: Attitude | None
    ) -> None:
        if attitude and self.validator.attitude(source, time, attitude):
            self.rows["heading"].append((time, np.exp(1j * attitude.yaw)))

    def depth(self, time: float, depth: float) -> None:
        if abs(depth) < limits.DEPTH:
            self.rows["depth"].append((time, depth))

    def fix(
        self, time: float, x: float, y: float, covariance: Covariance2d, offset: Offset = CENTRE
    ) -> None:
        if self.validator.place("fix", time, x, y, covariance):
            variance = known_covariance(covariance, self.parameters["fix_sigma"]).var_x
            self.rows["fix"].append((time, complex(x, y), variance, complex(*offset[:2])))

    def range(
        self,
        time: float,
        leader: str,
        distance: float,
        variance: float,
        offset: Offset = CENTRE,
        one_way: bool = False,
    ) -> None:
        if one_way or not 0.0 < distance < limits.RANGE:
            self.drops.add("range", Cause.IMPLAUSIBLE, "one-way" * one_way)
        else:
            self.rows["range"].append((time, self.names(leader), distance, complex(*offset[:2])))

    def columns(self, kind: str) -> Any:
        rows = sorted(self.rows[kind], key=lambda row: row[0])
        return [np.array(each) for each in zip(*rows, strict=True)]


def read_pings(
    path: Path,
    collector: Collector,
    definitions: Sequence[Path],
    lever_arm: complex,
    transducer_depth: float | None,
) -> tuple[Pings, Datum]:
    """`lever_arm` is from the antenna to the transducer, forward + i·port."""
    datum = _play(path, collector, definitions)
    if len(collector.rows["fix"]) < 2 or not collector.rows["range"]:
        raise InputError(
            f"{path} has {len(collector.rows['fix'])} fixes and {len(collector.rows['range'])} "
            "two-way ranges. A survey needs the boat's GPS as fixes throughout; do not convert it "
            "with --truth"
        )
    if datum is None:
        raise InputError(
            f"{path} has no datum.csv. Add one, or --set 'datum=[LATITUDE, LONGITUDE]'"
        )
    fixed, track, variance, antenna = collector.columns("fix")
    time, leader, measured, mount = collector.columns("range")
    after = fixed.searchsorted(time).clip(1, len(fixed) - 1)
    early, late = time - fixed[after - 1], fixed[after] - time
    located = (np.minimum(early, late) >= 0.0) & (early + late <= MAX_GAP)
    located |= np.minimum(abs(early), abs(late)) < SAME_TIME
    if not located.any():
        raise InputError(f"{path}: no range has fixes within {MAX_GAP:g} s around it")
    if not located.all():
        collector.drops.warn(f"{(~located).sum()} ranges have no fixes around them, and are unused")

    ahead = np.interp(time + COURSE_TIME, fixed, track) - np.interp(
        time - COURSE_TIME, fixed, track
    )
    if collector.rows["heading"]:
        ahead = np.interp(time, *collector.columns("heading"))
    arm = (lever_arm + mount - antenna[after]) * np.exp(1j * np.angle(ahead))
    depth = np.full(len(time), transducer_depth or 0.0)
    if transducer_depth is None and collector.rows["depth"]:
        depth = np.interp(time, *collector.columns("depth"))
    columns = time, leader, measured, np.interp(time, fixed, track) + arm, depth
    kept: list[Any] = [each[located] for each in columns]
    return Pings._make([*kept, float(np.sqrt(np.median(variance)))]), datum


def _play(path: Path, collector: Collector, definitions: Sequence[Path]) -> Datum | None:
    if not path.exists():
        raise InputError(f"{path}: no such mission log or bag")
    if is_mission(path):
        recording = MissionRecording(read_mission(path, collector.drops))
        recording.play(collector, lambda items, _: items)
        return recording.datum
    from robust_cn.logs.bag_recording import BagRecording  # rosbags is slow to import

    bag = BagRecording(path, "", definitions, needs_odometry=False)
    bag.play(collector, lambda items, _: items)
    return bag.datum
