"""The parts of the state, each declared once, and the layout that puts them in a vector.

A part says how it moves the vehicle over a leg, and how it changes what a modem measures. Its
slice, prior, walk and Jacobians follow from that. A vector in the plane is a complex number.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.odometry.increment import Increment
from robust_cn.navigation.readings import Observation

# How good a vehicle's sensors are. For a part NAME, the key NAME is its standard deviation at the
# start. It gains NAME_walk in a second, NAME_turn in a radian turned, and NAME_guess in a second
# in which the speed is only assumed.
NoiseProfile = Mapping[str, float]
VEHICLE = -1  # the owner of a part that is no leader's


class StateBlock(NamedTuple):
    name: str
    size: int = 1
    sigma: float = 0.0  # at the start, and
    walk: float = 0.0  # gained in a second, where the profile does not say
    guess: float = 0.0  # the same while the speed is only assumed
    memory: float = math.inf  # s over which it fades, and is renewed at the same size
    moves: Callable[[Increment], Sequence[complex]] | None = (
        None  # the vehicle, for each unit of it
    )
    steered: bool = False  # whether that move is the odometry's, and so turns with the heading
    turns: bool = False  # whether it is a rate of the compass's error
    shifts: Callable[[Observation], Sequence[complex]] | None = None  # the vehicle, from the leader
    lengthens: Callable[[Observation], float] | None = None  # a range, in metres
    stretches: bool = False  # a range, in proportion
    full_size: float = 0.0  # m; it wanders less where the ranges are shorter, as in a tank
    owner: int = VEHICLE  # or a leader's channel

    def of(self, owner: int) -> StateBlock:
        return self._replace(owner=owner)


def _reported_error(observation: Observation) -> tuple[complex, complex]:
    """The columns of the Cholesky factor of the covariance that the leader reports."""
    var_x, cov_xy, var_y = observation.covariance
    east = math.sqrt(var_x + 1e-12)
    return -complex(east, cov_xy / east), -1j * math.sqrt(var_y + 1e-12 - (cov_xy / east) ** 2)


# fmt: off
# The motion. The heading is the compass's plus COMPASS, and the speed the DVL's times 1 + SCALE.
POSITION = StateBlock("position", 2, guess=0.39, shifts=lambda _: (1.0, 1j), full_size=30.0)
COMPASS = StateBlock("compass", moves=lambda step: (1j * step.displacement,), steered=True)
SCALE = StateBlock("scale", guess=6e-3, moves=lambda step: (step.displacement,))
CURRENT = StateBlock("current", 2, guess=2.5e-3, full_size=30.0,
               moves=lambda step: (step.time, 1j * step.time))
RANGE_SCALE = StateBlock("range_scale", sigma=0.01, walk=2e-5, stretches=True)
DEVIATION = StateBlock("deviation", 2, 0.012, steered=True,
                       moves=lambda step: (1j * step.by_cos, 1j * step.by_sin))
WATER = StateBlock("water", 2, 0.3, 5e-4,
                   moves=lambda step: (step.water_track, 1j * step.water_track))
DEVIATION_2 = StateBlock("deviation_2", 2, 0.003, steered=True,
                   moves=lambda step: (1j * step.by_cos_2, 1j * step.by_sin_2))
HEADING_RATE = StateBlock("heading_rate", sigma=1e-6, steered=True, turns=True,
                    moves=lambda step: (0.5j * step.displacement * step.time,))
# m/s beyond the velocity that is held while the DVL is out.
SURGE = StateBlock("surge", walk=0.015, moves=lambda step: (step.coasted,), steered=True)
SWAY = StateBlock("sway", walk=0.003, moves=lambda step: (1j * step.coasted,), steered=True)

# Steady errors of ranging. They are all but 0, until `auto` holds that a fault is present.
SOUND = StateBlock("sound", sigma=3e-4, stretches=True)
OFFSET = StateBlock("offset", sigma=0.05, lengthens=lambda _: 1.0)
CLOCK = StateBlock("clock", sigma=3e-5, lengthens=lambda observation: observation.age)
LAG = StateBlock("lag", sigma=0.02, shifts=lambda observation: (-observation.velocity,))
PLACE = StateBlock("place", 2, 0.05, shifts=lambda _: (-1.0, -1j))
LEADER_LAG = StateBlock("leader_lag", sigma=0.02,
                        shifts=lambda observation: (-observation.leader_velocity,))

HEAD = StateBlock("head", sigma=0.08)  # rad by which the head that measures bearings is turned

# Errors of one leader that come and go. The second is in units of what the leader reports.
SLOW_ERROR = StateBlock("slow_error", memory=20.0, lengthens=lambda _: 1.0, full_size=60.0)
LEADER_ERROR = StateBlock("leader_error", 2, 1.0, memory=1500.0, shifts=_reported_error)
# fmt: on


class Layout:
    """`layout[part]` is its slice of the state. The position comes first, and then the compass."""

    def __init__(self, parts: Iterable[StateBlock]) -> None:
        self.parts = tuple(parts)
        self.slices: dict[tuple[str, int], slice] = {}
        self._observed_parts: dict[int, list[tuple[StateBlock, int]]] = {}
        self.size = 0
        for part in self.parts:
            self.slices[part.name, part.owner] = slice(self.size, self.size + part.size)
            self.size += part.size
        last = max(index for index, part in enumerate(self.parts) if part.moves)
        self.movers = self.parts[: last + 1]
        self.moving = sum(part.size for part in self.movers)  # no later state moves the vehicle
        self.steered = self.each(lambda part: part.steered)[: self.moving]
        self.turning = self.each(lambda part: 1.0 if part.turns else 0.0)
        self.fading = self.each(lambda part: 1.0 / part.memory)

    def __getitem__(self, part: StateBlock) -> slice:
        return self.slices[part.name, part.owner]

    def __contains__(self, part: StateBlock) -> bool:
        return (part.name, part.owner) in self.slices

    def __reduce__(self) -> tuple[object, ...]:
        return _declared, ([(part.name, part.owner) for part in self.parts],)

    def plus(self, *parts: StateBlock) -> Layout:
        return Layout(self.parts + parts)

    def each(self, value: Callable[[StateBlock], float]) -> Array:
        """A vector that has each part's value in its places."""
        return np.repeat([value(part) for part in self.parts], [part.size for part in self.parts])

    def observed_parts(self, channel: int) -> list[tuple[StateBlock, int]]:
        """The parts that bear on what a modem measures of this leader, and where each begins."""
        if channel not in self._observed_parts:
            self._observed_parts[channel] = [
                (part, self[part].start)
                for part in self.parts
                if part.owner in (VEHICLE, channel) and not part.moves
            ]
        return self._observed_parts[channel]

    def only(self, *parts: StateBlock) -> Array:
        """True in these parts' places."""
        chosen = np.zeros(self.size, bool)
        for part in parts:
            chosen[self.slices.get((part.name, part.owner), slice(0))] = True
        return chosen

    def read(self, part: StateBlock, state: Sequence[float], owner: int = VEHICLE) -> complex:
        """The part's value: real if it has one number, and 0 if this layout lacks it."""
        place = self.slices.get((part.name, owner))
        return complex(*state[place]) if place else 0j

    def variances(self, profile: NoiseProfile) -> Array:
        """Of each state: at the start, and gained with a second, a radian and a guessed second."""
        start = self.each(lambda part: profile.get(part.name, part.sigma))
        walk = self.each(lambda part: profile.get(f"{part.name}_walk", part.walk))
        turn = self.each(lambda part: profile.get(f"{part.name}_turn", 0.0))
        guess = self.each(lambda part: profile.get(f"{part.name}_guess", part.guess))
        return np.square([start, walk + start * np.sqrt(2.0 * self.fading), turn, guess])


PAPER = Layout([POSITION, COMPASS])
DRIFT = PAPER.plus(SCALE, CURRENT, RANGE_SCALE, DEVIATION, WATER)
INSTALLED = DRIFT.plus(DEVIATION_2, HEADING_RATE, SURGE, SWAY, SOUND, OFFSET, CLOCK, LAG)
PARTS = {part.name: part for part in INSTALLED.parts}
PARTS |= {part.name: part for part in (HEAD, PLACE, LEADER_LAG, SLOW_ERROR, LEADER_ERROR)}
HEADING = PAPER[COMPASS].start
DEVIATIONS = DEVIATION, DEVIATION_2


def _declared(names: list[tuple[str, int]]) -> Layout:
    """A layout is pickled by its parts' names, as their functions have none."""
    return Layout(PARTS[name].of(owner) for name, owner in names)
