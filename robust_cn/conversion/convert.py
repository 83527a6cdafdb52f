"""Reads the files, joins their quantities by time, and lays them out as a mission log."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robust_cn.conversion import motion, positions
from robust_cn.conversion.motion import Samples
from robust_cn.conversion.nmea import is_nmea, read_nmea
from robust_cn.conversion.problems import Problems
from robust_cn.conversion.quantities import NONE, Choice, Series
from robust_cn.conversion.tables import read_table
from robust_cn.filters.algebra import Array
from robust_cn.logs.mission import Mission
from robust_cn.logs.table import Columns
from robust_cn.logs.text import read_text
from robust_cn.navigation.models.errors.ranging import SOUND_SPEED
from robust_cn.parameters.errors import InputError
from robust_cn.sensors.geodesy import Datum

MAX_BYTES = 200_000_000  # of all files together
FIX_SIGMA = 3.0  # m, given to each fix
NO_VELOCITY = "no velocity was recognised. Give --column speed=HEADER:m/s, or :kn"
MAX_GAP_INTERVALS = 1.5  # of a quantity's usual interval, over which it is interpolated
MAX_RANGE_RATIO = 2.5  # of the ranges to the positions' distances, or its inverse
SURFACE_DEPTH = 3.0  # m, below which a vehicle has no GPS
MIN_UPWARD_DEPTH = 0.5  # m; a depth whose median is further below 0 is taken as positive upward

Beacons = Mapping[str, tuple[float, float, float]]  # latitude, longitude and depth


class Conversion(NamedTuple):
    mission: Mission
    mapping: list[Series]  # those that were used


def convert(
    files: Sequence[Path],
    choices: Mapping[str, Choice],
    beacons: Beacons,
    as_truth: bool,
    warn: Callable[[str], object],
) -> Conversion:
    clocks, found = _read(files, choices, warn)
    used, track, places, datum = list[Series](), None, None, None
    if "latitude" in found and "longitude" in found:
        used += [found["latitude"], found["longitude"]]
        places = positions.coordinates(*used)
    elif "east" in found and "north" in found:
        east, north = (_in_metres(found[name], used) for name in ("east", "north"))
        track = Samples(east.time, east.values + 1j * north.at(east.time))
    if places is not None and len(places.time):
        datum = Datum(float(places.values[0].imag), float(places.values[0].real))
        track = positions.on_map(places, datum, "the position")

    if motion.velocity_columns(found) or not (track and "range" in found):
        odometry = _dead_reckoning(found, used, track, places, datum)
    else:
        warn(f"{NO_VELOCITY}. Without one, the log serves only `survey`")
        nothing = np.full(len(track.time), np.nan)
        odometry = _table(time=track.time, vx=nothing, vy=nothing, yaw=nothing)
    ranges, datum = _ranges(found, used, beacons, track, datum, warn)
    fixes = truth = dict[str, list[float]]()
    if track:
        truth = _table(time=track.time, x=track.values.real, y=track.values.imag)
        fixes = {name: column[: 1 if as_truth else None] for name, column in truth.items()}
        fixes["sigma"] = [FIX_SIGMA] * len(fixes["time"])
    elif as_truth:
        raise InputError("--truth needs positions. Give --column latitude=HEADER, and longitude")
    else:
        warn("no positions were recognised, so a replay needs --set 'initial_position=[0, 0]'")
    origin = (datum.latitude, datum.longitude) if datum else None
    return Conversion(
        Mission(odometry, ranges, fixes, truth if as_truth else {}, origin), clocks + used
    )


def _dead_reckoning(
    found: Mapping[str, Series],
    used: list[Series],
    track: Samples | None,
    places: Samples | None,
    datum: Datum | None,
) -> Columns:
    """The table of odometry."""
    columns = motion.velocity_columns(found)
    if not columns:
        raise InputError(NO_VELOCITY)
    angles = [found[name] for name in ("heading", "yaw") if name in found][:1]
    if "course" in found and (not angles or columns[0].remark):
        angles.append(found["course"])
    used += angles + columns
    _require_overlap(used)
    headings = [motion.read_heading(each, track) for each in angles]
    if angles and angles[0].name == "course":
        angles[0].remark += "; it stands in for the heading"
    course = headings[-1] if angles and angles[-1].name == "course" else None
    velocity, heading = motion.read_velocity(columns, next(iter(headings), None), course, track)
    if places is not None and datum:
        turn = positions.convergence(places, datum).at(heading.time)
        heading = Samples(heading.time, heading.values * np.exp(1j * turn))
    odometry = _odometry(velocity, heading, _depth(found, used, track))
    if "water" in columns[0].header.lower():
        odometry["water_track"] = [1] * len(odometry["time"])
    return odometry


def _read(
    files: Sequence[Path], choices: Mapping[str, Choice], warn: Callable[[str], object]
) -> tuple[list[Series], dict[str, Series]]:
    """Each file's time, and each quantity from all the files."""
    if sum(each.stat().st_size for each in files if each.is_file()) > MAX_BYTES:
        raise InputError(f"the files are over the limit of {MAX_BYTES // 10**6} MB; convert a part")
    clocks, by_name, empty = list[Series](), dict[str, list[Series]](), list[str]()
    for file in dict.fromkeys(files):
        lines, problems = read_text(file).split("\n"), Problems(file.name)
        clock, *found = (read_nmea if is_nmea(lines) else read_table)(lines, choices, problems)
        for text in problems.described():
            warn(text)
        if not found:
            causes = problems.described() or ["it has no rows with a reading"]
            empty.append("; ".join([f"{file.name} has nothing to convert", *causes]))
            continue
        clocks.append(clock)
        for each in found:
            by_name.setdefault(each.name, []).append(each)
    if not clocks:
        raise InputError(". ".join(empty))
    for text in empty:
        warn(text.partition("; ")[0])
    for name, choice in choices.items():
        if name not in (*by_name, "time", "date") and choice.header != NONE:
            raise InputError(f"--column {name}: no file has readings under {choice.header!r}")
    joined = {name: _joined(parts) for name, parts in by_name.items()}
    for name, legs in ("round_trip", 2.0), ("one_way_time", 1.0):
        if name in joined and "range" not in joined:
            joined["range"] = _as_range(joined[name], legs)
    return clocks, joined


