"""The update of every component by one bearing, which may be an outlier in any direction."""

from __future__ import annotations

import math

import numpy as np

from robust_cn.filters.algebra import Array, times, wrap
from robust_cn.navigation.estimators.auto.belief import MixtureBelief
from robust_cn.navigation.estimators.auto.kalman import (
    Innovation,
    correct,
    normal_density,
    rotate_position,
)
from robust_cn.navigation.estimators.auto.mixture import GaussianMixture, concatenate
from robust_cn.navigation.estimators.auto.noise import BEARINGS, OUTLIER_RATE, VARIANCE, learn_white
from robust_cn.navigation.estimators.auto.ranges import MIN_SPLIT_WEIGHT, SPLIT_VARIANCE
from robust_cn.navigation.models.layout import HEAD
from robust_cn.navigation.models.measurements import BearingModel
from robust_cn.navigation.readings import Observation

MIN_VARIANCE = math.radians(1.0) ** 2  # a floor on the learnt noise
MAX_VARIANCE = math.radians(15.0) ** 2  # and a ceiling; with more, any convention would fit
MAX_OUTLIER_RATE = 0.6  # from which bearings are still judged, but no longer used
WRONG_HEAD_ODDS = 0.02  # that bearings are mirrored, that their zero is anywhere, or their unit
FIRST_BEARINGS = 5  # after which those odds fall
LATER_SHARE = 0.01  # to this share
LARGE_RESIDUAL = 0.25  # rad; a bearing that is further off suggests a wrong head
MAX_SHRUNK_BEARING = math.radians(math.tau)  # of one in radians that was converted as if degrees


def update(
    belief: MixtureBelief, observation: Observation, slot: int
) -> tuple[GaussianMixture, float, float]:
    """The mixture with weights that are not yet normalised; the innovation; and the weight."""
    model = BearingModel(belief.models.layout, observation, slot)
    prior = _with_other_conventions(belief, model)
    faulty, factor = prior.fault_records.affecting(slot), prior.hypotheses.bearing_factor
    expected, jacobian, _, level = model.expect(prior.mean, faulty)
    cross, residual = (
        times(prior.covariance, jacobian),
        wrap(factor * observation.measured - expected),
    )

    # Near the leader, as seen from above, a bearing is far from linear in the position.
    spread = (prior.variance[:, :2].sum(axis=1) + observation.added_variance) / (level * level)
    further = 0.5 * spread * spread + observation.added_variance / (level * level)
    innovation = Innovation(residual, cross, (cross * jacobian).sum(axis=1) + further)
    learnt = prior.noise.white[:, BEARINGS]
    noise = np.minimum(learnt[:, VARIANCE], MAX_VARIANCE)
    noise = np.maximum(noise, max(MIN_VARIANCE, observation.variance))
    rate, usable = learnt[:, OUTLIER_RATE], learnt[:, OUTLIER_RATE] < MAX_OUTLIER_RATE
    inlier = (1.0 - rate) * abs(factor) * normal_density(residual, innovation.variance + noise)
    inlier *= (abs(factor) == 1.0) | (abs(observation.measured) < MAX_SHRUNK_BEARING)
    outlier = rate / math.tau

    def after(inlier: Array, outlier: Array) -> GaussianMixture:
        share = inlier / (inlier + outlier + 1e-300)
        mean, covariance = correct(prior.mean, prior.covariance, innovation, noise, share * usable)
        before, later = model.away(np.array([prior.mean, mean]), faulty)
        rotate_position(covariance, np.angle(later * before.conj()))
        count = belief.progress.bearings
        return prior._replace(
            weight=prior.weight * (inlier + outlier),
            mean=mean,
            covariance=covariance,
            noise=learn_white(prior.noise, BEARINGS, innovation, noise, share, count, usable),
        )

    accepted, rejected = prior.weight * inlier, prior.weight * outlier
    total = accepted.sum() + rejected.sum()
    split = (innovation.variance > SPLIT_VARIANCE * noise) & usable
    split &= prior.ancestry.prune_threshold > 0.0
    split &= np.minimum(accepted, rejected) > MIN_SPLIT_WEIGHT * total
    mixture = after(inlier, np.where(split, 0.0, outlier))
    if split.any():
        rejecting = after(0.0 * inlier, outlier).take(np.flatnonzero(split))
        rejecting.ancestry.cluster[:] = -1 - rejecting.ancestry.cluster
        mixture = concatenate(mixture, rejecting)
    return mixture, residual.item(0), float(accepted @ usable / total)


def _with_other_conventions(belief: MixtureBelief, model: BearingModel) -> GaussianMixture:
    """At first, and after a large residual: add that bearings are mirrored, turned or shrunk.

    Without these hypotheses, such bearings would move the vehicle to a wrong place.
    """
    prior, layout, count = belief.mixture, belief.models.layout, belief.progress.bearings
    factor, reading = prior.hypotheses.bearing_factor[0], model.observation.measured
    expected = model.expect(prior.mean[:1], prior.fault_records.input[:1]).value
    residual = wrap(factor * reading - expected).item()
    large, first = abs(residual) > LARGE_RESIDUAL, count < FIRST_BEARINGS
    mirrored, shrunk = large or not count, abs(reading) < MAX_SHRUNK_BEARING
    unusable = prior.noise.white[0, BEARINGS, OUTLIER_RATE] > MAX_OUTLIER_RATE
    if not (mirrored or (shrunk and first)) or unusable or not reading:
        return prior
    turned = LARGE_RESIDUAL / math.sqrt(math.tau) * (large and count < 2 * FIRST_BEARINGS)
    odds = WRONG_HEAD_ODDS * (1.0 if first else LATER_SHARE) / prior.weight[0]
    born = prior.branch([0, 0, 0], odds * np.array([mirrored, turned, shrunk]))
    born.hypotheses.bearing_factor[[0, 2]] = -factor, math.degrees(1.0)
    born.reset(layout[HEAD], np.array([[HEAD.sigma], [LARGE_RESIDUAL], [HEAD.sigma]]) ** 2)
    born.mean[1, layout[HEAD]] = wrap(prior.mean[0, layout[HEAD]] + residual)
    return concatenate(prior, born)
