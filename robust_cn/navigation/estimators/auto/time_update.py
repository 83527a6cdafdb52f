"""The time update: propagates every component, and branches off those with an event."""

from __future__ import annotations

import cmath
import math

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.continuity import Jumps
from robust_cn.navigation.estimators.auto import input_faults, modes, noise, outages
from robust_cn.navigation.estimators.auto.belief import MixtureBelief
from robust_cn.navigation.estimators.auto.mixture import (
    PRUNE_THRESHOLD,
    GaussianMixture,
    concatenate,
)
from robust_cn.navigation.estimators.auto.reduction import merge, prune
from robust_cn.navigation.models import layout as blocks
from robust_cn.navigation.models.inputs import Input
from robust_cn.navigation.models.layout import FAULT, FAULT_STATES, HEADING, VEHICLE
from robust_cn.navigation.models.motion import process_noise, propagate
from robust_cn.navigation.odometry.increment import NO_MOTION, Increment

RELOCATION_RATE = 1e-6  # per second: how often the vehicle is moved without its odometry noticing
RELOCATION_VARIANCE = 10.0  # m² of the odometry's variance that count as one second of that
DIVE_TIME = 20.0  # s without a fix, after which the vehicle has dived
SURFACE_ONLY_ODDS = 0.15  # that the drift at the surface came from wind or waves
DRIFT_BLOCKS = blocks.COMPASS, blocks.SCALE, blocks.CURRENT
BRANCH_INTERVAL = 60.0  # s between branching off other modes and gradual faults
LEARN_INTERVAL = 15.0  # s between estimates of the correlated noise
MODE_CHANGE_RATE = 1e-5  # per second
MODE_PRUNE_SHARE = 0.1  # of the weight that a mode returns with, below which it is dropped again
MODE_PRIOR_SHARE = 0.3  # of its prior variances, which a mode adds when it returns
# An erratic fault can explain any ranges, even those of a vehicle that is lost. While one is
# assumed, the probability of being lost is kept at this share of its weight.
LOST_BEHIND_FAULT = 5e-4
LOST_OUTLIER_RATE = 0.2  # above the best component's, from which another has lost the track
ODOMETRY_JUMP_ODDS = 0.1  # that the first jump of the heading or velocity is the sensor's
HEADING_JUMP_SIGMA, VELOCITY_JUMP_SIGMA = 0.04, 0.05  # rad and m/s, of the size of such a jump


def predict(belief: MixtureBelief, increment: Increment) -> MixtureBelief:
    count = belief.mixture.size
    ancestry = belief.mixture.ancestry._replace(
        parent=np.arange(count), changed=np.zeros(count, bool)
    )
    belief = belief._replace(mixture=belief.mixture._replace(ancestry=ancestry))
    if increment == NO_MOTION:
        return belief
    # A driver that has no velocity often sends zeros, which a real vehicle hardly ever reads.
    zeros = increment.pointing and not increment.displacement and FAULT in belief.models.layout
    if zeros and (belief.odometer.speed or not belief.progress.age):
        mixture = prune(concatenate(belief.mixture, input_faults.at_zero_velocity(belief)))
        belief = belief._replace(mixture=mixture)
    belief = _propagate(_before_moving(belief, increment), increment)
    mixture, progress, full = belief.mixture, belief.progress, FAULT in belief.models.layout
    if increment.steps and full:
        mixture = prune(concatenate(mixture, *_at_jumps(belief, increment)))
        odometer = belief.odometer._replace(jumps=belief.odometer.jumps + 1)
        belief = belief._replace(mixture=mixture, odometer=odometer)
    if (elapsed := progress.age - progress.branched) >= BRANCH_INTERVAL:
        belief = belief._replace(mixture=_without_lost_permanent(belief))
        faults = input_faults.periodic(belief, elapsed) if full else []
        mixture = merge(concatenate(belief.mixture, _other_modes(belief, elapsed), *faults))
        lost = max(belief.search.lost, LOST_BEHIND_FAULT * input_faults.erratic(belief))
        belief = belief._replace(
            mixture=mixture,
            progress=progress._replace(branched=progress.age),
            search=belief.search._replace(lost=lost),
        )
    return belief


