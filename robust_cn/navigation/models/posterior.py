"""All that an estimator believes of the sensors, and the figures that follow from it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, times, wrap
from robust_cn.navigation.models import layout as parts
from robust_cn.navigation.models.layout import HEADING, VEHICLE, Layout, StateBlock

RELOCATED, STEPPED, JOLTED = range(3)  # what an account holds to have changed at once
SHOWN = 0.5  # of a prior's standard deviation, below which the run has shown something


def restate(mean: Array, covariance: Array, before: Array, after: Array) -> tuple[Array, Array]:
    """One Gaussian, as it would be if states that never wander had had other prior variances."""
    changed = np.flatnonzero(before != after)
    if not len(changed):
        return mean, covariance
    covariance = 0.5 * (covariance + covariance.T)
    rows, gained = covariance[changed], 1.0 / after[changed] - 1.0 / before[changed]
    gain = np.linalg.solve(rows[:, changed] + np.diag(1.0 / gained), rows).T
    return mean - gain @ mean[changed], covariance - gain @ rows


class SteadyError(NamedTuple):
    """One steady error, in SI units and with the sign of `SensorErrors`."""

    name: str
    leader: str  # empty if it is the vehicle's
    value: float
    sigma: float
    shown: bool  # whether the run has narrowed it enough to speak of


class Posterior(NamedTuple):
    """A Gaussian sum, the likeliest first."""

    layout: Layout
    weight: Array
    mean: Array
    covariance: Array
    prior: Array  # the likeliest one's variances at the start
    widest: Array  # the same if every fault were present
    changes: Array  # [G, 3]: m relocated, rad that the heading stepped, m/s that the DVL did
    leaders: Mapping[str, int]
    age: float = 0.0
    size: float = 0.0  # m: the longest of the recent ranges
    surveyed: float = 0.0  # the probability that all the leaders' places are somewhat wrong
    wandering: float = 0.0  # and that the heading is no compass's
    mirrored: float = 0.0  # and that bearings turn the wrong way
    shrunk: float = 0.0  # and that they are radians which were converted as if degrees
    halted: float = 0.0  # and that the vehicle has stopped in an outage of the DVL

    def rows(self, *terms: tuple[StateBlock, int, float]) -> Array:
        """[size of the parts, n]: the sum of these parts, each with its owner and a factor."""
        rows = np.zeros((terms[0][0].size, self.layout.size))
        for part, owner, factor in terms:
            if place := self.layout.slices.get((part.name, owner)):
                rows[:, place] += factor * np.eye(part.size)
        return rows

    def shared(self, part: StateBlock, owner: int, factor: float = 1.0) -> Array:
        """The rows of a leader's part, together with what all leaders share of it."""
        own = [(part, owner, factor)] if owner != VEHICLE else []
        return self.rows((part, VEHICLE, factor), *own)

    def exceeds(self, rows: Array, least: float, turns: bool = False) -> tuple[float, Array]:
        """The probability that this vector is longer than `least`, and its value if it is."""
        values = wrap(self.mean @ rows.T) if turns else self.mean @ rows.T
        size = np.sqrt((values * values).sum(axis=1))
        along = values / (size[:, None] + 1e-30)
        variance = (along * times(rows @ self.covariance @ rows.T, along)).sum(axis=1)
        excess = (size - least) / np.sqrt(abs(variance) + 1e-12)
        beyond = self.weight * (0.5 + 0.5 * np.tanh(0.85 * excess))  # all but the normal curve
        return float(beyond.sum()), values[beyond.argmax()]

    def learnt(self, settle: bool = False) -> list[SteadyError]:
        """Each steady error under the likeliest account, as if it were suspected.

        With `settle`, a current that the run has not proved is taken to be none, and the others
        are those that go with the compass's deviation as learnt.
        """
        mean, covariance, prior = self.mean[0], self.covariance[0], self.prior
        if settle and parts.CURRENT in self.layout:
            deviations = np.where(self.layout.only(*parts.DEVIATIONS), self.widest, prior)
            (mean, covariance), prior = restate(mean, covariance, prior, deviations), deviations
            mean, covariance = _without_current(self.layout, mean, covariance)
        found = []
        for names, leader, rows in self._quantities():
            wide = np.where(rows.any(axis=0), self.widest, prior)
            centre, spread = restate(mean, covariance, prior, wide)
            variance = np.einsum("ki,ij,kj->k", rows, spread, rows).clip(0.0)
            shown = variance < SHOWN**2 * (rows * rows) @ wide
            values = rows @ centre
            values = wrap(values) if rows[0, HEADING] else values
            for name, *figures in zip(names, values, np.sqrt(variance), shown, strict=True):
                value, sigma, known = (each.item() for each in figures)
                found.append(SteadyError(name, leader, value, sigma, known))
        return found

    def _quantities(self) -> Iterator[tuple[tuple[str, ...], str, Array]]:
        scale = self.rows((parts.RANGE_SCALE, VEHICLE, 1.0), (parts.SOUND, VEHICLE, 1.0))
        own = [
            (("compass",), self.shared(parts.COMPASS, VEHICLE, -1.0)),
            (("deviation_cos", "deviation_sin"), self.shared(parts.DEVIATION, VEHICLE, -1.0)),
            (("deviation_cos_2", "deviation_sin_2"), self.shared(parts.DEVIATION_2, VEHICLE, -1.0)),
            (("heading_drift",), self.shared(parts.HEADING_RATE, VEHICLE, -1.0)),
            (("speed_scale",), self.shared(parts.SCALE, VEHICLE, -1.0)),
            (("current_east", "current_north"), self.shared(parts.CURRENT, VEHICLE)),
            (("range_scale",), scale),
            (("bearing_offset",), self.shared(parts.HEAD, VEHICLE)),
        ]
        listed = [(names, "", rows) for names, rows in own if parts.SCALE in self.layout]
        for leader, owner in self.leaders.items():
            listed += [
                (("range_offset",), leader, self.shared(parts.OFFSET, owner)),
                (("range_drift",), leader, self.shared(parts.CLOCK, owner)),
                (("lag",), leader, self.shared(parts.LAG, owner)),
                (("position_lag",), leader, self.shared(parts.LEADER_LAG, owner)),
                (("east", "north"), leader, self.shared(parts.PLACE, owner)),
            ]
        return (each for each in listed if each[2].any())


def _without_current(layout: Layout, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """At a steady speed, a current can stand in for a deviation."""
    place = layout[parts.CURRENT]
    inverse = np.linalg.inv(covariance[place, place] + 1e-12 * np.eye(2))
    if math.sqrt(mean[place] @ inverse @ mean[place]) > 3.5:
        return mean, covariance
    gain = covariance[:, place] @ inverse
    return mean - gain @ mean[place], covariance - gain @ covariance[place]
