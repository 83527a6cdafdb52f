"""Weighs one bearing under every Gaussian of the bank: it is true, or it points anywhere."""

from __future__ import annotations

import math

import numpy as np

from robust_cn.filters.algebra import Array, times, wrap
from robust_cn.navigation.estimators.auto.bank import Bank, Channel
from robust_cn.navigation.estimators.auto.echoes import gaussian
from robust_cn.navigation.estimators.auto.gaussians import (
    Gaussians,
    Innovation,
    correct,
    join,
    learn_noise,
    swing,
)
from robust_cn.navigation.models.layout import HEAD
from robust_cn.navigation.models.measurements import BearingModel
from robust_cn.navigation.readings import Observation

FIRST_NOISE = math.radians(4.0) ** 2, 3.0  # the variance, and how many bearings that is worth
LEAST_NOISE = math.radians(1.0) ** 2
FIRST_FALSE_RATE = 0.1
FIRST_FALSE_COUNT = 4.0
FALSE_RATE_GAIN = 0.04
LEAST_FALSE_RATE = 0.02
HOPELESS = 0.6  # the false rate from which bearings are still judged, but no longer used
WIDE = 3.0  # a prediction with this many times the bearing's variance keeps both verdicts apart
SPLIT_WEIGHT = 1e-4
WRONG_HEAD = 0.02  # the odds that bearings are mirrored, and that their zero is anywhere
LATER = 0.01  # the share of those odds that is left once the first bearings have agreed
FIRST = 5
ASTRAY = 0.25  # rad; a bearing that is further off gives cause to think so


def weigh(bank: Bank, observation: Observation, channel: Channel) -> tuple[Gaussians, float, float]:
    """The Gaussians, with weights that are not yet normalised; the innovation; and the weight."""
    model = BearingModel(bank.plan.layout, observation, channel.slot)
    prior = _with_other_heads(bank, model)
    expected, jacobian, _, level = model.expect(prior.mean)
    cross = times(prior.covariance, jacobian)
    residual = wrap(prior.sense * observation.measured - expected)

    # Near the leader, as seen from above, a bearing is far from linear in the position.
    spread = (prior.variance[:, :2].sum(axis=1) + observation.added_variance) / (level * level)
    further = 0.5 * spread * spread + observation.added_variance / (level * level)
    innovation = Innovation(residual, cross, np.einsum("gi,gi->g", cross, jacobian) + further)
    least = max(LEAST_NOISE, observation.variance)
    noise = np.maximum(prior.bearing_noise[:, 0], least)
    rate = prior.false_bearings
    true = (1.0 - rate) * abs(prior.sense) * gaussian(residual, innovation.variance + noise)
    false = rate / math.tau

    def after(true: Array, false: Array) -> Gaussians:
        trust = true / (true + false + 1e-300)
        used = np.where(rate < HOPELESS, trust, 0.0)
        mean, covariance = correct(prior, innovation, noise, used)
        swing(covariance, np.angle(model.away(mean) * model.away(prior.mean).conj()))
        gain = max(1.0 / (FIRST_FALSE_COUNT + 1.0 + bank.bearings), FALSE_RATE_GAIN)
        return prior._replace(
            weight=prior.weight * (true + false),
            mean=mean,
            covariance=covariance,
            bearing_noise=learn_noise(prior.bearing_noise, innovation, noise, used),
            false_bearings=rate + gain * (np.maximum(1.0 - trust, LEAST_FALSE_RATE) - rate),
        )

    believed, doubted = prior.weight * true, prior.weight * false
    total = believed.sum() + doubted.sum()
    split = (innovation.variance > WIDE * noise) & (rate < HOPELESS)
    split &= np.minimum(believed, doubted) > SPLIT_WEIGHT * total
    gaussians = after(true, np.where(split, 0.0, false))
    if split.any():
        doubting = after(0.0 * true, false).take(np.flatnonzero(split))
        doubting.family[:] += prior.family.max() + 1
        gaussians = join(gaussians, doubting)
    return gaussians, residual.item(0), float(believed @ (rate < HOPELESS) / total)


def _with_other_heads(bank: Bank, model: BearingModel) -> Gaussians:
    """At first, and after a bearing that is far off: also with a wrong head.

    It may be mirrored, turned or misread. Else the vehicle would be taken to be elsewhere.
    """
    prior, head = bank.gaussians, bank.plan.layout[HEAD].start
    measured, expected = (
        prior.sense[0] * model.observation.measured,
        model.expect(prior.mean[:1])[0],
    )
    off = wrap(measured - expected).item()
    astray, first = abs(off) > ASTRAY, bank.bearings < FIRST
    tiny = (
        0.0 < abs(model.observation.measured) < math.radians(math.tau)
    )  # radians, taken for degrees
    hopeless, mirrored = prior.false_bearings[0] > HOPELESS, astray or not bank.bearings
    if not (mirrored or (tiny and first)) or hopeless or not measured:
        return prior
    turned = ASTRAY / math.sqrt(math.tau) * (astray and bank.bearings < 2 * FIRST)
    odds = WRONG_HEAD * (1.0 if first else LATER)
    born = prior.rivals(odds * np.array([mirrored, turned, tiny]))
    born.sense[[0, 2]] = -prior.sense[0], math.degrees(1.0)
    born.forget(bank.plan.layout.only(HEAD), np.array([[HEAD.sigma], [ASTRAY], [HEAD.sigma]]) ** 2)
    born.mean[1, head] = wrap(prior.mean[0, head] + off)
    return join(prior, born)
