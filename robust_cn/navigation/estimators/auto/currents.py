"""Brings in the modes with a changing current, on a vehicle that may have no DVL."""

from __future__ import annotations

import numpy as np

from robust_cn.navigation.estimators.auto import modes
from robust_cn.navigation.estimators.auto.belief import MixtureBelief
from robust_cn.navigation.estimators.auto.reduction import prune
from robust_cn.navigation.models.declaration import VEHICLE
from robust_cn.navigation.models.errors.velocity import CURRENT, SCALE
from robust_cn.navigation.odometry.increment import Increment

# The factor on those modes' odds if the speed does not say that it is through the water, but is
# assumed, has no sideways part at all, or misses a current. It may still be over the ground. With
# a tenth of this such a vehicle is often lost, and with thrice a guessed speed is less accurate.
UNFLAGGED = 0.04
FOUND_CURRENT = 0.5  # the probability from which a current counts as found
NO_SWAY = 1e-7  # m in an increment; a DVL's noise gives far more
MIN_DISTANCE = 0.5  # m in an increment, from which it shows what the speed is


def note(belief: MixtureBelief, increment: Increment) -> None:
    """Judge by an increment where the velocity comes from."""
    odometer, in_body = belief.odometer, increment.by_cos - 1j * increment.by_sin
    if abs(in_body) < MIN_DISTANCE:
        return
    flagged = increment.water_track > 0.5 * increment.time
    odds = 1.0 if flagged else UNFLAGGED * (abs(in_body.imag) < NO_SWAY and not odometer.locked)
    odometer.locked |= not odds
    if not odometer.without_dvl and (odds := odds or UNFLAGGED * _has_current(belief)):
        odometer.without_dvl = odds
        _add_modes(belief, odds)


def _has_current(belief: MixtureBelief) -> bool:
    """A current that the velocity misses shows that it is through the water, and may change.

    That matters with one leader, whose position would otherwise be blamed for the change.
    """
    if len(belief.channels) > 1:
        return False
    column = belief.models.faults.names.index(("current", VEHICLE))
    return bool(belief.mixture.weight @ belief.mixture.faults[:, column] > FOUND_CURRENT)


def _add_modes(belief: MixtureBelief, odds: float) -> None:
    mixture, layout = belief.mixture, belief.models.layout
    steady, currents = mixture.mode == modes.STEADY, np.flatnonzero(modes.WATER_ODDS)
    if not steady.any():
        return
    best = mixture.heaviest(steady)[0]
    born = mixture.take([best] * len(currents))
    born.mode[:], born.weight[:] = currents, odds * born.weight * modes.WATER_ODDS[currents]
    if odds == 1.0 and not belief.odometer.locked:  # the other places and headings need it too
        steady[best] = False
        mixture.mode[steady] = modes.CHANGING_CURRENT
        mixture.weight[steady] *= modes.WATER_ODDS.sum()
    mixture.add(born)
    if not belief.odometer.locked:
        changed = modes.WATER_ODDS[mixture.mode, None] > 0.0
        mixture.add_variance(layout[SCALE], changed * modes.PROPELLER_SIGMA**2)
        mixture.add_variance(layout[CURRENT], changed * (odds < 1.0) * modes.CURRENT_SIGMA**2)
    prune(mixture)
