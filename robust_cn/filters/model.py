"""The types that every filter takes and returns, and two ways to linearise a model."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, square_root, times, transpose, wrap


@dataclass(frozen=True)
class Belief:
    """A mean and its covariance. `learnt` holds a filter's adaptive state, such as noise scales."""

    mean: Array
    covariance: Array
    learnt: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Model:
    """y = function(x) + v, where v has covariance `noise`: a process or a measurement."""

    function: Callable[[Array], Array]
    jacobian: Callable[[Array], Array]
    noise: Array
    angles: tuple[int, ...] = ()  # the entries of y that wrap at ±π
    source: str = ""  # tells one sensor's measurements from another's

    @staticmethod
    def linear(matrix: Array, noise: Array, offset: Array | float = 0.0) -> Model:
        return Model(lambda x: times(matrix, x) + offset, lambda _: matrix, noise)

    def residual(self, measured: Array, predicted: Array) -> Array:
        difference = measured - predicted
        for index in self.angles:
            difference[..., index] = wrap(difference[..., index])
        return difference


class Update(NamedTuple):
    """The new belief, and for each measured value its innovation and the weight that it got.

    A weight of 1 is what a Kalman filter gives; 0 means that the value was ignored.
    """

    belief: Belief
    innovation: Array
    weight: Array
    iterations: Array | int = 0


class Linearisation(NamedTuple):
    """function(x) ≈ value + jacobian · (x − mean), where `spread` is the error covariance."""

    value: Array
    jacobian: Array
    spread: Array | float


Transform = Callable[[Model, Belief], Linearisation]


def extended(model: Model, belief: Belief) -> Linearisation:
    """The first-order Taylor series at the mean."""
    return Linearisation(model.function(belief.mean), model.jacobian(belief.mean), 0.0)


def cubature(model: Model, belief: Belief) -> Linearisation:
    """Statistical linearisation at the 2n cubature points mean ± √n·√P.

    The points are those of Arasaratnam and Haykin 2009, "Cubature Kalman filters".
    """
    size = belief.mean.shape[-1]
    root = square_root(belief.covariance)
    unit = np.sqrt(size) * np.concatenate([np.eye(size), -np.eye(size)])
    centre = model.function(belief.mean)[..., None, :]
    images = model.function(belief.mean[..., None, :] + unit @ transpose(root))
    offsets = model.residual(images, centre)
    shift = offsets.mean(axis=-2, keepdims=True)
    slope = unit.T @ (offsets - shift) / (2 * size)
    misfit = offsets - shift - unit @ slope
    return Linearisation(
        (centre + shift)[..., 0, :],
        transpose(np.linalg.solve(transpose(root), slope)),
        transpose(misfit) @ misfit / (2 * size),
    )
