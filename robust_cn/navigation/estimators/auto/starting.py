"""The bank at a start, with what an earlier run had learnt."""

from __future__ import annotations

import math

import numpy as np

from robust_cn.navigation.estimators.auto import bearings, channels, events, modes, ranging
from robust_cn.navigation.estimators.auto.bank import Bank, Plan
from robust_cn.navigation.estimators.auto.gaussians import USUAL_FLOOR, Gaussians, join
from robust_cn.navigation.models import layout as parts
from robust_cn.navigation.models.layout import VEHICLE
from robust_cn.navigation.models.sensor_errors import first_gaussian, saved_errors, state_names
from robust_cn.navigation.readings import SavedErrors, Start

WRONG_START = 0.01  # the probability that a start is not where it says
WRONG_ZERO = 0.01  # and that the heading's zero is anywhere, as a gyro's is
JUMP_REACH = 100.0  # m


def begin(plan: Plan, start: Start, range_sigma: float) -> Bank:
    count, size = plan.priors.shape
    noise = range_sigma**2 * modes.FIRST_NOISE
    gaussians = Gaussians(
        weight=modes.PRIOR.copy(),
        mean=np.zeros((count, size)),
        covariance=np.zeros((count, size, size)),
        mode=np.arange(count),
        faults=np.zeros((count, len(plan.faults.names)), bool),
        noise=np.stack([noise, np.full(count, ranging.FIRST_NOISE_COUNT)], axis=-1),
        false_rate=np.full(count, ranging.FIRST_FALSE_RATE),
        echoes=np.zeros((count, 0, 3)),
        bearing_noise=np.tile(bearings.FIRST_NOISE, (count, 1)),
        false_bearings=np.full(count, bearings.FIRST_FALSE_RATE),
        sense=np.ones(count),
        changes=np.zeros((count, 3)),
        family=np.zeros(count, int),
        floor=USUAL_FLOOR * modes.PRIOR,
        parent=np.full(count, -1),
        shocked=np.zeros(count, bool),
    )
    bank = Bank(
        gaussians, plan, WRONG_START, max(JUMP_REACH, math.sqrt(start.covariance.var_x)), {}
    )
    if start.errors and parts.OFFSET in plan.layout:
        bank, memory = _recall(bank, start.errors)
        start = start._replace(errors=memory)
    gaussians, layout = bank.gaussians, bank.plan.layout
    for index, prior in enumerate(bank.prior(gaussians)):
        moments = first_gaussian(layout, prior, start, bank.slots)
        gaussians.mean[index], gaussians.covariance[index] = moments
    if parts.SCALE not in layout:
        return bank
    turned = events.other_headings(gaussians, WRONG_ZERO / gaussians.weight[0], 0j)
    gaussians.weight[:] *= 1.0 - WRONG_ZERO
    return bank._replace(gaussians=join(gaussians, turned))


def remember(bank: Bank) -> SavedErrors:
    """Of the likeliest account."""
    best, owners = bank.gaussians, {VEHICLE: ""} | {slot: n for n, slot in bank.slots.items()}
    present = [bank.plan.faults.names[index] for index in np.flatnonzero(best.faults[0])]
    memory = saved_errors(bank.plan.layout, best.mean[0], best.covariance[0], bank.slots)
    return memory._replace(faults=[(name, owners[slot]) for name, slot in present], age=bank.age)


def _recall(bank: Bank, memory: SavedErrors) -> tuple[Bank, SavedErrors]:
    """Make room for the remembered leaders and faults. Other steady states begin afresh."""
    for name in list(dict.fromkeys(name for _, name in memory.states if name))[: channels.CHANNELS]:
        bank, channel = channels.open_channel(bank, name)
        if (f"{parts.LEADER_LAG.name}.0", name) in memory.states:
            bank = channels.set_under_way(bank, channel.slot)
    if (f"{parts.HEAD.name}.0", "") in memory.states:
        bank = channels.grow(bank, [parts.HEAD], bank.plan.under_way)
    slots, faults = {"": VEHICLE} | bank.slots, bank.plan.faults
    present = {(name, slots.get(leader)) for name, leader in memory.faults}
    bank.gaussians.faults[:] = [name in present for name in faults.names]
    idle = faults.steady & (bank.gaussians.faults[0] @ faults.wide == 0.0)
    names = state_names(bank.plan.layout, bank.slots)
    afresh = {names[index] for index in np.flatnonzero(idle)}
    kept = [index for index, name in enumerate(memory.states) if name not in afresh]
    states, covariance = [memory.states[index] for index in kept], memory.covariance[kept][:, kept]
    memory = memory._replace(states=states, mean=memory.mean[kept], covariance=covariance)
    return bank._replace(age=memory.age), memory
