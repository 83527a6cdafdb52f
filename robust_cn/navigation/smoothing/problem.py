"""The batch problem of one run: its odometry increments, and its measurements as scalar rows."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from robust_cn.filters.algebra import Array, times, wrap
from robust_cn.navigation.estimators.auto import bearings, channels, fixes, ranges
from robust_cn.navigation.estimators.auto.belief import MixtureBelief
from robust_cn.navigation.estimators.auto.noise import BEARINGS, FIXES, RANGES
from robust_cn.navigation.history.epochs import Epoch, Rank
from robust_cn.navigation.models.layout import FIX_ERROR, HEAD, HEADING, VEHICLE
from robust_cn.navigation.models.measurements import BearingModel, RangeModel, whitened_fix
from robust_cn.navigation.odometry.increment import NO_MOTION, Increment
from robust_cn.navigation.readings import Observation, circular
from robust_cn.navigation.validation.causes import Cause

FIX_OUTLIER_WIDTH = 10.0  # reported standard deviations: the scale of a Cauchy density


class Row(NamedTuple):
    """One scalar measurement. A fix has one for each axis."""

    epoch: int
    sensor: int  # RANGES, BEARINGS or FIXES
    slot: int
    observation: Observation
    model: RangeModel | BearingModel | None  # None for a fix
    least_variance: float  # of its white noise
    weight: float  # the filter's probability that it is an inlier
    axis: int = 0


class Problem:
    """The epochs of one run, from a start to the next. All states are in the final layout."""

    def __init__(self, epochs: Sequence[Epoch]) -> None:
        self.beliefs = [cast(MixtureBelief, epoch.belief) for epoch in epochs]
        self.final = self.beliefs[-1]
        self.layout, self.size = self.final.models.layout, len(epochs)
        steps = [NO_MOTION]
        for before, epoch in zip(epochs, epochs[1:], strict=False):
            step = epoch.totals.plus(epoch.drift_variance).since(before.totals)
            moved = before.key.time < epoch.key.time and step.added_variance >= 0.0
            steps.append(step if moved else NO_MOTION)
        self.moved = [step != NO_MOTION for step in steps]
        # The increment into each epoch, with an array for each field.
        self.increments = Increment._make(map(np.array, zip(*steps, strict=True)))
        self.rows = [
            row for index in range(1, self.size) for row in self._rows(index, epochs[index])
        ]
        self.row_epoch, self.sensor, self.slot = (
            np.array([row[column] for row in self.rows], int) for column in range(3)
        )
        self.bounds = self.row_epoch.searchsorted(np.arange(self.size + 1)).tolist()
        self.measured = np.array([row.observation.measured for row in self.rows])
        self.least_variance = np.array([row.least_variance for row in self.rows])
        self.length_scale = np.array([self.beliefs[row.epoch].length_scale for row in self.rows])

    def linearise(
        self, states: Array, position_covariances: Array, faulty: Array, factor: Array
    ) -> tuple[Array, Array, Array]:
        """The residuals [M, G], Jacobians [M, G, n] and variances [M, G] that are not white noise.

        states: [N, G, n]. position_covariances: [N, G, 2, 2], about those states.
        faulty: [M, G], the faulty input that affects each row. factor: [G], on the bearings.
        """
        count = states.shape[1]
        residuals, distances = np.ones((2, len(self.rows), count))
        jacobians = np.zeros((len(self.rows), count, self.layout.size))
        for index, row in enumerate(self.rows):
            state, observation = states[row.epoch], row.observation
            if row.model is None:
                measured, jacobian = whitened_fix(self.layout, observation, faulty[index])
                jacobians[index] = jacobian[:, row.axis]
                residuals[index] = (measured - times(jacobian, state))[:, row.axis]
                continue
            expected, jacobians[index], _, distances[index] = row.model.expect(state, faulty[index])
            if row.sensor == RANGES:
                residuals[index] = observation.measured - expected
            else:
                residuals[index] = wrap(factor * observation.measured - expected)
        added = np.array([row.observation.added_variance for row in self.rows])[:, None]
        curved = ranges.curvature_variance(
            position_covariances[self.row_epoch], jacobians[..., :2], distances
        )
        further = np.where(self.sensor[:, None] == RANGES, added + curved, added / distances**2)
        return residuals, jacobians, further

    def outlier_density(self, residuals: Array) -> Array:
        """[M, G]: the density of each residual if its measurement is an outlier."""
        measured, scale = self.measured[:, None], self.length_scale[:, None]
        sensor = self.sensor[:, None]
        of_fixes = FIX_OUTLIER_WIDTH / math.pi / (FIX_OUTLIER_WIDTH**2 + residuals**2)
        of_others = np.where(sensor == FIXES, of_fixes, 1.0 / math.tau)
        return np.where(
            sensor == RANGES, ranges.outlier_density(residuals, measured, scale), of_others
        )

    def _rows(self, index: int, epoch: Epoch) -> list[Row]:
        observation, belief = epoch.observation, self.beliefs[index]
        if observation is None or epoch.dropped not in (None, Cause.CONTRADICTED):
            return []
        if epoch.key.rank == Rank.FIX:
            weight, least = float(not epoch.dropped), fixes.MIN_WHITE_VARIANCE
            axes = range(2) if FIX_ERROR in self.layout else ()
            return [
                Row(index, FIXES, VEHICLE, observation, None, least, weight, axis) for axis in axes
            ]
        weight = epoch.verdict.weight if epoch.verdict else 0.0
        slot = belief.slots[observation.leader]
        turn = cmath.rect(1.0, self.final.mixture.mean.item(0, HEADING))
        observation = observation._replace(
            velocity=observation.velocity * turn, age=belief.progress.age
        )
        shares_slot = slot == channels.MAX_CHANNELS - 1
        if shares_slot and observation.leader not in self.beliefs[index - 1].slots:
            added = channels.SHARED_VARIANCE_FACTOR * max(observation.covariance)
            observation = observation._replace(
                covariance=circular(0.0), added_variance=observation.added_variance + added
            )
        if epoch.key.rank == Rank.RANGE:
            min_sigma = belief.range_error_scale * ranges.MIN_RANGE_SIGMA
            least = max(min_sigma**2, observation.variance)
            model = RangeModel(self.layout, observation, slot)
            return [Row(index, RANGES, slot, observation, model, least, weight)]
        if HEAD not in self.layout:
            return []
        least = max(bearings.MIN_VARIANCE, observation.variance)
        bearing = BearingModel(self.layout, observation, slot)
        return [Row(index, BEARINGS, slot, observation, bearing, least, weight)]
