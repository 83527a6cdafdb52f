"""The candidate causes that are steady errors of the installation, in an operator's words."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.health.diagnosis import Diagnosis, InputNames, degrees
from robust_cn.navigation.models import layout as blocks
from robust_cn.navigation.models.layout import VEHICLE
from robust_cn.navigation.models.posterior import Posterior
from robust_cn.navigation.odometry.increment import Increment

# The sizes that are worth a finding. CERTAIN_SHARE of each must be exceeded for certain.
CERTAIN_SHARE = 0.8
MIN_OFFSET, MIN_DRIFT, MIN_MISPLACEMENT, MIN_LEVER_ARM = 5.0, 5.0, 10.0, 5.0  # m
MIN_DEPTH_ERROR = 7.0  # m
MIN_SURVEY_ERROR = 5.0  # m: less where all beacons are wrong, as their common error does not show
MIN_RANGE_SCALE, MIN_SPEED_SCALE = 0.02, 0.1
MIN_SCALED_ERROR = 2.0  # m by which the longer ranges must be off, for their scale to matter
MIN_LAG = 2.0  # s
MIN_HEADING_OFFSET, MIN_DEVIATION, MIN_ANGLE = map(math.radians, (12.0, 5.0, 10.0))
MIN_TILT_FACTOR = 0.4  # rad of heading for a radian of tilt
DRIFT_SHARE = 0.6  # of MIN_ANGLE; less than CERTAIN_SHARE, because a drift goes on growing
MIN_REVERSED_OFFSET = math.radians(165.0)  # an offset beyond this may be a reversed axis

MAX_RESULTANT_LENGTH = 0.93  # of the mean heading vector; above it no deviation is observable
NEGLIGIBLE_PROBABILITY = 0.15  # of having no compass, below which the speed scale is judged
MIN_SHARED_PROBABILITY = 0.4  # that each leader needs, for one finding about all
MIN_SURVEY_PROBABILITY = 0.9  # from which all beacons are taken as badly surveyed
CANCELLED_SHARE = 0.35  # of a range offset, that a scale error may leave and still cancel it
SOUND_SPEED = 1500.0  # m/s

CALIBRATE = "`robust-cn calibrate` gives"


def candidates(posterior: Posterior, totals: Increment, names: InputNames) -> Iterator[Diagnosis]:
    """`totals` are the odometry's since the start."""
    turned = abs(totals.pointing) < MAX_RESULTANT_LENGTH * totals.time
    yield from _heading(posterior, names.heading, turned)
    if (
        totals.assumed_time < 0.5 * totals.time
        and posterior.without_compass < NEGLIGIBLE_PROBABILITY
    ):
        yield _velocity_scale(posterior, names.velocity)
    if blocks.HEAD in posterior.layout:
        yield from _bearings(posterior)
    rows = posterior.rows((blocks.RANGE_SCALE, VEHICLE, 1.0), (blocks.SOUND, VEHICLE, 1.0))
    support, (scale,) = posterior.exceeds(rows, CERTAIN_SHARE * MIN_RANGE_SCALE)
    what = f"ranges are {abs(scale):.1%} too {_long(scale)}, as from a wrong sound speed"
    remedy = (
        f"Divide the sound speed by {1.0 + scale:.3f}, or multiply calibration.range_scale by that."
    )
    if abs(scale) * posterior.size > MIN_SCALED_ERROR:
        yield Diagnosis("range_scale", "range", support, scale, what, remedy)
    if blocks.OFFSET in posterior.layout:
        yield from _by_leader(posterior)
        yield from _misplaced_leaders(posterior)
        yield from _lever_arms(posterior)


def without_cancelling(found: list[Diagnosis], distance: float) -> list[Diagnosis]:
    """Leave out a scale and an offset of the ranges that cancel at this distance.

    Where the range hardly changes, noise in the leader's position gives such a pair.
    """
    sizes = {each.kind: each.size or 0.0 for each in found}
    offset, scaled = sizes.get("range_offset", 0.0), distance * sizes.get("range_scale", 0.0)
    if abs(offset + scaled) >= CANCELLED_SHARE * abs(offset):
        return found
    return [each for each in found if each.kind not in ("range_offset", "range_scale")]


