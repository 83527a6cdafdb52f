"""Weighs one range under every Gaussian of the bank: is it true, a stray, or an echo?"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, outer
from robust_cn.navigation import motion
from robust_cn.navigation.auto.bank import (
    FALSE_RATE,
    FIRST_ECHO,
    NOISE,
    NOISE_COUNT,
    Channel,
    Hypotheses,
    join,
)
from robust_cn.navigation.readings import Sighting

FIRST_FALSE_RATE = 0.1
FALSE_RATE_GAIN = 0.03
LEAST_FALSE_RATE = 0.02
FIRST_NOISE_COUNT = 3.0  # how many ranges the first guess of their noise is worth
NOISE_MEMORY = 100.0  # ranges
LEAST_NOISE = 0.3**2  # m²
BIAS = 0.9  # m: the part of a range's error that the next ones to the same leader share
SHORTEST_ECHO = 8.0  # m
ECHO_ONSET = 0.2  # the share of strays that begin a run
ECHO_LIFE = 60.0  # s
SHORT_ECHO_LIFE = 25.0  # s, of a run that is too short, which no reflection explains
ECHO_WALK = 0.05  # m²/s
WIDE = 3.0  # a prediction with this many times the range's variance keeps both verdicts apart
SPLIT_WEIGHT = 1e-5  # if each has at least this weight


class Prediction(NamedTuple):
    """The range as each Gaussian expects it. All are [H, M], but `cross`."""

    innovation: Array
    cross: Array  # [H, M, n]: P Hᵀ
    variance: Array  # H P Hᵀ, with the curvature of the range circle and the leader's doubt


def predict(hypotheses: Hypotheses, sighting: Sighting, channel: Channel, size: int) -> Prediction:
    mean, covariance = hypotheses.mean, hypotheses.covariance
    away = mean[..., :2] - (sighting.position.real, sighting.position.imag)
    if channel.error:
        root = np.linalg.cholesky(motion.matrix(sighting.spread) + 1e-12 * np.eye(2))
        away -= mean[..., channel.error : channel.error + 2] @ root.T
    slant = np.sqrt(away[..., 0] ** 2 + away[..., 1] ** 2 + (sighting.height**2 + 1e-6))
    sight = away / slant[..., None]
    jacobian = np.zeros(mean.shape)
    jacobian[..., :2] = sight
    jacobian[..., channel.bias] = BIAS
    expected = slant + BIAS * mean[..., channel.bias]
    if size == motion.FULL:
        jacobian[..., motion.RANGE_SCALE] = slant
        expected += slant * mean[..., motion.RANGE_SCALE]
    if channel.error:
        jacobian[..., channel.error : channel.error + 2] = -sight @ root
    cross = (covariance @ jacobian[..., None])[..., 0]

    # The variance across the line of sight bends the prediction, as in a second-order filter.
    plane = covariance[..., :2, :2]
    across = plane[..., 0, 0] + plane[..., 1, 1]
    across -= (sight[..., None, :] @ plane @ sight[..., None])[..., 0, 0]
    bend = across * across / (2.0 * slant * slant + across)
    variance = (cross * jacobian).sum(axis=-1) + bend + sighting.doubt
    return Prediction(sighting.distance - expected, cross, variance)


def stray_density(innovation: Array, distance: float) -> Array:
    """Broad and heavy-tailed, and mostly on the long side: a reflection takes a longer path."""
    scale = 10.0 + 0.2 * distance
    size = np.abs(innovation)
    return (0.5 + 0.35 * innovation / (size + 5.0)) * scale / (scale + size) ** 2


def range_noise(traits: Array, sighting: Sighting) -> Array:
    return np.maximum(traits[..., NOISE], max(sighting.variance, LEAST_NOISE))


class Weighing(NamedTuple):
    """The hypotheses after the range, with weights that are not yet normalised."""

    hypotheses: Hypotheses
    innovation: Array  # [H, M], of the hypotheses before
    if_true: Array  # [H, M]: their weights times the probability and density of a true range


def weigh(prior: Hypotheses, sighting: Sighting, channel: Channel, size: int) -> Weighing:
    innovation, cross, predicted = prediction = predict(prior, sighting, channel, size)
    pause = sighting.time - channel.heard
    noise = range_noise(prior.traits, sighting)
    rate = prior.traits[..., FALSE_RATE]
    echo = FIRST_ECHO + 3 * channel.slot
    offset = prior.traits[..., echo + 1]
    lasting = [math.exp(-pause / life) for life in (ECHO_LIFE, SHORT_ECHO_LIFE)]
    running = prior.traits[..., echo] * np.where(offset > 0.0, *lasting)
    slip = innovation - offset
    echo_variance = prior.traits[..., echo + 2] + ECHO_WALK * min(pause, 1e3)

    variance = predicted + noise
    misfit = innovation * innovation / variance
    sound = 1.0 - rate
    true = sound * (1.0 - running) * np.exp(-0.5 * misfit) / np.sqrt(math.tau * variance)
    spread = echo_variance + noise
    echoed = sound * running * np.exp(-0.5 * slip * slip / spread) / np.sqrt(math.tau * spread)
    stray = rate * stray_density(innovation, sighting.distance)
    false = echoed + stray

    def posterior(true: Array, shown: Array | float) -> Hypotheses:
        """Both verdicts as one Gaussian, where `shown` is 1, or 0 to leave out the false one."""
        total = true + shown * false + 1e-300
        trust, strayed = true / total, shown * stray / total
        traits = prior.traits.copy()
        count = np.minimum(traits[..., NOISE_COUNT] + trust, NOISE_MEMORY)
        surprise = noise * noise / variance * (misfit - 1.0)
        traits[..., NOISE] = noise + trust / count * surprise
        traits[..., NOISE_COUNT] = count
        traits[..., FALSE_RATE] += FALSE_RATE_GAIN * (np.maximum(strayed, LEAST_FALSE_RATE) - rate)

        # The run goes on, with or without this range, or this range begins one.
        heard, passed = shown * echoed / total, strayed * running
        begun = (strayed - passed) * ECHO_ONSET
        chance = heard + passed + begun + 1e-300
        gain = echo_variance / spread
        step = (heard * gain + begun) / chance
        within = (heard * gain + begun) * noise + passed * echo_variance
        between = (heard * gain * gain + begun) / chance - step * step
        traits[..., echo + 1] += step * slip
        traits[..., echo + 2] = within / chance + between * slip * slip
        traits[..., echo] = chance * (traits[..., echo + 1] ** 2 > SHORTEST_ECHO**2 + 9.0 * noise)
        mean, covariance = correct(prior, prediction, variance, trust)
        return Hypotheses(prior.weight * total, mean, covariance, traits, prior.parent)

    if_true = prior.weight * true
    split = _to_split(prior.weight, if_true, false, predicted > WIDE * noise)
    if split is None:
        return Weighing(posterior(true, 1.0), innovation, if_true)
    believing = posterior(true, 1.0 - split[:, None])
    doubting = posterior(0.0 * true, 1.0).take(np.flatnonzero(split))
    return Weighing(join([believing, doubting]), innovation, if_true)


def correct(
    prior: Hypotheses, prediction: Prediction, variance: Array, trust: Array | float
) -> tuple[Array, Array]:
    """The moments of a Kalman update with probability `trust`, and of none otherwise."""
    innovation, cross, _ = prediction
    pull = innovation / variance
    shrink = trust * (1.0 / variance - (1.0 - trust) * pull * pull)
    return (
        prior.mean + (trust * pull)[..., None] * cross,
        prior.covariance - shrink[..., None, None] * outer(cross),
    )


def _to_split(weight: Array, if_true: Array, false: Array, wide: Array) -> Array | None:
    """The hypotheses that this range would move far, though it may well be false."""
    moved = (if_true * wide).sum(axis=1)
    if_false = (weight * false).sum(axis=1)
    total = if_true.sum(axis=1) + if_false
    split = (moved > 0.3 * if_true.sum(axis=1)) & (
        np.minimum(moved, if_false) > SPLIT_WEIGHT * total.sum()
    )
    return split if split.any() else None
