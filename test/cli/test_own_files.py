"""No command replaces or deletes a file that it did not write."""

import json
import shutil
from pathlib import Path

import pytest

from support import ROOT

RELEASE = ROOT / "test" / "release" / "79160c7"
TABLES = RELEASE / "dive.csv", RELEASE / "pings.csv"
AS_TRUTH, *BEACONS = json.loads((RELEASE / "convert_options.json").read_text())
OWN = "time,x,y\n1750000000,1.25,2\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("name", ["odometry", "ranges", "fixes", "datum"])
def test_convert_refuses_to_replace_a_users_table(command, name):
    Path("own").mkdir()
    Path(f"own/{name}.csv").write_text(OWN)
    said = command("convert", *TABLES, *BEACONS, "--out", "own", status=2).err
    assert f"{name}.csv would be overwritten" in said
    assert contents("own") == {f"{name}.csv": OWN.encode()}


def test_users_truth_stays_beside_a_log_that_is_converted_twice(command):
    Path("own").mkdir()
    Path("own/truth.csv").write_text(OWN)
    for _ in range(2):
        assert "truth.csv is your own" in command("convert", *TABLES, *BEACONS, "--out", "own").err
    command("convert", *TABLES, *BEACONS, AS_TRUTH, "--out", "own", status=2)
    assert Path("own/truth.csv").read_text() == OWN


def test_table_that_the_user_has_edited_is_not_replaced(command):
    command("convert", *TABLES, *BEACONS, "--out", "log")
    edited = Path("log/ranges.csv").read_text().replace("B1", "B7")
    Path("log/ranges.csv").write_text(edited)
    command("convert", *TABLES, *BEACONS, "--out", "log", status=2)
    assert Path("log/ranges.csv").read_text() == edited


def test_outputs_of_an_earlier_release_are_replaced(command):
    for name in ("converted", "result", "compared"):
        shutil.copytree(RELEASE / name, name)
    command("compare", "converted", "--filters", "ekf", "--out", "compared")
    for _ in range(2):
        command("replay", "converted", "--filter", "ekf", "--geojson", "--out", "result")
    command("convert", *TABLES, *BEACONS, "--out", "converted")
    assert not Path("converted/truth.csv").exists()


def test_log_that_a_user_wrote_in_our_layout_is_not_replaced(command):
    shutil.copytree(RELEASE / "converted", "own")
    Path("own/odometry.csv").write_text("time,vx,vy,yaw\n0.000,1.500,0.000,0.100\n")
    before = contents("own")
    command("convert", *TABLES, *BEACONS, "--out", "own", status=2)
    assert contents("own") == before


@pytest.mark.parametrize("name", ["track.csv", "summary.json", "report.html", "track.geojson"])
def test_replay_refuses_to_replace_a_users_file(command, name):
    Path("own").mkdir()
    Path("own", name).write_text(OWN)
    command("replay", RELEASE / "converted", "--geojson", "--out", "own", status=2)
    assert contents("own") == {name: OWN.encode()}


def test_header_without_rows_is_refused_with_the_cause(command):
    Path("pings.csv").write_text("time,leader,range,leader_latitude,leader_longitude\n")
    assert "has no rows" in command("convert", "pings.csv", "--out", "log", status=2).err
