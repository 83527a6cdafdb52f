"""Each shipped example on its vendor's message, and the paths and conditions that they use."""

import math
from types import SimpleNamespace

import pytest

from robust_cn import InputError
from robust_cn.logs.config import read_parameters
from robust_cn.parameters import resolve
from robust_cn.sensors.fields import conditions, getter
from robust_cn.sensors.messages import xyz
from support import ROOT
from support.rig import Rig

LOCKED = {"velocity_mode": 1, "num_good_beams": 4, "velocity_covar": [-1.0] * 9}


@pytest.mark.parametrize(
    ("example", "good", "bad"),
    [
        ("dvl_marine_acoustic", LOCKED, LOCKED | {"velocity_mode": 2}),
        ("dvl_marine_acoustic", LOCKED, LOCKED | {"num_good_beams": 2}),
        ("dvl_waterlinked", {"velocity_valid": True, "time": 200.0}, {"velocity_valid": False}),
    ],
)
def test_dvl(example, good, bad):
    rig = Rig(example)
    for time in range(11):
        rig.imu(time)
        locked = time not in (4, 5)
        rig.send(
            "dvl", time, velocity=xyz(1, 0.5) if locked else xyz(0, 0), **good if locked else bad
        )
    assert rig.place == pytest.approx(10 - 5j)
    assert list(rig.dropped.values()) == [{"no_lock": 2}]


@pytest.mark.parametrize(
    ("example", "good", "bad", "metres"),
    [
        (
            "modem_seatrac",
            {"src_id": 3, "includes_range": True, "range_dist": 1234},
            {"range_dist": 50},
            123.4,
        ),
        ("modem_whoi", {"src": 3, "dest": 1, "owtt": 0.25}, {"owtt": -1.0}, 362.5),
        ("modem_evologics", {"source_id": 3, "range": 300.0}, {"type": 1, "range": 9.0}, 290.0),
        ("modem_nm3", {"address": 3, "count": 6400}, {"count": 0}, 290.0),
    ],
)
def test_modem(example, good, bad, metres):
    rig = Rig(example, sound_speed=1450)
    rig.send("range", 0, **good)
    rig.send("range", 1, **bad)
    assert rig.ranges == [("3", pytest.approx(metres))]
    assert [sum(causes.values()) for causes in rig.dropped.values()] == [1]


def test_depth_from_a_seatrac():
    rig = Rig("modem_seatrac")
    rig.send("depth", 0, depth_local=153)
    assert rig.depth == pytest.approx(15.3)


def test_depth_from_pressure():
    rig = Rig("depth_pressure", surface_pressure=86000)
    rig.send("depth", 0, fluid_pressure=86000 + 998 * 9.80665 * 12.5)
    assert rig.depth == pytest.approx(12.5)


def test_heading_in_degrees_from_any_field():
    rig = Rig(
        imu__type="sensor_msgs/msg/Temperature",
        imu__orientation="temperature",
        imu__scale=math.pi / 180,
        imu__convention="ned",
    )
    rig.send("imu", 0, temperature=270.0)
    rig.dvl(0, 1, 0)
    rig.dvl(1, 1, 0)
    assert rig.place == pytest.approx(-1.0)


@pytest.mark.parametrize(
    "file",
    [ROOT / "config/navigator.yaml", *sorted((ROOT / "config/examples").iterdir())],
    ids=lambda file: file.name,
)
def test_shipped_file_names_only_known_parameters(file):
    given = read_parameters(file)
    assert given
    assert given.keys() <= resolve(given).keys()


def test_wrong_path_is_reported_with_its_parameter():
    rig = Rig(range__value="distance")
    rig.send("range", 0, range=5.0)
    assert rig.dropped == {"leader/range": {"unreadable": 1}}
    assert "range.value: no field distance" in rig.warnings[0]


def test_paths_and_conditions():
    sent = SimpleNamespace(beams=[0, SimpleNamespace(good=3)], mode="bottom", lost=False)
    assert getter("beams[1].good")(sent) == 3
    tests = conditions(
        "beams[1].good >= 3, mode == bottom, lost == false, lost, mode != bottom", ""
    )
    assert [bool(test(sent)) for test in tests] == [True, True, True, False, False]


@pytest.mark.parametrize("text", ["__class__", "a.__dict__", "exit()", "range * 2", "a[b]", "a;b"])
@pytest.mark.parametrize("parameter", ["range.value", "range.valid"])
def test_path_is_data_and_never_code(parameter, text):
    with pytest.raises(InputError, match=parameter):
        Rig(**{parameter: text})
