"""The Kalman update of every component by one scalar measurement that may be an outlier."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, transpose

# The position and the compass. Moment matching widens only these: more variance in a constant
# state would be negative information, which the exchange of priors in steady_faults.py magnifies.
POSE_STATES = 3
SIGNS = np.array([-1.0, 1.0])


class Innovation(NamedTuple):
    """One scalar measurement, as each component predicts it."""

    residual: Array
    cross: Array  # [G, n]: P Hᵀ
    variance: Array  # H P Hᵀ, and the variance from linearisation and interpolation
    curved: bool = False  # whether the model is far from linear within the uncertainty


def normal_density(residual: Array, variance: Array) -> Array:
    return np.exp(-0.5 * residual * residual / variance) / np.sqrt(math.tau * variance)


def correct(
    mean: Array, covariance: Array, innovation: Innovation, noise: Array, inlier: Array | float
) -> tuple[Array, Array]:
    """The moments of a Kalman update with the probability `inlier`, and of none otherwise.

    This is the update of probabilistic data association, for a single measurement.
    """
    residual, cross, variance, _ = innovation
    precision = 1.0 / (variance + noise)
    gain = inlier * precision
    # The covariance changes by s sᵀ − r rᵀ, where s is the spread between the two outcomes.
    roots = np.zeros((len(mean), 2, mean.shape[1]))
    np.multiply(np.sqrt(gain)[:, None], cross, out=roots[:, 0])
    spread = np.sqrt((1.0 - inlier) * precision) * residual
    roots[:, 1, :POSE_STATES] = spread[:, None] * roots[:, 0, :POSE_STATES]
    change = np.multiply(transpose(roots), SIGNS, order="C") @ roots
    change += covariance
    return mean + (gain * residual)[:, None] * cross, change


def rotate_position(covariance: Array, angle: Array) -> None:
    """In place: rotate each component's position error by an angle."""
    cos, sin = np.cos(angle), np.sin(angle)
    rotation = np.array([[cos, sin], [-sin, cos]]).T
    covariance[:, :2] = rotation @ covariance[:, :2]
    covariance[:, :, :2] = covariance[:, :, :2] @ rotation.swapaxes(1, 2)
