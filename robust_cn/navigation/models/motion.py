"""The motion model, driven by a preintegrated odometry increment.

With the displacement d that odometry reports over a time T, the blocks of `drift` give

    p ← p + (1 + a)·exp(ib)·(d + i·B·Σ d cos ψ + i·C·Σ d sin ψ) + T·c + T_water·w

`paper` has only p and b, which is the heading offset δ whose Jacobian is eq. 3 of Li et al. 2018.
`auto` has further blocks of the same form, and the error of a faulty input.
"""

from __future__ import annotations

from itertools import compress
from operator import mul
from typing import Any, NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, entries, outer, times, transpose, unit
from robust_cn.navigation.models.inputs import Input
from robust_cn.navigation.models.layout import (
    ERROR,
    ERROR_RATE,
    FAULT,
    FAULT_STATES,
    HEADING,
    SCALE,
    Layout,
)
from robust_cn.navigation.odometry.increment import Increment

# [input, 3]: whether its error is one of the heading, of the body velocity or of the world velocity
ACTS_ON = np.equal.outer(list(Input), (Input.HEADING, Input.VELOCITY, Input.WATER)).astype(float)
RECKONED = np.equal(list(Input), Input.DEAD_RECKONED_FIX)
SMALL_ANGLE = 0.1  # keeps the mean angle error below 1.6 rad where a turn has no net displacement


class Transition(NamedTuple):
    """x ← F x + u + w, where w has the covariance Q."""

    jacobian: Array
    offset: Array
    noise: Array


class Move(NamedTuple):
    """What an increment does to the position. All are complex."""

    displacement: Array
    effects: Array  # [..., moving]: the derivatives of the displacement by the states
    skew: Array  # the increment's, rotated to the true heading


class Linearised(NamedTuple):
    """The motion of the first few states, which are the only ones that others drive."""

    change: Array  # [G, driven]
    rows: Array  # [G, driven, moving]: its Jacobian, the rows of E
    noise: Array  # [G, 2, 2]: the odometry's covariance


def move(
    layout: Layout, increment: Increment, state: Array, faulty: Array | int = Input.NONE
) -> Move:
    """For one increment and many states, many increments and one state, or as many of each."""
    reported, states, has_faults = increment.displacement, entries(state), FAULT in layout
    effects, (deviation, in_body, in_world) = _linear_effects(layout, increment, state)
    angle, in_body = states[HEADING], in_body + reported
    if has_faults:
        # A large deviation rotates the displacement, and does not lengthen it as its tangent would.
        length = abs(reported) ** 2 + 1e-30 + SMALL_ANGLE * abs(deviation) ** 2
        bend = (deviation * reported.conjugate()).imag / length
        half, (first, second, first_rate, second_rate) = 0.5 * increment.time, states[FAULT_STATES]
        error = first + half * first_rate + 1j * (second + half * second_rate)  # midway
        of_heading, of_body, of_world = entries(ACTS_ON[faulty])
        body_time, world_time = of_body * increment.pointing, of_world * increment.time
        angle = angle + bend - of_heading * error.real
        in_body = in_body - 1j * reported * bend - body_time * error
        in_world = in_world - world_time * error
    gain = turn = unit(angle)
    if SCALE in layout:
        gain = turn * (1.0 + states[layout[SCALE].start])
    turned, by_state = gain * in_body, _rotated(layout, effects, gain)
    by_state[HEADING] = by_heading = 1j * turned
    if SCALE in layout:
        by_state[layout[SCALE].start] = turn * reported  # without the products of small errors
    if has_faults:
        by_error = -(gain * body_time + world_time)
        by_first, by_second = by_error - of_heading * by_heading, 1j * by_error
        by_state[FAULT_STATES] = by_first, by_second, half * by_first, half * by_second
    return Move(turned + in_world, np.asarray(by_state).T, increment.skew * turn * turn)


def _linear_effects(layout: Layout, increment: Increment, state: Array) -> tuple[Any, Any]:
    """The displacement for one unit of each state, and the sums of `Layout.motion_sums`.

    For a single pose, as the node needs for every reading, they are lists: those are quicker.
    """
    zero, columns = 0j * increment.time, list[complex]()
    for block in layout.movers:
        jacobian = block.motion_jacobian
        columns += jacobian(increment) if jacobian else [zero] * block.size
    if state.ndim == 1 and isinstance(increment.time, float):
        shares = list(map(mul, columns, state.tolist()))
        return columns, [sum(compress(shares, mask)) for mask in layout.motion_masks]
    effects = np.array(columns).T
    return effects, ((effects * state[..., : layout.moving]) @ layout.motion_sums).T


def _rotated(layout: Layout, effects: Any, gain: Any) -> Any:
    """Indexed by state: the effects, with those that turn with the heading multiplied by `gain`."""
    if isinstance(effects, list):
        pairs = zip(effects, layout.heading_rotated.tolist(), strict=True)
        return [each * gain if rotated else each for each, rotated in pairs]
    return np.where(layout.heading_rotated, effects * np.asarray(gain)[..., None], effects).T


def walk_spans(increment: Increment) -> Array:
    """What multiplies each row of the random walks in `Layout.variances`."""
    return np.array((increment.time, increment.turned, increment.assumed_time)).T


