"""The preintegrated odometry increment: the motion between two times."""

from __future__ import annotations

from operator import sub
from typing import NamedTuple


class Increment(NamedTuple):
    """Every field is additive, so an increment is the difference of two running totals.

    ψ is the heading. To represent many increments at once, each field is an array.
    """

    time: float = 0.0
    displacement: complex = 0j  # the displacement d
    by_cos: complex = 0j  # Σ d cos ψ and Σ d sin ψ, for a compass error that depends on ψ
    by_sin: complex = 0j
    turned: float = 0.0  # rad: the sum of the absolute changes of heading
    added_variance: float = 0.0  # the covariance C of d, as (Cxx + Cyy)/2
    skew: complex = 0j  # and (Cxx − Cyy)/2 + i Cxy
    by_cos_2: complex = 0j  # Σ d cos 2ψ and Σ d sin 2ψ
    by_sin_2: complex = 0j
    assumed_time: float = 0.0  # s in which the speed was assumed, and not measured
    water_track: float = 0.0  # s in which the DVL tracked the water
    coasted: complex = 0j  # s: the heading's unit vector, integrated over DVL outages
    heading_step: float = 0.0  # rad by which the heading changed faster than a vehicle turns
    velocity_step: complex = 0j  # m/s: discontinuities of the velocity, in the world frame
    steps: float = 0.0  # the number of heading steps and velocity steps
    body_velocity_step: complex = 0j  # m/s: the velocity steps in the body frame
    pointing: complex = 0j  # s: the heading's unit vector, integrated while there is a velocity
    by_turn_rate: complex = 0j  # Σ d ψ̇, for a heading that lags
    by_tilt_east: complex = 0j  # Σ d times the tilt about east, and about north
    by_tilt_north: complex = 0j
    unsampled: complex = 0j  # the part of d that was interpolated between sparse readings

    def since(self, earlier: Increment) -> Increment:
        return Increment._make(map(sub, self, earlier))

    def plus(self, added_variance: float, displacement: complex = 0j) -> Increment:
        return self._replace(
            added_variance=self.added_variance + added_variance,
            displacement=self.displacement + displacement,
        )


NO_MOTION = Increment()
