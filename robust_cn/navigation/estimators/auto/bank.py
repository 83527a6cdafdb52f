"""The belief of `auto`: its Gaussians, and what they all share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.estimators.auto.faults import Faults
from robust_cn.navigation.estimators.auto.gaussians import Gaussians
from robust_cn.navigation.models.layout import POSITION, SLOW_ERROR, Layout, NoiseProfile

LEAST_UNIT = 0.03


class Plan:
    """All that follows from the layout and the modes. It changes only when the leaders do."""

    def __init__(
        self, layout: Layout, profiles: Sequence[NoiseProfile], under_way: list[bool]
    ) -> None:
        self.layout, self.profiles, self.under_way = layout, profiles, under_way
        variances = np.stack([layout.variances(profile) for profile in profiles])
        self.priors, self.walks = variances[:, 0], variances[:, 1:]  # for each mode
        self.full_sizes = layout.each(lambda part: part.full_size)
        self.faults = Faults(layout, under_way)


class Channel(NamedTuple):
    """One leader, as all Gaussians share it."""

    slot: int
    heard: float = -math.inf  # the time of its last range
    disagreed: int = 0  # how many of its ranges in a row were taken for false


class Bank(NamedTuple):
    gaussians: Gaussians
    plan: Plan
    lost: float  # the probability that the vehicle is at none of them
    reach: float  # m: how far away it would then typically be
    channels: dict[str, Channel]
    age: float = 0.0  # s since the start
    size: float = 0.0  # m: the longest of the recent ranges; 0 before the first
    ranges: int = 0  # how many there have been
    bearings: int = 0
    started: bool = True  # whether it was given a start
    bent: bool = False  # whether the last one's circle curved within the uncertainty
    unproven: float = 0.0  # what is left of `lost` from a start or a silence, if ranges now differ
    unmixed: float = 0.0  # s since the modes last returned
    unaided: complex = 0j  # the odometry's displacement since a measurement last agreed
    speed: float = 0.0  # m/s, over the last leg
    coasting: bool = False  # whether the DVL is out
    fixed: float = -math.inf  # the time of the last fix that agreed with the estimate
    unfixed: float = math.inf  # s under way since then; infinite once the vehicle has dived
    misfit: float = 1.0  # the mean squared miss of its own predictions, in their variances
    held: complex | None = None  # where it was said to be before the last range, carried along
    indices: Array | None = None  # once thinned: where its Gaussians stood before

    @property
    def unit(self) -> float:
        """The factor on all that is in metres, for the size of the work."""
        return self._shrunk(POSITION.full_size)

    @property
    def fineness(self) -> float:
        """The same for the errors of ranges."""
        return self._shrunk(SLOW_ERROR.full_size)

    @property
    def shrinkage(self) -> Array:
        """The same for each state's variance."""
        return np.array(list(map(self._shrunk, self.plan.full_sizes.tolist()))) ** 2

    @property
    def slots(self) -> dict[str, int]:
        return {name: channel.slot for name, channel in self.channels.items()}

    def walks(self, mode: Array | int) -> Array:
        walks = self.plan.walks[mode]
        return walks if self.fineness == 1.0 else self.shrinkage * walks

    def prior(self, gaussians: Gaussians) -> Array:
        """Each one's variances before any measurement."""
        plan = self.plan
        prior = plan.priors[gaussians.mode] + gaussians.faults @ plan.faults.wide
        return np.where(plan.layout.fading, self.shrinkage, 1.0) * prior

    def _shrunk(self, full_size: float) -> float:
        return max(self.size / full_size, LEAST_UNIT) if 0.0 < self.size < full_size else 1.0
