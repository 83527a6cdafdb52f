"""The blocks of the state vector, each declared once, and the layout that orders them.

A block says how it moves the vehicle over an odometry increment, and how it changes what a modem
measures. Its slice, prior, process noise and Jacobians follow from that. A vector in the plane is
a complex number. To estimate a new sensor error, declare a block here and add it to a layout.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.odometry.increment import Increment
from robust_cn.navigation.readings import Observation

# Standard deviations that override those of the blocks. For a block NAME, the key NAME is its
# prior. NAME_walk is its random walk in a second, NAME_turn in a radian turned, and NAME_guess in a
# second in which the speed is assumed and not measured.
NoiseProfile = Mapping[str, float]
VEHICLE = -1  # the owner of a block that belongs to no leader
JITTER = 1e-12  # added to a variance or a length that may be 0 and is divided by


class StateBlock(NamedTuple):
    """One or two consecutive states with one meaning, and their effect on the models."""

    name: str
    size: int = 1
    sigma: float = 0.0  # of the prior
    walk: float = 0.0  # of the random walk in one second
    assumed_walk: float = 0.0  # the same while the speed is assumed
    correlation_time: float = math.inf  # s: the correlation time, if it is a Gauss-Markov process
    # the vehicle's displacement over an increment, for one unit of each state
    motion_jacobian: Callable[[Increment], Sequence[complex]] | None = None
    heading_rotated: bool = False  # whether that displacement turns with the compass's error
    is_angle: bool = False  # whether it is an angle, which may be too large for the linear model
    is_heading_rate: bool = False  # whether it is a rate of the compass's error
    # the shift of the vehicle relative to the leader, for one unit of each state
    position_jacobian: Callable[[Observation], Sequence[complex]] | None = None
    range_jacobian: Callable[[Observation], float] | None = None  # m added to a range, for one unit
    is_depth: bool = False  # whether it is how much deeper a leader lies than it reports
    is_range_scale: bool = False  # whether it is a scale error of ranges
    reference_range: float = (
        0.0  # m; where ranges are shorter, as in a tank, its sigmas shrink with them
    )
    owner: int = VEHICLE  # or the slot of a leader

    def of(self, owner: int) -> StateBlock:
        return self._replace(owner=owner)


def _reported_error(observation: Observation) -> tuple[complex, complex]:
    """The columns of the Cholesky factor of the reported covariance, negated."""
    var_x, cov_xy, var_y = observation.covariance
    east = math.sqrt(var_x + JITTER)
    north = math.sqrt(max(var_y - (cov_xy / east) ** 2, 0.0) + JITTER)
    return -complex(east, cov_xy / east), -1j * north


def _course(observation: Observation) -> complex:
    """The leader's course as a unit vector, which is taken for its heading; 0 at rest."""
    return observation.leader_velocity / (abs(observation.leader_velocity) + JITTER)


# The motion. The true heading is the compass's plus COMPASS, and the true speed is the DVL's times
# 1 + SCALE. Angles are in rad, and velocities in m/s.
POSITION = StateBlock(
    "position", 2, assumed_walk=0.39, position_jacobian=lambda _: (1.0, 1j), reference_range=30.0
)
COMPASS = StateBlock(
    "compass", motion_jacobian=lambda step: (1j * step.displacement,), heading_rotated=True
)
SCALE = StateBlock("scale", assumed_walk=6e-3, motion_jacobian=lambda step: (step.displacement,))
CURRENT = StateBlock(
    "current",
    2,
    assumed_walk=2.5e-3,
    reference_range=30.0,
    motion_jacobian=lambda step: (step.time, 1j * step.time),
)
RANGE_SCALE = StateBlock("range_scale", sigma=0.01, walk=2e-5, is_range_scale=True)
# The compass's deviation: the coefficients of cos ψ and sin ψ, and of cos 2ψ and sin 2ψ.
DEVIATION = StateBlock(
    "deviation",
    2,
    0.012,
    heading_rotated=True,
    is_angle=True,
    motion_jacobian=lambda step: (1j * step.by_cos, 1j * step.by_sin),
)
DEVIATION_2 = StateBlock(
    "deviation_2",
    2,
    0.004,
    heading_rotated=True,
    is_angle=True,
    motion_jacobian=lambda step: (1j * step.by_cos_2, 1j * step.by_sin_2),
)
# The water's velocity, for the time in which the DVL says that it tracks the water.
WATER = StateBlock(
    "water", 2, 0.3, 5e-4, motion_jacobian=lambda step: (step.water_track, 1j * step.water_track)
)
HEADING_RATE = StateBlock(
    "heading_rate",
    sigma=1e-6,
    heading_rotated=True,
    is_heading_rate=True,
    motion_jacobian=lambda step: (0.5j * step.displacement * step.time,),
)
# The part of the compass's error that comes and goes.
WANDER = StateBlock(
    "wander",
    sigma=0.009,
    correlation_time=300.0,
    heading_rotated=True,
    motion_jacobian=lambda step: (1j * step.displacement,),
)
# 0 if sparse readings are samples of a smooth motion, and −1 if each holds from its stamp on.
SAMPLING = StateBlock(
    "sampling", sigma=0.6, heading_rotated=True, motion_jacobian=lambda step: (step.unsampled,)
)
# s by which the heading follows a turn late.
HEADING_LAG = StateBlock(
    "heading_lag",
    sigma=0.02,
    heading_rotated=True,
    motion_jacobian=lambda step: (1j * step.by_turn_rate,),
)
# The heading's error for one radian of tilt about east and about north. A magnetometer that is not
# levelled sees the vertical field, and the second coefficient is then the tangent of the dip.
TILT = StateBlock(
    "tilt",
    2,
    0.01,
    heading_rotated=True,
    is_angle=True,
    motion_jacobian=lambda step: (1j * step.by_tilt_east, 1j * step.by_tilt_north),
)
# The velocity beyond the one that is held during an outage of the DVL: ahead, and to port.
SURGE = StateBlock(
    "surge", walk=0.015, motion_jacobian=lambda step: (step.coasted,), heading_rotated=True
)
SWAY = StateBlock(
    "sway", walk=0.003, motion_jacobian=lambda step: (1j * step.coasted,), heading_rotated=True
)
# The error of an input that has failed in mid-mission, and its rate. Which input that is differs
# between hypotheses, so the models are told with each call; see `inputs.py`.
FAULT = StateBlock("fault", 2, motion_jacobian=lambda step: (0j * step.time,) * 2)
FAULT_RATE = StateBlock("fault_rate", 2, motion_jacobian=FAULT.motion_jacobian)

