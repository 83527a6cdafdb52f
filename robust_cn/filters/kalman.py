"""The extended and cubature Kalman filters. The robust filters override their update."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, mahalanobis, sandwich, times, transpose
from robust_cn.filters.model import Belief, Model, Transform, Update, cubature, extended


class Innovation(NamedTuple):
    """A measurement against its prediction: the residual e, with covariance S = H P Hᵀ + R."""

    residual: Array
    covariance: Array
    jacobian: Array
    noise: Array

    @property
    def distance(self) -> Array:
        """Δ² = eᵀ S⁻¹ e."""
        return mahalanobis(self.residual, self.covariance)


def innovate(belief: Belief, measured: Array, model: Model, transform: Transform) -> Innovation:
    value, jacobian, linearisation_error = transform(model, belief)
    noise = model.noise + linearisation_error
    covariance = sandwich(jacobian, belief.covariance) + noise
    return Innovation(model.residual(measured, value), covariance, jacobian, noise)


def correct(belief: Belief, innovation: Innovation) -> Belief:
    """K = P Hᵀ S⁻¹, x ← x + K e, and P in Joseph's form, which keeps it positive definite."""
    residual, covariance, jacobian, noise = innovation
    gain = transpose(np.linalg.solve(covariance, jacobian @ belief.covariance))
    kept = np.eye(belief.mean.shape[-1]) - gain @ jacobian
    return replace(
        belief,
        mean=belief.mean + times(gain, residual),
        covariance=sandwich(kept, belief.covariance) + sandwich(gain, noise),
    )


class Kalman:
    """`ekf` and `ckf`, and the interface of every filter."""

    def __init__(self, transform: Transform = extended) -> None:
        self.transform = transform

    def apply(self, belief: Belief, operation: Callable[[Belief], Belief]) -> Belief:
        """Apply `operation` to every Gaussian component of the belief."""
        return operation(belief)

    def predict(self, belief: Belief, process: Model) -> Belief:
        """x ← f(x), P ← F P Fᵀ + Q."""

        def advance(gaussian: Belief) -> Belief:
            mean, jacobian, linearisation_error = self.transform(process, gaussian)
            covariance = (
                sandwich(jacobian, gaussian.covariance) + linearisation_error + process.noise
            )
            return replace(gaussian, mean=mean, covariance=covariance)

        return self.apply(belief, advance)

    def update(self, belief: Belief, measured: Array, model: Model) -> Update:
        innovation = innovate(belief, measured, model, self.transform)
        residual = innovation.residual
        return Update(correct(belief, innovation), residual, np.ones_like(residual))


def ckf() -> Kalman:
    return Kalman(cubature)


class DeadReckoning(Kalman):
    """Predicts, and ignores every measurement."""

    def update(self, belief: Belief, measured: Array, model: Model) -> Update:
        residual = model.residual(measured, model.function(belief.mean))
        return Update(belief, residual, np.zeros_like(residual))


class ThresholdKalman(Kalman):
    """The threshold EKF of Li et al. 2018, eq. 36.

    A measurement with Δ² above the gate is replaced by the last one from the same source that
    passed, or skipped if none has.
    """

    def __init__(self, gate: float = 15.0) -> None:
        super().__init__()
        self.gate = gate

    def update(self, belief: Belief, measured: Array, model: Model) -> Update:
        innovation = innovate(belief, measured, model, self.transform)
        passed = (innovation.distance <= self.gate)[..., None]
        used = np.where(passed, measured, belief.learnt.get(model.source, np.nan))
        known = np.asarray(np.isfinite(used).all(axis=-1, keepdims=True))
        substitute = model.residual(np.where(known, used, measured), model.function(belief.mean))
        corrected = correct(belief, innovation._replace(residual=substitute))
        posterior = Belief(
            np.where(known, corrected.mean, belief.mean),
            np.where(known[..., None], corrected.covariance, belief.covariance),
            {**belief.learnt, model.source: used},
        )
        return Update(posterior, innovation.residual, passed * np.ones_like(substitute))
