import math

import pytest

from robust_cn.sensors.messages import pose, quaternion, xyz
from support import T0
from support.rig import Rig
from support.vendors import message

ARRIVAL_CLOCK_START = 3e5


def test_zero_stamps_take_their_arrival_on_the_other_topics_clock():
    rig = Rig()
    for time in range(11):
        compass = message(
            "sensor_msgs/msg/Imu", 0, orientation=quaternion(0.0 if time < 5 else 3.14159)
        )
        rig.intake.receive("imu", compass, ARRIVAL_CLOCK_START + time)
        speed = {"twist": {"linear": {"x": 1.0}}}
        velocity = message(rig.engine.parameters["dvl.type"], T0 + time, twist=speed)
        rig.intake.receive("dvl", velocity, ARRIVAL_CLOCK_START + time)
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
            rig.intake.receive(name, unstamped, ARRIVAL_CLOCK_START + time)
    assert (rig.estimate.time, rig.place) == pytest.approx((ARRIVAL_CLOCK_START + 10, 10.0))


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


def test_sensors_on_different_clocks_give_one_warning():
    rig = Rig()
    for time in range(60):
        rig.imu(time)
        rig.dvl(time + 18, 1, 0)
    assert ["imu: its stamps run 17 s behind" in text for text in rig.warnings] == [True]


def test_initialpose_far_ahead_is_dropped_and_never_applied():
    rig = Rig()
    rig.cruise(0, 10, 1, 0)
    rig.send("initialpose", 130, pose=pose(-5, 7, 0, 0.0, (0, 0, 0)))
    assert rig.cruise(11, 140, 1, 0) == pytest.approx(140.0)
    assert rig.dropped == {"initialpose": {"future": 1}}


def test_odometry_every_half_minute_is_not_a_jump_each_time():
    rig = Rig()
    for time in range(0, 330, 30):
        place = rig.cruise(time, time, 1, 0)
        assert time < 90 or place == pytest.approx(time)


def test_rate_of_turn_from_a_fast_noisy_compass():
    rig, rates = Rig(), []
    for step in range(500):
        rig.imu(step / 50, 0.1 * step / 50 + 0.007 * (-1) ** step)
        rates.append(rig.engine.timeline.kinematics(rig.estimate).turn_rate)
    assert rates[200:] == pytest.approx([0.1] * 300, abs=0.02)


def voyage(rig, seconds, stamp=lambda name, time: time, arrival=lambda time: time):
    """East at about 1 m/s, inside the circle of a leader that is heard every 5 s."""
    for time in range(seconds + 1):
        speed = {"twist": {"linear": {"x": 1.0 + 1e-4 * math.sin(time * time)}}}
        sent = [("imu", "", {"orientation": quaternion(1e-5 * math.sin(time * time))})]
        sent += [("dvl", "", {"twist": speed})]
        if time % 5 == 4:
            east, north = 150 * math.cos(time / 60), 150 * math.sin(time / 60)
            sent += [("leader", "", {"pose": pose(time + east, north, 0, 0, (0, 0, 0))})]
            sent += [("range", "", {"range": 150.0})]
        for name, frame, fields in sent:
            rig.send(name, stamp(name, time), frame, arrival=arrival(time), **fields)
    return rig


@pytest.mark.parametrize("step", [-20.2, -20.0, -4.5, -500.0, 30.0, 2e8])
@pytest.mark.parametrize("inputs", [("imu", "dvl", "leader", "range"), ("imu",), ("imu", "dvl")])
def test_clock_step_does_not_change_the_track(step, inputs):
    def stamp(name, time):
        return time + step if time > 560 and name in inputs else time

    rig = voyage(Rig(range_sigma=1), 620, stamp)
    assert (rig.estimate.time, rig.place) == pytest.approx((T0 + 620, 620), abs=0.1)
    kinds = [kind for kind, _ in rig.findings]
    left_behind = [] if "range" in inputs else ["time_offset"]  # on the old clock
    assert [kind for kind in kinds if kind not in left_behind] == ["clock_step"]


@pytest.mark.parametrize(("name", "lead"), [("leader", 18.0), ("range", 7200.0), ("imu", -9e5)])
def test_input_on_another_clock_is_moved_onto_the_odometrys(name, lead):
    late = 1e6 - T0  # so that no stamp is negative
    rig = Rig(range_sigma=1)
    voyage(
        rig, 100, lambda each, time: late + time + lead * (each == name), lambda time: late + time
    )
    assert rig.place == pytest.approx(100, abs=1.5)
    assert [kind for kind, _ in rig.findings] == ["time_offset"]


def test_odometry_that_waits_in_the_nodes_queue_is_on_no_other_clock():
    """The node falls 100 s behind. Ranges have their own queue, and are handled at once."""
    rig = Rig(range_sigma=1)
    for now in range(400):
        if now % 10 == 0 and now < 300:
            rig.leader(now, "boat", 1000.0, 0.0)
            rig.send("range", now, "boat", range=1000.0 - now)
        if now >= 200 or now % 2 == 0:
            time = now // 2 if now < 200 else now - 100
            rig.send("imu", time, arrival=now, orientation=quaternion(0.0))
            velocity = xyz(1.0 + 1e-9 * (time % 2), 0.0)
            rig.send("dvl", time, arrival=now, twist={"twist": {"linear": velocity}})
    assert rig.place == pytest.approx(299, abs=1.5)
    assert "time_offset" not in dict(rig.findings)


def test_gap_in_a_bag_that_is_played_fast_is_no_step():
    rig = voyage(Rig(), 40, lambda _, time: time + 80 * (time > 30), lambda time: time / 50)
    assert rig.estimate.time == T0 + 120
    assert "clock_step" not in str(rig.findings)


def test_overflowed_nanoseconds_are_corrected():
    rig, second = Rig(), 1_750_000_000
    for step in range(20):
        compass = message("sensor_msgs/msg/Imu", second + step // 2, orientation=quaternion(0.0))
        compass.header.stamp.nanosec = (second * 10**9 + step * 500_000_000) % 2**32
        rig.intake.receive("imu", compass, second + step / 2)
    assert rig.engine.timeline.odometry.times == [second + step / 2 for step in range(20)]
    assert rig.findings == {("out_of_range", "imu")}
