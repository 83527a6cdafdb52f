"""Gaussian mixture reduction: pruning by weight, and merging by moment matching."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from robust_cn.filters.algebra import Array, outer
from robust_cn.navigation.estimators.auto.kalman import POSE_STATES
from robust_cn.navigation.estimators.auto.mixture import GaussianMixture
from robust_cn.navigation.models.inputs import Input

MAX_COMPONENTS = 96
# The weight below which a cluster is dropped. It is higher for one with a faulty input, because
# those are created again and again.
MIN_CLUSTER_WEIGHT, MIN_FAULT_WEIGHT = 1e-9, 2e-6
MIN_WEIGHTS = np.where(list(Input), MIN_FAULT_WEIGHT, MIN_CLUSTER_WEIGHT)
MIN_PERMANENT_WEIGHT = 5e-4  # of a component whose prune threshold is 0
CLUSTER_EXPONENT = 0.8  # under 1, so that truncation keeps each cluster's best but favours weight
MERGE_THRESHOLD = 1.0  # the squared Mahalanobis distance within which components are merged
MIN_MERGED_SHARE = 1e-3  # a lighter component gives only its weight


def planar_distances(offsets: Array, covariance: Array) -> Array:
    """Squared Mahalanobis distances in the plane, from the first two states."""
    x, y = offsets[..., 0], offsets[..., 1]
    var_x, cov_xy, var_y = covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
    determinant = abs(var_x * var_y - cov_xy * cov_xy) + 1e-100
    return (var_y * x * x - 2.0 * cov_xy * x * y + var_x * y * y) / determinant


def prune(mixture: GaussianMixture) -> GaussianMixture:
    """Normalise the weights, drop the negligible components, and put the likeliest first."""
    total = mixture.weight.sum()
    if not 0.0 < total < np.inf:
        raise ArithmeticError("no component has a finite weight")
    mixture = mixture._replace(weight=mixture.weight / total)
    weight, cluster = mixture.weight, mixture.cluster_weight()
    kept = weight > mixture.ancestry.prune_threshold * cluster
    kept &= cluster > MIN_WEIGHTS[mixture.fault_records.input]
    permanent = mixture.ancestry.prune_threshold == 0.0
    np.maximum(weight, MIN_PERMANENT_WEIGHT * permanent, out=weight)
    kept |= permanent
    if len(kept) > MAX_COMPONENTS:
        merit = np.where(kept, weight, 0.0) / (cluster + 1e-30) ** CLUSTER_EXPONENT + permanent
        rank = np.argsort(-merit, kind="stable")
        kept[rank[MAX_COMPONENTS:]] = False
    elif kept.all() and weight.argmax() == 0:
        return mixture
    order = (-weight).argsort(kind="stable")
    return mixture.take(order[kept[order]])


def merge(mixture: GaussianMixture) -> GaussianMixture:
    """Merge components that have the same hypothesis and agree in every state, and then prune.

    The mixture is changed in place.
    """
    mean, variance = mixture.mean, mixture.variance.copy()
    hypotheses, events = mixture.hypotheses, _event_labels(mixture)
    labels = events + hypotheses.mode + 0.5 * (mixture.ancestry.prune_threshold == 0.0)
    labels += hypotheses.faults @ np.sqrt(np.arange(hypotheses.faults.shape[1]) + np.pi)
    first, second = np.nonzero(abs(labels[:, None] - labels) < 1e-9)
    first, second = first[first < second], second[first < second]
    if len(first):
        offsets, position_covariance = mean[first] - mean[second], mixture.covariance[:, :2, :2]
        apart = planar_distances(offsets, position_covariance[np.array([first, second])]).max(
            axis=0
        )
        differ = offsets**2 > MERGE_THRESHOLD * (variance[first] + variance[second]) + 1e-12
        close = (apart < MERGE_THRESHOLD) & ~differ.any(axis=1)
        _absorb(mixture, zip(first[close].tolist(), second[close].tolist(), strict=True))
    clusters = _merged_clusters(mixture, events)
    clusters = (np.bincount(clusters) > 0).cumsum()[clusters] - 1  # numbered without gaps
    return prune(mixture._replace(ancestry=mixture.ancestry._replace(cluster=clusters)))


def _event_labels(mixture: GaussianMixture) -> Array:
    """A number that is equal for components with the same faulty input and bearing convention."""
    fault_records = mixture.fault_records
    label = fault_records.input + 10 * fault_records.process + 100 * fault_records.slot
    return 100.0 * (label + np.e * mixture.hypotheses.bearing_factor)


def _merged_clusters(mixture: GaussianMixture, events: Array) -> Array:
    """The clusters, after those that now agree with the best component have joined its own."""
    best, cluster, variance = mixture.weight.argmax(), mixture.ancestry.cluster, mixture.variance
    offsets = mixture.mean - mixture.mean[best]
    agree = (offsets**2 <= MERGE_THRESHOLD * (variance + variance[best]) + 1e-12).all(axis=1)
    agree &= planar_distances(offsets, mixture.covariance[best]) < MERGE_THRESHOLD
    agreeing = np.bincount(cluster, mixture.weight * (agree & (events == events[best])))[cluster]
    return np.where(agreeing > 0.5 * mixture.cluster_weight(), cluster[best], cluster)


def _absorb(mixture: GaussianMixture, pairs: Iterable[tuple[int, int]]) -> None:
    """In place: the heavier of each pair takes in the lighter, unless that is gone already."""
    weight, mean, covariance = mixture.weight.tolist(), mixture.mean, mixture.covariance
    for keeper, other in pairs:
        if weight[keeper] <= weight[other]:
            keeper, other = other, keeper
        if not weight[other]:
            continue
        weight[keeper] += weight[other]
        share, weight[other] = weight[other] / weight[keeper], 0.0
        if share >= MIN_MERGED_SHARE:
            offset = mean[other, :POSE_STATES] - mean[keeper, :POSE_STATES]
            for array in (mean, covariance, mixture.hypotheses.prior, *mixture.noise):
                row = array[keeper]
                row += share * (array[other] - row)
            covariance[keeper, :POSE_STATES, :POSE_STATES] += share * (1.0 - share) * outer(offset)
    mixture.weight[:] = weight