def process_noise(layout: Layout, increment: Increment, walks: Array) -> tuple[Array, Array]:
    """The factor by which each state decays over the increment, and the variance that it gains."""
    decay = np.multiply.outer(increment.time, 2.0 * layout.fading) + 1e-300
    gained = walk_spans(increment) @ walks
    return np.exp(-0.5 * decay), gained * (-np.expm1(-decay) / decay)


def transition(
    layout: Layout, increment: Increment, walks: Array, state: Array, faulty: int = Input.NONE
) -> Transition:
    """The model linearised at `state`. `walks` are the last three rows of `Layout.variances`.

    A state that gains the variance D during the increment moves the position too. With F = I + E,
    and the path taken as straight, Q = ∫₀¹ (I + sE) D (I + sE)ᵀ ds plus the odometry's covariance.
    """
    displacement, effects, skew = move(layout, increment, state, faulty)
    kept, gained = process_noise(layout, increment, walks)
    effect, offset = np.zeros((layout.size, layout.size)), np.zeros(layout.size)
    rows = _driven_rows(layout, increment, effects)
    effect[: len(rows), : layout.moving] = rows
    offset[:2] = (displacement.real, displacement.imag) - effect[:2] @ state
    if faulty == Input.DEAD_RECKONED_FIX:  # such fixes miss all that the model adds to the odometry
        effect[ERROR] -= effect[:2]
        offset[ERROR] = (increment.displacement.real, increment.displacement.imag) - offset[:2]
    midway = np.eye(layout.size) + 0.5 * effect
    noise = (midway * gained) @ midway.T + (effect * gained) @ (effect.T / 12.0)
    noise[:2, :2] += _odometry_covariance(increment.added_variance, skew)
    return Transition(np.diag(kept) + effect, offset, noise)


def propagate(
    layout: Layout,
    increment: Increment,
    noise: tuple[Array, Array],
    mean: Array,
    covariance: Array,
    faulty: Array | int = Input.NONE,
) -> tuple[Array, Array]:
    """Moves a stack of Gaussians over the increment, using only the rows of E that are not 0.

    `noise` is the result of `process_noise`: one decay [n] for all, and the variances [G, n].
    """
    step = linearise(layout, increment, mean, faulty)
    mean = mean * noise[0]
    mean[:, : step.change.shape[1]] += step.change
    return mean, propagate_covariance(covariance, step.rows, step.noise, *noise)


def linearise(
    layout: Layout, increment: Increment, state: Array, faulty: Array | int
) -> Linearised:
    """For a stack of states, and either one increment or one for each."""
    displacement, effects, skew = move(layout, increment, state, faulty)
    rows = _driven_rows(layout, increment, effects)
    change = times(rows, state[:, : layout.moving])
    change[:, 0], change[:, 1] = displacement.real, displacement.imag
    if np.count_nonzero(reckoned := RECKONED[faulty]):  # they miss all that the model adds
        missed = (increment.displacement - displacement)[reckoned]
        change[reckoned, ERROR] += np.array([missed.real, missed.imag]).T
        rows[reckoned, ERROR] -= rows[reckoned, :2]
    return Linearised(change, rows, _odometry_covariance(increment.added_variance, skew))


def propagate_covariance(
    covariance: Array, rows: Array, odometry: Array, kept: Array, gained: Array
) -> Array:
    """F P Fᵀ + Q for a stack, given the rows of E and the odometry's covariance.

    The states decay before they act, so F is (I + E) times the decay.
    Half of D before the move and half after gives Q, except for an excess of E D Eᵀ / 6.
    """
    count, driven, moving = rows.shape
    covariance, half = covariance * outer(kept), 0.5 * gained
    diagonal = covariance.reshape(count, -1)[:, :: len(kept) + 1]
    diagonal += half
    top = rows @ covariance[:, :moving]
    top += covariance[:, :driven]
    corner = (top[:, :, :moving] - rows * (half[:, None, :moving] / 3.0)) @ transpose(rows)
    corner[:, :2, :2] += odometry
    top[:, :, :driven] += corner
    covariance[:, :, :driven], covariance[:, :driven] = transpose(top), top
    diagonal += half
    return covariance


def _driven_rows(layout: Layout, increment: Increment, effects: Array) -> Array:
    """The rows of E for the states that others drive: position, compass and an input's error."""
    driven = ERROR.stop if FAULT in layout else HEADING + 1
    rows = np.zeros((*effects.shape[:-1], driven, layout.moving))
    rows[..., 0, :], rows[..., 1, :] = effects.real, effects.imag
    rows[..., HEADING, :] = np.multiply.outer(increment.time, layout.turning)
    if FAULT in layout:
        rows[..., ERROR.start, ERROR_RATE.start] = increment.time
        rows[..., ERROR.start + 1, ERROR_RATE.start + 1] = increment.time
    return rows


def _odometry_covariance(variance: float, skew: Array) -> Array:
    flat = np.array([variance + skew.real, skew.imag, skew.imag, variance - skew.real])
    return flat.T.reshape(*np.shape(skew), 2, 2)