def state_noise(belief: MixtureBelief, increment: Increment) -> tuple[Array, Array]:
    """The decay of each state over the increment, and the variance [G, n] that it gains."""
    mixture, models = belief.mixture, belief.models
    kept, gained = process_noise(models.layout, increment, models.walks)
    factors = np.expm1(mixture.noise.correlated[..., noise.LOG_FACTOR]) @ models.groups.T + 1.0
    gained = (gained * belief.variance_scales).take(mixture.hypotheses.mode, 0) * factors
    if FAULT in models.layout:
        gained[:, FAULT_STATES] = increment.time * input_faults.walks(mixture.fault_records)
    return kept, gained


def _before_moving(belief: MixtureBelief, increment: Increment) -> MixtureBelief:
    """Begin or end an outage, note a dive, and learn the noise levels."""
    mixture, progress, odometer = belief.mixture, belief.progress, belief.odometer
    layout, coasting = belief.models.layout, increment.coasted != 0.0
    speed = abs(increment.displacement) / increment.time if increment.time > 0.0 else odometer.speed
    if coasting != odometer.coasting and blocks.SURGE in layout:
        mixture = prune(outages.switch(mixture, layout, speed if coasting else None))
    if DIVE_TIME < progress.age + increment.time - progress.fixed < math.inf:
        mixture, current = mixture.take(np.arange(mixture.size)), layout.only(blocks.CURRENT)
        drift = (mixture.mean[:, current] ** 2).sum(axis=1, keepdims=True)
        mixture.add_variance(current, 0.5 * drift)  # it may have been the wind
        if not progress.ranges and FAULT in layout:
            mixture = prune(concatenate(mixture, _without_surface_errors(belief)))
        progress = progress._replace(fixed=-math.inf)
    if (elapsed := progress.age - progress.learnt) >= LEARN_INTERVAL:
        samples = np.minimum(noise.SAMPLES_PER_MEMORY * elapsed * layout.fading, 1.0)
        mixture = mixture._replace(
            noise=noise.learn_correlated(mixture, belief.models.groups, samples)
        )
        mixture = input_faults.with_peaks(mixture) if FAULT in layout else mixture
        progress = progress._replace(learnt=progress.age)
    odometer = odometer._replace(
        unaided=odometer.unaided + increment.displacement,
        speed=speed,
        coasting=coasting,
        assumed=increment.assumed_time > 0.5 * increment.time,
    )
    return belief._replace(mixture=mixture, progress=progress, odometer=odometer)


def _without_surface_errors(belief: MixtureBelief) -> GaussianMixture:
    """The component in which the errors that only fixes have shown do not hold under water."""
    born = belief.mixture.branch([0], SURFACE_ONLY_ODDS / belief.mixture.weight[0])
    born.hypotheses.faults[:] = False
    states = belief.models.layout.only(*DRIFT_BLOCKS, *blocks.DEVIATIONS)
    born.reset(states, belief.first_prior(born)[:, states])
    return born


def _propagate(belief: MixtureBelief, increment: Increment) -> MixtureBelief:
    mixture, published = belief.mixture, belief.published
    kept, gained = state_noise(belief, increment)
    mean, covariance = propagate(
        belief.models.layout,
        increment,
        (kept, gained),
        mixture.mean,
        mixture.covariance,
        mixture.fault_records.input,
    )
    if published is not None:
        nearest = abs(mixture.position - published).argmin()
        published += complex(*(mean[nearest, :2] - mixture.mean[nearest, :2]).tolist())
    age = belief.progress.age + increment.time
    weight = mixture.weight * input_faults.survival(mixture, age, increment.time) + 1e-300
    mixture = mixture._replace(
        weight=weight / weight.sum(),
        mean=mean,
        covariance=covariance,
        hypotheses=mixture.hypotheses._replace(prior=mixture.hypotheses.prior * kept**2 + gained),
    )
    input_faults.redraw_white_errors(mixture)
    exposure = increment.time + increment.added_variance / RELOCATION_VARIANCE
    lost = min(belief.search.lost + RELOCATION_RATE * exposure, 1.0)
    return belief._replace(
        mixture=mixture,
        search=belief.search._replace(lost=lost),
        progress=belief.progress._replace(age=age),
        published=published,
    )


