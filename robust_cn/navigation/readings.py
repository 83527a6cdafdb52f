"""What the navigator takes in and gives out. A horizontal vector is a complex number, x + iy."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from robust_cn.filters.algebra import Array

Offset = tuple[float, float, float]  # from the vehicle's centre: forward, left, up
Spread = tuple[float, float, float]  # a horizontal covariance: var_x, cov_xy, var_y

CENTRE: Offset = (0.0, 0.0, 0.0)
CHI2_95 = 5.991  # the squared Mahalanobis distance that holds 95% of a Gaussian in the plane


def circular(sigma: float | None) -> Spread:
    """The covariance with this standard deviation on each axis. Zeros mean unknown."""
    variance = sigma * sigma if sigma else 0.0
    return variance, 0.0, variance


class Range(NamedTuple):
    time: float
    leader: str
    distance: float
    variance: float  # 0 if unknown
    offset: Offset


class LeaderPosition(NamedTuple):
    time: float
    position: complex
    depth: float
    spread: Spread


class Fix(NamedTuple):
    time: float
    position: complex
    spread: Spread
    offset: Offset = CENTRE


class Start(NamedTuple):
    """Forget everything, and be here. `errors` are sensor errors known from an earlier run."""

    time: float
    position: complex
    spread: Spread
    errors: tuple[Array, Array] | None = None


class Sighting(NamedTuple):
    """A range with all that it needs: the far end, as seen from the vehicle's centre."""

    time: float
    leader: str
    distance: float
    variance: float  # as reported; 0 if unknown
    position: complex
    height: float  # of the leader above our modem
    spread: Spread  # of the position, as the leader reports it
    doubt: float  # variance that comes from bringing the leader's track to this time


class Verdict(NamedTuple):
    """What the filter made of a range. The innovation is measured minus predicted."""

    time: float
    leader: str
    distance: float
    innovation: float
    weight: float
    verdict: str
    position: complex


@dataclass(frozen=True)
class SensorErrors:
    """What the `drift` model has learnt."""

    compass: float  # rad: the compass's yaw minus the true one, averaged over headings
    speed_scale: float  # the DVL's speed over the true one, minus 1
    current_east: float  # m/s
    current_north: float  # m/s
    range_scale: float  # a measured range over the true one, minus 1


@dataclass(slots=True)
class Estimate:
    """The pose at one time, in SI units. `errors` is None with the `paper` motion model."""

    time: float
    x: float
    y: float
    yaw: float
    var_x: float
    cov_xy: float
    var_y: float
    var_yaw: float
    errors: SensorErrors | None