# Constant errors of ranging, with the narrow priors of a fault-free vehicle.
SOUND = StateBlock("sound", sigma=3e-4, is_range_scale=True)
OFFSET = StateBlock("offset", sigma=0.25, range_jacobian=lambda _: 1.0, reference_range=100.0)  # m
CLOCK = StateBlock("clock", sigma=3e-5, range_jacobian=lambda observation: observation.age)  # m/s
LAG = StateBlock(
    "lag", sigma=0.05, position_jacobian=lambda observation: (-observation.velocity,)
)  # s
PLACE = StateBlock(
    "place", 2, 0.3, position_jacobian=lambda _: (-1.0, -1j), reference_range=30.0
)  # m
LEADER_DEPTH = StateBlock("leader_depth", sigma=0.05, is_depth=True, reference_range=100.0)  # m
LEADER_LAG = StateBlock(
    "leader_lag", sigma=0.02, position_jacobian=lambda observation: (-observation.leader_velocity,)
)  # s
# m by which a leader's transducer lies ahead of the position that it reports, and to port.
ARM_AHEAD = StateBlock(
    "arm_ahead",
    sigma=0.05,
    reference_range=100.0,
    position_jacobian=lambda observation: (-_course(observation),),
)
ARM_PORT = StateBlock(
    "arm_port",
    sigma=0.05,
    reference_range=100.0,
    position_jacobian=lambda observation: (-1j * _course(observation),),
)
# m by which either lengthens a range while the leader's course is unknown, as at its first report.
ARM_UNKNOWN = StateBlock(
    "arm_unknown",
    sigma=0.05,
    reference_range=100.0,
    range_jacobian=lambda observation: float(not observation.leader_velocity),
)
HEAD = StateBlock("head", sigma=0.08)  # rad: the misalignment of the head that measures bearings

# Errors that last from one measurement to the next. The first two are in m: that of the sound's
# path, and that of a moving leader's GPS along the line of sight. The others are in units of the
# standard deviation that the leader or the fix reports.
SLOW_ERROR = StateBlock(
    "slow_error", correlation_time=20.0, range_jacobian=lambda _: 1.0, reference_range=60.0
)
GPS_ERROR = StateBlock(
    "gps_error",
    sigma=0.6,
    correlation_time=60.0,
    range_jacobian=lambda _: 1.0,
    reference_range=200.0,
)
LEADER_ERROR = StateBlock(
    "leader_error", 2, 1.0, correlation_time=1500.0, position_jacobian=_reported_error
)
FIX_ERROR = StateBlock("fix_error", 2, 0.75, correlation_time=16.0)
FIX_BIAS = StateBlock("fix_bias", 2, 0.5, correlation_time=200.0)


