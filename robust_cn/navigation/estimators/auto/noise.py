"""Recursive estimates of the noise levels and outlier rates, one set for each component."""

from __future__ import annotations

import math

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.bank.operations import Innovation
from robust_cn.navigation.estimators.auto.mixture import GaussianMixture
from robust_cn.navigation.models.layout import BLOCKS

RANGES, BEARINGS, FIXES = range(3)  # the sensors in `NoiseEstimates.white`,
VARIANCE, COUNT, OUTLIER_RATE = range(3)  # and its columns
LOG_FACTOR, INFORMATION = range(2)  # the columns of `NoiseEstimates.correlated`

MAX_COUNT = 100.0  # measurements over which a white variance is averaged
# For each sensor: the variance, and the number of measurements that this guess is worth. That of
# ranges is a parameter, and that of fixes is in units of the one that they report.
FIRST_GUESSES = (0.0, 1.5), (math.radians(4.0) ** 2, 3.0), (0.4, 3.0)
FIRST_OUTLIER_RATE = 0.1
FIRST_OUTLIER_COUNT = 4.0  # the number of measurements that this first guess is worth
MIN_OUTLIER_GAIN = 0.03  # so that the rate follows about the last 30 measurements
MIN_OUTLIER_RATE = 0.02

# The Gauss-Markov blocks whose variance is learnt, and the bounds of the factor on it.
LEARNT_BLOCKS = [block for block in BLOCKS.values() if block.learnt_variance]
MIN_LOG_FACTOR, MAX_LOG_FACTOR = np.log(
    np.array([each.learnt_variance for each in LEARNT_BLOCKS])
).T
MAX_LOG_STEP = 0.5  # by which the log of a factor may rise at once
SAMPLES_PER_MEMORY = 1.5  # independent estimates of such a state in one correlation time
FIRST_INFORMATION = 0.5  # on the log of a factor: the standard deviation is known to a factor of 2
MAX_INFORMATION = 3.0  # which bounds how far back the estimate remembers


def guess(mixture: GaussianMixture, range_variances: Array) -> None:
    """Set the estimates with which a mission begins."""
    mixture.white[:, :, :2], mixture.white[:, :, OUTLIER_RATE] = FIRST_GUESSES, FIRST_OUTLIER_RATE
    mixture.white[:, RANGES, VARIANCE] = range_variances
    mixture.correlated[..., INFORMATION] = FIRST_INFORMATION


def learn_white(
    mixture: GaussianMixture,
    sensor: int,
    innovation: Innovation,
    noise: Array,
    inlier: Array,
    measurements: int,
    informative: Array | None = None,
) -> None:
    """One Fisher scoring step, given the probability t that a measurement is an inlier.

    R ← R + (t/n) · R²/S · (ν²/S − 1), where n is the sum of t · R²/S². `informative` is a further
    factor on t, and `measurements` is how many came before this one.
    """
    variance, count, rate = mixture.white[:, sensor].T
    taught = inlier if informative is None else inlier * informative
    total = innovation.variance + noise
    information = taught * (noise / total) ** 2
    np.minimum(count + information, MAX_COUNT, out=count)
    variance[:] = noise + information / count * (innovation.residual**2 - total)
    gain = max(1.0 / (FIRST_OUTLIER_COUNT + 1.0 + measurements), MIN_OUTLIER_GAIN)
    rate += gain * (np.maximum(1.0 - inlier, MIN_OUTLIER_RATE) - rate)


def learn_correlated(mixture: GaussianMixture, groups: Array, rates: Array) -> None:
    """One Fisher scoring step on the log variance of each group of Gauss-Markov states.

    Let a state have the prior variance V, the mean m and the variance P. The measurements have
    explained the share γ = 1 − P/V of it, and if V is right, m²/V is γ on average. The score is
    (m²/V − γ)/2 and the information is γ²/2, for each independent sample.

    groups: [n, group], which states belong to each. rates: [n], the samples since the last step.
    """
    states = groups.nonzero()[0]
    prior, mean = mixture.prior.take(states, 1) + 1e-30, mixture.mean.take(states, 1)
    explained = 1.0 - mixture.covariance[:, states, states] / prior
    samples = (groups * (0.5 * rates)[:, None])[states]
    factor, information = mixture.correlated[..., LOG_FACTOR], mixture.correlated[..., INFORMATION]
    information += (explained * explained) @ samples
    factor += np.minimum((mean * mean / prior - explained) @ samples / information, MAX_LOG_STEP)
    np.minimum(np.maximum(factor, MIN_LOG_FACTOR), MAX_LOG_FACTOR, out=factor)
    np.minimum(information, MAX_INFORMATION, out=information)
