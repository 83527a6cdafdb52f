"""Each kind of measurement: its prediction, Jacobian and noise, for any stack of states."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.filters.model import Model
from robust_cn.navigation.models.layout import DEVIATIONS, HEAD, HEADING, VEHICLE, Layout
from robust_cn.navigation.readings import Fix, Observation

EAST, NORTH, STRETCH, LENGTH = range(4)  # what the parts of the state add up to


class Expected(NamedTuple):
    value: Array
    jacobian: Array
    sight: Array  # [..., 2]: how the value changes with the position
    distance: Array  # to the leader: the slant one for a range, the level one for a bearing


class ObservationModel:
    """What the parts of the state add up to, for one sighting. `channel` picks the leader's own."""

    def __init__(self, layout: Layout, observation: Observation, channel: int = VEHICLE) -> None:
        self.layout, self.observation = layout, observation
        self.leader = np.array([observation.position.real, observation.position.imag])
        self.loads = loads = np.zeros((4, layout.size))
        for part, first in layout.observed_parts(channel):
            if part.shifts:
                for index, shift in enumerate(part.shifts(observation), first):
                    loads[EAST, index], loads[NORTH, index] = shift.real, shift.imag
            elif part.lengthens:
                loads[LENGTH, first] = part.lengthens(observation)
            elif part.stretches:
                loads[STRETCH, first] = 1.0

    def away(self, state: Array) -> Array:
        """From the leader to the vehicle, as a complex number."""
        return state @ (self.loads[EAST] + 1j * self.loads[NORTH]) - self.observation.position


class RangeModel(ObservationModel):
    """z = (1 + stretch) · √(|p + shift − leader|² + height²) + length.

    Predicting the slant range needs no square root of a difference, so it stays smooth with the
    leader straight overhead.
    """

    def expect(self, state: Array) -> Expected:
        sums = state @ self.loads.T
        away, scale = sums[..., :2] - self.leader, 1.0 + sums[..., STRETCH]
        slant = np.sqrt((away * away).sum(axis=-1) + (self.observation.height**2 + 1e-12))
        slopes = np.ones_like(sums)
        slopes[..., :2], slopes[..., STRETCH] = away * (scale / slant)[..., None], slant
        value = scale * slant + sums[..., LENGTH]
        return Expected(value, slopes @ self.loads, slopes[..., :2], slant)

    def for_filter(self, state: Array, least_variance: float) -> Model:
        """For a filter with no states of the leader's, whose doubt is therefore noise."""
        observation, sight = self.observation, self.expect(state).sight
        leader = sight @ observation.covariance.matrix @ sight + observation.added_variance
        return Model(
            lambda state: self.expect(state).value[..., None],
            lambda state: self.expect(state).jacobian[..., None, :],
            np.array([[max(observation.variance, least_variance) + leader]]),
            source=observation.leader,
        )


class BearingModel(ObservationModel):
    """z = arg(leader − p − shift) − (ψ + the heading's errors) + the head's misalignment."""

    def expect(self, state: Array) -> Expected:
        layout, heading = self.layout, self.observation.heading
        turning = np.zeros(layout.size)
        turning[HEADING] = -1.0
        turning[layout[HEAD]] = 1.0
        steady = self.observation.steady
        for part, wave in zip(DEVIATIONS, (steady, steady * steady), strict=True):
            turning[layout[part]] = -wave.real, -wave.imag
        away = self.away(state) + 1e-9
        slope = 1j / away.conj()
        sight = np.stack([slope.real, slope.imag], axis=-1)
        value = np.angle(-away / heading) + state @ turning
        return Expected(value, sight @ self.loads[:2] + turning, sight, abs(away))


def fix_model(layout: Layout, fix: Fix) -> tuple[Array, Model]:
    """The measured position, and z = p."""
    measured = np.array([fix.position.real, fix.position.imag])
    return measured, Model.linear(np.eye(2, layout.size), fix.covariance.matrix)
