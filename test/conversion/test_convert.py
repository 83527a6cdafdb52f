"""`convert`: a known track, written as people write it, comes back as the same mission log."""

import csv
import json
import math
import shlex
from datetime import datetime, timezone
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from robust_cn import cli
from robust_cn.conversion import convert as conversion
from robust_cn.sensors.geodesy import Datum
from support import data, read_table

KNOT, BEGAN = 1852 / 3600, 1656719900  # a hundred seconds before a midnight
SECONDS = np.arange(300)
YAW, SPEED = 0.3 + SECONDS / 60.0, 1.5 + 0.2 * np.sin(SECONDS / 40.0)
VELOCITY = SPEED * np.exp(1j * YAW)
TRACK = np.append(0.0, (0.5 * (VELOCITY[1:] + VELOCITY[:-1])).cumsum())
LATITUDE, LONGITUDE = Datum(-33.7, -118.1).to_globe(TRACK.real, TRACK.imag)
HEADING = (90.0 - np.degrees(YAW)) % 360.0
PLACE = {"Latitude": LATITUDE, "Longitude": LONGITUDE}
MOTION = {"Speed (kn)": SPEED / KNOT, "Heading": HEADING}
PLAIN = {"time": SECONDS, **PLACE, **MOTION}


@pytest.fixture
def convert(tmp_path, monkeypatch, capsys):
    """Converts these texts, and returns the exit status and all that was printed."""
    monkeypatch.chdir(tmp_path)

    def run(*texts, options=""):
        for index, text in enumerate(texts):
            Path(f"f{index}").write_text(text, encoding="utf-8")
        files = [f"f{index}" for index in range(len(texts))]
        status = cli.main(["convert", *files, "--out", "log", *shlex.split(options)])
        return status, "".join(capsys.readouterr())

    return run


def table(columns, separator=",", point="."):
    def cell(value):
        return value if isinstance(value, str) else f"{value:.9f}".replace(".", point)

    rows = (map(cell, row) for row in zip(*columns.values(), strict=True))
    return "".join(separator.join(row) + "\n" for row in (columns, *rows))


def dates(spelling):
    return [
        datetime.fromtimestamp(BEGAN + each, timezone.utc).strftime(spelling) for each in range(300)
    ]


def assert_is_the_track(result):
    assert result[0] == 0, result[1]
    odometry, fixes = read_table("log/odometry.csv"), read_table("log/fixes.csv")
    rows = np.round(odometry["time"] - odometry["time"][0]).astype(int)
    assert (len(rows) > 290, rows[-1] > 295) == (True, True)
    assert abs((odometry["vx"] + 1j * odometry["vy"]) - SPEED[rows]).max() < 0.03
    assert abs(np.exp(1j * odometry["yaw"]) - np.exp(1j * YAW[rows])).max() < 0.03
    assert abs(fixes["x"][-1] + 1j * fixes["y"][-1] - TRACK[-1]) < 0.5
    assert read_table("log/datum.csv").item() == pytest.approx((-33.7, -118.1))


@pytest.mark.parametrize(
    ("separator", "point"),
    [(",", "."), (";", ","), ("\t", ","), ("|", "."), (" ", "."), ("   ", ".")],
)
def test_separators_decimal_marks_and_title_rows(separator, point, convert):
    columns = {"Date/Time" if separator != " " else "datetime": dates("%Y-%m-%d %H:%M:%S")}
    text = "Dive 7, by time and speed\n\n" + table(columns | PLACE | MOTION, separator, point)
    assert_is_the_track(convert(text))


@pytest.mark.parametrize(
    "time",
    [
        *({"Time": dates(each)} for each in ("%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p")),
        *({"Time": dates(each)} for each in ("%d-%b-%Y %H:%M:%S.0", "%H:%M:%S", "%d/%m/%y %X")),
        {"Date": dates("%Y/%m/%d"), "Time": dates("%H:%M:%S")},
        {"timestamp": 1e3 * (BEGAN + SECONDS)},
        {"time_ms": 1e3 * SECONDS},
        {"Time": 44743.5 + SECONDS / 86400},
    ],
)
def test_spellings_of_the_time(time, convert):
    assert_is_the_track(convert(table(time | PLACE | MOTION)))


@pytest.mark.parametrize(
    "motion",
    [
        {"speed": SPEED / KNOT, "yaw": YAW},
        {"speed": SPEED * 3.6, "yaw": np.radians(HEADING)},
        {"SpeedKnots": SPEED / KNOT, "heading_deg": HEADING},
        {"V North [m/s]": VELOCITY.imag, "V East [m/s]": VELOCITY.real, "Yaw [deg]": HEADING},
        {"vx": VELOCITY.imag, "vy": VELOCITY.real, "hdg": HEADING},
        {"vx": SPEED, "vy": 0 * SPEED, "yaw": YAW},
        {"SOG": SPEED, "COG": HEADING},
    ],
)
def test_units_and_conventions_follow_from_the_positions(motion, convert):
    assert_is_the_track(convert(table({"time": SECONDS} | PLACE | motion)))