def _as_range(series: Series, legs: float) -> Series:
    distance = SOUND_SPEED / legs * series.in_si(series.unit or "s")
    remark = (
        f"from the {series.name.replace('_', ' ')} in {series.unit or 's'}, at {SOUND_SPEED:g} m/s"
    )
    return replace(series, name="range", values=distance, unit="m", remark=remark)


def _joined(parts: list[Series]) -> Series:
    """The files of one log that was split. Two that cover the same time are ambiguous."""
    parts.sort(key=lambda each: each.time[0])
    for before, after in zip(parts, parts[1:], strict=False):
        if after.time[0] < before.time[-1] or after.unit != before.unit:
            options = (shlex.quote(f"{e.name}={e.file}/{e.header}") for e in (before, after))
            raise InputError(
                f"{before.file} and {after.file} both have the {after.name}, at the same time or "
                f"in different units. Choose with --column {' or --column '.join(options)}"
            )
    time, values = (np.concatenate([getattr(e, key) for e in parts]) for key in ("time", "values"))
    return replace(parts[0], file=", ".join(each.file for each in parts), time=time, values=values)


def _require_overlap(used: Sequence[Series]) -> None:
    late, early = max(used, key=lambda e: e.time[0]), min(used, key=lambda e: e.time[-1])
    if late.time[0] > early.time[-1] and late.file != early.file:
        raise InputError(
            f"the {late.name} in {late.file} begins {late.time[0] - early.time[-1]:.0f} s after "
            f"the {early.name} in {early.file} ends. All files need one clock and one zone"
        )


def _in_metres(series: Series, used: list[Series]) -> Samples:
    if not series.unit:
        series.unit, series.remark = "m", "assumed, as the header has no unit"
    used.append(series)
    return Samples(series.time, series.in_si())


def _depth(
    found: Mapping[str, Series], used: list[Series], track: Samples | None
) -> Samples | None:
    """The depth, positive down.

    An altitude stands in for it only if chosen or negative; a positive one may be above the seabed.
    """
    series = found.get("depth") or found.get("altitude")
    if series is None:
        return None
    margin = SURFACE_DEPTH if series.name == "altitude" else MIN_UPWARD_DEPTH
    upward = np.median(series.values) < -margin
    under_water = upward and series.values.max() < SURFACE_DEPTH
    if series.name == "altitude" and not (series.chosen or under_water):
        return None
    upward = upward or series.name == "altitude"
    depth = _in_metres(series, used)
    remark = "the depth is its negative" if upward else "positive under water"
    if series.header == "DPT" and not series.chosen:
        remark = (
            f"CHECK THIS: taken as the vehicle's own; for an echo sounder, --column depth={NONE}"
        )
        if "range" in found and track and np.median(depth.at(track.time)) > SURFACE_DEPTH:
            raise InputError(
                f"{series.file}: DPT may be the vehicle's depth or the water's. Give "
                f"--column depth=DPT or --column depth={NONE}"
            )
    series.remark = "; ".join(filter(None, (series.remark, remark)))
    return Samples(depth.time, -depth.values if upward else depth.values)


def _interval(samples: Samples) -> float:
    return float(np.median(np.diff(np.unique(samples.time)))) if np.ptp(samples.time) else 0.0


def _gaps(time: Array, samples: Samples) -> Array:
    """From each time to the nearest of the samples."""
    after = np.minimum(samples.time.searchsorted(time), len(samples.time) - 1)
    return np.minimum(abs(samples.time[after] - time), abs(time - samples.time[after - 1]))


def _near(time: Array, samples: Samples) -> Array:
    """The samples at these times, and NaN where they have none nearby."""
    return np.where(
        _gaps(time, samples) <= MAX_GAP_INTERVALS * _interval(samples), samples.at(time), np.nan
    )


