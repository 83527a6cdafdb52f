"""The errors of what the modems measure: ranges, their stamps, and bearings."""

from __future__ import annotations

import math

from robust_cn.navigation.models.declaration import (
    CALIBRATE,
    Figure,
    Quantity,
    Scope,
    SensorError,
    StateBlock,
    SteadyFault,
    Symptom,
    degrees,
    too_late,
    too_long,
)

SOUND_SPEED = 1500.0  # m/s
MIN_SCALED_ERROR = 2.0  # m by which the longer ranges must be off, for their scale to matter

# The scale error of ranges: a part that changes with the water, and a constant one.
RANGE_SCALE = StateBlock("range_scale", sigma=0.01, walk=2e-5, stretches=True)
SOUND = StateBlock("sound", sigma=3e-4, stretches=True)


def _scale(figure: Figure) -> tuple[str, str]:
    size = figure.size
    return (
        f"ranges are {abs(size):.1%} {too_long(size)}, as from a wrong sound speed",
        f"Divide the sound speed by {1.0 + size:.3f}, or multiply calibration.range_scale by that.",
    )


SCALE_ERROR = SensorError(
    (RANGE_SCALE, SOUND),
    faults=(SteadyFault("sound", {SOUND: 0.035}, 1.0),),
    quantities=(Quantity("range_scale", "range scale error", "%", 100.0),),
    symptoms=(
        Symptom(
            "range_scale",
            "range",
            0.016,
            _scale,
            applies=lambda run, size: abs(size) * run.size > MIN_SCALED_ERROR,
        ),
    ),
)

# m. A pseudorange has no turn-around time, and its clock has states of its own.
OFFSET = StateBlock(
    "offset",
    sigma=0.25,
    reference_range=100.0,
    lengthens=lambda observation: float(not observation.one_way),
)


def _offset(figure: Figure) -> tuple[str, str]:
    size = figure.size
    return (
        f"ranges to {figure.leader} are {abs(size):.0f} m {too_long(size)}",
        "If that is the modem's turn-around time, set it in the modem's driver; "
        f"else add {size:.1f} to calibration.range_offset. {CALIBRATE} it for each leader.",
    )


# With one leader, its own errors cannot be told from those of all.
OFFSET_ERROR = SensorError(
    (OFFSET,),
    Scope.ALL_LEADERS,
    faults=(
        SteadyFault("offset", {OFFSET: 22.0}, 1.0),
        SteadyFault("offset", {OFFSET: 20.0}, 0.04, alone=0.0, own=True),
    ),
    quantities=(Quantity("range_offset", "range offset", " m"),),
    symptoms=(Symptom("range_offset", "leader", 4.0, _offset),),
)

# m/s by which ranges grow, if they are one-way and do not say so.
CLOCK = StateBlock(
    "clock", sigma=3e-5, lengthens=lambda observation: observation.age * (not observation.one_way)
)


def _drift(figure: Figure) -> tuple[str, str]:
    size = figure.size
    ppm = abs(size) / max(figure.age, 1.0) / SOUND_SPEED * 1e6
    return (
        f"ranges to {figure.leader} have grown {abs(size):.0f} m {too_long(size)} since the start",
        f"For one-way ranging, the clocks drift apart by {ppm:.0f} ppm: "
        "discipline them, or synchronise them just before the dive.",
    )


DRIFT_ERROR = SensorError(
    (CLOCK,),
    Scope.ALL_LEADERS,
    faults=(
        SteadyFault("clock", {CLOCK: 0.011}, 0.8),
        SteadyFault("clock", {CLOCK: 0.012}, 0.025, alone=0.0, own=True),
    ),
    quantities=(Quantity("range_drift", "range drift", " m/h", 3600.0),),
    symptoms=(Symptom("range_drift", "leader", 4.0, _drift, accumulates=True),),
)

# s by which a range and its leader's position are stamped late.
LAG = StateBlock("lag", sigma=0.05, shifts=lambda observation: (-observation.velocity,))


def _lag(figure: Figure) -> tuple[str, str]:
    size = figure.size
    return (
        f"ranges to {figure.leader} are stamped {abs(size):.1f} s {too_late(size)}",
        "Stamp them when they are measured, and align the clocks; "
        f"or add {size:.1f} to calibration.range_lag.",
    )


LAG_ERROR = SensorError(
    (LAG,),
    Scope.ALL_LEADERS,
    faults=(
        SteadyFault("lag", {LAG: 3.5}, 0.8),
        SteadyFault("lag", {LAG: 4.0}, 0.025, alone=0.0, own=True),
    ),
    quantities=(Quantity("lag", "ranges' lag", " s"),),
    symptoms=(Symptom("time_offset", "leader", 1.6, _lag),),
)

SLOW_ERROR = StateBlock(  # m: the error of the sound's path, which lasts from one range to the next
    "slow_error",
    correlation_time=20.0,
    learnt_variance=(0.3, 4.0),
    saved=False,
    reference_range=60.0,
    lengthens=lambda _: 1.0,
)

HEAD = StateBlock("head", sigma=0.08, turns_bearing=True)  # rad: the USBL head's misalignment


def _head(figure: Figure) -> tuple[str, str]:
    return f"bearings are {degrees(figure.size)} off", "Set range.rpy_deg to the head's mounting."


HEAD_ERROR = SensorError(
    (HEAD,),
    Scope.BEARINGS,
    quantities=(Quantity("bearing_offset", "bearing offset", "°", math.degrees(1.0)),),
    symptoms=(Symptom("bearing_offset", "bearing", math.radians(8.0), _head),),
    wraps=True,
)

ERRORS = (
    *(HEAD_ERROR, SCALE_ERROR, OFFSET_ERROR, DRIFT_ERROR, LAG_ERROR),
    SensorError((SLOW_ERROR,), Scope.LEADER),
)