class Layout:
    """The order of the blocks in the state vector. `layout[block]` is that block's slice.

    The position comes first, and then the compass.
    """

    def __init__(self, blocks: Iterable[StateBlock]) -> None:
        self.blocks = tuple(blocks)
        self.slices: dict[tuple[str, int], slice] = {}
        self._observed: dict[int, list[tuple[StateBlock, int]]] = {}
        self.size = 0
        for block in self.blocks:
            self.slices[block.name, block.owner] = slice(self.size, self.size + block.size)
            self.size += block.size
        last = max(index for index, block in enumerate(self.blocks) if block.motion_jacobian)
        self.movers = self.blocks[: last + 1]
        self.moving = sum(block.size for block in self.movers)  # no later state moves the vehicle
        self.heading_rotated = self.each(lambda block: block.heading_rotated)[: self.moving]
        # Which states' displacements are summed as angles, before the turn by the compass's error,
        # and after it. The model is not linear in the compass and the scale.
        linear = ~self.only(COMPASS, SCALE)[: self.moving]
        angles = self.each(lambda block: block.is_angle)[: self.moving]
        sums = angles, linear & self.heading_rotated, linear & ~self.heading_rotated
        self.motion_sums, self.motion_masks = np.array(sums, complex).T, np.array(sums).tolist()
        self.turning = self.each(lambda block: float(block.is_heading_rate))[: self.moving]
        self.fading = self.each(lambda block: 1.0 / block.correlation_time)

    def __getitem__(self, block: StateBlock) -> slice:
        return self.slices[block.name, block.owner]

    def __contains__(self, block: StateBlock) -> bool:
        return (block.name, block.owner) in self.slices

    def __reduce__(self) -> tuple[object, ...]:
        return _declared, ([(block.name, block.owner) for block in self.blocks],)

    def plus(self, *blocks: StateBlock) -> Layout:
        return Layout(self.blocks + blocks)

    def each(self, value: Callable[[StateBlock], float]) -> Array:
        """A vector that holds each block's value at that block's states."""
        sizes = [block.size for block in self.blocks]
        return np.repeat([value(block) for block in self.blocks], sizes)

    def observed_blocks(self, slot: int) -> list[tuple[StateBlock, int]]:
        """The blocks that affect a modem's measurement of this leader, with their first indices."""
        if slot not in self._observed:
            self._observed[slot] = [
                (block, self[block].start)
                for block in self.blocks
                if block.owner in (VEHICLE, slot) and not block.motion_jacobian
            ]
        return self._observed[slot]

    def only(self, *blocks: StateBlock) -> Array:
        """A mask that is true at these blocks' states."""
        chosen = np.zeros(self.size, bool)
        for block in blocks:
            chosen[self.slices.get((block.name, block.owner), slice(0))] = True
        return chosen

    def read(self, block: StateBlock, state: Sequence[float], owner: int = VEHICLE) -> complex:
        """The block's value: real if it has one state, and 0 if this layout lacks it."""
        states = self.slices.get((block.name, owner))
        return complex(*state[states]) if states else 0j

    def variances(self, profile: NoiseProfile) -> Array:
        """[4, n]: the prior, and the random walk per second, per radian and per assumed second."""
        prior = self.each(lambda block: profile.get(block.name, block.sigma))
        walk = self.each(lambda block: profile.get(f"{block.name}_walk", block.walk))
        turn = self.each(lambda block: profile.get(f"{block.name}_turn", 0.0))
        assumed_walk = self.each(
            lambda block: profile.get(f"{block.name}_guess", block.assumed_walk)
        )
        return np.square([prior, walk + prior * np.sqrt(2.0 * self.fading), turn, assumed_walk])


PAPER = Layout([POSITION, COMPASS])
DRIFT = PAPER.plus(SCALE, CURRENT, RANGE_SCALE, DEVIATION, WATER)
AUTO_LAYOUT = PAPER.plus(
    *(FAULT, FAULT_RATE, SCALE, CURRENT, DEVIATION, DEVIATION_2, HEADING_RATE, WANDER),
    *(HEADING_LAG, SAMPLING, TILT, WATER, SURGE, SWAY, RANGE_SCALE, SOUND, OFFSET, CLOCK, LAG),
    LEADER_DEPTH,
)
LEVER_ARM = ARM_AHEAD, ARM_PORT
ADDED_LATER = (
    HEAD,
    PLACE,
    LEADER_LAG,
    *LEVER_ARM,
    ARM_UNKNOWN,
    SLOW_ERROR,
    GPS_ERROR,
    LEADER_ERROR,
    FIX_ERROR,
    FIX_BIAS,
)
BLOCKS = {block.name: block for block in AUTO_LAYOUT.blocks + ADDED_LATER}
HEADING = PAPER[COMPASS].start
ERROR, ERROR_RATE = AUTO_LAYOUT[FAULT], AUTO_LAYOUT[FAULT_RATE]  # their slices, in every layout
FAULT_STATES = slice(ERROR.start, ERROR_RATE.stop)
DEVIATIONS = DEVIATION, DEVIATION_2


def _declared(names: list[tuple[str, int]]) -> Layout:
    """A layout is pickled by its blocks' names, because their functions cannot be."""
    return Layout(BLOCKS[name].of(owner) for name, owner in names)
