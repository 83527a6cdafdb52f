"""Beacons' places from a boat's GPS and pings."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from robust_cn.logs.bag_writer import write_bag
from robust_cn.logs.beacons import read_beacons
from robust_cn.navigation.readings import circular
from robust_cn.sensors.messages import Message, header, navsat
from robust_cn.simulation.messages import TOPICS
from support import data, read_table
from support.trial import BEACONS, DATUM, along, circle, write, write_survey

ROUND_EACH = along([p for place, _ in BEACONS.values() for p in circle(place, 70)], 2.5)
ONE = {"A": (30 + 40j, 50.0)}


def misses(beacons=BEACONS):
    """For each: the horizontal error and that of the depth, and their sigmas."""
    found = [each.on_map(DATUM) for each in read_beacons(Path("found.csv"))]
    assert [each.name for each in found] == list(beacons)
    return np.transpose(
        [
            (abs(complex(e.x, e.y) - place), abs(e.depth - depth), e.sigma, e.depth_sigma)
            for e, (place, depth) in zip(found, beacons.values(), strict=True)
        ]
    )


def surveyed(command, files, *options):
    command("convert", *files, "--out", "boat")
    return command("survey", "boat", "--out", "found.csv", *options)


@pytest.mark.parametrize("seed", range(3))
def test_convert_and_survey_are_the_whole_job(command, seed):
    outcome = surveyed(command, write_survey(ROUND_EACH, seed))
    error, depth_error, sigma, depth_sigma = misses()
    assert max(error.max(), depth_error.max()) < 0.5
    assert (depth_error < 3.5 * depth_sigma).all()
    assert ((error < 3.0 * sigma) & (sigma < 1.5)).all()
    assert float(outcome.out.split("sound speed is ")[1].split()[0]) == pytest.approx(1470, abs=2)
    assert outcome.err == ""
    assert "Residuals" in Path("found.html").read_text()


def test_transducer_and_turn_around_are_allowed_for(command):
    files = write_survey(ROUND_EACH, arm=-6 + 4j, draught=3.0, turn_around=0.02)
    surveyed(command, files, "--lever-arm=-6,4", "--transducer-depth", 3, "--turn-around", 0.02)
    assert misses()[:2].max() < 0.6


def test_turn_around_that_was_left_in_is_found(command):
    outcome = surveyed(command, write_survey(ROUND_EACH, turn_around=0.02))
    assert "+0.020" in outcome.err or "+0.019" in outcome.err
    assert misses()[:2].max() < 1.0


@pytest.mark.parametrize(
    ("places", "words"),
    [
        ([-300 - 20j, 300 - 20j, -300 - 20j], "from one straight line"),
        (circle(30 + 40j, 100) * 2, "From one circle"),
        (circle(0j, 120) * 2, "From one circle"),
        ([-300 - 20j, -6j, 300 - 20j], ""),
    ],
)
def test_track_that_cannot_fix_a_beacon_says_so_and_stays_honest(command, places, words):
    outcome = surveyed(command, write_survey(along(places, 2.0), beacons=ONE))
    error, depth_error, sigma, depth_sigma = misses(ONE)
    assert words in outcome.err
    assert "undetermined" in outcome.err
    assert "Sail " in outcome.err
    assert error < 3.0 * sigma
    assert depth_error < 3.0 * depth_sigma


@pytest.mark.parametrize("name", ["saga", "glider"])
def test_real_surveys(command, name):
    source = data(f"real/{name}")
    Path("boat").mkdir()
    for each in "odometry.csv", "ranges.csv":
        shutil.copyfile(source / each, f"boat/{each}")
    fixes = (f"{time},{x},{y},1" for time, x, y, _ in read_table(source / "truth.csv"))
    write("boat/fixes.csv", "time,x,y,sigma", *fixes)
    command("survey", "boat", "--out", "found.csv", "--set", "datum=[54.3, 10.2]")
    rows = np.sort(read_table(source / "ranges.csv"), order="leader")
    owners = {e["leader"]: (complex(e["leader_x"], e["leader_y"]), e["leader_depth"]) for e in rows}
    error, depth_error, sigma, _ = misses(owners)
    assert (error < 2.0 * sigma).all()
    assert error.max() < 0.5
    assert depth_error.max() < 0.6


def test_bag_of_a_boat_without_odometry(command):
    sent = []
    for time, place in enumerate(along([*circle(0j, 60), *circle(0j, 120)], 4.0), 1000):
        fix = navsat(*DATUM.to_globe(place.real, place.imag), circular(1.0))
        ping = {"header": header(time, "A"), "range": np.hypot(abs(place - 30 - 40j), 50)}
        sent.append(
            Message(time, "fix", "sensor_msgs/msg/NavSatFix", fix | {"header": header(time, "")})
        )
        sent.append(Message(time, "leader/range", TOPICS["leader/range"], ping))
    write_bag(Path("bag"), sent)
    command("survey", "bag", "--out", "found.csv")
    assert misses(ONE)[:2].max() < 0.1


def test_users_file_stays_and_our_own_is_replaced(command):
    surveyed(command, write_survey(ROUND_EACH))
    command("survey", "boat", "--out", "found.csv")
    edited = Path("found.csv").read_text().replace("A,", "north,")
    Path("found.csv").write_text(edited)
    assert "would be overwritten" in command("survey", "boat", "--out", "found.csv", status=2).err
    assert Path("found.csv").read_text() == edited


def test_log_without_fixes_is_refused(command):
    command("convert", *write_survey(ROUND_EACH[:300]), "--out", "boat", "--truth")
    assert "needs the boat's GPS" in command("survey", "boat", "--out", "found.csv", status=2).err
