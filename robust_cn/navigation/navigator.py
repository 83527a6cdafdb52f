"""The navigator, as Python programs use it."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from typing import Any

from robust_cn.navigation.engine import Engine
from robust_cn.navigation.estimates import Estimate, Finding
from robust_cn.navigation.readings import Attitude, Velocity, circular
from robust_cn.navigation.validation.drops import Drops
from robust_cn.navigation.validation.values import known_variance
from robust_cn.parameters import resolve


class Navigator:
    """Estimates a vehicle's position from readings that may come late and in any order.

    `parameters` has the node's names, as in `{"filter": "sekf", "sekf.guard": False}`; a bad one
    raises `InputError`. A bad reading never raises: it is counted in `dropped`, and the first of
    each kind is logged. Units are SI, the world is east-north-up, and the body forward-left-up.
    A `sigma` of 0 means unknown.
    """

    def __init__(self, parameters: Mapping[str, Any] | None = None) -> None:
        drops = Drops(logging.getLogger("robust_cn").warning)
        self._engine = Engine(resolve(parameters or {}), drops)

    def start(self, time: float, x: float, y: float, *, sigma: float = 0.0) -> None:
        """Start, or start again, at this position."""
        self._engine.start(time, x, y, circular(sigma))

    def add_velocity(
        self,
        time: float,
        vx: float,
        vy: float,
        vz: float = 0.0,
        *,
        sigma: float = 0.0,
        water_track: bool = False,
    ) -> None:
        """Velocity of the vehicle's centre in the body frame.

        It is over the ground, or through the water if `water_track` is set.
        """
        velocity = Velocity(
            complex(vx, vy), vz, known_variance(sigma * sigma), 0j, bool(water_track)
        )
        self._engine.odometry("dvl", time, velocity, None)

    def add_attitude(
        self, time: float, yaw: float, *, roll: float = 0.0, pitch: float = 0.0
    ) -> None:
        """Yaw is 0 at east, and grows anticlockwise."""
        self._engine.odometry("imu", time, None, Attitude(yaw, roll, pitch))

    def add_depth(self, time: float, depth: float) -> None:
        """Depth is positive under water."""
        self._engine.depth(time, depth)

    def add_leader(
        self,
        time: float,
        leader: str,
        x: float,
        y: float,
        *,
        depth: float = 0.0,
        sigma: float = 0.0,
    ) -> None:
        """The position that a leader reports for this time."""
        self._engine.leader(time, leader, x, y, depth, circular(sigma))

    def add_range(self, time: float, leader: str, distance: float, *, sigma: float = 0.0) -> None:
        """A slant range, with the time at which it was measured."""
        self._engine.range(time, leader, distance, sigma * sigma)

    def add_bearing(self, time: float, leader: str, bearing: float, *, sigma: float = 0.0) -> None:
        """The leader as seen from the vehicle, in the level body frame: positive to port."""
        self._engine.bearing(time, leader, bearing, sigma * sigma)

    def add_fix(self, time: float, x: float, y: float, *, sigma: float = 0.0) -> None:
        """The vehicle's own position, as from GPS. The first fix starts an unstarted navigator."""
        self._engine.fix(time, x, y, circular(sigma))

    def reset(self) -> None:
        """Forget the mission so far."""
        self._engine.reset()

    def estimate(self) -> Estimate | None:
        """The estimate at the latest reading's time, or None while there is no position."""
        estimate = self._engine.timeline.estimate(self._engine.present())
        if estimate:
            # Return the time on the caller's clock, which may have stepped.
            estimate.time -= self._engine.clock_steps.shifts[0]
        return estimate

    @property
    def findings(self) -> list[Finding]:
        """What is wrong with the vehicle now. Each is also logged, once."""
        self._engine.check(self._engine.clock.now)
        return self._engine.drops.finding_log.live

    @property
    def dropped(self) -> dict[str, dict[str, int]]:
        """How many readings were not used, by input and cause."""
        return self._engine.drops.counts()