def minutes(degrees):
    return 100.0 * np.trunc(abs(degrees)) + 60.0 * (abs(degrees) % 1.0)


@pytest.mark.parametrize(
    "place",
    [
        {"lat [rad]": np.radians(LATITUDE), "lon [rad]": np.radians(LONGITUDE)},
        {"lat": 1e7 * LATITUDE, "lon": 1e7 * LONGITUDE},
        {"lat": minutes(LATITUDE), "ns": ["S"] * 300, "lon": minutes(LONGITUDE), "ew": ["W"] * 300},
        {"lat": [f"33°{-60 * each - 1980:.6f}'S" for each in LATITUDE], "lon": LONGITUDE},
    ],
)
def test_spellings_of_the_position(place, convert):
    assert_is_the_track(convert(table({"time": SECONDS} | place | MOTION)))


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"gps_speed": SPEED, "dvl_speed": SPEED, "Heading": HEADING}, "--column speed=gps_speed"),
        ({"Speed (m/s)": SPEED / KNOT, "Heading": HEADING}, "--column 'speed=Speed (m/s):kn'"),
        ({"Speed (kn)": SPEED / KNOT, "Heading": np.degrees(YAW)}, "--column yaw=Heading:deg"),
    ],
)
def test_doubt_is_refused_with_the_option_that_settles_it(columns, advice, convert):
    text = table({"time": SECONDS} | PLACE | columns)
    status, said = convert(text)
    assert (status, advice in said, Path("log").exists()) == (2, True, False)
    assert_is_the_track(convert(text, options=advice))


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"time": SECONDS, "speed": SPEED, "heading": HEADING}, "", "--column speed=speed:m/s"),
        ({"time": SECONDS, "speed_mps": SPEED, "yaw": YAW / 2}, "", "do not show the unit"),
        (PLAIN | {"Range": SPEED}, "", "--beacon NAME=LAT,LON"),
        (PLAIN | {"Range": SPEED}, "--beacon b=-33.7,-118.1", "times the positions' distance"),
        (PLAIN | {"Depth (psi)": SPEED}, "", "no unit of depth"),
        (PLAIN | {"time": 1e3 * SECONDS}, "", "time=time:ms"),
        (PLAIN, "--column depth=Tiefe", "no file has readings under 'Tiefe'"),
        (PLAIN, "--column sped=x", "nearest valid name is speed"),
        (PLAIN, "--beacon b=95,0", "not NAME=LAT,LON"),
        ({"a": SECONDS, "b": SPEED}, "", "no header"),
    ],
)
def test_refusals(columns, options, words, convert):
    status, said = convert(table(columns), options=options)
    assert (status, words in said) == (2, True), said


def test_unreadable_rows_are_counted_and_named(convert):
    lines = table(PLAIN).split("\n")
    lines[10], lines[20] = lines[10][:20], "soon" + lines[20]
    lines[30] = lines[30].replace("-33", "x33")
    result = convert("\n".join(lines))
    assert_is_the_track(result)
    for words in ("header's 5 cells (line 11)", "be read (line 21)", "not a number (line 31)"):
        assert words in result[1]


def test_files_are_joined_by_time(convert):
    place, motion = (table({"time": SECONDS} | each) for each in (PLACE, MOTION))
    first, second = (
        table({name: column[part] for name, column in PLAIN.items()})
        for part in (slice(150), slice(150, None))
    )
    assert_is_the_track(convert(place, motion))
    assert_is_the_track(convert(second, first))
    assert "--column latitude=f0/Latitude" in convert(place, table(PLAIN))[1]


def test_ranges_to_a_beacon_replay_on_the_globe(convert):
    beacon = Datum(-33.7, -118.1).to_globe(100.0, -50.0)
    text = table(PLAIN | {"Slant range (ft)": abs(TRACK - (100 - 50j)) / 0.3048})
    assert convert(text, options="--truth --beacon tag={},{}".format(*beacon))[0] == 0
    assert cli.main(["replay", "log", "--out", "out", "--no-report", "--geojson"]) == 0
    summary, track = json.loads(Path("out/summary.json").read_text()), read_table("out/track.csv")
    assert (summary["mean_error"] < 1.0, summary["verdicts"]["used"] > 290) == (True, True)
    assert track.dtype.names[-2:] == ("latitude", "longitude")
    assert track["latitude"][-1] == pytest.approx(LATITUDE[-1], abs=2e-5)
    assert read_table("log/fixes.csv").size == 1


