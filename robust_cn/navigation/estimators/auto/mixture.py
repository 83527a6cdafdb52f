"""The Gaussian mixture, and the records that each of its components carries.

Every array has one row for each of the G components. After a reduction the likeliest is first.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.models.fault_records import FaultRecords

PRUNE_THRESHOLD = 1e-3  # the usual share of its cluster's weight below which a component is dropped


class Hypotheses(NamedTuple):
    """The discrete assumptions of each component, and the prior that follows from them."""

    mode: Array  # an index into modes.MODES
    faults: Array  # [G, K]: whether each steady fault of the model set is present
    prior: Array  # [G, n]: the variance that each state would have without any measurement
    bearing_factor: Array  # 1, unless bearings are assumed mirrored or in a wrong unit
    relocation: Array  # [G, 2]: m and rad by which it was re-initialised


class NoiseEstimates(NamedTuple):
    """What each component has learnt of the noise; see noise.py."""

    white: Array  # [G, sensor, 3]: the variance, how many measurements gave it, the outlier rate
    correlated: Array  # [G, group, 2]: the log of a factor on a variance, and its information


class Ancestry(NamedTuple):
    """Where each component came from. The reduction and the smoother use it."""

    cluster: Array  # shared by components that agree on events, whatever their modes and faults
    prune_threshold: Array  # the share of its cluster's weight below which it is dropped
    parent: Array  # its index in the previous belief; −1 if it was re-initialised
    changed: Array  # whether an event has changed its states since the previous belief


class GaussianMixture(NamedTuple):
    weight: Array
    mean: Array
    covariance: Array
    hypotheses: Hypotheses
    fault_records: FaultRecords
    noise: NoiseEstimates
    ancestry: Ancestry

    @property
    def size(self) -> int:
        return len(self.weight)

    @property
    def position(self) -> Array:
        """As complex numbers."""
        return self.mean[:, :2].copy().view(complex)[:, 0]

    @property
    def variance(self) -> Array:
        """The diagonals of the covariances, as a view that can be written to."""
        return self.covariance.reshape(self.size, -1)[:, :: self.mean.shape[1] + 1]

    def take(self, index: Array | Sequence[int]) -> GaussianMixture:
        """Copies of these components."""
        records: list[Any]
        (weight, mean, covariance, *records), index = self, np.asarray(index)
        for place, record in enumerate(records):
            records[place] = tuple.__new__(type(record), [each.take(index, 0) for each in record])
        return GaussianMixture(
            weight.take(index), mean.take(index, 0), covariance.take(index, 0), *records
        )

    def branch(self, sources: Array | Sequence[int], odds: Array | float) -> GaussianMixture:
        """Copies in which an event has happened, for the caller to change in place.

        Each weighs `odds` times its source. `concatenate` gives each a new cluster.
        """
        copies = self.take(sources)
        copies.weight[:] *= odds
        copies.ancestry.cluster[:] = -1 - np.arange(copies.size)
        copies.ancestry.prune_threshold[:], copies.ancestry.changed[:] = PRUNE_THRESHOLD, True
        return copies

    def reset(self, states: Array | slice, variance: Array | float) -> None:
        """In place: make these states independent unknowns with a mean of 0."""
        self.mean[:, states] = self.covariance[:, states] = self.covariance[:, :, states] = 0.0
        self.variance[:, states] = self.hypotheses.prior[:, states] = variance

    def add_variance(self, states: Array | slice | int, variance: Array | float) -> None:
        """In place: add process noise to these states."""
        self.variance[:, states] += variance
        self.hypotheses.prior[:, states] += variance

    def cluster_weight(self) -> Array:
        """For each component, the weight of its whole cluster."""
        cluster = self.ancestry.cluster
        return np.bincount(cluster, self.weight)[cluster]


def concatenate(
    first: GaussianMixture, *others: GaussianMixture | None, provisional: bool = False
) -> GaussianMixture:
    """One mixture of all.

    A negative cluster number stands for a new cluster of that part. It is replaced by an unused
    number, unless the result is `provisional` and will be concatenated again.
    """
    parts = [first, *(each for each in others if each is not None and each.size)]
    if len(parts) == 1:
        return first
    clusters, new = [each.ancestry.cluster for each in parts], 0
    for index, cluster in enumerate(clusters):
        if (lowest := cluster.min()) < 0:
            clusters[index], new = np.where(cluster < 0, cluster + new, cluster), new + lowest
    weight, mean, covariance, *records = zip(*parts, strict=True)
    joined = GaussianMixture(
        np.concatenate(weight),
        np.concatenate(mean),
        np.concatenate(covariance),
        *(each[0]._make(map(np.concatenate, zip(*each, strict=True))) for each in records),
    )
    cluster = np.concatenate(clusters)
    if not provisional:
        cluster = np.where(cluster < 0, cluster.max() - cluster, cluster)
    joined.ancestry.cluster[:] = cluster
    return joined