def _by_leader(posterior: Posterior) -> Iterator[Diagnosis]:
    """A fault that all leaders share is one finding, and not one for each."""
    kinds = (
        (blocks.OFFSET, 1.0, MIN_OFFSET, _offset),
        (blocks.CLOCK, posterior.age, MIN_DRIFT, _drift),
        (blocks.LAG, 1.0, MIN_LAG, _lag),
        (blocks.LEADER_DEPTH, 1.0, MIN_DEPTH_ERROR, _depth),
        (blocks.LEADER_LAG, 1.0, MIN_LAG, _position_lag),
    )
    for block, factor, least, describe in kinds:
        found = [
            (name, *posterior.exceeds(posterior.shared(block, slot, factor), CERTAIN_SHARE * least))
            for name, slot in posterior.leaders.items()
        ]
        supports = np.array([support for _, support, _ in found])
        if len(found) > 1 and (supports @ posterior.weight).min() > MIN_SHARED_PROBABILITY:
            size = float(np.mean([value for _, _, value in found]))
            shared = describe("all leaders", np.median(supports, axis=0), size, posterior)
            yield shared._replace(about="range")
        else:
            yield from (describe(name, each, size, posterior) for name, each, (size,) in found)


def _offset(name: str, support: Array, size: float, _: Posterior) -> Diagnosis:
    what = f"ranges to {name} are {abs(size):.0f} m too {_long(size)}"
    remedy = (
        "If that is the modem's turn-around time, set it in the modem's driver; "
        f"else add {size:.1f} to calibration.range_offset. {CALIBRATE} it for each leader."
    )
    return Diagnosis("range_offset", name, support, size, what, remedy)


def _drift(name: str, support: Array, size: float, posterior: Posterior) -> Diagnosis:
    ppm = abs(size) / max(posterior.age, 1.0) / SOUND_SPEED * 1e6
    what = f"ranges to {name} have grown {abs(size):.0f} m too {_long(size)} since the start"
    remedy = (
        f"For one-way ranging, the clocks drift apart by {ppm:.0f} ppm: "
        "discipline them, or synchronise them just before the dive."
    )
    return Diagnosis("range_drift", name, support, size, what, remedy)


def _lag(name: str, support: Array, size: float, _: Posterior) -> Diagnosis:
    what = f"ranges to {name} are stamped {abs(size):.1f} s too {_late(size)}"
    remedy = (
        "Stamp them when they are measured, and align the clocks; "
        f"or add {size:.1f} to calibration.range_lag."
    )
    return Diagnosis("time_offset", name, support, size, what, remedy)


def _depth(name: str, support: Array, size: float, _: Posterior) -> Diagnosis:
    what = f"the ranges put {name} {abs(size):.0f} m {'deeper' if size > 0.0 else 'shallower'}"
    remedy = (
        f"Check the depth that is given for it; or {CALIBRATE} `beacons` with the depths that fit. "
        "A steady error of the vehicle's own depth looks the same."
    )
    return Diagnosis("leader_misplaced", name, support, abs(size), f"{what} than given", remedy)


def _position_lag(name: str, support: Array, size: float, _: Posterior) -> Diagnosis:
    what = f"the positions of {name} are stamped {abs(size):.1f} s too {_late(size)} for its ranges"
    remedy = (
        f"Align the leader's clock with the vehicle's; or {CALIBRATE} calibration.position_lags."
    )
    return Diagnosis("time_offset", name, support, size, what, remedy)


def _misplaced_leaders(posterior: Posterior) -> Iterator[Diagnosis]:
    """One candidate for all: beacons that were surveyed together are wrong together."""
    surveyed = posterior.surveyed > MIN_SURVEY_PROBABILITY and len(posterior.leaders) > 1
    found = []
    for name, slot in posterior.leaders.items():
        rows = posterior.shared(blocks.PLACE, slot)
        support, shift = posterior.exceeds(
            rows, 0.0 if surveyed else CERTAIN_SHARE * MIN_MISPLACEMENT
        )
        support = support * (posterior.surveyed if surveyed else 1.0)
        found.append((complex(*shift), float(posterior.weight @ support), support, name))
    found.sort(key=lambda each: -abs(each[0]) * each[1])
    if not found or abs(found[0][0]) < MIN_SURVEY_ERROR:
        return
    (place, _, support, name), *others = found
    what = f"leader {name} lies {abs(place):.0f} m from the place that it reports"
    what += f" ({place.real:+.0f} m east, {place.imag:+.0f} m north)"
    for error, probability, _, other in others:
        if probability > CERTAIN_SHARE and abs(error) > MIN_SURVEY_ERROR:
            what += f", and {other} {abs(error):.0f} m"
    remedy = f"Survey it again; or {CALIBRATE} `beacons` with the places that fit."
    yield Diagnosis("leader_misplaced", name, support, abs(place), what, remedy)


def _lever_arms(posterior: Posterior) -> Iterator[Diagnosis]:
    for name, slot in posterior.leaders.items():
        rows = posterior.stacked(blocks.LEVER_ARM, slot)
        support, (forward, left) = posterior.exceeds(rows, CERTAIN_SHARE * MIN_LEVER_ARM)
        what = (
            f"the transducer of {name} lies {forward:+.0f} m ahead and {left:+.0f} m to port "
            "of the position that it reports"
        )
        remedy = f"Have it report the transducer's position; or {CALIBRATE} calibration.lever_arms."
        yield Diagnosis("leader_lever_arm", name, support, math.hypot(forward, left), what, remedy)