def test_geojson_is_cut_at_the_antimeridian(convert):
    assert convert(table(PLAIN | {"Longitude": (LONGITUDE + 478.0998) % 360 - 180}))[0] == 0
    assert cli.main(["replay", "log", "--out", "out", "--no-report", "--geojson"]) == 0
    features = json.loads(Path("out/track.geojson").read_text())["features"]
    lines = [np.array(each["geometry"]["coordinates"]) for each in features]
    assert [(each[0, 0] > 0, np.ptp(each[:, 0]) < 1) for each in lines] == [(1, 1), (0, 1), (1, 1)]
    assert lines[0][-1].tolist() == [180.0, lines[1][0, 1]]
    assert [len(each["properties"]["times"]) for each in features] == list(map(len, lines))


def nmea(kinds, prefix=""):
    lines = []
    for row, (clock, day) in enumerate(zip(dates("%H%M%S.00"), dates("%d%m%y"), strict=True)):
        place = f"{minutes(LATITUDE[row]):.6f},S,{minutes(LONGITUDE[row]):.6f},W"
        knots, heading = f"{SPEED[row] / KNOT:.3f}", f"{HEADING[row]:.2f}"
        bodies = {
            "ZDA": f"GPZDA,{clock},{day[:2]},{day[2:4]},2022,00,00",
            "GGA": f"GPGGA,{clock},{place},1,09,0.9,1.0,M,40.0,M,,",
            "RMC": f"GNRMC,{clock},A,{place},{knots},{heading},{day},,,A",
            "VTG": f"GPVTG,{heading},T,,M,{knots},N,,K,A",
            "HDT": f"HEHDT,{heading},T",
            "HDG": f"HCHDG,{HEADING[row] + 10:.2f},2.0,E,12.0,W",
            "VBW": f"VDVBW,9.0,0.0,V,{knots},0.0,A",
            "DPT": "SDDPT,12.5,0.0",
        }
        for body in map(bodies.get, kinds.split()):
            check = reduce(lambda total, letter: total ^ ord(letter), body, 0)
            lines.append(f"{prefix.format(BEGAN + row)}${body}*{check:02X}\r\n")
    return "".join(lines)


@pytest.mark.parametrize("prefix", ["", "{}.25 "])
@pytest.mark.parametrize("kinds", ["RMC", "GGA VTG HDT", "ZDA GGA HDG VBW DPT"])
def test_nmea_over_midnight(kinds, prefix, convert):
    assert_is_the_track(convert(nmea(kinds, prefix)))
    odometry = read_table("log/odometry.csv")
    assert odometry["time"][0] // 1 == (BEGAN if prefix or "VTG" not in kinds else BEGAN % 86400)
    assert ("depth" in odometry.dtype.names) == ("DPT" in kinds)


def test_bad_checksums_and_foreign_sentences_are_counted(convert):
    result = convert(nmea("RMC HDT").replace(",S,", ",N,", 3) + "$PUHAW,UVH,1,2\n")
    assert result[0] == 0
    assert "skipped 3 lines with a bad checksum (line 1, 3, 5)" in result[1]
    assert "1 line of $PUHAW" in result[1]


def test_files_over_the_limit_are_refused(convert, monkeypatch):
    monkeypatch.setattr(conversion, "MAX_BYTES", 100)
    assert "over the limit" in convert(table(PLAIN))[1]


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.booleans(),
    st.integers(0, 900),
    st.integers(0, 3000),
    st.text('.,;"\n$*:-e19naif ', max_size=8),
)
def test_any_damage_gives_a_log_or_a_refusal(convert, is_nmea, begin, length, filler):
    text = (nmea("RMC HDG") if is_nmea else table(PLAIN))[:3000]
    assert convert(text[:begin] + filler + text[begin + length :])[0] in (0, 2)


@pytest.mark.parametrize(
    ("name", "options", "rows", "drift"),
    [
        ("tag78_uvc_log_0.csv", "", 2200, 130.0),
        ("GT_trajectory1.csv", "", 400, 3.0),
        ("NBP1406_s330-2014-08-01", "", 600, 10.0),
        (
            "tag78_cowling_none_long_beach_test_457012_0.csv",
            "--column speed=logged_speed:m/s --column heading=logged_heading:deg "
            "--column range=absolute_distance --beacon tag=33.7421588,-118.12206",
            150,
            130.0,
        ),
    ],
)
def test_real_files(name, options, rows, drift, convert):
    assert convert(data(f"native/{name}").read_text(), options=f"--truth {options}")[0] == 0
    assert cli.main(shlex.split("replay log --out out --no-report --filter dead_reckoning")) == 0
    assert json.loads(Path("out/summary.json").read_text())["mean_error"] < drift
    assert len(list(csv.reader(Path("log/odometry.csv").read_text().split()))) > rows
    assert math.isfinite(sum(read_table("log/datum.csv").item()))
