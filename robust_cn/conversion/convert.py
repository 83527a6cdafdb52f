"""Lays out the quantities of users' files as a mission log."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robust_cn.conversion import motion, positions
from robust_cn.conversion.files import read_files
from robust_cn.conversion.odometry import NO_VELOCITY, odometry_table
from robust_cn.conversion.quantities import Choice, Clock, Series
from robust_cn.conversion.ranges import Beacons, range_table
from robust_cn.conversion.samples import Samples, as_table, in_metres
from robust_cn.logs.mission import Mission
from robust_cn.logs.table import Columns
from robust_cn.parameters.errors import InputError
from robust_cn.sensors.geodesy import Datum

FIX_SIGMA = 3.0  # m, given to each fix


class Conversion(NamedTuple):
    mission: Mission
    clocks: list[Clock]
    mapping: list[Series]  # those that were used


def convert(
    files: Sequence[Path],
    choices: Mapping[str, Choice],
    beacons: Beacons,
    as_truth: bool,
    warn: Callable[[str], object],
) -> Conversion:
    clocks, found = read_files(files, choices, warn)
    used, track, places, datum, north_turn = list[Series](), None, None, None, None
    if "latitude" in found and "longitude" in found:
        used += [found["latitude"], found["longitude"]]
        places = positions.coordinates(*used)
    elif "east" in found and "north" in found:
        east, north = (in_metres(found[name], used) for name in ("east", "north"))
        track = Samples(east.time, east.values + 1j * north.at(east.time))
    if places is not None and len(places.time):
        datum = Datum(float(places.values[0].imag), float(places.values[0].real))
        track = positions.on_map(places, datum, "the position")
        north_turn = positions.convergence(places, datum)

    if motion.velocity_columns(found) or not (track and "range" in found):
        odometry = odometry_table(found, used, track, north_turn, warn)
    else:
        warn(f"{NO_VELOCITY}. Without one, the log serves only `survey`")
        nothing = np.full(len(track.time), np.nan)
        odometry = as_table(time=track.time, vx=nothing, vy=nothing, yaw=nothing)
    ranges, datum = range_table(found, used, beacons, track, datum, warn)
    fixes = truth = Columns()
    if track:
        truth = as_table(time=track.time, x=track.values.real, y=track.values.imag)
        fixes = {name: column[: 1 if as_truth else None] for name, column in truth.items()}
        fixes["sigma"] = [FIX_SIGMA] * len(fixes["time"])
    elif as_truth:
        raise InputError("--truth needs positions. Give --column latitude=HEADER, and longitude")
    else:
        warn("no positions were recognised, so a replay needs --set 'initial_position=[0, 0]'")
    origin = (datum.latitude, datum.longitude) if datum else None
    mission = Mission(odometry, ranges, fixes, truth if as_truth else {}, origin)
    return Conversion(mission, clocks, used)
