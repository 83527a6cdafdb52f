"""What the state says of the sensors: for people, and for a later start."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from robust_cn.filters.algebra import Array, wrap
from robust_cn.navigation.estimates import LeaderErrors, SensorErrors
from robust_cn.navigation.models import layout as parts
from robust_cn.navigation.models.layout import HEADING, VEHICLE, Layout, StateBlock
from robust_cn.navigation.readings import SavedErrors, Start

FORGOTTEN = 0.1  # the share of its prior variance that a state regains between two runs
FLEETING = (
    parts.POSITION.name,
    parts.SURGE.name,
    parts.SWAY.name,
    parts.SLOW_ERROR.name,
    parts.LEADER_ERROR.name,
)


def sensor_errors(
    layout: Layout, state: Sequence[float], age: float, leaders: Mapping[str, int]
) -> SensorErrors | None:
    def read(part: StateBlock, owner: int = VEHICLE) -> float:
        return layout.read(part, state, owner).real

    if parts.SCALE not in layout:
        return None
    current = layout.read(parts.CURRENT, state)
    usual = (
        wrap(-state[HEADING]),
        1.0 / max(1.0 + read(parts.SCALE), 1e-3) - 1.0,
        current.real,
        current.imag,
        read(parts.RANGE_SCALE) + read(parts.SOUND),
    )
    if parts.OFFSET not in layout:
        return SensorErrors(*usual)
    offset, lag = read(parts.OFFSET) + age * read(parts.CLOCK), read(parts.LAG)
    each = {}
    for name, owner in leaders.items():
        own_offset = read(parts.OFFSET, owner) + age * read(parts.CLOCK, owner)
        place, own_lag = layout.read(parts.PLACE, state, owner), read(parts.LAG, owner)
        each[name] = LeaderErrors(offset + own_offset, lag + own_lag, place.real, place.imag)
    deviation = math.hypot(*(abs(layout.read(part, state)) for part in parts.DEVIATIONS))
    drifts = read(parts.CLOCK), lag, -read(parts.HEADING_RATE)
    return SensorErrors(*usual, offset, *drifts, deviation, read(parts.HEAD), each)


def true_yaw(layout: Layout, state: Array, heading: Array | complex) -> Array:
    """From the compass's heading as a unit vector; 0 where that is 0."""
    values = state[: layout.moving].tolist()
    once, twice = (layout.read(part, values).conjugate() for part in parts.DEVIATIONS)
    turn = values[HEADING] + ((once + twice * heading) * heading).real
    facing = heading * np.exp(1j * turn) + 0.0
    return np.arctan2(facing.imag, facing.real)


def state_names(layout: Layout, leaders: Mapping[str, int]) -> list[tuple[str, str]]:
    """Of each state: as ("place.1", "buoy"). The vehicle's own have no leader."""
    owners = {VEHICLE: ""} | {owner: name for name, owner in leaders.items()}
    return [
        (f"{part.name}.{index}", owners[part.owner])
        for part in layout.parts
        for index in range(part.size)
    ]


def saved_errors(
    layout: Layout, mean: Array, covariance: Array, leaders: Mapping[str, int]
) -> SavedErrors:
    kept = np.flatnonzero(layout.each(lambda part: part.name not in FLEETING))
    names = state_names(layout, leaders)
    return SavedErrors(
        [names[index] for index in kept], mean[kept], covariance[np.ix_(kept, kept)], [], 0.0
    )


def first_gaussian(
    layout: Layout, prior: Array, start: Start, leaders: Mapping[str, int]
) -> tuple[Array, Array]:
    """At a start, with whatever it remembers of the states that this layout has."""
    mean, covariance = np.zeros(layout.size), np.diag(prior)
    mean[:2] = start.position.real, start.position.imag
    covariance[:2, :2] = start.covariance.matrix
    if start.errors and parts.SCALE in layout:
        places = {name: index for index, name in enumerate(state_names(layout, leaders))}
        known = [index for index, name in enumerate(start.errors.states) if name in places]
        ours = np.array([places[start.errors.states[index]] for index in known], int)
        remembered = start.errors.covariance[np.ix_(known, known)]
        mean[ours] = start.errors.mean[known]
        covariance[np.ix_(ours, ours)] = remembered + np.diag(FORGOTTEN * prior[ours])
    return mean, covariance
