"""The errors of the velocity, in m/s unless they are factors."""

from __future__ import annotations

from robust_cn.navigation.models.declaration import (
    Circumstances,
    Figure,
    Quantity,
    SensorError,
    StateBlock,
    SteadyFault,
    Symptom,
)

MAX_WITHOUT_COMPASS = 0.15  # the probability of having none, up to which the scale is judged

# The true speed is the DVL's times 1 + SCALE. The motion model multiplies the displacement by that.
SCALE = StateBlock("scale", assumed_walk=6e-3)


def _factor(size: float) -> float:
    return 1.0 / max(1.0 - size, 0.01)


def _scale(figure: Figure) -> tuple[str, str]:
    return (
        f"the velocity reads {_factor(figure.size):.2f} times the true one",
        "Check dvl.scale and the DVL's sound speed, or multiply calibration.dvl_scale by that.",
    )


def _has_dvl(run: Circumstances, _: float) -> float:
    return run.measured_speed and run.without_compass < MAX_WITHOUT_COMPASS


SCALE_ERROR = SensorError(
    (SCALE,),
    faults=(SteadyFault("scale", {SCALE: 0.06}, 1.0),),
    quantities=(Quantity("speed_scale", "DVL scale error", "%", 100.0),),
    symptoms=(
        Symptom("velocity_scale", "velocity", 0.1, _scale, applies=_has_dvl, shown_size=_factor),
    ),
    sign=-1.0,
)

CURRENT = StateBlock(  # motion that the DVL does not see
    "current",
    2,
    assumed_walk=2.5e-3,
    reference_range=30.0,
    moves_world=lambda step: (step.time, 1j * step.time),
)
CURRENT_ERROR = SensorError(
    (CURRENT,),
    faults=(SteadyFault("current", {CURRENT: 0.15}, 1.5),),
    quantities=(
        Quantity("current_east", "current, east", " m/s"),
        Quantity("current_north", "current, north", " m/s"),
    ),
)

WATER = StateBlock(  # the water's velocity, for the time in which the DVL says that it tracks that
    "water", 2, 0.3, 5e-4, moves_world=lambda step: (step.water_track, 1j * step.water_track)
)

# 0 if sparse readings are samples of a smooth motion, and −1 if each holds from its stamp on.
SAMPLING = StateBlock("sampling", sigma=0.6, moves_body=lambda step: (step.unsampled,))

# The velocity beyond the one that is held during an outage of the DVL: ahead, and to port.
SURGE = StateBlock("surge", walk=0.015, saved=False, moves_body=lambda step: (step.coasted,))
SWAY = StateBlock("sway", walk=0.003, saved=False, moves_body=lambda step: (1j * step.coasted,))

ERRORS = (SCALE_ERROR, CURRENT_ERROR, SensorError((WATER, SAMPLING, SURGE, SWAY)))
