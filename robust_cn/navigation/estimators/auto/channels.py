"""Adds the states and steady faults of each leader when it is first heard."""

from __future__ import annotations

import cmath

import numpy as np

from robust_cn.navigation.estimators.auto.belief import Channel, MixtureBelief, ModelSet
from robust_cn.navigation.models import layout as blocks
from robust_cn.navigation.models.inputs import Input
from robust_cn.navigation.models.layout import StateBlock
from robust_cn.navigation.readings import Observation, circular

MAX_CHANNELS = 12  # leaders that have their own states
IDLE_TIME = 300.0  # s after which a leader gives up its channel; until one does, the last is shared
# The factor on the reported variance of a leader that shares a channel. Its position's error has
# no state, so about this many ranges would count the same error as independent.
SHARED_VARIANCE_FACTOR = 100.0
OWN_ERRORS = (
    blocks.OFFSET,
    blocks.CLOCK,
    blocks.LAG,
    blocks.LEADER_DEPTH,
)  # with one leader, the shared ones serve
MOVING_ERRORS = blocks.GPS_ERROR, blocks.LEADER_LAG, *blocks.LEVER_ARM


def select(
    belief: MixtureBelief, observation: Observation
) -> tuple[MixtureBelief, Channel, Observation]:
    """The belief with states for this leader, its channel, and the observation to fuse."""
    channels = belief.channels
    channel = channels.get(observation.leader)
    if channel is None and len(channels) >= MAX_CHANNELS:
        name = min(channels, key=lambda name: channels[name].heard)
        if observation.time - channels[name].heard < IDLE_TIME:
            name, added = list(channels)[-1], SHARED_VARIANCE_FACTOR * max(observation.covariance)
            observation = observation._replace(
                covariance=circular(0.0), added_variance=observation.added_variance + added
            )
        belief, channel = _take_over(belief, name)
    elif channel is None:
        belief, channel = open_channel(belief, observation.leader)
    error, under_way = blocks.LEADER_ERROR.of(channel.slot), belief.models.under_way
    if observation.covariance.var_x > 0.0 and error not in belief.models.layout:
        belief = grow(belief, [error], under_way)
    if observation.leader_velocity and not under_way[channel.slot]:
        belief = set_under_way(belief, channel.slot)
    turn = cmath.rect(1.0, belief.mixture.mean.item(0, blocks.HEADING))
    observation = observation._replace(
        velocity=observation.velocity * turn, age=belief.progress.age
    )
    return belief, channel, observation


def open_channel(belief: MixtureBelief, name: str) -> tuple[MixtureBelief, Channel]:
    slot, layout = len(belief.channels), belief.models.layout
    added = [blocks.SLOW_ERROR.of(slot)]
    if blocks.OFFSET in layout:
        own = [block.of(each) for each in range(slot + 1) for block in OWN_ERRORS if slot]
        added += [
            blocks.PLACE.of(slot),
            blocks.ARM_UNKNOWN.of(slot),
            *(block for block in own if block not in layout),
        ]
    belief, channel = grow(belief, added, [*belief.models.under_way, False]), Channel(slot)
    return belief._replace(channels={**belief.channels, name: channel}), channel


def set_under_way(belief: MixtureBelief, slot: int) -> MixtureBelief:
    under_way = [moves or index == slot for index, moves in enumerate(belief.models.under_way)]
    added = [block.of(slot) for block in MOVING_ERRORS if blocks.OFFSET in belief.models.layout]
    return grow(belief, added, under_way)


def grow(belief: MixtureBelief, added: list[StateBlock], under_way: list[bool]) -> MixtureBelief:
    """The belief with more states, and with the odds of each steady fault for these leaders."""
    before, old = belief.models, belief.mixture
    models = ModelSet(before.layout.plus(*added), before.profiles, under_way)
    size, known = before.layout.size, len(before.faults.names)
    states, faults = (0, models.layout.size - size), (0, len(models.faults.names) - known)
    odds = (models.faults.odds[:known] + 1e-9) / (before.faults.odds + 1e-9)
    weight = old.weight * np.where(old.hypotheses.faults, odds, 1.0).prod(axis=1)
    mixture = old._replace(
        weight=weight / weight.sum(),
        mean=np.pad(old.mean, ((0, 0), states)),
        covariance=np.pad(old.covariance, ((0, 0), states, states)),
        hypotheses=old.hypotheses._replace(
            faults=np.pad(old.hypotheses.faults, ((0, 0), faults)),
            prior=np.pad(old.hypotheses.prior, ((0, 0), states)),
        ),
    )
    belief = belief._replace(mixture=mixture, models=models)
    mixture.reset(slice(size, None), belief.first_prior(mixture)[:, size:])
    return belief


def _take_over(belief: MixtureBelief, name: str) -> tuple[MixtureBelief, Channel]:
    channels, models = dict(belief.channels), belief.models
    slot = channels.pop(name).slot
    mixture = belief.mixture.take(np.arange(belief.mixture.size))
    mixture.hypotheses.faults[:, [owner == slot for _, owner in models.faults.names]] = False
    mixture.fault_records.input[mixture.fault_records.slot == slot] = Input.NONE
    mixture.ancestry.changed[:] = True
    theirs = models.layout.each(lambda block: block.owner == slot)
    mixture.reset(theirs, belief.first_prior(mixture)[:, theirs])
    return belief._replace(mixture=mixture, channels=channels), Channel(slot)