def _heading(posterior: Posterior, about: str, turned: bool) -> Iterator[Diagnosis]:
    """In the order in which one explains the next."""
    rows = posterior.shared(blocks.TILT, VEHICLE)
    support, factors = posterior.exceeds(rows, MIN_TILT_FACTOR)
    size = float(np.linalg.norm(factors))
    what = f"the heading changes by up to {size:.1f}° for each degree of roll or pitch"
    remedy = f"Turn on the compass's tilt compensation; or {CALIBRATE} calibration.heading_tilt."
    yield Diagnosis("heading_tilt", about, support, size, what, remedy)

    rows = posterior.shared(blocks.HEADING_LAG, VEHICLE)
    support, (size,) = posterior.exceeds(rows, CERTAIN_SHARE * MIN_LAG)
    what = f"the heading follows a turn {abs(size):.1f} s too {_late(size)}"
    remedy = f"Reduce the compass's damping, or add {size:.1f} to calibration.heading_lag."
    yield Diagnosis("heading_lag", about, support, size, what, remedy)

    rows = posterior.shared(blocks.HEADING_RATE, VEHICLE, -posterior.age)
    support, (size,) = posterior.exceeds(rows, DRIFT_SHARE * MIN_ANGLE)
    off, (zero,) = posterior.exceeds(
        posterior.shared(blocks.COMPASS, VEHICLE, -1.0), MIN_HEADING_OFFSET, angle=True
    )
    what = f"the heading has drifted by {degrees(size)}, and is {degrees(zero)} off"
    if posterior.weight @ support < posterior.weight @ off * posterior.without_compass:
        support, size = off * posterior.without_compass, zero
        what = f"the heading wanders, and is now {degrees(zero)} off"
    remedy = (
        "It is a gyro's, with no compass to hold it: fuse a magnetometer, or keep ranges coming."
    )
    yield Diagnosis("heading_drift", about, support, size, what, remedy)

    rows = posterior.stacked(blocks.DEVIATIONS, VEHICLE)
    support, harmonics = posterior.exceeds(rows, CERTAIN_SHARE * MIN_DEVIATION)
    size = float(np.linalg.norm(harmonics))
    what = f"the heading's error changes with the heading, by {math.degrees(size):.0f}°"
    remedy = f"There is iron or a current near the compass: swing it; or {CALIBRATE} the deviation."
    yield Diagnosis("heading_deviation", about, support * turned, size, what, remedy)

    what = f"the heading is {degrees(zero)} off the direction of travel"
    remedy = (
        "It may be the declination, a gyro's zero, or the mounting of the "
        "compass or the DVL. Check declination_deg, imu.rpy_deg and dvl.rpy_deg."
    )
    if abs(zero) > MIN_REVERSED_OFFSET:
        remedy += " The DVL's forward axis may also be reversed."
    yield Diagnosis("heading_offset", about, off, zero, what, remedy)


def _velocity_scale(posterior: Posterior, about: str) -> Diagnosis:
    support, (scale,) = posterior.exceeds(posterior.shared(blocks.SCALE, VEHICLE), MIN_SPEED_SCALE)
    factor = 1.0 / max(1.0 + scale, 0.01)
    what = f"the velocity reads {factor:.2f} times the true one"
    remedy = "Check dvl.scale and the DVL's sound speed, or multiply calibration.dvl_scale by that."
    return Diagnosis("velocity_scale", about, support, factor, what, remedy)


def _bearings(posterior: Posterior) -> Iterator[Diagnosis]:
    what = "bearings turn the wrong way, and are now mirrored"
    remedy = "Change range.bearing_sense: to the navigator, a bearing is positive to port."
    yield Diagnosis("bearing_convention", "bearing", posterior.mirrored, -1.0, what, remedy)

    what = "bearings are 57 times too small, and are now scaled up"
    remedy = "They were radians already: set range.bearing_scale to 1."
    yield Diagnosis(
        "bearing_convention", "bearing", posterior.shrunk, math.radians(1.0), what, remedy
    )

    rows = posterior.shared(blocks.HEAD, VEHICLE)
    support, (size,) = posterior.exceeds(rows, CERTAIN_SHARE * MIN_ANGLE, angle=True)
    what = f"bearings are {degrees(size)} off"
    remedy = "Set range.rpy_deg to the head's mounting."
    yield Diagnosis("bearing_offset", "bearing", support, size, what, remedy)


def _long(size: float) -> str:
    return "long" if size > 0.0 else "short"


def _late(size: float) -> str:
    return "late" if size > 0.0 else "early"
