"""The measurement models: each one's prediction and Jacobian, for any stack of states."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.filters.model import Model
from robust_cn.navigation.models.inputs import SENSOR, Input
from robust_cn.navigation.models.layout import (
    DEVIATIONS,
    ERROR,
    FAULT,
    FIX_BIAS,
    FIX_ERROR,
    HEAD,
    HEADING,
    JITTER,
    VEHICLE,
    WANDER,
    Layout,
)
from robust_cn.navigation.readings import Fix, Observation

# The terms of a modem's measurement. Each is affine in the state: the vehicle's position from the
# leader, with all its shifts; the range's scale and offset; the height; and the angle's error.
EAST, NORTH, STRETCH, LENGTH, HEIGHT, ANGLE = range(6)
SQUARED_TERMS = (
    np.isin(range(6), (EAST, NORTH, HEIGHT)) * 1.0
)  # whose squares sum to the distance's
FAULT_TERMS = np.zeros((len(Input), 6, 2))  # what the error of each input adds to the terms
FAULT_TERMS[Input.LEADER, :2] = np.eye(2)
FAULT_TERMS[Input.RANGE, LENGTH, 0] = FAULT_TERMS[Input.HEADING, ANGLE, 0] = 1.0
FAULT_TERMS[Input.DEPTH, HEIGHT, 0] = -1.0


class Expected(NamedTuple):
    value: Array
    jacobian: Array
    sight: Array  # [..., 2]: the derivative of the value by the position
    distance: Array  # to the leader: slant for a range, and horizontal for a bearing


class ObservationModel:
    """The terms of one range or bearing. `slot` selects the blocks of its leader.

    In the methods, `faulty` is the input that each state's block FAULT belongs to.
    """

    def __init__(self, layout: Layout, observation: Observation, slot: int = VEHICLE) -> None:
        self.layout, self.observation = layout, observation
        leader = observation.position
        self.constants = np.array([-leader.real, -leader.imag, 1.0, 0.0, observation.height, 0.0])
        self.design_matrix = design_matrix = np.zeros((6, layout.size))
        self.fault_terms = FAULT_TERMS.copy()
        closing = observation.leader_velocity - observation.velocity
        self.fault_terms[Input.DELAY, :2, 0] = closing.real, closing.imag
        for block, first in layout.observed_blocks(slot):
            if block.position_jacobian:
                for index, shift in enumerate(block.position_jacobian(observation), first):
                    design_matrix[EAST, index], design_matrix[NORTH, index] = shift.real, shift.imag
            elif block.range_jacobian:
                design_matrix[LENGTH, first] = block.range_jacobian(observation)
            elif block.is_depth:
                design_matrix[HEIGHT, first] = -1.0
            elif block.is_range_scale:
                design_matrix[STRETCH, first] = 1.0

    def away(self, state: Array, faulty: Array | int = Input.NONE) -> Array:
        """The vector from the leader to the vehicle, as a complex number."""
        terms = self._terms(state, faulty)
        return terms[..., EAST] + 1j * terms[..., NORTH]

    def _terms(self, state: Array, faulty: Array | int) -> Array:
        terms = state @ self.design_matrix.T + self.constants
        if FAULT in self.layout:
            terms += (self.fault_terms[faulty] @ state[..., ERROR, None])[..., 0]
        return terms

    def _jacobian(self, slopes: Array, faulty: Array | int) -> Array:
        """From the derivatives by the terms to those by the states."""
        jacobian = slopes @ self.design_matrix
        if FAULT in self.layout:
            jacobian[..., ERROR] = (slopes[..., None, :] @ self.fault_terms[faulty])[..., 0, :]
        return jacobian


class RangeModel(ObservationModel):
    """z = stretch · √(|p + shift − leader|² + height²) + length.

    Predicting the slant range needs no square root of a difference, so it stays smooth with the
    leader straight overhead.
    """

    def expect(self, state: Array, faulty: Array | int = Input.NONE) -> Expected:
        terms = self._terms(state, faulty)
        scale, slant = terms[..., STRETCH], np.sqrt((terms * terms) @ SQUARED_TERMS + JITTER)
        slopes = terms * SQUARED_TERMS * (scale / slant)[..., None]
        slopes[..., STRETCH], slopes[..., LENGTH] = slant, 1.0
        value = scale * slant + terms[..., LENGTH]
        return Expected(value, self._jacobian(slopes, faulty), slopes[..., :2], slant)

    def for_filter(self, state: Array, least_variance: float) -> Model:
        """For a filter with no states for the leader, whose uncertainty then counts as noise."""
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

    def __init__(self, layout: Layout, observation: Observation, slot: int = VEHICLE) -> None:
        super().__init__(layout, observation, slot)
        angle, steady = self.design_matrix[ANGLE], observation.steady
        angle[HEADING], angle[layout[WANDER]], angle[layout[HEAD]] = -1.0, -1.0, 1.0
        for block, harmonic in zip(DEVIATIONS, (steady, steady * steady), strict=True):
            angle[layout[block]] = -harmonic.real, -harmonic.imag

    def expect(self, state: Array, faulty: Array | int = Input.NONE) -> Expected:
        terms = self._terms(state, faulty)
        away = terms[..., EAST] + 1j * terms[..., NORTH] + 1e-9
        slopes, slope = np.zeros(terms.shape), 1j / away.conj()
        slopes[..., EAST], slopes[..., NORTH], slopes[..., ANGLE] = slope.real, slope.imag, 1.0
        value = np.angle(-away / self.observation.heading) + terms[..., ANGLE]
        return Expected(value, self._jacobian(slopes, faulty), slopes[..., :2], abs(away))


def fix_model(layout: Layout, fix: Fix) -> tuple[Array, Model]:
    """The measured position, and z = p, for a filter that takes a fix's error as white."""
    measured = np.array([fix.position.real, fix.position.imag])
    return measured, Model.linear(np.eye(2, layout.size), fix.covariance.matrix)


def whitened_fix(layout: Layout, fix: Fix | Observation, faulty: Array) -> tuple[Array, Array]:
    """A fix as z = H x, in units of its reported standard deviation: z [2], and H [G, 2, n].

    With the reported covariance LLᵀ, the fix is p + L·(its lasting errors) + the error of a fault.
    """
    whiten = np.linalg.inv(np.linalg.cholesky(fix.covariance.matrix + JITTER * np.eye(2)))
    jacobian = np.zeros((len(faulty), 2, layout.size))
    jacobian[:, :, :2] = whiten
    jacobian[:, :, layout[FIX_ERROR]] = jacobian[:, :, layout[FIX_BIAS]] = np.eye(2)
    if FAULT in layout:
        jacobian[SENSOR[faulty] == Input.FIX, :, ERROR] = whiten
    return whiten @ (fix.position.real, fix.position.imag), jacobian
