"""Runs of false ranges that agree with each other, as when a reflection outshouts the direct path.

For each leader, every Gaussian holds the probability that such a run is on, and the run's offset
from the true range, as a mean and a variance.
"""

from __future__ import annotations

import math

import numpy as np

from robust_cn.filters.algebra import Array

ONSET = 0.2  # the share of strays that begin a run
LIFE = 60.0  # s
SHORT_LIFE = 25.0  # s, of a run that is too short, which no reflection explains
WALK = 0.05  # m²/s, of the offset
SHORTEST = 8.0  # m; a smaller offset is no echo, or echoes would explain away true ranges


class Echo:
    """One range under the echo's state [G, 3]."""

    def __init__(self, state: Array, innovation: Array, noise: Array, pause: float) -> None:
        self.offset, self.noise = state[..., 1], noise
        lasting = math.exp(-pause / LIFE), math.exp(-pause / SHORT_LIFE)
        self.running = state[..., 0] * np.where(self.offset > 0.0, *lasting)
        self.variance = state[..., 2] + WALK * min(pause, 1e3)
        self.slip = innovation - self.offset
        self.covariance = self.variance + noise
        self.density = gaussian(self.slip, self.covariance)

    def after(self, heard: Array, strayed: Array) -> Array:
        """The new state, given the probabilities that the range was the echo, or a stray.

        The run goes on with this range; or goes on past a stray; or the stray begins one.
        """
        passed = strayed * self.running
        begun = (strayed - passed) * ONSET
        chance = heard + passed + begun + 1e-300
        gain = self.variance / self.covariance
        step = (heard * gain + begun) / chance
        within = step * self.noise + passed / chance * self.variance
        between = (heard * gain * gain + begun) / chance - step * step
        offset = self.offset + step * self.slip
        chance *= offset * offset > SHORTEST**2 + 9.0 * self.noise
        return np.stack([chance, offset, within + between * self.slip**2], axis=-1)


def gaussian(residual: Array, variance: Array) -> Array:
    return np.exp(-0.5 * residual * residual / variance) / np.sqrt(math.tau * variance)
