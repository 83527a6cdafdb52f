"""`calibrate`, and the parameters that it sets."""

from pathlib import Path

import numpy as np
import pytest

from robust_cn.logs.config import read_parameters
from robust_cn.logs.mission import Mission, write_mission
from robust_cn.parameters import parse_beacon
from support import draw, mean_error, run


def first_half(mission):
    def cut(table):
        count = sum(time <= 1800.0 for time in table["time"])
        return {name: column[:count] for name, column in table.items()}

    return Mission(cut(mission.odometry), cut(mission.ranges), mission.fixes, {})


def calibrated(command, mission, *options):
    write_mission(mission, Path("trial"))
    Path("new.yaml").write_text(command("calibrate", "trial", *options).out)
    return read_parameters(Path("new.yaml"))


def test_other_filters_gain_from_half_a_mission(command):
    errors = []
    for seed, scenario in enumerate(["plain", "offset", "lag", "sound", "iron"]):
        mission = draw(scenario, seed)
        values = calibrated(command, first_half(mission))
        errors.append(
            [
                mean_error(run(mission, **values | {"filter": name}))
                for name in ("sekf", "dead_reckoning")
            ]
        )
    assert (np.mean(errors, axis=0) < (4.5, 22.0)).all(), errors


def test_given_file_is_kept_and_each_value_has_its_uncertainty(command):
    Path("my.yaml").write_text(
        "/**: {ros__parameters: {history: 45, use_sim_time: true, datum: [54, 10.5]}}"
    )
    mission = draw("plain", duration=1500, ranges__offset=[23, 23], bearings__measured=True)
    values = calibrated(command, mission, "--params", "my.yaml", "--set", "filter=vb")
    assert (values["history"], values["use_sim_time"], values["filter"]) == (45.0, True, "vb")
    assert list(map(type, values["datum"])) == [float, float]
    assert float(values["calibration.range_offsets"][0].removeprefix("boat ")) == pytest.approx(
        23, abs=2
    )
    assert abs(values["calibration.bearing_offset_deg"]) == pytest.approx(3.0, abs=0.7)
    lines = Path("new.yaml").read_text().splitlines()
    assert all("±" in line for line in lines if line.startswith("    calibration."))


def test_unobservable_error_is_left_alone_and_a_manoeuvre_is_advised(command):
    values = calibrated(command, draw("convoy", duration=600, bearings__measured=False))
    assert "calibration.deviation_deg" not in values
    assert (
        "deviation_deg is left alone: the run could not show it; run legs"
        in Path("new.yaml").read_text()
    )


def test_dragged_beacon_is_put_in_its_place(command):
    mission, fault_free = (
        draw("dragged"),
        draw(
            "survey",
            leaders=[{"name": "B2", "path": "beacon", "distance": 520, "bearing_deg": 225}],
        ),
    )
    ((name, x, y, depth),) = map(parse_beacon, calibrated(command, mission)["beacons"])
    assert (name, depth) == ("B2", 45.0)
    assert (x, y) == pytest.approx(
        (fault_free.ranges["leader_x"][0], fault_free.ranges["leader_y"][0]), abs=3.0
    )
