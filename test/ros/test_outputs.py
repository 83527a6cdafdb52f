import pytest
from hypothesis import given
from hypothesis import strategies as st
from transforms3d.euler import euler2quat

from robust_cn.ros.outputs import quaternion

ANGLES = st.floats(-4.0, 4.0)


@given(ANGLES, ANGLES, ANGLES)
def test_quaternion_is_that_of_transforms3d(roll, pitch, yaw):
    assert quaternion(roll, pitch, yaw) == pytest.approx(euler2quat(roll, pitch, yaw), abs=1e-12)
