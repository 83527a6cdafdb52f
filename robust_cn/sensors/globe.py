"""Places fixes on the map, and chooses the datum if the user gave none."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from robust_cn.navigation.engine import Engine
from robust_cn.navigation.readings import Covariance2d, Offset
from robust_cn.navigation.validation.causes import Cause
from robust_cn.parameters import limits
from robust_cn.sensors.geodesy import Datum

OWN_FIX_FIRST = 5.0  # s for which a leader's fixes wait for ours to become the datum
ALTITUDE_ERROR = 20.0  # m by which two receivers at the surface may differ
SEA_LEVEL = 8.0  # m within which an altitude may be that of a boat, counted from the sea
NULL = 1e-9  # degrees
NORTH_EVERY = 30.0  # s


class GlobalFix(NamedTuple):
    time: float
    latitude: float
    longitude: float
    altitude: float
    covariance: Covariance2d


class Globe:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        given = engine.parameters["datum"]
        self.datum = Datum(*given) if given else None
        self.surface = self.datum.altitude if self.datum else math.nan
        self._waiting: deque[tuple[GlobalFix, str, float | None]] = deque()
        self._divers: set[str] = set()  # leaders whose altitude has been other than sea level
        self._followed = -math.inf

    def own(self, fix: GlobalFix, offset: Offset) -> None:
        engine = self.engine
        if self._is_null(fix, "fix"):
            return
        if not math.isfinite(self.surface):
            self.surface = fix.altitude
        if self.datum is None:
            here = Datum(fix.latitude, fix.longitude)
            estimate = engine.timeline.estimate(fix.time)
            # A vehicle that is on the map already must not jump to the origin.
            self._adopt(here.shifted(estimate.x, estimate.y) if estimate else here)
            if estimate:
                return
        assert self.datum
        engine.fix(
            fix.time, *self.datum.to_map(fix.latitude, fix.longitude), fix.covariance, offset
        )

    def leader(self, fix: GlobalFix, name: str, depth: float | None) -> None:
        if self._is_null(fix, "leader", name):
            return
        if self.datum:
            depth = self._depth(fix.altitude, name) if depth is None else depth
            x, y = self.datum.to_map(fix.latitude, fix.longitude)
            self.engine.leader(fix.time, name, x, y, depth, fix.covariance)
            return
        self._waiting.append((fix, name, depth))
        first = self._waiting[0][0]
        if abs(fix.time - first.time) > OWN_FIX_FIRST or len(self._waiting) > 1000:
            if self.engine.timeline.estimate(self.engine.present()) is None:
                self._adopt(Datum(first.latitude, first.longitude))
            else:
                self._waiting.popleft()
                self.engine.drops.add("leader", Cause.NO_DATUM)

    def follow(self, time: float) -> None:
        """Now and then, tell the engine where true north lies at the vehicle's place."""
        if self.datum and not 0.0 <= time - self._followed < NORTH_EVERY:
            self._followed, epoch = time, self.engine.timeline.epochs[-1]
            if epoch.belief is not None:
                place = epoch.estimator.position(epoch.belief)
                self.engine.north = self.datum.north(place.real, place.imag)

    def flush(self) -> None:
        while self._waiting:
            self._waiting.pop()
            self.engine.drops.add("leader", Cause.NO_DATUM)

    def _is_null(self, fix: GlobalFix, source: str, leader: str = "") -> bool:
        """0°, 0° is a place only for those who work there, as simulators do."""
        finding_log, datum = self.engine.drops.finding_log, self.datum
        there = datum and abs(datum.latitude) + abs(datum.longitude) < 0.1
        if abs(fix.latitude) + abs(fix.longitude) > NULL or there:
            finding_log.clear("fix_invalid", leader or source)
            return False
        text = (
            f"Fixes {f'of {leader} ' if leader else ''}at 0°, 0° claim to be good, and "
            "are dropped. "
            "Have the driver set status.status to -1 until it has a fix."
        )
        finding_log.post("fix_invalid", leader or source, text, fix.time)
        self.engine.drops.add(source, Cause.NULL_ISLAND, quiet=True)
        return True

    def _depth(self, altitude: float, name: str) -> float:
        """How far a leader lies below the surface. An altitude of 0 is one that was never set."""
        depth = self.surface - altitude
        stated = len(self.engine.parameters["datum"]) == 3
        if abs(altitude) > SEA_LEVEL and len(self._divers) < limits.LEADERS:
            if name not in self._divers:
                self.engine.drops.finding_log.withdraw("depth_implausible", name)
            self._divers.add(name)
        if altitude == 0.0 or not depth > (0.0 if stated else ALTITUDE_ERROR):
            return 0.0
        if name not in self._divers and not stated:
            text = (
                f"The altitude of {name} is {altitude:.0f} m, and ours was {self.surface:.0f} m. "
                "Either its GPS counts from the sea and ours from the ellipsoid, which is assumed, "
                f"or it is {depth:.0f} m down. Give datum the surface's altitude in its terms."
            )
            self.engine.drops.finding_log.post("depth_implausible", name, text, size=depth)
            return 0.0
        if depth > ALTITUDE_ERROR:
            self.engine.drops.warn_once(
                "leader's altitude",
                f"a leader's altitude of {altitude:.0f} m puts it {depth:.0f} m under water; "
                "if it is not, correct the surface's altitude in datum, or set leader_fix.depth",
            )
        return depth

    def _adopt(self, datum: Datum) -> None:
        self.datum = datum
        while self._waiting:
            self.leader(*self._waiting.popleft())
