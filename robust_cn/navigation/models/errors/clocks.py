"""The difference of the two clocks in a pseudorange, in m of range. None of it is a fault.

The first leader that is heard one way defines the vehicle's clock error. Each further leader has
states for its own clock against that one, which stay near 0 if both keep GPS time.
"""

from __future__ import annotations

import math

from robust_cn.navigation.models.declaration import (
    Quantity,
    Scope,
    SensorError,
    StateBlock,
    SteadyFault,
)
from robust_cn.navigation.models.errors.ranging import SOUND_SPEED
from robust_cn.navigation.readings import Observation

COOLING_TIME = 700.0  # s in which a hull takes on the water's temperature
PPM = 1e-6 * SOUND_SPEED  # m/s


def _once(observation: Observation) -> float:
    return float(observation.one_way)


def _since_start(observation: Observation) -> float:
    return observation.one_way * observation.age


def _while_cooling(observation: Observation) -> float:
    return observation.one_way * COOLING_TIME * -math.expm1(-observation.age / COOLING_TIME)


# The narrow priors are those of a disciplined clock that was set just before the dive.
CLOCK_OFFSET = StateBlock("clock_offset", sigma=0.7, saved=False, lengthens=_once)
CLOCK_RATE = StateBlock("clock_rate", sigma=0.07 * PPM, saved=False, lengthens=_since_start)
# The further rate at the start, which fades as the vehicle cools.
WARM_RATE = StateBlock("warm_rate", sigma=0.02 * PPM, saved=False, lengthens=_while_cooling)
# What steps and later changes of the rate have added.
CLOCK_CHANGE = StateBlock("clock_change", saved=False, lengthens=_once)
RATE_CHANGE = StateBlock("rate_change", saved=False, rate_of=CLOCK_CHANGE.name)

UNSET = {CLOCK_OFFSET: 500.0}
CRYSTAL = {CLOCK_RATE: 17.0 * PPM, WARM_RATE: 6.0 * PPM}
COMPENSATED = {CLOCK_RATE: 1.2 * PPM, WARM_RATE: 0.4 * PPM}
CRYSTAL_WALK, COMPENSATED_WALK = {RATE_CHANGE: 0.015 * PPM}, {RATE_CHANGE: 0.001 * PPM}
EVEN = 7.0  # times the odds of a common fault: as likely as not

ERRORS = (
    SensorError(
        (CLOCK_OFFSET,),
        Scope.CLOCK,
        faults=(
            SteadyFault("unset_clock", UNSET, EVEN, usual=True),
            SteadyFault("crystal", CRYSTAL, EVEN, usual=True, walks=CRYSTAL_WALK),
            SteadyFault("compensated_crystal", COMPENSATED, EVEN, walks=COMPENSATED_WALK),
            SteadyFault(
                "own_clock", UNSET | CRYSTAL, EVEN, own=True, usual=True, walks=CRYSTAL_WALK
            ),
        ),
        quantities=(Quantity("clock_offset", "clock's first offset", " ms", 1e3 / SOUND_SPEED),),
    ),
    SensorError(
        (CLOCK_RATE,),
        Scope.CLOCK,
        quantities=(Quantity("clock_rate", "clock's rate", " ppm", 1.0 / PPM),),
    ),
    SensorError((WARM_RATE, CLOCK_CHANGE, RATE_CHANGE), Scope.CLOCK),
)
