"""An estimator's distribution over the sensors' errors, and the figures that follow from it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, normal_probability, wrap
from robust_cn.navigation.models import layout as blocks
from robust_cn.navigation.models.fault_records import FaultRecords
from robust_cn.navigation.models.layout import HEADING, VEHICLE, Layout, StateBlock

MOVED, TURNED = range(2)  # the columns of `Posterior.relocation`
SHOWN_SHARE = 0.5  # of a prior's standard deviation, below which the run has shown the error
PROVEN_CURRENT = 3.5  # standard deviations from 0


def exchange_prior(
    mean: Array, covariance: Array, before: Array, after: Array
) -> tuple[Array, Array]:
    """The Gaussian that the prior variances `after` would have given, in place of `before`."""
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
    # the probability, over all the components, that it is at least half as large in this direction
    support: float = 0.0


class Posterior(NamedTuple):
    """A Gaussian mixture, with the likeliest component first."""

    layout: Layout
    weight: Array
    mean: Array
    covariance: Array
    prior: Array  # the prior variances of the likeliest component
    widest: Array  # the same if every fault were present
    relocation: Array  # [G, 2]: m and rad by which each was re-initialised
    fault_records: FaultRecords
    leaders: Mapping[str, int]
    age: float = 0.0
    size: float = 0.0  # m: the longest of the recent ranges
    surveyed: float = 0.0  # the probability that all the leaders' places are somewhat wrong
    without_compass: float = 0.0  # and that no compass holds the heading
    mirrored: float = 0.0  # and that bearings turn the wrong way
    shrunk: float = 0.0  # and that they are radians which were converted as if degrees
    halted: float = 0.0  # and that the vehicle has stopped in an outage of the DVL

    def rows(self, *terms: tuple[StateBlock, int, float]) -> Array:
        """[size of the blocks, n]: the sum of these blocks, each with its owner and a factor."""
        rows = np.zeros((terms[0][0].size, self.layout.size))
        for block, owner, factor in terms:
            if place := self.layout.slices.get((block.name, owner)):
                for row in range(block.size):
                    rows[row, place.start + row] += factor
        return rows

    def shared(self, block: StateBlock, owner: int, factor: float = 1.0) -> Array:
        """The rows of a leader's block, together with what all leaders share of it."""
        own = [(block, owner, factor)] if owner != VEHICLE else []
        return self.rows((block, VEHICLE, factor), *own)

    def stacked(self, chosen: Sequence[StateBlock], owner: int) -> Array:
        """The rows of several blocks, one below the other."""
        return np.vstack([self.shared(block, owner) for block in chosen])

    def exceeds(self, rows: Array, least: float, angle: bool = False) -> tuple[Array, Array]:
        """Each component's probability that this vector is longer than `least`, and its value.

        The value is that of the component which contributes most to the total probability.
        """
        used = sorted(set(rows.nonzero()[1].tolist()))
        rows, covariance = rows.take(used, 1), self.covariance[:, used].take(used, 2)
        values = self.mean.take(used, 1) @ rows.T
        values = wrap(values) if angle else values
        if len(rows) == 1:
            size, variance = abs(values[:, 0]), covariance @ rows[0] @ rows[0]
        else:
            size = np.sqrt(np.einsum("gk,gk->g", values, values))
            along = (values / (size[:, None] + 1e-30)) @ rows
            variance = np.einsum("gi,gij,gj->g", along, covariance, along)
        beyond = normal_probability((size - least) / np.sqrt(abs(variance) + 1e-12))
        return beyond, values[(self.weight * beyond).argmax()]

    def learnt(self, settle: bool = False) -> list[SteadyError]:
        """Each steady error under the likeliest component, with the wide prior of its fault.

        With `settle`, a current that the run has not proved is taken to be none.
        """
        mean, covariance, prior = self.mean[0], self.covariance[0], self.prior
        if settle and blocks.CURRENT in self.layout:
            mean, covariance = _without_current(self.layout, mean, covariance)
        found = []
        for names, leader, rows in self._quantities():
            wide = np.where(rows.any(axis=0), self.widest, prior)
            centre, spread = exchange_prior(mean, covariance, prior, wide)
            variance = np.einsum("ki,ij,kj->k", rows, spread, rows).clip(0.0)
            shown = variance < SHOWN_SHARE**2 * (rows * rows) @ wide
            values = rows @ centre
            values = wrap(values) if rows[0, HEADING] else values
            size = float(np.linalg.norm(values))
            support = self._support(
                values / (size + 1e-30) @ rows, 0.5 * size, bool(rows[0, HEADING])
            )
            for name, *figures in zip(names, values, np.sqrt(variance), shown, strict=True):
                value, sigma, known = (each.item() for each in figures)
                found.append(SteadyError(name, leader, value, sigma, known, support))
        return found

    def _support(self, row: Array, least: float, angle: bool) -> float:
        values = wrap(self.mean @ row) if angle else self.mean @ row
        sigmas = np.sqrt(abs(self.covariance @ row @ row) + 1e-30)
        beyond = normal_probability(np.clip((values - least) / sigmas, -9, 9))
        return min(float(self.weight @ beyond), 1.0)  # the weights' floors can make their sum more

    def _quantities(self) -> Iterator[tuple[tuple[str, ...], str, Array]]:
        scale = self.rows((blocks.RANGE_SCALE, VEHICLE, 1.0), (blocks.SOUND, VEHICLE, 1.0))
        own = [
            (("compass",), self.shared(blocks.COMPASS, VEHICLE, -1.0)),
            (("deviation_cos", "deviation_sin"), self.shared(blocks.DEVIATION, VEHICLE, -1.0)),
            (
                ("deviation_cos_2", "deviation_sin_2"),
                self.shared(blocks.DEVIATION_2, VEHICLE, -1.0),
            ),
            (("heading_drift",), self.shared(blocks.HEADING_RATE, VEHICLE, -1.0)),
            (("speed_scale",), self.shared(blocks.SCALE, VEHICLE, -1.0)),
            (("current_east", "current_north"), self.shared(blocks.CURRENT, VEHICLE)),
            (("range_scale",), scale),
            (("bearing_offset",), self.shared(blocks.HEAD, VEHICLE)),
        ]
        listed = [(names, "", rows) for names, rows in own if blocks.SCALE in self.layout]
        for leader, owner in self.leaders.items():
            listed += [
                (("range_offset",), leader, self.shared(blocks.OFFSET, owner)),
                (("range_drift",), leader, self.shared(blocks.CLOCK, owner)),
                (("lag",), leader, self.shared(blocks.LAG, owner)),
                (("position_lag",), leader, self.shared(blocks.LEADER_LAG, owner)),
                (("east", "north"), leader, self.shared(blocks.PLACE, owner)),
            ]
        listed += [
            (("heading_lag",), "", self.shared(blocks.HEADING_LAG, VEHICLE)),
            (("tilt_east", "tilt_north"), "", self.shared(blocks.TILT, VEHICLE, -1.0)),
        ]
        listed += [
            (("lever_arm_forward", "lever_arm_left"), leader, self.stacked(blocks.LEVER_ARM, owner))
            for leader, owner in self.leaders.items()
        ]
        listed += [
            (("depth",), leader, self.shared(blocks.LEADER_DEPTH, owner))
            for leader, owner in self.leaders.items()
        ]
        return (each for each in listed if each[2].any())


def _without_current(layout: Layout, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """At a steady speed, a current can stand in for a deviation."""
    place = layout[blocks.CURRENT]
    inverse = np.linalg.inv(covariance[place, place] + 1e-12 * np.eye(2))
    if math.sqrt(mean[place] @ inverse @ mean[place]) > PROVEN_CURRENT:
        return mean, covariance
    gain = covariance[:, place] @ inverse
    return mean - gain @ mean[place], covariance - gain @ covariance[place]
