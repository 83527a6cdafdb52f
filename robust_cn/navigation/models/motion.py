"""The motion, given the odometry's sums over a leg.

With the displacement d that odometry reports over a time T, the parts of `drift` give

    p ← p + (1 + a)·exp(ib)·(d + i·B·Σ d cos ψ + i·C·Σ d sin ψ) + T·c + T_afloat·w

`paper` has only p and b, which is the heading offset δ whose Jacobian is eq. 3 of Li et al. 2018.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, outer, transpose
from robust_cn.navigation.models.layout import HEADING, SCALE, Layout
from robust_cn.navigation.odometry.increment import Increment


class Transition(NamedTuple):
    """x ← F x + u + w, where w has the covariance Q."""

    jacobian: Array
    offset: Array
    noise: Array


class Move(NamedTuple):
    """What a leg does to the position. All are complex."""

    displacement: Array
    effects: Array  # [..., moving]: how much further, for one more unit of each state
    skew: Array  # the leg's, turned to the true heading


def move(layout: Layout, increment: Increment, state: Array) -> Move:
    """For one leg and many states, or many legs and one state."""
    zero, columns = 0j * increment.time, list[complex]()
    for part in layout.movers:
        columns += part.moves(increment) if part.moves else [zero] * part.size
    effects = np.array(columns).T
    linear = state[..., : layout.moving].copy()
    gain = turn = np.exp(1j * state[..., HEADING])
    linear[..., HEADING] = 0.0
    if SCALE in layout:
        scale = layout[SCALE].start
        gain, linear[..., scale] = turn * (1.0 + state[..., scale]), 0.0
    effects = np.where(layout.steered, effects * gain[..., None], effects)
    if SCALE in layout:
        effects[..., scale] *= turn
    shares = effects * linear
    effects[..., HEADING] += 1j * (shares @ layout.steered)
    displacement = gain * increment.displacement + shares.sum(axis=-1)
    return Move(displacement, effects, increment.skew * turn * turn)


def ageing(layout: Layout, increment: Increment, walks: Array) -> tuple[Array, Array]:
    """The share of each state that the leg leaves, and the variance that it adds."""
    kept = np.exp(-increment.time * layout.fading)
    decay = 2.0 * increment.time * layout.fading + 1e-300
    return kept, np.dot((increment.time, increment.turned, increment.assumed_time), walks) * (
        -np.expm1(-decay) / decay
    )


def transition(layout: Layout, increment: Increment, walks: Array, state: Array) -> Transition:
    """Linearised at `state`. `walks` are the last three rows of `Layout.variances`.

    A state that wanders by D during the leg moves the position too. With F = I + E, and the
    leg taken as straight, Q = ∫₀¹ (I + sE) D (I + sE)ᵀ ds, plus the odometry's own doubt.
    """
    displacement, effects, skew = move(layout, increment, state)
    kept, wander = ageing(layout, increment, walks)
    effect, offset = np.zeros((layout.size, layout.size)), np.zeros(layout.size)
    effect[:2, : layout.moving] = effects.real, effects.imag
    effect[HEADING] = increment.time * layout.turning
    offset[:2] = (displacement.real, displacement.imag) - effect[:2] @ state
    midway = np.eye(layout.size) + 0.5 * effect
    noise = (midway * wander) @ midway.T + (effect * wander) @ (effect.T / 12.0)
    _add_to_plane(noise, increment.added_variance, skew)
    return Transition(np.diag(kept) + effect, offset, noise)


def propagate(
    layout: Layout, increment: Increment, walks: Array, mean: Array, covariance: Array
) -> tuple[Array, Array]:
    """The same for a stack of Gaussians, by way of the three rows of E that are not 0."""
    moving = layout.moving
    displacement, effects, skew = move(layout, increment, mean)
    kept, wander = ageing(layout, increment, walks)
    rows = np.empty((len(mean), 3, moving))
    rows[:, 0], rows[:, 1] = effects.real, effects.imag
    rows[:, HEADING] = increment.time * layout.turning[:moving]
    mean = mean * kept
    mean[:, 0] += displacement.real
    mean[:, 1] += displacement.imag
    mean[:, HEADING] += mean @ (increment.time * layout.turning)

    # Half of D before the move and half after gives Q, but for E D Eᵀ / 6 too much.
    covariance, half = covariance * outer(kept), 0.5 * wander
    diagonal = covariance.reshape(len(mean), -1)[:, :: layout.size + 1]
    diagonal += half
    covariance[:, :3] += rows @ covariance[:, :moving]
    covariance[:, :, :3] += covariance[:, :, :moving] @ transpose(rows)
    diagonal += half
    covariance[:, :3, :3] -= (rows * half[:, None, :moving]) @ transpose(rows) / 3.0
    _add_to_plane(covariance, increment.added_variance, skew)
    return mean, covariance


def _add_to_plane(covariance: Array, doubt: float, skew: Array) -> None:
    covariance[..., 0, 0] += doubt + skew.real
    covariance[..., 1, 1] += doubt - skew.real
    covariance[..., 0, 1] += skew.imag
    covariance[..., 1, 0] += skew.imag
