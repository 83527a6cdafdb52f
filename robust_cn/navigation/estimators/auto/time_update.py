"""The time update: propagates every component, and branches off those with an event."""

from __future__ import annotations

import cmath
import math

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.continuity import Jumps
from robust_cn.navigation.estimators.auto import currents, input_faults, modes, noise, outages
from robust_cn.navigation.estimators.auto.belief import MixtureBelief
from robust_cn.navigation.estimators.auto.mixture import PRUNE_THRESHOLD, GaussianMixture
from robust_cn.navigation.estimators.auto.reduction import merge, prune
from robust_cn.navigation.models.declaration import VEHICLE
from robust_cn.navigation.models.errors.heading import COMPASS, DEVIATION_ERROR
from robust_cn.navigation.models.errors.velocity import CURRENT, SCALE, SURGE
from robust_cn.navigation.models.inputs import Input
from robust_cn.navigation.models.layout import FAULT, FAULT_STATES, HEADING
from robust_cn.navigation.models.motion import linearise, process_noise
from robust_cn.navigation.odometry.increment import NO_MOTION, Increment

RELOCATION_RATE = 1e-6  # per second: how often the vehicle is moved without its odometry noticing
RELOCATION_VARIANCE = 10.0  # m² of the odometry's variance that count as one second of that
DIVE_TIME = 20.0  # s without a fix, after which the vehicle has dived
SURFACE_ONLY_ODDS = 0.15  # that the drift at the surface came from wind or waves
DRIFT_BLOCKS = COMPASS, SCALE, CURRENT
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
    mixture, progress, odometer = belief.mixture, belief.progress, belief.odometer
    mixture.parent[:], mixture.changed[:] = np.arange(mixture.size), False
    if increment == NO_MOTION:
        return belief
    has_faults = FAULT in belief.models.layout
    # A driver that has no velocity often sends zeros, which a real vehicle hardly ever reads.
    zeros = increment.pointing and not increment.displacement
    if has_faults and zeros and (odometer.speed or not progress.age):
        mixture.add(input_faults.at_zero_velocity(belief))
        prune(mixture)
    _before_moving(belief, increment)
    _propagate(belief, increment)
    if has_faults and increment.steps:
        mixture.add(*_at_jumps(belief, increment))
        prune(mixture)
        odometer.jumps += 1
    if (elapsed := progress.age - progress.branched) >= BRANCH_INTERVAL:
        _release_lost_permanent(belief)
        belief.search.lost = max(
            belief.search.lost, LOST_BEHIND_FAULT * input_faults.erratic(belief)
        )
        faults = input_faults.periodic(belief, elapsed) if has_faults else []
        mixture.add(_other_modes(belief, elapsed), *faults)
        merge(mixture)
        progress.branched = progress.age
    return belief


def state_noise(belief: MixtureBelief, increment: Increment) -> tuple[Array, Array]:
    """The decay of each state over the increment, and the variance [G, n] that it gains."""
    mixture, models = belief.mixture, belief.models
    kept, gained = process_noise(models.layout, increment, models.walks)
    gained = (gained * belief.variance_scales).take(mixture.mode, 0)
    gained *= np.expm1(mixture.correlated[..., noise.LOG_FACTOR]) @ models.groups.T + 1.0
    if models.faults.any_walks:
        gained += increment.time * (mixture.faults @ models.faults.walks)
    if FAULT in models.layout:
        gained[:, FAULT_STATES] = increment.time * input_faults.walks(mixture.fault_records)
    return kept, gained


