"""Accounts in which something changed on the way. Each begins as a copy of the likeliest."""

from __future__ import annotations

import math

import numpy as np

from robust_cn.filters.algebra import Array, outer, wrap
from robust_cn.navigation.estimators.auto import modes
from robust_cn.navigation.estimators.auto.bank import Bank, Channel, Plan
from robust_cn.navigation.estimators.auto.gaussians import Gaussians, join
from robust_cn.navigation.models import layout as parts
from robust_cn.navigation.models.layout import HEADING, VEHICLE
from robust_cn.navigation.models.posterior import JOLTED, STEPPED
from robust_cn.navigation.odometry.increment import Increment

MODE_CHANGE = 1e-5  # per second: how often a vehicle's sensors change their character
MODE_FLOOR = 0.3  # of the weight that it returns with
NOVELTY = 0.3  # the share of its prior that a mode brings back when it returns
TURNS = 12  # headings around the circle
STEP = 0.1  # the odds that a reading which changed at once was not the vehicle's doing
STEP_SIGMA = 0.04  # rad
JOLT_SIGMA = 0.05  # m/s
STOP = 0.05  # the odds that the vehicle stops in an outage of the DVL
STOPPED, STOPPED_SIGMA = 0.8, 0.5  # the share of its speed that it then loses
COASTING_SIGMA = 0.05  # m/s, of the speed that is held
UNKNOWN_SPEED = 1.5  # m/s
ONSET = 3e-5  # the odds, at each false range of a run, that a leader's fault has just begun


def other_modes(gaussians: Gaussians, plan: Plan, elapsed: float) -> Gaussians:
    """The sensors have changed their character, and their errors too. So a mode can return."""
    others = np.flatnonzero(np.arange(len(modes.PRIOR)) != gaussians.mode[0])
    odds = min(MODE_CHANGE * elapsed, 1.0) * modes.PRIOR[others]
    born = gaussians.offshoots(gaussians.weight[0] * odds, MODE_FLOOR * odds * gaussians.weight[0])
    born.mode[:], born.shocked[:] = others, True
    changing = plan.layout.only(parts.COMPASS, parts.SCALE, parts.CURRENT)
    born.variance[:] += NOVELTY * plan.priors[others] * changing
    return born


def other_headings(gaussians: Gaussians, odds: float, unaided: complex) -> Gaussians:
    """The heading's zero is elsewhere, and has been since somewhere on the way `unaided`."""
    angles = math.tau / TURNS * np.arange(1, TURNS)
    born = gaussians.rivals(np.full(len(angles), gaussians.weight[0] * odds / len(angles)))
    way = unaided * np.exp(1j * born.mean[:, HEADING])
    astray, sideways = way * (np.exp(1j * angles) - 1.0), 1j * way * np.exp(1j * angles)
    spread = np.stack([sideways.real, sideways.imag, np.ones(len(angles))], axis=-1)
    born.mean[:, :3] += np.stack([astray.real, astray.imag, angles], axis=-1)
    born.covariance[:, :3, :3] += (0.5 * math.tau / TURNS) ** 2 * outer(spread)
    born.variance[:, :2] += (0.3 * abs(astray[:, None])) ** 2
    born.mode[:] = modes.LOOSE
    born.changes[:, STEPPED] += wrap(angles) if unaided else 0.0
    return born


def steps(gaussians: Gaussians, plan: Plan, increment: Increment) -> Gaussians:
    """What changed at once at the end of this leg was the sensor, and not the vehicle.

    The heading was reset, or the DVL went from the bottom to the water or back. Odometry saw it
    a few readings late.
    """
    born = gaussians.rivals(gaussians.weight[:1] * STEP)
    flow = -increment.velocity_step * np.exp(1j * born.mean[0, HEADING])
    born.mean[:, HEADING] -= increment.heading_step
    born.changes[:, STEPPED] -= increment.heading_step
    born.changes[:, JOLTED] = np.maximum(born.changes[:, JOLTED], abs(flow))
    born.mean[:, plan.layout[parts.CURRENT]] += flow.real, flow.imag
    born.variance[:, HEADING] += STEP_SIGMA**2 if increment.heading_step else 0.0
    born.variance[:, plan.layout[parts.CURRENT]] += (
        JOLT_SIGMA**2 if increment.velocity_step else 0.0
    )
    astray = abs(increment.displacement) / max(increment.time, 2.0) * abs(
        increment.heading_step
    ) + abs(flow)
    born.variance[:, :2] += 2.0 * astray**2
    return born


def outage(gaussians: Gaussians, plan: Plan, speed: float | None) -> Gaussians:
    """All accounts as an outage of the DVL begins at this speed, or ends if that is None.

    In one more, the vehicle stops. One that has never had a speed may have any.
    """
    surge = plan.layout.only(parts.SURGE)
    gaussians = gaussians.take(np.arange(len(gaussians.weight)))
    gaussians.forget(plan.layout.only(parts.SURGE, parts.SWAY), 0.0)
    if speed is None:
        return gaussians
    gaussians.variance[:, surge] = COASTING_SIGMA**2 if speed else UNKNOWN_SPEED**2
    if not speed:
        return gaussians
    born = gaussians.rivals(np.array([STOP]))
    born.mean[:, surge], born.variance[:, surge] = -STOPPED * speed, (STOPPED_SIGMA * speed) ** 2
    return join(gaussians, born)


def onsets(bank: Bank, channel: Channel) -> Gaussians:
    """This leader's ranges have just gained another offset, or it has been dragged."""
    faults, alone = bank.plan.faults, len(bank.channels) < 2
    names = [("offset", VEHICLE)] if alone else [("offset", channel.slot), ("place", channel.slot)]
    made: list[Gaussians] = []
    for index in map(faults.names.index, names):
        born = bank.gaussians.rivals(bank.gaussians.weight[:1] * ONSET)
        states: Array = faults.wide[index] > 0.0
        born.family[:] += len(made)
        born.faults[:, index] = True
        born.forget(states, faults.prior(born.faults)[:, states])
        made.append(born)
    return join(*made)
