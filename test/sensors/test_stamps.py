import pytest

from robust_cn.sensors.messages import pose, quaternion
from support import T0
from support.rig import Rig
from support.vendors import message

DAYS = 3e5


def test_zero_stamps_take_their_arrival_on_the_other_topics_clock():
    rig = Rig()
    for time in range(11):
        compass = message(
            "sensor_msgs/msg/Imu", 0, orientation=quaternion(0.0 if time < 5 else 3.14159)
        )
        rig.intake.receive("imu", compass, DAYS + time)
        speed = {"twist": {"linear": {"x": 1.0}}}
        velocity = message(rig.engine.parameters["dvl.type"], T0 + time, twist=speed)
        rig.intake.receive("dvl", velocity, DAYS + time)
    assert rig.estimate.time == T0 + 10
    assert rig.place == pytest.approx(0.0, abs=1e-3)
    assert rig.intake.zero_stamps == {"imu": 11}
    assert ["imu: has zero stamps" in text for text in rig.warnings] == [True]


def test_with_no_stamps_at_all_arrival_is_the_clock():
    rig = Rig()
    for time in range(11):
        for name, fields in (
            ("imu", {"orientation": quaternion(0.0)}),
            ("dvl", {"twist": {"twist": {"linear": {"x": 1.0}}}}),
        ):
            unstamped = message(rig.engine.parameters[f"{name}.type"], 0, **fields)
            rig.intake.receive(name, unstamped, DAYS + time)
    assert (rig.estimate.time, rig.place) == pytest.approx((DAYS + 10, 10.0))


def test_initialpose_stamped_zero_is_now():
    rig = Rig()
    rig.cruise(0, 100, 1, 0)
    rig.send("initialpose", -T0, pose=pose(-5, 7, 0, 2.0, (0, 0, 0)))
    assert rig.cruise(101, 102, 1, 0) == pytest.approx(-3 + 7j)


def test_output_stamps_strictly_increase():
    rig = Rig()
    for time in (0, 1, 1, 3, 2, 3, 4):
        rig.cruise(time, time, 1, 0)
    assert [moment[0] - T0 for moment in rig.poses] == [0, 1, 3, 4]
    assert rig.place == pytest.approx(4.0)
    assert rig.dropped == {"imu": {"duplicate": 2}, "dvl": {"duplicate": 2}}


def test_compass_drives_the_output_only_while_the_dvl_is_silent():
    rig = Rig()
    for time in range(20):
        if not 5 < time < 15:
            rig.dvl(time, 1, 0)
        rig.imu(time + 0.5)
    times = [moment[0] - T0 for moment in rig.poses]
    assert times == [*range(6), *(time + 0.5 for time in range(8, 15)), *range(15, 20)]
