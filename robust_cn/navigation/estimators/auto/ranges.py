"""The update of every component by one range, which may be an outlier."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, outer, times
from robust_cn.navigation.estimators.auto import noise as noises
from robust_cn.navigation.estimators.auto.belief import MixtureBelief
from robust_cn.navigation.estimators.auto.kalman import (
    Innovation,
    correct,
    normal_density,
    rotate_position,
)
from robust_cn.navigation.estimators.auto.mixture import (
    PRUNE_THRESHOLD,
    GaussianMixture,
    concatenate,
)
from robust_cn.navigation.estimators.auto.noise import OUTLIER_RATE, RANGES, VARIANCE
from robust_cn.navigation.estimators.auto.reduction import merge
from robust_cn.navigation.estimators.auto.steady_faults import Outlier
from robust_cn.navigation.models.measurements import RangeModel
from robust_cn.navigation.readings import Observation

MIN_RANGE_SIGMA = 0.3  # m: a floor on the learnt white noise
# A component splits into one that accepts the range and one that rejects it, if its prediction has
# SPLIT_VARIANCE times the range's variance and each branch has MIN_SPLIT_WEIGHT.
SPLIT_VARIANCE, MIN_SPLIT_WEIGHT = 3.0, 1e-4
MIN_CURVATURE_VARIANCE = 1e-3  # m² from linearisation, below which the circle counts as a line
MIN_OUTLIER_WEIGHT = 1e-3  # from which a component looks for the cause of an outlier
MAX_SAGITTA = 0.3  # m by which the circle may leave its tangent, within one standard deviation
MIN_SLICED_WEIGHT = 0.02  # from which a component is split along the circle to keep to that
# The slices: the offset in standard deviations, and the share of the weight.
SLICES = np.array([(0.0, 0.36), (-0.75, 0.22), (0.75, 0.22), (-1.6, 0.1), (1.6, 0.1)])

# The density of an outlier's error is heavy-tailed, and mostly on the long side, because a
# reflection takes a longer path.
OUTLIER_SCALE, OUTLIER_RANGE_SHARE = 10.0, 0.2  # its width: m, plus this share of the range
LEADER_SIGMAS = 2.0  # of an extrapolated leader's position, which are added to that width
OUTLIER_SKEW, OUTLIER_SKEW_SCALE = 0.35, 5.0  # 0.5 + this share is long, beyond so many m

NIS_GAIN = 0.07  # of the running mean of the normalised innovation squared (NIS)
MAX_NIS = 25.0  # the most that one range adds to it
NIS_EXPONENT = 6  # makes only ranges that are far finer than the prediction count


def outlier_density(residual: Array, measured: Array | float, length_scale: Array | float) -> Array:
    width, size = OUTLIER_SCALE * length_scale + OUTLIER_RANGE_SHARE * measured, abs(residual)
    side = 0.5 + OUTLIER_SKEW * residual / (size + OUTLIER_SKEW_SCALE * length_scale)
    return width * side / np.square(width + size)


def curvature_variance(position_covariance: Array, sight: Array, slant: Array) -> Array:
    """What the position's variance across the line of sight adds, as in a second-order EKF."""
    east, north = sight[..., 0], sight[..., 1]
    across = position_covariance[..., 0, 0] * (1.0 - east * east)
    across += position_covariance[..., 1, 1] * (1.0 - north * north)
    across -= position_covariance[..., 0, 1] * (2.0 * east * north)
    return across * across / (2.0 * slant * slant + abs(across))


class RangeUpdate(NamedTuple):
    mixture: GaussianMixture  # after the range, with weights that are not yet normalised
    accepted: Array  # of each component before: the weight with which the range is an inlier
    rejected: Array  # and an outlier
    total: float
    innovation: Innovation
    noise: Array

    def mean_nis(self, before: float) -> float:
        """The running mean of the best component's normalised innovation squared."""
        predicted = self.innovation.variance.item(0)
        variance = predicted + self.noise.item(0)
        share = self.accepted.sum().item() / self.total * (predicted / variance) ** NIS_EXPONENT
        squared = min(self.innovation.residual.item(0) ** 2 / variance, MAX_NIS)
        return before + NIS_GAIN * share * (squared - before)

    def outliers(self, prior: GaussianMixture) -> dict[int, Outlier]:
        """The likeliest components that reject the range, from at most two clusters."""
        found: dict[int, int] = {}
        rejecting = self.rejected > np.maximum(self.accepted, MIN_OUTLIER_WEIGHT * self.total)
        for index in rejecting.nonzero()[0].tolist():
            found.setdefault(prior.ancestry.cluster.item(index), index)
        residual, cross, variance, _ = self.innovation
        return {
            each: Outlier(
                residual[each],
                cross[each],
                variance[each],
                self.noise[each],
                (self.accepted[each] + self.rejected[each]) / prior.weight[each],
            )
            for each in list(found.values())[:2]
        }


