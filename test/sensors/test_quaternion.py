import pytest
from hypothesis import given
from hypothesis import strategies as st
from transforms3d.euler import euler2quat

from robust_cn.sensors.messages import quaternion

ANGLES = st.floats(-4.0, 4.0)


@given(ANGLES, ANGLES, ANGLES)
def test_quaternion_is_that_of_transforms3d(roll, pitch, yaw):
    attitude = quaternion(yaw, roll, pitch)
    assert list(attitude) == list("wxyz")
    assert list(attitude.values()) == pytest.approx(euler2quat(roll, pitch, yaw), abs=1e-12)
