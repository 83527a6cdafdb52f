"""Adding a log's valid rows in batches gives the same result as adding them one at a time."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from robust_cn.logs import recording
from robust_cn.navigation.batch_input import ordinary
from support import draw, run

BAD_VALUES = [None, math.nan, 0.0, 999.999, "repeat", 1e9]
DAMAGE = st.tuples(
    st.sampled_from(["vx", "yaw", "depth"]),
    st.integers(0, 560),
    st.sampled_from([1, 2, 12, 40]),
    st.sampled_from(BAD_VALUES),
)


@settings(max_examples=15)
@example(0, [("depth", 100, 200, 999.999)], False, False)
@given(st.integers(0, 99), st.lists(DAMAGE, max_size=4), st.booleans(), st.booleans())
def test_batches_give_same_result_as_single_rows(seed, damage, calibrated, smoothed):
    mission = draw("lake", seed, duration=150, rate=4, vehicle__depth=20)
    for name, first, count, value in damage:
        column = mission.odometry[name]
        column[first : first + count] = [column[first] if value == "repeat" else value] * count
    options = {"smoothed": smoothed, "calibration__dvl_scale": 1.02 if calibrated else 1.0}
    quick = run(mission, **options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recording, "MIN_BATCH_ROWS", math.inf)
        slow = run(mission, **options)
    np.testing.assert_allclose(quick.track[:8], slow.track[:8], atol=1e-9)
    assert (quick.dropped, quick.findings) == (slow.dropped, slow.findings)


def test_most_rows_of_a_fault_free_log_can_be_batched():
    columns = draw("lake", duration=100, rate=10).odometry
    chosen = ordinary(*(columns[name] for name in ("time", "vx", "vy", "yaw", "depth")))
    assert chosen.mean() > 0.9
