"""Weighs one range under every Gaussian of the bank: is it true, a stray, or an echo?"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, outer, times
from robust_cn.navigation.estimators.auto import echoes, modes
from robust_cn.navigation.estimators.auto.bank import Bank, Channel
from robust_cn.navigation.estimators.auto.faults import Surprise
from robust_cn.navigation.estimators.auto.gaussians import (
    Gaussians,
    Innovation,
    correct,
    join,
    learn_noise,
    merge_alike,
    swing,
)
from robust_cn.navigation.models.measurements import RangeModel
from robust_cn.navigation.readings import Observation

FIRST_FALSE_RATE = 0.1
FIRST_FALSE_COUNT = 4.0  # how many ranges that guess is worth
FALSE_RATE_GAIN = 0.03
LEAST_FALSE_RATE = 0.02
FIRST_NOISE_COUNT = 1.5  # how many ranges the first guess of their noise is worth
WIDE = 3.0  # a prediction with this many times the range's variance keeps both verdicts apart
STRAIGHT = 1e-3  # m² of bend, below which the range's circle counts as a line
SURPRISED = 1e-3  # the weight from which an account looks for a fault behind a false range
SAG = 0.3  # m by which the circle may leave its tangent, within one standard deviation
SLICED = 0.02  # the weight from which an account is cut up to keep to that
SLICES = np.array([(0.0, 0.36), (-0.75, 0.22), (0.75, 0.22), (-1.6, 0.1), (1.6, 0.1)])  # σ, share
SPLIT_WEIGHT = 1e-4  # the least weight of each verdict, for an account to split in two
MISFIT_GAIN = 0.07


class Weighing(NamedTuple):
    gaussians: Gaussians  # after the range, with weights that are not yet normalised
    believed: Array  # of each Gaussian before: the weight with which the range is true
    doubted: Array  # and false
    total: float
    innovation: Innovation
    noise: Array

    def misfit(self, before: float) -> float:
        """The running mean. A range counts if it is true, and far finer than the prediction."""
        predicted = self.innovation.variance.item(0)
        variance = predicted + self.noise.item(0)
        telling = self.believed.sum().item() / self.total * (predicted / variance) ** 6
        miss = min(self.innovation.residual.item(0) ** 2 / variance, 25.0)
        return before + MISFIT_GAIN * telling * (miss - before)

    def surprises(self, prior: Gaussians) -> dict[int, Surprise]:
        """The likeliest accounts that take the range for false, of at most two families."""
        found: dict[int, int] = {}
        doubting = self.doubted > np.maximum(self.believed, SURPRISED * self.total)
        for index in np.flatnonzero(doubting).tolist():
            found.setdefault(prior.family[index], index)
        likelihood = (self.believed + self.doubted) / prior.weight
        residual, cross, variance, _ = self.innovation
        return {
            each: Surprise(
                residual[each], cross[each], variance[each], self.noise[each], likelihood[each]
            )
            for each in list(found.values())[:2]
        }


class Ranging:
    """One range, as this bank is to weigh it."""

    def __init__(self, bank: Bank, observation: Observation, channel: Channel) -> None:
        self.observation, self.channel, self.unit = observation, channel, bank.unit
        self.model = RangeModel(bank.plan.layout, observation, channel.slot)
        self.false_gain = max(1.0 / (FIRST_FALSE_COUNT + 1.0 + bank.ranges), FALSE_RATE_GAIN)
        self.least_noise = np.maximum(bank.fineness**2 * modes.LEAST_NOISE, observation.variance)

    def innovation(self, prior: Gaussians) -> Innovation:
        expected, jacobian, sight, slant = self.model.expect(prior.mean)
        cross, plane = times(prior.covariance, jacobian), prior.covariance[:, :2, :2]

        # The variance across the line of sight bends the prediction, as in a second-order filter.
        across = plane[:, 0, 0] + plane[:, 1, 1] - np.einsum("gi,gij,gj->g", sight, plane, sight)
        bend = across * across / (2.0 * slant * slant + abs(across))
        variance = np.einsum("gi,gi->g", cross, jacobian) + bend + self.observation.added_variance
        bent = prior.weight @ bend > STRAIGHT * self.unit**2
        return Innovation(self.observation.measured - expected, cross, variance, bent)

    def straighten(self, prior: Gaussians) -> Gaussians:
        """Cut into slices each account that reaches so far round the circle that it curves.

        The slices are the outcomes of an imagined measurement across the line of sight.
        """
        away = self.model.away(prior.mean)
        across = np.stack([-away.imag, away.real], axis=-1) / (abs(away)[:, None] + 1e-9)
        cross = times(prior.covariance[:, :, :2], across)
        variance = (cross[:, :2] * across).sum(axis=1)
        sag = variance / (2.0 * np.hypot(abs(away), self.observation.height) + np.sqrt(variance))
        cut = (sag > SAG * self.unit) & (prior.weight > SLICED)
        if not cut.any():
            return prior
        index = np.repeat(np.flatnonzero(cut), len(SLICES))
        offsets, shares = np.tile(SLICES, (cut.sum(), 1)).T
        slices, root = prior.take(index), cross[index] / np.sqrt(variance[index, None])
        slices.weight[:] *= shares
        slices.mean[:] += offsets[:, None] * root
        slices.covariance[:] -= (shares @ offsets**2) / cut.sum() * outer(root)
        swing(slices.covariance, np.angle(self.model.away(slices.mean) * away[index].conj()))
        place = np.tile(np.arange(len(SLICES)), cut.sum())
        slices.family[:] += place * (prior.family.max() + 1)
        return merge_alike(join(prior.take(np.flatnonzero(~cut)), slices))

    def noise(self, prior: Gaussians) -> Array:
        return np.maximum(prior.noise[:, 0], self.least_noise[prior.mode])

    def weigh(self, prior: Gaussians) -> Weighing:
        residual, _, predicted, _ = innovation = self.innovation(prior)
        rate, noise = prior.false_rate, self.noise(prior)
        true = (1.0 - rate) * echoes.gaussian(residual, predicted + noise)
        false = stray = rate * self._stray_density(residual)
        echo, state = None, prior.echoes[:, self.channel.slot]
        if state[:, 0].any() or abs(residual).max() > echoes.SHORTEST:  # else none can be on
            echo = echoes.Echo(state, residual, noise, self.observation.time - self.channel.heard)
            true = true * (1.0 - echo.running)
            false = stray + (1.0 - rate) * echo.running * echo.density

        # An account splits in two if the range would move it far, and may well be false.
        believed, doubted = prior.weight * true, prior.weight * false
        total = float(believed.sum() + doubted.sum())
        split = (predicted > WIDE * noise) & (np.minimum(believed, doubted) > SPLIT_WEIGHT * total)
        if split.any():
            whole = np.where(split, 0.0, 1.0)
            believing = self._after(
                prior, innovation, noise, echo, true, whole * stray, whole * false
            )
            doubting = self._after(prior, innovation, noise, echo, 0.0 * true, stray, false)
            doubting = doubting.take(np.flatnonzero(split))
            doubting.family[:] += prior.family.max() + 1
            after = join(believing, doubting)
        else:
            after = self._after(prior, innovation, noise, echo, true, stray, false)
        return Weighing(after, believed, doubted, total, innovation, noise)

    def believe(self, prior: Gaussians) -> tuple[Gaussians, Array]:
        """For accounts that are made to explain this range: them after it, and its likelihood."""
        innovation, noise = self.innovation(prior), self.noise(prior)
        mean, covariance = self._correct(prior, innovation, noise, 1.0)
        density = echoes.gaussian(innovation.residual, innovation.variance + noise)
        prior.echoes[:, self.channel.slot] = 0.0
        return prior._replace(mean=mean, covariance=covariance), (1.0 - prior.false_rate) * density

    def _correct(
        self, prior: Gaussians, innovation: Innovation, noise: Array, trust: Array | float
    ) -> tuple[Array, Array]:
        """The uncertainty lies along the circle, so it turns as the mean moves round the leader.

        Left as it was, it would meet the next range at an angle, and shrink on no evidence.
        """
        mean, covariance = correct(prior, innovation, noise, trust)
        if innovation.bent:
            before, after = (self.model.away(each) for each in (prior.mean, mean))
            swing(covariance, np.angle(after * before.conj()))
        return mean, covariance

    def _stray_density(self, residual: Array) -> Array:
        """Broad and heavy-tailed, and mostly on the long side: a reflection takes a longer path."""
        scale, size = 10.0 * self.unit + 0.2 * self.observation.measured, abs(residual)
        return scale * (0.5 + 0.35 * residual / (size + 5.0 * self.unit)) / np.square(scale + size)

    def _after(
        self,
        prior: Gaussians,
        innovation: Innovation,
        noise: Array,
        echo: echoes.Echo | None,
        true: Array,
        stray: Array,
        false: Array,
    ) -> Gaussians:
        """The verdicts with these likelihoods, as one Gaussian, and what it learns from them."""
        total = true + false + 1e-300
        trust, strayed = true / total, stray / total
        rate = prior.false_rate
        rate = rate + self.false_gain * (np.maximum(strayed, LEAST_FALSE_RATE) - rate)
        runs = prior.echoes
        if echo:
            runs = runs.copy()
            runs[:, self.channel.slot] = echo.after((false - stray) / total, strayed)
        mean, covariance = self._correct(prior, innovation, noise, trust)
        return prior._replace(
            weight=prior.weight * total,
            mean=mean,
            covariance=covariance,
            noise=learn_noise(prior.noise, innovation, noise, trust),
            false_rate=rate,
            echoes=runs,
        )
