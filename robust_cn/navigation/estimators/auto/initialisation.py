"""The belief at a start, including what an earlier run had learnt."""

from __future__ import annotations

import math

import numpy as np

from robust_cn.navigation.estimators.auto import channels, modes, noise
from robust_cn.navigation.estimators.auto.belief import MixtureBelief, ModelSet, Search
from robust_cn.navigation.estimators.auto.mixture import (
    PRUNE_THRESHOLD,
    Ancestry,
    GaussianMixture,
    Hypotheses,
    concatenate,
)
from robust_cn.navigation.models import layout as blocks
from robust_cn.navigation.models.fault_records import FaultRecords
from robust_cn.navigation.models.layout import HEADING, VEHICLE
from robust_cn.navigation.models.sensor_errors import first_gaussian, saved_errors, state_names
from robust_cn.navigation.readings import SavedErrors, Start

WRONG_START = 0.01  # the probability that a start is not where it says
WRONG_START_REACH = 100.0  # m: how far off it then typically is

# The prior of a large heading offset is a normal distribution, as from a declination or a mounting,
# plus a uniform one, as from a gyro's zero. The model is not linear over either, so both are cut
# into components at these angles, to either side.
OFFSET_ANGLES = np.array([0.17, 0.36, 0.62, 0.95, 1.36, 1.84, 2.36, 2.88])
OFFSET_SIGMA = 0.45  # rad
OFFSET_PROBABILITY, UNIFORM_PROBABILITY = 0.1, 0.01
OFFSET_OVERLAP = 0.55  # a component's standard deviation, over the spacing of the angles


def begin(models: ModelSet, start: Start, range_sigma: float) -> MixtureBelief:
    count, size = models.priors.shape
    mixture = GaussianMixture(
        weight=modes.PRIOR / modes.PRIOR.sum(),
        mean=np.zeros((count, size)),
        covariance=np.zeros((count, size, size)),
        hypotheses=Hypotheses(
            mode=np.arange(count),
            faults=np.zeros((count, len(models.faults.names)), bool),
            prior=models.priors.copy(),
            bearing_factor=np.ones(count),
            relocation=np.zeros((count, 2)),
        ),
        fault_records=FaultRecords.none(count),
        noise=noise.first_estimates(range_sigma**2 * modes.RANGE_NOISE_FACTOR),
        ancestry=Ancestry(
            cluster=np.zeros(count, int),
            prune_threshold=PRUNE_THRESHOLD * modes.PRIOR,
            parent=np.full(count, -1),
            changed=np.zeros(count, bool),
        ),
    )
    mixture.ancestry.prune_threshold[modes.KEPT] = 0.0
    reach = max(WRONG_START_REACH, math.sqrt(start.covariance.var_x))
    belief = MixtureBelief(mixture, models, Search(WRONG_START, reach), {})
    if start.errors and blocks.OFFSET in models.layout:
        belief, errors = _recall(belief, start.errors)
        start = start._replace(errors=errors)
    mixture, layout = belief.mixture, belief.models.layout
    mixture.hypotheses.prior[:] = belief.first_prior(mixture)
    for index, prior in enumerate(mixture.hypotheses.prior):
        moments = first_gaussian(layout, prior, start, belief.slots)
        mixture.mean[index], mixture.covariance[index] = moments
    least = mixture.variance + mixture.mean**2
    np.maximum(mixture.hypotheses.prior, least, out=mixture.hypotheses.prior)
    if blocks.SCALE not in layout:
        return belief
    return belief._replace(mixture=_with_heading_offsets(mixture, remembered=bool(start.errors)))


def _with_heading_offsets(mixture: GaussianMixture, remembered: bool) -> GaussianMixture:
    """After a restart, only a gyro's zero may have changed."""
    angles = np.concatenate([OFFSET_ANGLES, -OFFSET_ANGLES])
    widths = np.tile(np.gradient(OFFSET_ANGLES), 2)
    normal = np.exp(-0.5 * (angles / OFFSET_SIGMA) ** 2) / (OFFSET_SIGMA * math.sqrt(math.tau))
    density = OFFSET_PROBABILITY * (not remembered) * normal + UNIFORM_PROBABILITY / math.tau
    turned = mixture.branch(np.full(len(angles), modes.STEADY), 1.0)
    turned.weight[:] = density * widths
    turned.mean[:, HEADING] += angles
    turned.add_variance(HEADING, (OFFSET_OVERLAP * widths) ** 2)
    mixture.weight[:] *= 1.0 - turned.weight.sum()
    return concatenate(mixture, turned)


def remember(belief: MixtureBelief) -> SavedErrors:
    """The sensor errors of the likeliest component."""
    best, models = belief.mixture, belief.models
    owners = {VEHICLE: ""} | {slot: name for name, slot in belief.slots.items()}
    present = [models.faults.names[index] for index in np.flatnonzero(best.hypotheses.faults[0])]
    fold = models.fault_transfers[best.fault_records.input[0]]
    errors = saved_errors(
        models.layout, fold @ best.mean[0], fold @ best.covariance[0] @ fold.T, belief.slots
    )
    faults = [(name, owners[slot]) for name, slot in present]
    return errors._replace(faults=faults, age=belief.progress.age)


def _recall(belief: MixtureBelief, errors: SavedErrors) -> tuple[MixtureBelief, SavedErrors]:
    """Add the states of the saved leaders, and the saved faults.

    The states of ranging faults that were not present begin again from their priors.
    """
    leaders = list(dict.fromkeys(name for _, name in errors.states if name))
    for name in leaders[: channels.MAX_CHANNELS]:
        belief, channel = channels.open_channel(belief, name)
        if (f"{blocks.LEADER_LAG.name}.0", name) in errors.states:
            belief = channels.set_under_way(belief, channel.slot)
    if (f"{blocks.HEAD.name}.0", "") in errors.states:
        belief = channels.grow(belief, [blocks.HEAD], belief.models.under_way)
    slots, layout, faults = {"": VEHICLE} | belief.slots, belief.models.layout, belief.models.faults
    present = {(name, slots.get(leader)) for name, leader in errors.faults}
    flags = belief.mixture.hypotheses.faults
    flags[:] = [name in present for name in faults.names]
    idle = faults.added.any(axis=0) & (flags[0] @ faults.added == 0.0)
    idle &= ~layout.only(blocks.SCALE, blocks.CURRENT)
    names = state_names(layout, belief.slots)
    afresh = {names[index] for index in np.flatnonzero(idle)}
    kept = [index for index, name in enumerate(errors.states) if name not in afresh]
    errors = errors._replace(
        states=[errors.states[index] for index in kept],
        mean=errors.mean[kept],
        covariance=errors.covariance[np.ix_(kept, kept)],
    )
    return belief._replace(progress=belief.progress._replace(age=errors.age)), errors
