"""`inspect`, and `replay` on the bags that it describes."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from robust_cn.logs.config import read_parameters
from support import EXAMPLES, data

COUGARS = EXAMPLES / "cougars.yaml"


def replayed(command, *arguments):
    command("replay", *arguments, "--out", "out", "--no-report")
    return json.loads(Path("out/summary.json").read_text())


def test_printed_file_replays_a_simulated_bag(command, log):
    command("simulate", "short.yaml", "--out", "bag", "--bag")
    printed = command("inspect", "bag").out
    assert re.search(r"/dvl +geometry_msgs/msg/TwistWithCovarianceStamped +601 +1.0 Hz", printed)
    Path("my.yaml").write_text(printed)
    from_bag = replayed(command, "bag", "--params", "my.yaml", "--truth", "/truth")
    assert from_bag["mean_error"] == pytest.approx(replayed(command, log)["mean_error"], abs=0.01)


def test_cougars_gives_its_track_and_reports_the_zero_stamps(command):
    bag = data("bags/cougars_mcap")
    summary = replayed(command, bag, "--params", COUGARS)
    assert summary["duration"] == pytest.approx(120.0, abs=2.0)
    assert 75.0 < summary["track_length"] < 100.0
    assert list(summary["zero_stamps"]) == ["/coug2/modem_imu"]
    track = np.loadtxt("out/track.csv", delimiter=",", skiprows=1)
    assert np.isfinite(track).all()
    printed = command("inspect", bag).out
    assert "with a zero stamp" in printed
    Path("my.yaml").write_text(printed)
    assert 75.0 < replayed(command, bag, "--params", "my.yaml")["track_length"] < 100.0


def test_readings_without_lock_are_counted_in_a_ros_1_bag(command):
    printed = command("inspect", data("bags/waterlinked_ros1.bag")).out
    assert "75 without lock" in printed
    Path("my.yaml").write_text(printed)
    assert read_parameters(Path("my.yaml"))["dvl.valid"] == "velocity_valid"


@pytest.mark.parametrize("options", [[], ["--params", COUGARS]])
def test_bag_without_velocity_is_refused_with_its_topics(options, command):
    said = command("replay", data("bags/cougars_sqlite"), *options, status=2).err
    assert "no velocity was found" in said
    assert "sensor_msgs/msg/Imu" in said
