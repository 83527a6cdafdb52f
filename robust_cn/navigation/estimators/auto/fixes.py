"""The update by a position fix: it is right, or an outlier, or the vehicle was lost.

A fix's error has a fast and a slow Gauss-Markov part, which the next fixes share, and a white part.
Their sizes are in units of the covariance that the fix reports. All but the slow one's are learnt.
"""

from __future__ import annotations

import math

import numpy as np

from robust_cn.filters.algebra import times, transpose
from robust_cn.navigation.estimators.auto import reinitialisation
from robust_cn.navigation.estimators.auto.belief import MixtureBelief
from robust_cn.navigation.estimators.auto.kalman import Innovation
from robust_cn.navigation.estimators.auto.mixture import PRUNE_THRESHOLD, concatenate
from robust_cn.navigation.estimators.auto.noise import FIXES, VARIANCE, learn_white
from robust_cn.navigation.estimators.auto.reduction import planar_distances
from robust_cn.navigation.models.inputs import SENSOR, Input
from robust_cn.navigation.models.measurements import whitened_fix
from robust_cn.navigation.readings import Fix

OUTLIER_PROBABILITY = 0.003  # of a fix that has passed the innovation gate
RELOCATION_PROBABILITY = 0.001  # that the vehicle is where a fix says, and not at any component
HOLD_OFF = 5.0  # s after a fix that agreed, in which those that disagree are ignored
MIN_WHITE_VARIANCE = 0.05  # of the reported variance
ROUNDING = 1e-12  # of the prior variance; keeps it positive after a fix that is far more precise
TAIL_DEGREES = 4.0  # of freedom: the white part follows Student's t distribution


def update(belief: MixtureBelief, fix: Fix) -> MixtureBelief:
    """The belief with weights that are not yet normalised."""
    prior, progress, search = belief.mixture, belief.progress, belief.search
    measured, jacobian = whitened_fix(belief.models.layout, fix, prior.fault_records.input)
    residual, cross = measured - times(jacobian, prior.mean), prior.covariance @ transpose(jacobian)
    predicted = jacobian @ cross
    white = np.maximum(prior.noise.white[:, FIXES, VARIANCE], MIN_WHITE_VARIANCE)
    variance = predicted + white[:, None, None] * np.eye(2)

    # One reweighting step: a large residual raises the white variance of this fix.
    excess = (TAIL_DEGREES + planar_distances(residual, variance)) / (TAIL_DEGREES + 2.0)
    noise = white * np.clip(excess, 1.0, np.maximum(1.0 / white, 2.0))
    variance = predicted + noise[:, None, None] * np.eye(2)
    per_square_metre = np.linalg.det(jacobian[0, :, :2]) / math.tau
    density = np.exp(-0.5 * planar_distances(residual, variance))
    density *= per_square_metre / np.sqrt(np.linalg.det(variance))

    point = np.array([[fix.position.real, fix.position.imag]])
    elsewhere = float(reinitialisation.lost_density(belief, point)[0])
    agrees = bool(prior.weight @ density >= elsewhere)
    if not agrees and progress.age - progress.fixed < HOLD_OFF:
        return belief
    gain = cross @ np.linalg.inv(variance)
    change = gain @ transpose(cross)
    each_axis = Innovation(
        np.sqrt(0.5 * (residual * residual).sum(axis=1)),
        cross,
        0.5 * (predicted[:, 0, 0] + predicted[:, 1, 1]),
    )
    inlier = density / (density + elsewhere)
    mixture = prior._replace(
        weight=prior.weight * density + 1e-300,
        mean=prior.mean + times(gain, residual),
        covariance=prior.covariance - 0.5 * (change + transpose(change)),
        noise=learn_white(prior.noise, FIXES, each_axis, white, inlier, progress.fixes),
    )
    mixture.variance[:] += ROUNDING * prior.variance
    if not agrees:
        threshold = np.full(prior.size, PRUNE_THRESHOLD)  # no component stays permanent
        mixture = mixture._replace(ancestry=prior.ancestry._replace(prune_threshold=threshold))
        rejecting = prior.take(np.arange(prior.size))
        rejecting.weight[:] *= OUTLIER_PROBABILITY * elsewhere
        rejecting.ancestry.prune_threshold[:] = PRUNE_THRESHOLD
        weight = np.array([(search.lost + RELOCATION_PROBABILITY) * elsewhere])
        moved = reinitialisation.components(belief, point, fix.covariance.matrix[None], weight)
        mixture = concatenate(mixture, rejecting, moved)
    lost = min(search.lost * OUTLIER_PROBABILITY * elsewhere / float(mixture.weight.sum()), 1.0)
    belief = belief._replace(mixture=mixture, search=search._replace(lost=lost))
    if not agrees:
        return belief
    if SENSOR[mixture.fault_records.input[0]] != Input.FIX:
        belief = belief._replace(odometer=belief.odometer._replace(unaided=0j))
    return belief._replace(progress=progress._replace(fixed=progress.age))
