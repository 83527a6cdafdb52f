"""Steady faults. Each is a wide prior on a few states that are otherwise all but 0.

Those states never wander. So, however narrow its prior, a state's mean and variance hold all that
the measurements have said of it. Exchanging the prior afterwards gives exactly the Gaussian that
would have come from holding the fault present all along, and how much likelier that makes the
measurements (Bayesian model reduction; Friston and Penny 2011). No account with a fault need be
carried until it weighs something, and faults combine as they are found.

This holds only while nothing but measurements changes those states' variances.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, times, transpose
from robust_cn.navigation.estimators.auto.gaussians import Gaussians, join
from robust_cn.navigation.models import layout as parts
from robust_cn.navigation.models.layout import VEHICLE, Layout, StateBlock

WORTH_CARRYING = 0.03  # beside the account that it comes from
FLOOR = 0.005  # high, as it can always be made again


class Fault(NamedTuple):
    name: str
    sigmas: Mapping[StateBlock, float]  # of each part that it concerns, where it is present
    odds: float  # that it is present, before any measurement
    alone: float | None = None  # the same while only one leader is heard, if that differs
    moving: float | None = None  # and where a leader that it concerns is under way


# fmt: off
SHARED = (
    Fault("offset", {parts.OFFSET: 25.0}, 0.05),
    Fault("clock", {parts.CLOCK: 0.012}, 0.01),
    Fault("lag", {parts.LAG: 4.0}, 0.02),
    Fault("sound", {parts.SOUND: 0.04}, 0.05),
    Fault("iron", {parts.DEVIATION: 0.12, parts.DEVIATION_2: 0.05}, 0.05),
    Fault("gyro", {parts.HEADING_RATE: 1e-4}, 0.02),
    Fault("survey", {parts.PLACE: 6.0}, 1.0, alone=0.02, moving=0.001),
)
# With one leader, its own errors cannot be told from shared ones, nor its place from the start's.
EACH_LEADER = (
    Fault("offset", {parts.OFFSET: 20.0}, 0.005, alone=0.0),
    Fault("clock", {parts.CLOCK: 0.012}, 0.003, alone=0.0),
    Fault("lag", {parts.LAG: 4.0}, 0.003, alone=0.0),
    Fault("place", {parts.PLACE: 35.0}, 0.02, alone=1e-4),
    Fault("leader_lag", {parts.LEADER_LAG: 6.0}, 0.0, moving=0.01),
)
# fmt: on


class Faults:
    """The faults that a layout has states for: the shared ones, then each channel's."""

    def __init__(self, layout: Layout, under_way: list[bool]) -> None:
        listed = [(fault, VEHICLE) for fault in SHARED]
        listed += [(fault, owner) for owner in range(len(under_way)) for fault in EACH_LEADER]
        self.names = [(fault.name, owner) for fault, owner in listed]
        self.narrow = layout.each(lambda part: part.sigma) ** 2
        self.wide = np.array([_variances(layout, *each) for each in listed])  # [K, n], added
        self.odds = np.array([_odds(*each, under_way) for each in listed])
        self.odds[~self.wide.any(axis=1)] = 0.0
        self.steady = self.wide.any(axis=0)
        self.possible = np.flatnonzero(self.odds)
        most = max(self.wide[self.possible].astype(bool).sum(axis=1), default=0)
        self._places = np.argsort(self.wide[self.possible] == 0.0, kind="stable")[:, :most]

    def prior(self, present: Array) -> Array:
        """The variances of the steady states, with these faults."""
        return self.narrow + present @ self.wide

    def second_thoughts(
        self, gaussians: Gaussians, source: int, surprise: Surprise | None = None
    ) -> Gaussians | None:
        """The accounts that differ from one by a single fault, and are worth carrying.

        With a `surprise` they are judged by how well they would explain that as well.
        """
        mean, covariance, places = (
            gaussians.mean[source],
            gaussians.covariance[source],
            self._places,
        )
        present = gaussians.faults[source]
        sign = np.where(present[self.possible], -1.0, 1.0)
        before = self.prior(present)[places] + 1e-30
        after = before + sign[:, None] * self.wide[self.possible[:, None], places]
        gained = 1.0 / after - 1.0 / before  # precision; 0 in the places that only pad
        blocks = covariance[places[:, :, None], places[:, None, :]]
        matrices = np.eye(places.shape[1]) + gained[:, :, None] * blocks
        valid, log_size = np.linalg.slogdet(matrices)
        pulls = np.linalg.inv(matrices) * gained[:, None, :]
        pulled = times(pulls, mean[places])
        evidence = (
            np.log(before / after).sum(axis=1) - log_size - (pulled * mean[places]).sum(axis=1)
        )
        log_odds = 0.5 * evidence + sign * np.log(self.odds[self.possible])
        promise = log_odds + surprise.gain(places, pulls, pulled) if surprise else log_odds

        chosen = np.flatnonzero((valid > 0.0) & (promise > np.log(WORTH_CARRYING)))
        faults = np.tile(present, (len(chosen), 1))
        faults[np.arange(len(chosen)), self.possible[chosen]] ^= True
        kin = gaussians.family == gaussians.family[source]
        if surprise is None:
            new = (faults[:, None] != gaussians.faults[kin]).any(axis=2).all(axis=1)
            chosen, faults = chosen[new], faults[new]
        if not len(chosen):
            return None
        pooled = gaussians.weight @ (kin & (gaussians.faults == present).all(axis=1))  # all modes
        odds = np.exp(np.minimum(log_odds[chosen], 20.0))
        born = gaussians.offshoots(pooled * odds, FLOOR, source)
        rows = 0.5 * (covariance + covariance.T)[places[chosen]]
        change = transpose(rows) @ pulls[chosen] @ rows
        return born._replace(
            mean=mean - times(transpose(rows), pulled[chosen]),
            covariance=0.5 * (covariance + covariance.T - change - transpose(change)),
            faults=faults,
        )

    def reconsider(self, gaussians: Gaussians, source: int) -> Gaussians:
        born = self.second_thoughts(gaussians, source)
        return join(gaussians, born) if born else gaussians


class Surprise(NamedTuple):
    """A measurement that one Gaussian does not explain, as that Gaussian sees it."""

    residual: float
    cross: Array
    variance: float
    noise: float
    likelihood: float  # that it has without another fault

    def gain(self, places: Array, pulls: Array, pulled: Array) -> Array:
        """The logarithm of how much better each change of prior explains it."""
        cross = self.cross[places]
        residual = self.residual + (cross * pulled).sum(axis=1)
        variance = self.variance - (cross * times(pulls, cross)).sum(axis=1)
        variance = np.maximum(variance, 0.0) + self.noise
        fit = residual * residual / variance + np.log(2.0 * np.pi * variance)
        return -0.5 * fit - np.log(self.likelihood + 1e-300)


def _variances(layout: Layout, fault: Fault, owner: int) -> Array:
    """A shared fault concerns the vehicle's part or, if it has none, every leader's."""
    sigmas = {part.name: sigma for part, sigma in fault.sigmas.items()}

    def concerned(part: StateBlock) -> bool:
        return part.owner == owner or (owner == VEHICLE and part.of(VEHICLE) not in layout)

    return layout.each(lambda part: sigmas.get(part.name, 0.0) if concerned(part) else 0.0) ** 2


def _odds(fault: Fault, owner: int, under_way: list[bool]) -> float:
    moving = any(under_way) if owner == VEHICLE else under_way[owner]
    if moving and fault.moving is not None:
        return fault.moving
    return fault.alone if len(under_way) < 2 and fault.alone is not None else fault.odds
