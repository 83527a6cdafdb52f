"""Turns a pseudorange into a range with clock states, and follows a clock that steps.

A clock may be off by years, which no covariance can hold beside centimetres. So the bulk of the
offset is a constant of the leader's channel, and the states hold the rest.
"""

from __future__ import annotations

import math

from robust_cn.navigation.estimators.auto import channels
from robust_cn.navigation.estimators.auto.belief import Channel, MixtureBelief
from robust_cn.navigation.estimators.auto.mixture import GaussianMixture
from robust_cn.navigation.models.declaration import VEHICLE, Scope
from robust_cn.navigation.models.errors.clocks import CLOCK_CHANGE
from robust_cn.navigation.models.measurements.range import RangeModel
from robust_cn.navigation.readings import Observation

MAX_RESIDUAL = 1500.0  # m, a second of the clock; beyond it the bulk of the offset is wrong
BULK_SIGMA = 200.0  # m: the error of a bulk that one pseudorange gave, even if that was false
SAME_CLOCK = 50.0  # m of residual, within which a new leader is first taken to share the clock
MIN_RANGE_SHARE = 0.1  # of the predicted range; it keeps a false one positive
STEP_ODDS = 0.002  # that the clock has stepped, at each outlier


def as_range(
    belief: MixtureBelief, channel: Channel, observation: Observation
) -> tuple[Channel, Observation | None, float]:
    """The channel, the observation less the clock's estimate, and its residual.

    There is no observation if the clock seems to have stepped far, until the next one agrees.
    """
    first, bulks = math.isnan(channel.bulk), [each.bulk for each in belief.channels.values()]
    known = [each for each in bulks if not math.isnan(each)]
    model = RangeModel(belief.models.layout, observation, channel.slot)
    expected = model.expect(belief.mixture.mean[0])
    excess, slant = observation.measured - float(expected.value), float(expected.distance)
    bulk = min([0.0, *known], key=lambda each: abs(excess - each)) if first else channel.bulk
    residual = excess - bulk
    if first:
        shared = bool(known) and abs(residual) < SAME_CLOCK
        channels.require(belief, Scope.CLOCK, channel.slot if known else VEHICLE, not shared)
    if abs(residual) > MAX_RESIDUAL:
        if not (first or 0.0 < abs(excess - channel.suspect) < BULK_SIGMA):
            return channel._replace(suspect=excess), None, residual
        bulk, residual = excess, 0.0
        belief.mixture.add_variance(_changes(belief, channel.slot)[0], BULK_SIGMA**2)
    distance = max(slant + residual * (not first), MIN_RANGE_SHARE * slant)
    clock = observation.measured - bulk - distance
    channel = channel._replace(bulk=bulk, suspect=math.nan)
    return channel, observation._replace(measured=distance, clock=clock), residual


def steps(belief: MixtureBelief, slot: int, residuals: dict[int, float]) -> list[GaussianMixture]:
    """Branches of these components in which the leader's clock or the vehicle's has stepped."""
    born = []
    for states in _changes(belief, slot):
        for source, residual in residuals.items():
            born.append(belief.mixture.branch([source], STEP_ODDS))
            born[-1].add_variance(states, residual**2)
    return born


def _changes(belief: MixtureBelief, slot: int) -> list[slice]:
    """The states that take up a step: the leader's own if it has one, and the vehicle's."""
    layout = belief.models.layout
    return [layout[block] for block in (CLOCK_CHANGE.of(slot), CLOCK_CHANGE) if block in layout]
