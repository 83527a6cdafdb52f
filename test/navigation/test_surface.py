"""GPS between dives, where the DVL often has no lock and the fixes turn bad."""

import pytest

from robust_cn import Navigator
from support import T0, cruise, place, started


def float_at(navigator, x, times):
    for time in times:
        navigator.add_attitude(T0 + time, 0.0)
        navigator.add_fix(T0 + time, x + 0.5 * (-1) ** time, 0.0)


@pytest.mark.parametrize("name", ["auto", "sekf"])
def test_stopping_without_lock_is_not_learnt_as_an_error_of_the_dvl(name):
    navigator = started(name, motion_model="drift")
    cruise(navigator, 0, 300, speed=1.5)
    float_at(navigator, 450.0, range(301, 360))
    assert place(cruise(navigator, 360, 460, speed=1.5)) == pytest.approx(600.0, abs=10.0)


def test_lying_still_before_the_dive_is_not_learnt_as_an_error_of_the_assumed_speed():
    navigator = Navigator({"assumed_speed": 1.5})
    float_at(navigator, 0.0, range(120))
    for time in range(120, 220):
        navigator.add_attitude(T0 + time, 0.0)
    assert place(navigator.estimate()) == pytest.approx(150.0, abs=15.0)


def test_bad_fixes_as_the_antenna_goes_under_are_ignored():
    navigator = started()
    cruise(navigator, 0, 50)
    for time in range(1, 31):
        navigator.add_fix(T0 + time, time, 60.0 * (time > 27))
    assert place(navigator.estimate()) == pytest.approx(50.0, abs=1.0)


def test_last_fix_repeated_under_water_is_dropped():
    navigator = started()
    navigator.add_depth(T0 + 1.5, 10.0)
    for time in range(1, 200):
        cruise(navigator, time, time)
        navigator.add_fix(T0 + time, 0.0, 0.0)
    assert place(navigator.estimate()) == pytest.approx(198.0, abs=1.0)
    assert navigator.dropped["fix"]["no_fix"] > 50


def test_drift_at_the_surface_is_doubted_on_the_dive():
    navigator = started()
    for time in range(120):
        cruise(navigator, time, time)
        navigator.add_fix(T0 + time, time, 0.0 if time == 0 else 0.3 * time, sigma=1.0)
    estimate = cruise(navigator, 120, 420)
    assert abs(place(estimate) - (420 + 36j)) < estimate.radius_95
