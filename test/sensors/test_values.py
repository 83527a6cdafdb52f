"""Values that real drivers send."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robust_cn.sensors.messages import navsat, pose, quaternion, xyz
from support import T0
from support.rig import Rig
from support.vendors import message

NAN, INF = math.nan, math.inf


def variances(value, unused=0.0):
    return [value if index in (0, 7) else 0.0 if index in (1, 6) else unused for index in range(36)]


@pytest.mark.parametrize(
    ("velocity", "covariance", "cause"),
    [
        ((NAN, 0, 0), None, "not_finite"),
        ((1, 0, INF), None, "not_finite"),
        ((5, 0, 0), variances(NAN), "not_finite"),
        ((np.float32(-32.768),) * 3, None, "no_lock"),
        ((0, 0, 0), variances(1e9), "no_lock"),
    ],
)
def test_bad_velocity_is_dropped_and_the_vehicle_coasts(velocity, covariance, cause):
    rig = Rig()
    rig.cruise(0, 10, 1, 0)
    before = rig.estimate
    for time in range(11, 21):
        rig.imu(time)
        rig.dvl(time, *velocity, covariance=covariance)
    assert rig.place == pytest.approx(20.0)
    assert rig.estimate.var_x > before.var_x
    assert rig.dropped == {"dvl": {cause: 10}}
    assert len(rig.warnings) == 1


def variance_after(covariance):
    rig = Rig()
    for time in range(11):
        rig.imu(time)
        rig.dvl(time, 1, 0, covariance=covariance)
    return rig.estimate.var_x


@pytest.mark.parametrize("unused", [1.79e308, NAN])
def test_unused_covariance_entries_have_no_effect(unused):
    assert variance_after(variances(0.3, unused)) == variance_after(variances(0.3))


def test_unknown_variance_is_the_parameters_and_a_tiny_one_is_floored():
    unknown = variance_after(None)
    assert unknown == variance_after(variances(-1.0)) == pytest.approx(2.0**2 + 10 * 0.5**2)
    assert variance_after(variances(1e-8)) == pytest.approx(unknown + 10 * 0.01**2)
    assert variance_after(variances(0.3)) == pytest.approx(unknown + 10 * 0.3)


@pytest.mark.parametrize(
    "fields",
    [
        {"orientation": quaternion(2.0), "orientation_covariance": [-1.0] + [0.0] * 8},
        {"orientation": dict.fromkeys("xyzw", 0.0)},
    ],
)
def test_imu_without_an_attitude_leaves_the_heading(fields):
    rig = Rig()
    rig.cruise(0, 1, 1, 0, yaw=0.5)
    rig.send("imu", 2, **fields)
    assert rig.estimate.yaw == pytest.approx(0.5)
    assert rig.dropped == {"imu": {"no_attitude": 1}}


def test_odom_velocity_and_attitude_are_validated_separately():
    rig = Rig(use_odom=True)
    for time, speed, yaw in ((0, 1.0, 0.0), (1, NAN, math.pi / 2), (2, 2.0, NAN), (3, 0.0, 0.0)):
        placed = {"pose": {"position": xyz(500, 500), "orientation": quaternion(yaw)}}
        rig.send("odom", time, pose=placed, twist={"twist": {"linear": xyz(speed, 0)}})
    assert rig.place == pytest.approx(1 + 3j)
    assert rig.dropped == {"odom": {"not_finite": 2}}
    assert "dvl" not in rig.intake.inputs


def test_range_limits_hold_only_where_they_are_set():
    rig = Rig(range__max=900)
    limited = {"min_range": 10.0, "max_range": 500.0}
    for time, distance in enumerate((0.0, -1.0, 9.0, 501.0, INF, 100.0)):
        rig.send("range", time, "boat", range=distance, **limited)
    rig.send("range", 10, "boat", range=800.0)
    rig.send("range", 11, "boat", range=901.0)
    assert rig.ranges == [("boat", 100.0), ("boat", 800.0)]
    assert rig.dropped == {"leader/range": {"out_of_range": 5, "not_finite": 1}}


def test_range_of_humble_has_no_variance_and_works():
    stamped = message("sensor_msgs/msg/Range", T0, "boat").header
    rig = Rig()
    rig.leader(0, "boat", -100, 0)
    rig.intake.receive("range", SimpleNamespace(header=stamped, range=101.0), T0)
    assert rig.cruise(0, 1, 0, 0) == pytest.approx(1.0, abs=0.01)


def test_reported_range_variance_counts():
    rig = Rig(range__variance="field_of_view")
    rig.leader(0, "boat", -100, 0)
    rig.send("range", 0, "boat", range=101.0, field_of_view=4.0)
    assert rig.cruise(0, 1, 0, 0) == pytest.approx(0.5)


def test_fix_needs_a_status_and_a_latitude_but_no_altitude():
    rig = Rig(initial_position=[], datum=[0.0, 0.0])
    rig.send("fix", 0, **navsat(0.5, 0.5, (0, 0, 0)) | {"status": {"status": -1}})
    rig.send("fix", 1, **navsat(NAN, 0.5, (0, 0, 0)))
    assert rig.estimate is None
    rig.send("fix", 2, altitude=NAN, **navsat(0.001, 0.0, (0, 0, 0)))
    assert rig.place == pytest.approx(110.574j, abs=0.01)
    assert rig.estimate.var_x == pytest.approx(3.0**2)
    assert rig.dropped == {"fix": {"no_fix": 2}}


def test_depth_and_a_leaders_z_are_negative_under_water():
    rig = Rig()
    rig.send("depth", 0, pose=pose(0, 0, -40, 0, (0, 0, 0)))
    rig.leader(0, "boat", -39, 0, -10)
    rig.send("range", 0, "boat", range=50.0)
    assert rig.cruise(0, 1, 0, 0) == pytest.approx(1.0, abs=0.02)


NUMBER = st.floats() | st.floats(-200, 200) | st.just(0.0)
STAMP = st.fixed_dictionaries(
    {"sec": st.integers(995, 1040) | st.integers(-(2**31), 2**31 - 1) | st.just(0)}
)
HEADER = st.fixed_dictionaries({"stamp": STAMP, "frame_id": st.sampled_from(["", "a", "\0"])})
XYZ, XYZW = (st.fixed_dictionaries(dict.fromkeys(keys, NUMBER)) for keys in ("xyz", "xyzw"))
MATRIX = NUMBER.map(lambda value: [value] * 36)
POSE = st.fixed_dictionaries(
    {"pose": st.fixed_dictionaries({"position": XYZ, "orientation": XYZW}), "covariance": MATRIX}
)
ANY_FIELDS = st.fixed_dictionaries(
    {"header": HEADER, "pose": POSE, "orientation": XYZW, "child_frame_id": st.just("a")}
    | {"twist": st.fixed_dictionaries({"twist": st.fixed_dictionaries({"linear": XYZ})})}
    | dict.fromkeys(("range", "latitude", "longitude", "altitude"), NUMBER)
)
NAMES = st.sampled_from(sorted(Rig().intake.inputs))


@settings(max_examples=60)
@given(
    st.lists(st.tuples(NAMES, NAMES | st.none(), ANY_FIELDS), min_size=5, max_size=15), st.randoms()
)
def test_malformed_repeated_and_shuffled_messages_leave_a_finite_state(sent, random):
    rig = Rig(filter="auto", range_sigma=2.5)
    rig.cruise(0, 10, 1, 0)
    sent += sent[::2]
    random.shuffle(sent)
    for name, wrong_type, fields in sent:
        kind = rig.engine.parameters[f"{wrong_type or name}.type"]
        rig.intake.receive(name, message(kind, 0, **fields), T0 + 10)
        e = rig.estimate
        assert all(map(math.isfinite, (e.x, e.y, e.yaw, e.radius_95)))
