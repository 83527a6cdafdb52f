"""The steady faults that the estimator has found, in an operator's words."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Iterator

import numpy as np

from robust_cn.navigation.health.diagnosis import Diagnosis, InputNames
from robust_cn.navigation.history.epochs import Epoch
from robust_cn.navigation.models import layout as parts
from robust_cn.navigation.models.layout import VEHICLE
from robust_cn.navigation.models.posterior import JOLTED, RELOCATED, STEPPED, Posterior

SURE = 0.97  # the probability from which a cause is named,
STILL = 0.4  # down to which it then stays,
POSSIBLE = 0.15  # and from which it is named as an alternative
MOST_OF = 0.8  # of the sizes below: so much must be certain

# What is worth saying
OFFSET, DRIFT, MISPLACED, RELOCATION = 5.0, 5.0, 10.0, 15.0  # m
SURVEYED = 5.0  # m: the same where all are wrong, as what they share does not show
SCALE, SPEED_SCALE = 0.02, 0.1
SCALED = 2.0  # m by which the longer ranges must be off, for their scale to matter
LAG = 2.0  # s
ZERO, DEVIATION, WANDER = map(math.radians, (12.0, 5.0, 10.0))
JOLT = 0.15  # m/s
ONE_BEARING = math.cos(math.radians(2 * 10.0))  # lines of sight within about 10° of each other
ADRIFT = 10.0  # m

CALIBRATE = "`robust-cn calibrate` gives"


def infer(
    posterior: Posterior, epoch: Epoch, names: InputNames, posted: Collection[tuple[str, str]]
) -> list[Diagnosis]:
    """Those that are sure enough to post. One that is `posted` already needs less."""

    def sure(each: Diagnosis) -> bool:
        return each.probability > (STILL if (each.kind, each.about) in posted else SURE)

    found = list(_geometry(epoch, bearings=parts.HEAD in posterior.layout))
    if parts.SCALE not in posterior.layout:
        return found
    found += [each for each in _heading(posterior, names.heading) if sure(each)][:1]
    if epoch.totals.assumed_time < 0.5 * epoch.totals.time and posterior.wandering < POSSIBLE:
        found += filter(sure, _velocity(posterior, names.velocity))

    if parts.HEAD in posterior.layout:
        found += [each for each in _head(posterior) if sure(each)][:1]

    ranging = sorted(_ranging(posterior), key=lambda each: -each.probability)
    chosen = list(filter(sure, ranging))
    rivals = [each for each in ranging if each.probability > POSSIBLE and not sure(each)]
    if (
        not chosen
        and len(rivals) > 1
        and abs(sum(each.probability for each in rivals) - 1.0) < 0.03
    ):
        chosen, rivals = rivals[:1], rivals[1:]  # one of them it is
    if chosen and rivals and chosen[-1].probability < SURE:
        other = f"The run so far cannot tell this from another cause: {rivals[0].what}."
        chosen[-1] = chosen[-1]._replace(remedy=f"{chosen[-1].remedy} {other}")
    return found + chosen


def _ranging(posterior: Posterior) -> Iterator[Diagnosis]:
    rows = posterior.rows((parts.RANGE_SCALE, VEHICLE, 1.0), (parts.SOUND, VEHICLE, 1.0))
    probability, (scale,) = posterior.exceeds(rows, MOST_OF * SCALE)
    what = f"ranges are {abs(scale):.1%} too {_long(scale)}, as from a wrong sound speed"
    remedy = (
        f"Divide the sound speed by {1.0 + scale:.3f}, or multiply calibration.range_scale by that."
    )
    if abs(scale) * posterior.size > SCALED:
        yield Diagnosis("range_scale", "range", probability, scale, what, remedy)
    if parts.OFFSET not in posterior.layout:
        return
    yield from _by_leader(posterior)
    yield from _places(posterior)

    moved = posterior.changes[:, RELOCATED]
    size = float(moved[np.argmax(posterior.weight * (moved > RELOCATION))])
    what = f"the measurements put the vehicle {size:.0f} m from where its start and odometry did"
    remedy = "The start was wrong, the vehicle was carried, or the leader is not where it says."
    probability = float(posterior.weight @ (moved > RELOCATION))
    yield Diagnosis("position_jump", "initialpose", probability, size, what, remedy)


def _by_leader(posterior: Posterior) -> Iterator[Diagnosis]:
    """A fault that all leaders share is one finding, and not one for each."""
    kinds = (
        (parts.OFFSET, 1.0, OFFSET, _offset),
        (parts.CLOCK, posterior.age, DRIFT, _drift),
        (parts.LAG, 1.0, LAG, _lag),
        (parts.LEADER_LAG, 1.0, LAG, _position_lag),
    )
    for part, factor, least, describe in kinds:
        found = [
            (name, *posterior.exceeds(posterior.shared(part, owner, factor), MOST_OF * least))
            for name, owner in posterior.leaders.items()
        ]
        if len(found) > 1 and min(probability for _, probability, _ in found) > STILL:
            size = float(np.mean([value for _, _, value in found]))
            probability = float(np.median([probability for _, probability, _ in found]))
            yield describe("all leaders", probability, size, posterior)._replace(about="range")
        else:
            for name, probability, (size,) in found:
                if probability > POSSIBLE:
                    yield describe(name, probability, size, posterior)


def _offset(name: str, probability: float, size: float, _: Posterior) -> Diagnosis:
    what = f"ranges to {name} are {abs(size):.0f} m too {_long(size)}"
    remedy = (
        "If that is the modem's turn-around time, set it in the modem's driver; "
        f"else add {size:.1f} to calibration.range_offset. {CALIBRATE} it for each leader."
    )
    return Diagnosis("range_offset", name, probability, size, what, remedy)


def _drift(name: str, probability: float, size: float, posterior: Posterior) -> Diagnosis:
    ppm = abs(size) / max(posterior.age, 1.0) / 1500.0 * 1e6
    what = f"ranges to {name} have grown {abs(size):.0f} m too {_long(size)} since the start"
    remedy = (
        f"For one-way ranging, the clocks drift apart by {ppm:.0f} ppm: "
        "discipline them, or synchronise them just before the dive."
    )
    return Diagnosis("range_drift", name, probability, size, what, remedy)


def _lag(name: str, probability: float, size: float, _: Posterior) -> Diagnosis:
    what = f"ranges to {name} are stamped {abs(size):.1f} s too {_late(size)}"
    remedy = (
        "Stamp them when they are measured, and align the clocks; "
        f"or add {size:.1f} to calibration.range_lag."
    )
    return Diagnosis("time_offset", name, probability, size, what, remedy)


def _position_lag(name: str, probability: float, size: float, _: Posterior) -> Diagnosis:
    what = f"the positions of {name} are stamped {abs(size):.1f} s too {_late(size)} for its ranges"
    remedy = (
        f"Align the leader's clock with the vehicle's; or {CALIBRATE} calibration.position_lags."
    )
    return Diagnosis("time_offset", name, probability, size, what, remedy)


def _places(posterior: Posterior) -> Iterator[Diagnosis]:
    """One finding for all: beacons that were surveyed together are wrong together."""
    surveyed = posterior.surveyed > 0.9 and len(posterior.leaders) > 1
    found = []
    for name, owner in posterior.leaders.items():
        rows = posterior.shared(parts.PLACE, owner)
        probability, moved = posterior.exceeds(rows, 0.0 if surveyed else MOST_OF * MISPLACED)
        if probability > POSSIBLE:
            found.append((complex(*moved), posterior.surveyed if surveyed else probability, name))
    found.sort(key=lambda each: -abs(each[0]) * each[1])
    if not found or abs(found[0][0]) < SURVEYED:
        return
    (place, probability, name), *others = found
    what = f"leader {name} lies {abs(place):.0f} m from the place that it reports"
    what += f" ({place.real:+.0f} m east, {place.imag:+.0f} m north)"
    for place, sure, other in others:
        what += f", and {other} {abs(place):.0f} m" if sure > 0.8 and abs(place) > SURVEYED else ""
    remedy = f"Survey it again; or {CALIBRATE} `beacons` with the places that fit."
    yield Diagnosis("leader_misplaced", name, probability, abs(found[0][0]), what, remedy)


def _heading(posterior: Posterior, about: str) -> Iterator[Diagnosis]:
    """In the order in which one explains the next."""
    stepped = abs(posterior.changes[:, STEPPED]) > WANDER
    size = -posterior.changes[np.argmax(posterior.weight * stepped), STEPPED].item()
    what = f"the heading stepped by {_degrees(size)} with no turn to match"
    remedy = "Its filter was reset, or a magnet came near: look in the driver's log."
    yield Diagnosis(
        "heading_jump",
        about,
        float(posterior.weight @ stepped) * (1.0 - posterior.wandering),
        size,
        what,
        remedy,
    )

    rows = posterior.shared(parts.HEADING_RATE, VEHICLE, -posterior.age)
    probability, (size,) = posterior.exceeds(rows, 0.6 * WANDER)
    off, (zero,) = posterior.exceeds(
        posterior.shared(parts.COMPASS, VEHICLE, -1.0), ZERO, turns=True
    )
    what = f"the heading has drifted by {_degrees(size)}, and is {_degrees(zero)} off"
    if probability < off * posterior.wandering:
        probability, size = off * posterior.wandering, zero
        what = f"the heading wanders, and is now {_degrees(zero)} off"
    remedy = (
        "It is a gyro's, with no compass to hold it: fuse a magnetometer, or keep ranges coming."
    )
    yield Diagnosis("heading_drift", about, probability, size, what, remedy)

    rows = np.vstack([posterior.shared(part, VEHICLE) for part in parts.DEVIATIONS])
    probability, waves = posterior.exceeds(rows, MOST_OF * DEVIATION)
    size = float(np.linalg.norm(waves))
    what = f"the heading's error changes with the heading, by {math.degrees(size):.0f}°"
    remedy = f"There is iron or a current near the compass: swing it; or {CALIBRATE} the deviation."
    yield Diagnosis("heading_deviation", about, probability, size, what, remedy)

    what = f"the heading is {_degrees(zero)} off the direction of travel"
    remedy = (
        "It may be the declination, a gyro's zero, or the mounting of the "
        "compass or the DVL. Check declination_deg, imu.rpy_deg and dvl.rpy_deg."
    )
    if abs(zero) > math.radians(165.0):
        remedy += " The DVL's forward axis may also be reversed."
    yield Diagnosis("heading_offset", about, off, zero, what, remedy)


def _velocity(posterior: Posterior, about: str) -> Iterator[Diagnosis]:
    jolted = posterior.changes[:, JOLTED] > JOLT
    size = posterior.changes[np.argmax(posterior.weight * jolted), JOLTED].item()
    what = f"the velocity stepped by {size:.1f} m/s, and the vehicle's did not"
    remedy = "The DVL probably tracks the water at times: map its flag with dvl.water_track."
    yield Diagnosis("water_track", about, float(posterior.weight @ jolted), size, what, remedy)

    probability, (scale,) = posterior.exceeds(posterior.shared(parts.SCALE, VEHICLE), SPEED_SCALE)
    factor = 1.0 / max(1.0 + scale, 0.01)
    what = f"the velocity reads {factor:.2f} times the true one"
    remedy = "Check dvl.scale and the DVL's sound speed, or multiply calibration.dvl_scale by that."
    yield Diagnosis("velocity_scale", about, probability, factor, what, remedy)


def _head(posterior: Posterior) -> Iterator[Diagnosis]:
    what = "bearings turn the wrong way, and are now mirrored"
    remedy = "Change range.bearing_sense: to the navigator, a bearing is positive to port."
    yield Diagnosis("bearing_convention", "bearing", posterior.mirrored, -1.0, what, remedy)

    what = "bearings are 57 times too small, and are now scaled up"
    remedy = "They were radians already: set range.bearing_scale to 1."
    yield Diagnosis(
        "bearing_convention", "bearing", posterior.shrunk, math.radians(1.0), what, remedy
    )

    rows = posterior.shared(parts.HEAD, VEHICLE)
    probability, (size,) = posterior.exceeds(rows, MOST_OF * WANDER, turns=True)
    what = f"bearings are {_degrees(size)} off"
    remedy = "Set range.rpy_deg to the head's mounting."
    yield Diagnosis("bearing_offset", "bearing", probability, size, what, remedy)


def _geometry(epoch: Epoch, bearings: bool) -> Iterator[Diagnosis]:
    if epoch.sight_count < 10.0 or abs(epoch.sight_axis) < ONE_BEARING * epoch.sight_count:
        return
    across = cmath.phase(epoch.sight_axis) / 2.0 + math.pi / 2.0
    direction = np.array([math.cos(across), math.sin(across)])
    adrift = 2.45 * math.sqrt(direction @ epoch.prediction.covariance[:2, :2] @ direction)
    under_way = abs(epoch.totals.displacement) > 10.0 * ADRIFT
    if (
        adrift > (3.0 if bearings else 1.0) * ADRIFT
        and under_way
        and not epoch.key.time - epoch.record.fixed < 60.0
    ):
        what = (
            f"the leader's bearing has hardly changed, so the position is adrift by {adrift:.0f} m "
            f"along yaw {math.degrees(across) % 180.0:.0f}°"
        )
        remedy = f"Have the leader weave or circle{'' if bearings else ', or map the bearings'}."
        yield Diagnosis("poor_geometry", "leader", 1.0, adrift, what, remedy)


def _degrees(angle: float) -> str:
    return f"{math.degrees(math.remainder(angle, math.tau)):+.0f}°"


def _long(size: float) -> str:
    return "long" if size > 0.0 else "short"


def _late(size: float) -> str:
    return "late" if size > 0.0 else "early"
