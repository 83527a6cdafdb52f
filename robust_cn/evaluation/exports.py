"""A track and its beacons as GPX 1.1, KML 2.2 and NMEA 0183. They need a datum."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from datetime import datetime, timezone
from functools import reduce
from operator import xor
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np

from robust_cn.evaluation.replay import Run
from robust_cn.logs.utc import is_utc, iso_times
from robust_cn.navigation.estimates import Estimate
from robust_cn.navigation.history.track import Track

INTERVAL = 1.0  # s; of the rows within one, only the first is exported
DAY = 86400.0  # s
KNOT = 1852.0 / 3600.0  # m/s


class Point(NamedTuple):
    estimate: Estimate
    latitude: float
    longitude: float
    height: float  # m above the surface
    utc: str  # empty if the log's clock is not UTC


def _points(run: Run) -> list[Point]:
    track, datum = run.track, run.datum
    assert datum
    firsts = np.flatnonzero(np.diff(track.time // INTERVAL, prepend=np.nan))
    rows = np.union1d(firsts, [len(track.time) - 1])
    kept = Track._make(column[rows] for column in track)
    dates = iso_times(kept.time) if is_utc(track.time) else [""] * len(rows)
    heights = (0.0 - np.nan_to_num(run.depth[rows])).tolist()
    points = (
        Point(each, *datum.to_globe(each.x, each.y), height, date)
        for each, height, date in zip(kept.rows(), heights, dates, strict=True)
    )
    return [each for each in points if math.isfinite(each.latitude)]


def _add(parent: Element, tag: str, text: str = "", **attributes: str) -> Element:
    """XML cannot hold control characters, not even escaped."""
    child = SubElement(parent, tag, attributes)
    child.text = "".join(each if each.isprintable() else "?" for each in text)
    return child


def _write_xml(path: Path, root: Element) -> None:
    indent(root, "")
    ElementTree(root).write(path, "utf-8", xml_declaration=True)


def write_gpx(path: Path, run: Run) -> None:
    root = Element("gpx", version="1.1", creator="robust_cn")
    root.set("xmlns", "http://www.topografix.com/GPX/1/1")
    for beacon in run.placed_beacons:
        place = _add(root, "wpt", lat=f"{beacon.latitude:.8f}", lon=f"{beacon.longitude:.8f}")
        _add(place, "ele", f"{-beacon.depth:.2f}")
        _add(place, "name", beacon.leader)
    segment = _add(_add(root, "trk"), "trkseg")
    for each in _points(run):
        place = _add(segment, "trkpt", lat=f"{each.latitude:.8f}", lon=f"{each.longitude:.8f}")
        _add(place, "ele", f"{each.height:.2f}")
        if each.utc:
            _add(place, "time", each.utc)
    _write_xml(path, root)


def write_kml(path: Path, run: Run) -> None:
    root, points = Element("kml", xmlns="http://www.opengis.net/kml/2.2"), _points(run)
    document = _add(root, "Document")
    track = _add(document, "Placemark")
    _add(track, "name", "track")
    if points[0].utc:
        span = _add(track, "TimeSpan")
        _add(span, "begin", points[0].utc)
        _add(span, "end", points[-1].utc)
    places = (f"{each.longitude:.8f},{each.latitude:.8f},{each.height:.2f}" for each in points)
    _add(_add(track, "LineString"), "coordinates", " ".join(places))
    for beacon in run.placed_beacons:
        mark = _add(document, "Placemark")
        _add(mark, "name", beacon.leader)
        place = f"{beacon.longitude:.8f},{beacon.latitude:.8f},{-beacon.depth:.2f}"
        _add(_add(mark, "Point"), "coordinates", place)
    _write_xml(path, root)


def write_nmea(path: Path, run: Run) -> None:
    """The talker is IN, for integrated navigation."""
    lines = (f"$IN{each}*{reduce(xor, f'IN{each}'.encode()):02X}\r\n" for each in _sentences(run))
    with path.open("w", encoding="ascii", newline="") as file:
        file.writelines(lines)


def _sentences(run: Run) -> Iterator[str]:
    for beacon in run.placed_beacons:
        name = re.sub(r"[^\w .-]", "_", beacon.leader, flags=re.ASCII)[:20]
        yield f"WPL,{_place(beacon.latitude or 0.0, beacon.longitude or 0.0)},{name}"
    points = _points(run)
    for index, point in enumerate(points):
        now, before = point.estimate, points[max(index - 1, 0)]
        after = points[min(index + 1, len(points) - 1)]
        time = now.time if point.utc else now.time % DAY
        moment = datetime.fromtimestamp(round(time, 2), timezone.utc)
        clock, place = f"{moment:%H%M%S.%f}"[:9], _place(point.latitude, point.longitude)
        moved = complex(after.estimate.x - before.estimate.x, after.estimate.y - before.estimate.y)
        speed = abs(moved) / (abs(after.estimate.time - before.estimate.time) or math.inf) / KNOT
        course, date = _bearing(math.atan2(moved.imag, moved.real)), f"{moment:%d%m%y}"
        yield f"GGA,{clock},{place},1,,,{point.height:.2f},M,,M,,"
        yield f"RMC,{clock},A,{place},{speed:.2f},{course},{date * bool(point.utc)},,,A"
        yield f"HDT,{_bearing(now.yaw)},T"
        yield f"GST,{clock},,{_ellipse(now)},{now.var_y**0.5:.2f},{now.var_x**0.5:.2f},"


def _place(latitude: float, longitude: float) -> str:
    fields = []
    for angle, digits, signs in (latitude, 2, "NS"), (longitude, 3, "EW"):
        degrees, minutes = divmod(round(60.0 * abs(angle), 6), 60.0)
        fields.append(f"{degrees:0{digits}.0f}{minutes:09.6f},{signs[angle < 0.0]}")
    return ",".join(fields)


def _bearing(yaw: float) -> str:
    return f"{round(90.0 - math.degrees(yaw), 1) % 360.0:.1f}"


def _ellipse(now: Estimate) -> str:
    """The standard deviations along its axes, and the bearing of the major one."""
    mean, half = 0.5 * (now.var_x + now.var_y), 0.5 * (now.var_x - now.var_y)
    spread = math.hypot(half, now.cov_xy)
    major, minor = math.sqrt(mean + spread), math.sqrt(max(mean - spread, 0.0))
    return f"{major:.2f},{minor:.2f},{_bearing(0.5 * math.atan2(now.cov_xy, half))}"


EXPORTS: dict[str, Callable[[Path, Run], None]] = {
    "gpx": write_gpx,
    "kml": write_kml,
    "nmea": write_nmea,
}