class RangeUpdater:
    """Applies one range to mixtures that share a belief's layout."""

    def __init__(self, belief: MixtureBelief, observation: Observation, slot: int) -> None:
        self.observation, self.slot, self.scale = observation, slot, belief.length_scale
        self.model = RangeModel(belief.models.layout, observation, slot)
        self.count = belief.progress.ranges
        self.least = max((belief.range_error_scale * MIN_RANGE_SIGMA) ** 2, observation.variance)

    def update(self, prior: GaussianMixture) -> RangeUpdate:
        residual, _, predicted, _ = innovation = self._innovation(prior)
        rate, noise = prior.noise.white[:, RANGES, OUTLIER_RATE], self._noise(prior)
        inlier = (1.0 - rate) * normal_density(residual, predicted + noise)
        # An outlier has the error of the leader's position too, so it is never the narrower one.
        scale = (
            self.scale + LEADER_SIGMAS * math.sqrt(self.observation.added_variance) / OUTLIER_SCALE
        )
        outlier = rate * outlier_density(residual, self.observation.measured, scale)
        accepted, rejected = prior.weight * inlier, prior.weight * outlier
        total = float(prior.weight @ (inlier + outlier))
        split = np.minimum(accepted, rejected) > MIN_SPLIT_WEIGHT * total
        split &= (predicted > SPLIT_VARIANCE * noise) & (prior.ancestry.prune_threshold > 0.0)
        index = split.nonzero()[0]
        outlier[index] = 0.0
        after = self._after(prior, innovation, noise, inlier, outlier)
        if len(index):
            rejecting = prior.take(index)
            rejecting.ancestry.cluster[:] = -1 - rejecting.ancestry.cluster
            unused = Innovation(residual[index], innovation.cross[index], predicted[index])
            learnt = noises.learn_white(
                rejecting.noise, RANGES, unused, noise[index], 0.0 * index, self.count
            )
            after = concatenate(after, rejecting._replace(weight=rejected[index], noise=learnt))
        return RangeUpdate(after, accepted, rejected, total, innovation, noise)

    def accept(self, prior: GaussianMixture) -> tuple[GaussianMixture, Array]:
        """Components that were made to explain this range, after it; and its likelihood."""
        innovation, noise = self._innovation(prior), self._noise(prior)
        mean, covariance = self._correct(prior, innovation, noise, 1.0)
        density = normal_density(innovation.residual, innovation.variance + noise)
        rate = prior.noise.white[:, RANGES, OUTLIER_RATE]
        return prior._replace(mean=mean, covariance=covariance), (1.0 - rate) * density

    def split_along_circle(self, prior: GaussianMixture) -> GaussianMixture:
        """Split each component that reaches so far round the range's circle that it curves.

        The slices are the outcomes of an imagined measurement across the line of sight.
        """
        away = self._away(prior, prior.mean)
        across = np.stack([-away.imag, away.real], axis=-1) / (abs(away)[:, None] + 1e-9)
        cross = times(prior.covariance[:, :, :2], across)
        variance = (cross[:, :2] * across).sum(axis=1)
        radius = np.hypot(abs(away), self.observation.height)
        sagitta = variance / (2.0 * radius + np.sqrt(abs(variance)) + 1e-9)
        cut = (sagitta > MAX_SAGITTA * self.scale) & (prior.weight > MIN_SLICED_WEIGHT)
        if not cut.any():
            return prior
        index = np.repeat(np.flatnonzero(cut), len(SLICES))
        offsets, shares = np.tile(SLICES, (cut.sum(), 1)).T
        slices, root = prior.take(index), cross[index] / np.sqrt(variance[index, None])
        slices.weight[:] *= shares
        outer_slices = (offsets != 0.0) & (slices.ancestry.prune_threshold == 0.0)
        slices.ancestry.prune_threshold[outer_slices] = PRUNE_THRESHOLD
        slices.mean[:] += offsets[:, None] * root
        slices.covariance[:] -= (shares @ offsets**2) / cut.sum() * outer(root)
        turn = np.angle(self._away(slices, slices.mean) * away[index].conj())
        rotate_position(slices.covariance, turn)
        place = np.tile(np.arange(len(SLICES)), cut.sum())
        slices.ancestry.cluster[:] += place * (prior.ancestry.cluster.max() + 1)
        return merge(concatenate(slices, prior.take(np.flatnonzero(~cut))))

    def _away(self, prior: GaussianMixture, mean: Array) -> Array:
        return self.model.away(mean, prior.fault_records.affecting(self.slot))

    def _innovation(self, prior: GaussianMixture) -> Innovation:
        faulty = prior.fault_records.affecting(self.slot)
        expected, jacobian, sight, slant = self.model.expect(prior.mean, faulty)
        cross, position_covariance = times(prior.covariance, jacobian), prior.covariance[:, :2, :2]

        curvature = curvature_variance(position_covariance, sight, slant)
        variance = (
            np.einsum("gi,gi->g", cross, jacobian) + curvature + self.observation.added_variance
        )
        curved = bool(prior.weight @ curvature > MIN_CURVATURE_VARIANCE * self.scale**2)
        return Innovation(self.observation.measured - expected, cross, variance, curved)

    def _noise(self, prior: GaussianMixture) -> Array:
        return np.maximum(prior.noise.white[:, RANGES, VARIANCE], self.least)

    def _correct(
        self, prior: GaussianMixture, innovation: Innovation, noise: Array, inlier: Array | float
    ) -> tuple[Array, Array]:
        """The uncertainty lies along the circle, so it is rotated as the mean moves round it.

        Otherwise it would meet the next range at an angle, and shrink on no evidence.
        """
        mean, covariance = correct(prior.mean, prior.covariance, innovation, noise, inlier)
        if innovation.curved:
            before, after = self._away(prior, np.array([prior.mean, mean]))
            rotate_position(covariance, np.angle(after * before.conj()))
        return mean, covariance

    def _after(
        self,
        prior: GaussianMixture,
        innovation: Innovation,
        noise: Array,
        inlier: Array,
        outlier: Array,
    ) -> GaussianMixture:
        """Both outcomes with these likelihoods, matched by one Gaussian."""
        total = inlier + outlier + 1e-300
        share = inlier / total
        mean, covariance = self._correct(prior, innovation, noise, share)
        learnt = noises.learn_white(prior.noise, RANGES, innovation, noise, share, self.count)
        return prior._replace(
            weight=prior.weight * total, mean=mean, covariance=covariance, noise=learnt
        )
