"""Holds a fix or a range against what has gone before, ahead of any filter.

A filter judges a measurement by its noise. This judges whether the vehicle could have got there,
and whether the sensor has stuck.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from robust_cn.navigation.estimates import Estimate
from robust_cn.navigation.readings import Fix, LeaderPosition, Observation
from robust_cn.navigation.validation.causes import Cause

TOP_SPEED = 3.0  # m/s at which a vehicle is taken to get away unnoticed
PROVEN = 5  # measurements that must have agreed with the estimate, for it to refuse any
DISAGREES = 16.0  # squared standard deviations
FIX_SCATTER = 1.0  # m that a fix may be off, whatever it claims
PATIENCE = 30.0  # s for which fixes that disagree are refused, at least
FAR = 1000.0  # m by which a leader lies beyond its range, before its position is refused
HORIZON = 20e3  # m: the same after a single fix, as no modem reaches so far
MOVED = 1.0  # m, after which the same fix again is a stale one
SUBMERGED = 1.0  # m
RANGE_SLACK = 6.0  # m
PARKED = 100.0  # m that a leader would have gone by now, while its ranges say that it has stopped
MOST_LEADERS = 128


class LastRange(NamedTuple):
    """The last range to one leader."""

    distance: float = math.nan
    expected: float = math.nan  # when it first read so
    repeats: int = 0
    misfits: int = 0  # ranges that disagreed while the leader's position has not changed


class GateMemory(NamedTuple):
    """What vetting remembers. Each state of the timeline has its own."""

    agreed: int = 0  # how many measurements have agreed with the estimate
    first: float = math.inf  # the time of the first of them,
    last: float = -math.inf  # and of the last
    ranged: float = -math.inf  # the same for ranges alone
    fixed: float = -math.inf  # and for fixes
    fix: complex = complex(math.inf)  # the last one, and
    displacement: complex = 0j  # the odometry's sum when it first came
    disputed: float = math.inf  # since when fixes have disagreed
    leaders: Mapping[str, LastRange] = {}

    def confirmed(self, time: float) -> GateMemory:
        return self._replace(agreed=self.agreed + 1, first=min(self.first, time), last=time)

    def after_range(
        self, observation: Observation, innovation: float, weight: float, stuck: bool
    ) -> GateMemory:
        record = self
        if stuck:
            heard = self.leaders[observation.leader]
            misfits = heard.misfits + (abs(innovation) > RANGE_SLACK)
            record = self.with_leader(observation.leader, heard._replace(misfits=misfits))
        if weight < 0.5 or math.isnan(innovation):
            return record
        return record.confirmed(observation.time)._replace(ranged=observation.time)

    def with_leader(self, name: str, heard: LastRange) -> GateMemory:
        known = self.leaders if len(self.leaders) < MOST_LEADERS else {}
        return self._replace(leaders={**known, name: heard})


def gate_fix(
    record: GateMemory, fix: Fix, estimate: Estimate | None, displacement: complex, depth: float
) -> tuple[GateMemory, Cause | None]:
    """`moved` is the odometry's sum. Without an estimate, the fix is the start."""
    if abs(fix.position - record.fix) >= 1e-4:
        record = record._replace(fix=fix.position, displacement=displacement)
    elif depth > SUBMERGED:  # some receivers go on repeating their last
        return record, Cause.NO_FIX
    elif abs(displacement - record.displacement) > MOVED + math.sqrt(fix.covariance.var_x):
        return record, Cause.FROZEN
    if estimate is None or _misfit(fix, estimate) < DISAGREES:
        return record.confirmed(fix.time)._replace(fixed=fix.time, disputed=math.inf), None
    record = record._replace(disputed=min(record.disputed, fix.time))
    if record.agreed < PROVEN:
        return record, None

    # It is believed once the vehicle could have got there, or it has lasted as long as the rest.
    away = abs(fix.position - complex(estimate.x, estimate.y))
    within_reach = away < TOP_SPEED * (fix.time - record.last) + 0.3 * FAR
    disputed = fix.time - record.disputed
    outlasted = disputed > record.last - record.first and record.ranged < record.disputed
    return record, None if disputed > PATIENCE and (
        within_reach or outlasted
    ) else Cause.CONTRADICTED


def gate_range(
    record: GateMemory, observation: Observation, leader: LeaderPosition, position: complex
) -> tuple[GateMemory, Observation, Cause | None]:
    """The sighting comes back with more doubt, if its leader's position may have stuck."""
    expected = math.hypot(abs(position - observation.position), observation.height)
    heard = record.leaders.get(observation.leader, LastRange())
    misfits = heard.misfits if leader.pace else 0
    if observation.measured == heard.distance:
        heard = LastRange(heard.distance, heard.expected, heard.repeats + 1, misfits)
    else:
        heard = LastRange(observation.measured, expected, 0, misfits)
    record = record.with_leader(observation.leader, heard)
    if heard.repeats > 1 and abs(expected - heard.expected) > RANGE_SLACK:
        return record, observation, Cause.FROZEN
    if misfits > 1:
        return record, observation, Cause.LEADER_FROZEN

    beyond = expected - observation.measured - TOP_SPEED * (observation.time - record.last)
    if record.agreed >= PROVEN and beyond > FAR or record.fixed > -math.inf and beyond > HORIZON:
        return record, observation, Cause.OUT_OF_REACH
    gone = leader.pace * (observation.time - leader.since) if leader.pace else 0.0
    if gone > 0.0 and (gone < PARKED or misfits):
        observation = observation._replace(
            added_variance=observation.added_variance + gone * gone, leader_velocity=0j
        )
    return record, observation, None


def _misfit(fix: Fix, estimate: Estimate) -> float:
    """The squared Mahalanobis distance."""
    offset = fix.position - complex(estimate.x, estimate.y)
    var_x = estimate.var_x + max(fix.covariance.var_x, FIX_SCATTER**2)
    var_y = estimate.var_y + max(fix.covariance.var_y, FIX_SCATTER**2)
    cov_xy = estimate.cov_xy + fix.covariance.cov_xy
    x, y = offset.real, offset.imag
    return (var_y * x * x - 2.0 * cov_xy * x * y + var_x * y * y) / (
        var_x * var_y - cov_xy**2 + 1e-9
    )
