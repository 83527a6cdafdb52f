"""Steady faults, found by Bayesian model reduction (Friston and Penny 2011).

A steady fault is a wide prior on a few states that otherwise have a narrow one. However narrow its
prior, a state's mean and variance hold all that the measurements have said about it. Exchanging
the prior afterwards gives the Gaussian that assuming the fault from the start would have given,
and the ratio of the two marginal likelihoods. So a component with a fault is created only when it
has enough weight, and faults combine as they are found.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, times, transpose
from robust_cn.navigation.estimators.auto.mixture import GaussianMixture
from robust_cn.navigation.models import layout as blocks
from robust_cn.navigation.models.layout import VEHICLE, Layout, StateBlock

COMMON_ODDS = 0.15  # the prior odds of each common fault; fitted
MIN_BRANCH_WEIGHT = 0.01  # of its cluster, from which a component is created
PRUNE_THRESHOLD = 0.003  # higher than usual, because it can be created again at any time
MAX_LOG_ODDS = 20.0
# A permanent component's weight has a floor, which has already forgiven it the misfit that a fault
# would explain.
MAX_PERMANENT_LOG_ODDS = 1.0
MAX_EVIDENCE = 100.0  # the squared number of standard deviations that one exchange may rest on


class SteadyFault(NamedTuple):
    name: str
    sigmas: Mapping[StateBlock, float]  # added to the priors of these blocks, if it is present
    odds: float  # that it is present, as a multiple of COMMON_ODDS
    alone: float | None = None  # the same while only one leader is heard, if that differs
    moving: float | None = None  # and if the leader concerned is under way


# fmt: off
SHARED = (
    SteadyFault("offset", {blocks.OFFSET: 22.0}, 1.0),
    SteadyFault("clock", {blocks.CLOCK: 0.011}, 0.8),
    SteadyFault("lag", {blocks.LAG: 3.5}, 0.8),
    SteadyFault("sound", {blocks.SOUND: 0.035}, 1.0),
    SteadyFault("iron", {blocks.DEVIATION: 0.12, blocks.DEVIATION_2: 0.05}, 1.0),
    SteadyFault("gyro", {blocks.HEADING_RATE: 8e-5}, 0.8),
    SteadyFault("scale", {blocks.SCALE: 0.06}, 1.0),
    SteadyFault("current", {blocks.CURRENT: 0.15}, 1.5),
    SteadyFault("heading_lag", {blocks.HEADING_LAG: 4.0}, 0.5),
    SteadyFault("tilt", {blocks.TILT: 1.5}, 0.08),
    SteadyFault("survey", {blocks.PLACE: 6.0}, 25.0, alone=0.1, moving=0.01),
    SteadyFault("depth", {blocks.LEADER_DEPTH: 12.0}, 0.3, moving=0.03),
)
# With one leader, its own errors cannot be told from shared ones, nor its place from the start's.
EACH_LEADER = (
    SteadyFault("offset", {blocks.OFFSET: 20.0}, 0.04, alone=0.0),
    SteadyFault("clock", {blocks.CLOCK: 0.012}, 0.025, alone=0.0),
    SteadyFault("lag", {blocks.LAG: 4.0}, 0.025, alone=0.0),
    SteadyFault("place", {blocks.PLACE: 35.0}, 0.1, alone=0.001),
    SteadyFault("depth", {blocks.LEADER_DEPTH: 12.0}, 0.05, alone=0.0, moving=0.0),
    SteadyFault("leader_lag", {blocks.LEADER_LAG: 6.0, blocks.ARM_UNKNOWN: 8.0}, 0.0, moving=0.06),
    SteadyFault("lever_arm", {blocks.ARM_AHEAD: 9.0, blocks.ARM_PORT: 1.5,
                              blocks.ARM_UNKNOWN: 7.0}, 0.0, moving=0.7),
)
# fmt: on


class Outlier(NamedTuple):
    """A range that one component takes for an outlier, as that component predicts it."""

    residual: float
    cross: Array
    variance: float
    noise: float
    likelihood: float  # without any further fault

    def log_gain(self, states: Array, precision_updates: Array, weighted_means: Array) -> Array:
        """The log of the factor by which each exchange of priors makes the range likelier."""
        cross = self.cross[states]
        residual = self.residual + (cross * weighted_means).sum(axis=1)
        variance = self.variance - (cross * times(precision_updates, cross)).sum(axis=1)
        variance = np.maximum(variance, 0.0) + self.noise
        misfit = residual * residual / variance + np.log(2.0 * np.pi * variance)
        return -0.5 * misfit - np.log(self.likelihood + 1e-300)


class SteadyFaults:
    """The faults that a layout has states for: the shared ones, and then each leader's."""

    def __init__(self, layout: Layout, under_way: list[bool]) -> None:
        listed = [(fault, VEHICLE) for fault in SHARED]
        listed += [(fault, slot) for slot in range(len(under_way)) for fault in EACH_LEADER]
        self.names = [(fault.name, owner) for fault, owner in listed]
        self.added = np.array([_variances(layout, *each) for each in listed])  # [K, n]
        self.odds = COMMON_ODDS * np.array([_odds(*each, under_way) for each in listed])
        self.odds[~self.added.any(axis=1) | (blocks.OFFSET not in layout)] = 0.0
        self.log_odds = np.log(self.odds + 1e-12)
        self.possible = np.flatnonzero(self.odds)
        self._flips = np.eye(len(listed), dtype=bool)[self.possible]

    def neighbours(
        self, mixture: GaussianMixture, source: int, outlier: Outlier | None = None, turn: int = 0
    ) -> GaussianMixture | None:
        """The new components that are close to `source` in their faults, and have enough weight.

        They add or remove one fault, or put another in the place of one. `turn` chooses which is
        replaced. With an `outlier`, how well each would explain that range counts too.
        """
        hypotheses, flips = mixture.hypotheses, self._flips
        mean, covariance = mixture.mean[source], mixture.covariance[source]
        present = hypotheses.faults[source]
        cluster = mixture.ancestry.cluster == mixture.ancestry.cluster[source]
        if outlier is None:
            if len(own := flips[flips @ present]):
                flips = np.concatenate([flips, flips[~(flips @ present)] | own[turn % len(own)]])
            carried = hypotheses.faults[cluster & (hypotheses.mode == hypotheses.mode[source])]
            flips = flips[((flips ^ present)[:, None] != carried).any(axis=2).all(axis=1)]
        if not len(flips):
            return None
        signs = flips * np.where(present, -1.0, 1.0)
        changes = signs @ self.added
        width = (changes != 0.0).sum(axis=1).max()
        states = np.argsort(changes == 0.0, kind="stable")[:, :width]  # padded with others
        least_prior = covariance.diagonal() + mean * mean / MAX_EVIDENCE
        before = np.maximum(hypotheses.prior[source], least_prior)[states] + 1e-30
        after = before + changes[np.arange(len(flips))[:, None], states]
        after = np.maximum(after, 1e-9 * before)
        gained = 1.0 / after - 1.0 / before  # precision; 0 for the padding
        marginals = covariance[states[:, :, None], states[:, None, :]]
        matrices = np.eye(width) + gained[:, :, None] * marginals
        sign, log_determinant = np.linalg.slogdet(matrices)
        precision_updates = np.linalg.inv(matrices) * gained[:, None, :]
        weighted_means = times(precision_updates, mean[states])
        evidence = (np.log(before / after) - weighted_means * mean[states]).sum(
            axis=1
        ) - log_determinant
        log_odds = 0.5 * evidence + signs @ self.log_odds
        predicted_log_odds = (
            log_odds + outlier.log_gain(states, precision_updates, weighted_means)
            if outlier
            else log_odds
        )

        # Approximations can make a posterior wider than its prior. The exchange is then invalid,
        # which shows as a variance that is negative, or far above the new prior.
        variances = np.einsum("kii->ki", marginals - marginals @ precision_updates @ marginals)
        valid = (sign > 0.0) & ((variances >= 0.0) & (variances <= 2.0 * after)).all(axis=1)
        least = MIN_BRANCH_WEIGHT * (mixture.weight @ cluster) / mixture.weight[source]
        chosen = np.flatnonzero(valid & (predicted_log_odds > np.log(least)))
        if not len(chosen):
            return None
        faults = flips[chosen] ^ present
        born = mixture.take(np.full(len(chosen), source))
        permanent = source and mixture.ancestry.prune_threshold[source] == 0.0
        most = MAX_PERMANENT_LOG_ODDS if permanent else MAX_LOG_ODDS
        born.weight[:] *= np.exp(np.minimum(log_odds[chosen], most))
        born.ancestry.prune_threshold[:], born.hypotheses.faults[:] = PRUNE_THRESHOLD, faults
        np.put_along_axis(born.hypotheses.prior, states[chosen], after[chosen], axis=1)
        covariance = 0.5 * (covariance + covariance.T)
        rows = covariance[states[chosen]]
        change = transpose(rows) @ precision_updates[chosen] @ rows
        return born._replace(
            mean=mean - times(transpose(rows), weighted_means[chosen]),
            covariance=covariance - 0.5 * (change + transpose(change)),
        )


def _variances(layout: Layout, fault: SteadyFault, owner: int) -> Array:
    """A shared fault concerns the vehicle's block or, if there is none, every leader's."""
    sigmas = {block.name: sigma for block, sigma in fault.sigmas.items()}

    def sigma(block: StateBlock) -> float:
        concerned = block.owner == owner or (owner == VEHICLE and block.of(VEHICLE) not in layout)
        return sigmas.get(block.name, 0.0) if concerned else 0.0

    return layout.each(sigma) ** 2


def _odds(fault: SteadyFault, owner: int, under_way: list[bool]) -> float:
    moving = any(under_way) if owner == VEHICLE else under_way[owner]
    if moving and fault.moving is not None:
        return fault.moving
    return fault.alone if len(under_way) < 2 and fault.alone is not None else fault.odds
