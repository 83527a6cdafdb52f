"""Makes room in the bank for each leader: its echo, its own errors, and its faults."""

from __future__ import annotations

import cmath

import numpy as np

from robust_cn.navigation.estimators.auto.bank import Bank, Channel, Plan
from robust_cn.navigation.models import layout as parts
from robust_cn.navigation.models.layout import StateBlock
from robust_cn.navigation.readings import Observation, circular

CHANNELS = 12  # leaders that are told apart
QUIET = 300.0  # s after which one gives up its channel; while none does, the last is shared
GUEST_DOUBT = 100.0  # about the number of pings in the memory of a leader's error
STEADY_PARTS = (parts.OFFSET, parts.CLOCK, parts.LAG, parts.PLACE)


def tune_in(bank: Bank, observation: Observation) -> tuple[Bank, Channel, Observation]:
    """The bank with room for this leader, its channel, and the sighting as it is to be weighed."""
    channel = bank.channels.get(observation.leader)
    if channel is None and len(bank.channels) >= CHANNELS:
        name = min(bank.channels, key=lambda name: bank.channels[name].heard)
        if observation.time - bank.channels[name].heard < QUIET:
            # A shared channel forgets the leader's error, so each ping must count for far less.
            name, added_variance = (
                list(bank.channels)[-1],
                GUEST_DOUBT * max(observation.covariance),
            )
            observation = observation._replace(
                covariance=circular(0.0), added_variance=observation.added_variance + added_variance
            )
        bank, channel = _take_over(bank, name)
    elif channel is None:
        bank, channel = open_channel(bank, observation.leader)
    layout, slot = bank.plan.layout, channel.slot
    if observation.covariance.var_x > 0.0 and (parts.LEADER_ERROR.name, slot) not in layout.slices:
        bank = grow(bank, [parts.LEADER_ERROR.of(slot)], bank.plan.under_way)
    if observation.leader_velocity and not bank.plan.under_way[slot]:
        bank = set_under_way(bank, slot)
    velocity = observation.velocity * cmath.rect(1.0, bank.gaussians.mean.item(0, parts.HEADING))
    return bank, channel, observation._replace(velocity=velocity, age=bank.age)


def open_channel(bank: Bank, name: str) -> tuple[Bank, Channel]:
    channel = Channel(len(bank.channels))
    added = (parts.SLOW_ERROR, *(STEADY_PARTS if parts.OFFSET in bank.plan.layout else ()))
    bank = grow(bank, [part.of(channel.slot) for part in added], [*bank.plan.under_way, False])
    return bank._replace(channels={**bank.channels, name: channel}), channel


def set_under_way(bank: Bank, slot: int) -> Bank:
    under_way = [moves or index == slot for index, moves in enumerate(bank.plan.under_way)]
    added = [parts.LEADER_LAG.of(slot)] if parts.OFFSET in bank.plan.layout else []
    return grow(bank, added, under_way)


def grow(bank: Bank, parts: list[StateBlock], under_way: list[bool]) -> Bank:
    """With more states, and with the odds of each fault as they are for these leaders."""
    before, old = bank.plan, bank.gaussians
    plan = Plan(before.layout.plus(*parts), before.profiles, under_way)
    size, known = before.layout.size, len(before.faults.names)
    extra = plan.layout.size - size
    odds = (plan.faults.odds[:known] + 1e-9) / (before.faults.odds + 1e-9)
    weight = old.weight * np.where(old.faults, odds, 1.0).prod(axis=1)
    gaussians = old._replace(
        weight=weight / weight.sum(),
        mean=np.pad(old.mean, ((0, 0), (0, extra))),
        covariance=np.pad(old.covariance, ((0, 0), (0, extra), (0, extra))),
        faults=np.pad(old.faults, ((0, 0), (0, len(plan.faults.names) - known))),
        echoes=np.pad(old.echoes, ((0, 0), (0, len(under_way) - old.echoes.shape[1]), (0, 0))),
    )
    bank = bank._replace(gaussians=gaussians, plan=plan)
    gaussians.variance[:, size:] = bank.prior(gaussians)[:, size:]
    return bank


def _take_over(bank: Bank, name: str) -> tuple[Bank, Channel]:
    channels, plan = dict(bank.channels), bank.plan
    slot = channels.pop(name).slot
    gaussians = bank.gaussians.take(np.arange(len(bank.gaussians.weight)))
    gaussians.faults[:, [owner == slot for _, owner in plan.faults.names]] = False
    gaussians.echoes[:, slot], gaussians.shocked[:] = 0.0, True
    theirs = plan.layout.each(lambda part: part.owner == slot)
    gaussians.forget(theirs, bank.prior(gaussians)[:, theirs])
    return bank._replace(gaussians=gaussians, channels=channels), Channel(slot)
