"""Linear algebra on stacks of small matrices."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def transpose(matrix: Array) -> Array:
    return matrix.swapaxes(-1, -2)


def times(matrix: Array, vector: Array) -> Array:
    return (matrix @ vector[..., None])[..., 0]


def outer(vector: Array) -> Array:
    return vector[..., :, None] * vector[..., None, :]


def sandwich(matrix: Array, covariance: Array) -> Array:
    """A P Aᵀ, exactly symmetric."""
    product = matrix @ covariance @ transpose(matrix)
    return 0.5 * (product + transpose(product))


def mahalanobis(residual: Array, covariance: Array) -> Array:
    """The squared distance eᵀ S⁻¹ e."""
    return (residual * np.linalg.solve(covariance, residual[..., None])[..., 0]).sum(axis=-1)


def square_root(covariance: Array) -> Array:
    """The lower Cholesky factor; of the nearest positive definite matrix, if there is none."""
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        floor = 1e-12 * np.abs(values).max(axis=-1, keepdims=True) + 1e-30
        repaired = (vectors * np.maximum(values, floor)[..., None, :]) @ transpose(vectors)
        return np.linalg.cholesky(repaired)


def merge(weights: Array, means: Array, covariances: Array) -> tuple[Array, Array]:
    """Mean and covariance of a Gaussian sum whose members lie along the last axis of `weights`."""
    row = weights[..., None, :]
    mean = row @ means
    offsets = means - mean
    within = row @ covariances.reshape((*weights.shape, -1))
    between = (transpose(offsets) * row) @ offsets
    return mean[..., 0, :], within.reshape(between.shape) + between


def wrap(angle: Any) -> Any:
    """The same angle, or array of angles, in [-π, π)."""
    return (angle + np.pi) % (2.0 * np.pi) - np.pi