def _before_moving(belief: MixtureBelief, increment: Increment) -> None:
    """Begin or end an outage, note a dive, and learn the noise levels."""
    mixture, progress, odometer = belief.mixture, belief.progress, belief.odometer
    layout, coasting = belief.models.layout, increment.coasted != 0.0
    speed = abs(increment.displacement) / increment.time if increment.time > 0.0 else odometer.speed
    if coasting != odometer.coasting and SURGE in layout:
        outages.switch(mixture, layout, speed if coasting else None)
        prune(mixture)
    if DIVE_TIME < progress.age + increment.time - progress.fixed < math.inf:
        current = layout.only(CURRENT)
        drift = (mixture.mean[:, current] ** 2).sum(axis=1, keepdims=True)
        mixture.add_variance(current, 0.5 * drift)  # it may have been the wind
        if not progress.ranges and FAULT in layout:
            mixture.add(_without_surface_errors(belief))
            prune(mixture)
        progress.fixed = -math.inf
    if (elapsed := progress.age - progress.learnt) >= LEARN_INTERVAL:
        samples = np.minimum(noise.SAMPLES_PER_MEMORY * elapsed * layout.fading, 1.0)
        noise.learn_correlated(mixture, belief.models.groups, samples)
        if FAULT in layout:
            input_faults.note_peaks(mixture)
        progress.learnt = progress.age
    if FAULT in layout:
        currents.note(belief, increment)
    odometer.unaided += increment.displacement
    odometer.distance += abs(increment.displacement)
    odometer.unsampled += abs(increment.unsampled)
    odometer.speed, odometer.coasting = speed, coasting
    odometer.assumed = increment.assumed_time > 0.5 * increment.time


def _without_surface_errors(belief: MixtureBelief) -> GaussianMixture:
    """The component in which the errors that only fixes have shown do not hold under water."""
    born = belief.mixture.branch([0], SURFACE_ONLY_ODDS / belief.mixture.weight[0])
    born.faults[:] = False
    states = belief.models.layout.only(*DRIFT_BLOCKS, *DEVIATION_ERROR.blocks)
    born.reset(states, belief.first_prior(born)[:, states])
    return born


def _propagate(belief: MixtureBelief, increment: Increment) -> None:
    mixture, search = belief.mixture, belief.search
    kept, gained = state_noise(belief, increment)
    step = linearise(belief.models.layout, increment, (kept, gained), mixture.mean, mixture.input)
    if belief.published is not None:  # it moves as the nearest component does
        nearest = abs(mixture.position - belief.published).argmin()
        belief.published -= complex(*mixture.mean[nearest, :2].tolist())
    step.propagate(mixture.mean, mixture.covariance)
    if belief.published is not None:
        belief.published += complex(*mixture.mean[nearest, :2].tolist())
    mixture.prior *= kept * kept
    mixture.prior += gained
    belief.progress.age += increment.time
    weight = mixture.weight * input_faults.survival(mixture, belief.progress.age, increment.time)
    mixture.weight[:] = weight / weight.sum() + 1e-300
    input_faults.redraw_white_errors(mixture)
    exposure = increment.time + increment.added_variance / RELOCATION_VARIANCE
    search.lost = min(search.lost + RELOCATION_RATE * exposure, 1.0)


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


def _release_lost_permanent(belief: MixtureBelief) -> None:
    """A permanent component that rejects the ranges which the best accepts may be pruned."""
    mixture = belief.mixture
    rate = mixture.white[:, noise.RANGES, noise.OUTLIER_RATE]
    lost = (rate > rate[0] + LOST_OUTLIER_RATE) | ~_kept_modes(belief)[mixture.mode]
    mixture.prune_threshold[lost & (mixture.prune_threshold == 0.0)] = PRUNE_THRESHOLD


def _other_modes(belief: MixtureBelief, elapsed: float) -> GaussianMixture:
    """Copies of the best component in every other mode, whose sensor errors have changed too."""
    mixture, models = belief.mixture, belief.models
    prior = modes.PRIOR + belief.odometer.without_dvl * modes.WATER_ODDS
    prior[mixture.mode[0]] = 0.0
    others = np.flatnonzero(prior)
    odds = min(MODE_CHANGE_RATE * elapsed, 1.0) * prior[others]
    born = mixture.take(np.zeros(len(others), int))
    born.weight[:] *= odds
    if born.input[0]:  # what looks like a fault may be the vehicle's ordinary noise
        input_faults.end(born, belief, keep_effect=True)
    born.prune_threshold[:] = MODE_PRUNE_SHARE * born.weight
    missing = _kept_modes(belief)
    missing[mixture.mode[mixture.prune_threshold == 0.0]] = False
    born.prune_threshold[missing[others]] = 0.0
    born.mode[:], born.changed[:] = others, True
    changing = models.layout.only(*DRIFT_BLOCKS)
    born.add_variance(slice(None), MODE_PRIOR_SHARE * models.priors[others] * changing)
    return born
