"""Recursive estimates of the noise levels and outlier rates, one set for each component."""

from __future__ import annotations

import math

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.estimators.auto.kalman import Innovation
from robust_cn.navigation.estimators.auto.mixture import GaussianMixture, NoiseEstimates
from robust_cn.navigation.models import layout as blocks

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
LEARNT_BLOCKS = blocks.WANDER, blocks.SLOW_ERROR, blocks.GPS_ERROR, blocks.FIX_ERROR
MIN_LOG_FACTOR = np.log([0.15, 0.3, 0.1, 0.25])
MAX_LOG_FACTOR = np.log([10.0, 4.0, 12.0, 1.5])
MAX_LOG_STEP = 0.5  # by which the log of a factor may rise at once
SAMPLES_PER_MEMORY = 1.5  # independent estimates of such a state in one correlation time
FIRST_INFORMATION = 0.5  # on the log of a factor: the standard deviation is known to a factor of 2
MAX_INFORMATION = 3.0  # which bounds how far back the estimate remembers


def first_estimates(range_variances: Array) -> NoiseEstimates:
    white = np.empty((len(range_variances), 3, 3))
    white[:, :, :2] = FIRST_GUESSES
    white[:, RANGES, VARIANCE], white[:, :, OUTLIER_RATE] = range_variances, FIRST_OUTLIER_RATE
    correlated = np.zeros((len(white), len(LEARNT_BLOCKS), 2))
    correlated[..., INFORMATION] = FIRST_INFORMATION
    return NoiseEstimates(white, correlated)


def learn_white(
    estimates: NoiseEstimates,
    sensor: int,
    innovation: Innovation,
    noise: Array,
    inlier: Array,
    measurements: int,
    informative: Array | float = 1.0,
) -> NoiseEstimates:
    """One Fisher scoring step, given the probability t that a measurement is an inlier.

    R ← R + (t/n) · R²/S · (ν²/S − 1), where n is the sum of t · R²/S². `informative` is a further
    factor on t, and `measurements` is how many came before this one.
    """
    white = estimates.white.copy()
    row, variance, taught = white[:, sensor], innovation.variance + noise, inlier * informative
    count = row[:, COUNT] + taught * (noise / variance) ** 2
    count = row[:, COUNT] = np.minimum(count, MAX_COUNT)
    nis = innovation.residual**2 / variance
    row[:, VARIANCE] = noise + taught / count * noise * noise / variance * (nis - 1.0)
    gain = max(1.0 / (FIRST_OUTLIER_COUNT + 1.0 + measurements), MIN_OUTLIER_GAIN)
    row[:, OUTLIER_RATE] += gain * (
        np.maximum(1.0 - inlier, MIN_OUTLIER_RATE) - row[:, OUTLIER_RATE]
    )
    return NoiseEstimates(white, estimates.correlated)


def learn_correlated(mixture: GaussianMixture, groups: Array, rates: Array) -> NoiseEstimates:
    """One Fisher scoring step on the log variance of each group of Gauss-Markov states.

    Let a state have the prior variance V, the mean m and the variance P. The measurements have
    explained the share γ = 1 − P/V of it, and if V is right, m²/V is γ on average. The score is
    (m²/V − γ)/2 and the information is γ²/2, for each independent sample.

    groups: [n, group], which states belong to each. rates: [n], the samples since the last step.
    """
    states = groups.nonzero()[0]
    prior, mean = mixture.hypotheses.prior.take(states, 1) + 1e-30, mixture.mean.take(states, 1)
    explained = 1.0 - mixture.covariance[:, states, states] / prior
    samples = (groups * (0.5 * rates)[:, None])[states]
    before = mixture.noise.correlated
    after = np.empty_like(before)
    information = before[..., INFORMATION] + (explained * explained) @ samples
    step = (mean * mean / prior - explained) @ samples / information
    factor = before[..., LOG_FACTOR] + np.minimum(step, MAX_LOG_STEP)
    after[..., LOG_FACTOR] = np.minimum(np.maximum(factor, MIN_LOG_FACTOR), MAX_LOG_FACTOR)
    after[..., INFORMATION] = np.minimum(information, MAX_INFORMATION)
    return NoiseEstimates(mixture.noise.white, after)