def _at_jumps(belief: MixtureBelief, increment: Increment) -> list[GaussianMixture | None]:
    """The branches for a jump at the end of the increment.

    A vehicle whose odometry has often jumped is agile, so each jump is less likely a fault.
    """
    odds, branches = ODOMETRY_JUMP_ODDS / (1 + belief.odometer.jumps) ** 2, []
    if increment.heading_step:
        jump = Jumps(increment.heading_step, HEADING_JUMP_SIGMA**2, odds)
        branches += input_faults.at_jump(belief, Input.HEADING, VEHICLE, jump)
    if increment.velocity_step:
        in_world = increment.velocity_step * cmath.rect(1.0, belief.mixture.mean[0, HEADING])
        for kind, size in (Input.WATER, in_world), (Input.VELOCITY, increment.body_velocity_step):
            jump = Jumps(size, VELOCITY_JUMP_SIGMA**2, 0.5 * odds)
            branches += input_faults.at_jump(belief, kind, VEHICLE, jump)
    return branches


def _kept_modes(belief: MixtureBelief) -> Array:
    """A mask of the modes that have a permanent component.

    About one leader, a track without a compass turns freely. Such a component would in time lie
    anywhere on the circle, so it is not kept when it does not fit.
    """
    return modes.KEPT & ~(modes.WITHOUT_COMPASS & (len(belief.channels) == 1))


def _without_lost_permanent(belief: MixtureBelief) -> GaussianMixture:
    """A permanent component that rejects the ranges which the best accepts may be pruned."""
    mixture = belief.mixture
    rate = mixture.noise.white[:, noise.RANGES, noise.OUTLIER_RATE]
    lost = (rate > rate[0] + LOST_OUTLIER_RATE) | ~_kept_modes(belief)[mixture.hypotheses.mode]
    threshold = mixture.ancestry.prune_threshold
    threshold = np.where(lost & (threshold == 0.0), PRUNE_THRESHOLD, threshold)
    return mixture._replace(ancestry=mixture.ancestry._replace(prune_threshold=threshold))


def _other_modes(belief: MixtureBelief, elapsed: float) -> GaussianMixture:
    """Copies of the best component in every other mode, whose sensor errors have changed too."""
    mixture, models = belief.mixture, belief.models
    others = np.flatnonzero(np.arange(len(modes.PRIOR)) != mixture.hypotheses.mode[0])
    odds = min(MODE_CHANGE_RATE * elapsed, 1.0) * modes.PRIOR[others]
    born = mixture.take(np.zeros(len(others), int))
    born.weight[:] *= odds
    if born.fault_records.input[0]:  # what looks like a fault may be the vehicle's ordinary noise
        input_faults.end(born, belief, keep_effect=True)
    born.ancestry.prune_threshold[:] = MODE_PRUNE_SHARE * born.weight
    missing = _kept_modes(belief)
    missing[mixture.hypotheses.mode[mixture.ancestry.prune_threshold == 0.0]] = False
    born.ancestry.prune_threshold[missing[others]] = 0.0
    born.hypotheses.mode[:], born.ancestry.changed[:] = others, True
    changing = models.layout.only(*DRIFT_BLOCKS)
    born.add_variance(slice(None), MODE_PRIOR_SHARE * models.priors[others] * changing)
    return born