def _odometry(velocity: Samples, heading: Samples, depth: Samples | None) -> Columns:
    """A row for each velocity, and for each heading that has no velocity near it."""
    alone = _gaps(heading.time, velocity) > 0.5 * MAX_GAP_INTERVALS * _interval(heading)
    time = np.union1d(velocity.time, heading.time[alone])
    moving = np.where(_gaps(time, velocity) == 0.0, velocity.at(time), complex(np.nan, np.nan))
    table = _table(time=time, vx=moving.real, vy=moving.imag, yaw=np.angle(_near(time, heading)))
    return table | (_table(depth=_near(time, depth)) if depth else {})


def _ranges(
    found: Mapping[str, Series],
    used: list[Series],
    beacons: Beacons,
    track: Samples | None,
    datum: Datum | None,
    warn: Callable[[str], object],
) -> tuple[Columns, Datum | None]:
    """The table of ranges; and the datum, which is a leader's place if there was none."""
    series, moving = found.get("range"), {"leader_latitude", "leader_longitude"} <= found.keys()
    if series is None:
        if beacons:
            raise InputError("--beacon needs ranges. Give --column range=HEADER:m")
        return {name: [] for name in ("time", "leader", "range", "leader_x", "leader_y")}, datum
    if not datum and (track or not (beacons or moving)):
        raise InputError(
            f"{series.file}: the ranges in {series.header!r} need the coordinates of the "
            "vehicle and of their far end. Give --beacon NAME=LAT,LON, or --column "
            f"leader_latitude=HEADER and leader_longitude, or --column range={NONE}"
        )
    assumed, (time, distance) = not series.unit, _in_metres(series, used)
    names = _leader_names(found, used, time, beacons)
    if not (beacons or moving):
        warn(
            "the ranges have no far end. `survey` finds it; a replay needs --beacons, or here "
            "--beacon NAME=LAT,LON"
        )
        unknown = np.full(len(time), np.nan)
        table = _table(time=time) | {"leader": names.tolist()}
        return table | _table(range=distance, leader_x=unknown, leader_y=unknown), datum
    if beacons:
        latitude, longitude, depth = np.array([beacons[name] for name in names.tolist()]).T
        places = longitude + 1j * latitude
    else:
        used += [found["leader_latitude"], found["leader_longitude"]]
        reported = positions.coordinates(*used[-2:])
        if not len(reported.time):
            raise InputError(f"{used[-1].file}: the leader has no valid position")
        places, depth = _near(time, reported), np.zeros(len(time))
    if "leader_depth" in found:
        depth = _in_metres(found["leader_depth"], used).at(time)
    known = np.isfinite(places)
    if not known.any():
        raise InputError("the leader's positions and the ranges do not cover the same time")
    datum = datum or Datum(float(places[known][0].imag), float(places[known][0].real))
    places[known] = positions.on_map(Samples(time, places[known]), datum, "the leader").values
    places[~known] = complex(np.nan, np.nan)
    if track:
        separation = abs(_near(time, track) - places)
        if (comparable := np.isfinite(separation)).any():
            ratios = distance[comparable] / (separation[comparable] + 1.0)
            _check_ranges(series, assumed, float(np.median(ratios)))
    table = _table(time=time) | {"leader": names.tolist()}
    table |= _table(range=distance, leader_x=places.real, leader_y=places.imag, leader_depth=depth)
    return table, datum


def _leader_names(
    found: Mapping[str, Series], used: list[Series], time: Array, beacons: Beacons
) -> Array:
    """The name of each range's leader. A sole beacon gets all the ranges."""
    column = found.get("leader")
    if len(beacons) == 1 and (column is None or len(set(column.values.tolist()) - {""}) == 1):
        return np.full(len(time), next(iter(beacons)))
    if column is None:
        if beacons:
            raise InputError("with several beacons, give --column leader=HEADER for their names")
        return np.full(len(time), "leader")
    used.append(column)
    # Ranges that share a time take the names of that time in their order.
    within = np.arange(len(time)) - time.searchsorted(time)
    names = column.values[np.minimum(column.time.searchsorted(time) + within, len(column.time) - 1)]
    if beacons and (unplaced := set(names.tolist()) - beacons.keys()):
        name = min(unplaced)
        raise InputError(f"{name!r} has no place. Give --beacon {shlex.quote(f'{name}=LAT,LON')}")
    return names


def _check_ranges(series: Series, assumed: bool, ratio: float) -> None:
    fit = f"typically {ratio:.2f} times the positions' distance"
    if 1.0 / MAX_RANGE_RATIO < ratio < MAX_RANGE_RATIO:
        series.remark = fit
    elif assumed:
        raise InputError(
            f"{series.file}: taken as metres, {series.header!r} is {fit}. Check the "
            f"leader's place; give --column {shlex.quote(f'range={series.header}:m')} or its unit"
        )
    else:
        series.remark = f"CHECK THIS: {fit}"


def _table(**columns: Array) -> Columns:
    return {name: np.round(column, 6).tolist() for name, column in columns.items()}
