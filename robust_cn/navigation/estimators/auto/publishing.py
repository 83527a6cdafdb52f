"""The one Gaussian that stands for the whole bank."""

from __future__ import annotations

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.estimators.auto import events, modes
from robust_cn.navigation.estimators.auto.bank import Bank
from robust_cn.navigation.estimators.auto.gaussians import distances
from robust_cn.navigation.models.layout import CURRENT, HEADING, SURGE, SWAY, VEHICLE
from robust_cn.navigation.models.posterior import Posterior
from robust_cn.navigation.models.prediction import Prediction

RIVAL = 0.025  # the weight at which other places are taken into the covariance
RIVAL_SHARE = 0.22  # the share of the covariance that puts a rival within the 95% ellipse
APART = 9.0  # the squared Mahalanobis distance at which a place is another
CONTENDER = 0.2  # the share of the best family's weight from which another moves the mean
SAME_HEADING = 0.3  # rad
TAILS = 0.12  # the share of a sum's covariance that lies in tails, beyond its 95% region
ANY_CURRENT = 0.15  # m/s
USUAL_MISFIT = 1.15  # up to which it is taken for chance
LEAP = 20.0  # m; the pose moves further than this on one range only to a place that is
RELUCTANCE = 20.0  # this many times likelier. Until then the covariance takes that place in.


def followed(bank: Bank) -> complex:
    """The place of the account that the pose follows."""
    gaussians = bank.gaussians
    settled = gaussians.weight[0] > 0.96  # no favour outweighs that
    best = 0 if settled else np.argmax(_favour(bank) * gaussians.family_weight())
    return complex(*gaussians.mean[best, :2].tolist())


def _favour(bank: Bank) -> Array | float:
    if bank.held is None:
        return 1.0
    x, y = bank.gaussians.mean[:, :2].T
    return np.where(abs(x + 1j * y - bank.held) < LEAP, 1.0, 1.0 / RELUCTANCE)


def prediction(bank: Bank) -> Prediction:
    """The likeliest place, with a covariance that also reaches every rival."""
    gaussians, layout = bank.gaussians, bank.plan.layout
    moving, weight, family = layout.moving, gaussians.weight, gaussians.family_weight()
    favour = _favour(bank)
    standing = favour * family
    covariances = gaussians.covariance[:, :moving, :moving]
    best = int(np.argmax(standing))
    offsets = gaussians.mean - gaussians.mean[best]
    offsets[:, HEADING] = (offsets[:, HEADING] + np.pi) % (2.0 * np.pi) - np.pi
    turned = abs(offsets[:, HEADING]) > SAME_HEADING
    leaning = ((standing > CONTENDER * standing[best]) & ~turned) * favour * weight * standing
    shift = leaning @ offsets / leaning.sum()

    elsewhere = distances(offsets, covariances[:, :2, :2] + covariances[best, :2, :2]) > APART
    beyond = distances(offsets, covariances[best, :2, :2]) > APART  # however vague that place is
    beyond &= np.hypot(offsets[:, 0], offsets[:, 1]) > 3.0 * LEAP
    apart = elsewhere | ((turned | beyond) & (family != family[best]))
    if bank.coasting and SURGE in layout:
        halted = _halted(bank)
        apart |= halted != halted[best]
    rivals = weight @ apart
    share = np.where(apart, max(RIVAL_SHARE / rivals, 1.0) if rivals > RIVAL else 0.0, 1.0) * weight
    share /= min(share.sum(), 1.0)
    offsets = offsets[:, :moving] - shift[:moving]
    covariance = _blend(share, covariances) + (offsets.T * share) @ offsets
    excess = max(bank.misfit / USUAL_MISFIT, 1.0)  # no mode is as bad as this vehicle
    if rivals <= RIVAL and not bank.coasting:
        excess *= 1.0 - TAILS * min(bank.ranges / 30.0, 1.0)
    covariance *= excess
    if SURGE in layout and not bank.coasting:  # the DVL may fall silent before the next belief
        lasting = layout.only(SURGE, SWAY)[:moving]
        shift[:moving][lasting] = -gaussians.mean[best, :moving][lasting]
        covariance[lasting], covariance[:, lasting] = 0.0, 0.0
        stopping = RIVAL_SHARE * (events.STOPPED**2 + events.STOPPED_SIGMA**2)
        covariance[layout[SURGE], layout[SURGE]] = (
            stopping * (bank.speed or events.UNKNOWN_SPEED) ** 2
        )
    walks = excess * _blend(weight, bank.walks(gaussians.mode)[..., :moving])
    mean, ambiguous = gaussians.mean[best] + shift, bool(weight @ elsewhere > RIVAL)
    return Prediction(layout, mean, covariance, walks, ambiguous, bank.age, bank.slots)


def posterior(bank: Bank) -> Posterior:
    gaussians, plan = bank.gaussians, bank.plan
    weight, surveyed = (
        gaussians.weight,
        gaussians.faults[:, plan.faults.names.index(("survey", VEHICLE))],
    )
    prior = bank.prior(gaussians.take([0]))[0]
    widest = prior + ~gaussians.faults[0] @ plan.faults.wide
    still = plan.layout.only(CURRENT) & (prior < 0.01**2) & (gaussians.variance[0] < prior)
    widest[still] = ANY_CURRENT**2  # so that a run can also show that there is none
    return Posterior(
        plan.layout,
        weight,
        gaussians.mean,
        gaussians.covariance,
        prior=prior,
        widest=widest,
        changes=gaussians.changes,
        leaders=bank.slots,
        age=bank.age,
        size=bank.size,
        mirrored=float(weight @ (gaussians.sense < 0.0)),
        shrunk=float(weight @ (gaussians.sense > 1.0)),
        surveyed=float(weight @ surveyed),
        wandering=float(weight @ modes.WANDERING[gaussians.mode]),
        halted=float(weight @ _halted(bank)) if bank.coasting and SURGE in plan.layout else 0.0,
    )


def _blend(shares: Array, matrices: Array) -> Array:
    return (shares @ matrices.reshape(len(shares), -1)).reshape(matrices.shape[1:])


def _halted(bank: Bank) -> Array:
    surge = bank.gaussians.mean[:, bank.plan.layout[SURGE].start]
    return surge < -0.6 * bank.speed if bank.speed else np.zeros(len(surge), bool)
