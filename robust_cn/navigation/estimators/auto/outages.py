"""The hypotheses for an outage of the DVL: the vehicle keeps its velocity, or it stops."""

from __future__ import annotations

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.estimators.auto.belief import MixtureBelief
from robust_cn.navigation.estimators.auto.mixture import GaussianMixture
from robust_cn.navigation.models.errors.velocity import SURGE, SWAY
from robust_cn.navigation.models.layout import Layout

STOP_ODDS = 0.2  # that the vehicle stops in an outage
STOP_SHARE, STOP_SHARE_SIGMA = 0.9, 0.45  # of its speed that it then loses
HALTED_SHARE = 0.6  # a vehicle that has lost more of its speed counts as stopped
COASTING_SIGMA = 0.05  # m/s, of the speed that is held
UNKNOWN_SPEED = 1.5  # m/s: the standard deviation of a speed that has never been measured


def switch(mixture: GaussianMixture, layout: Layout, speed: float | None) -> None:
    """An outage begins at this speed, or ends if that is None."""
    surge = layout[SURGE]
    mixture.reset(layout.only(SURGE, SWAY), 0.0)
    if speed is not None:
        mixture.reset(surge, COASTING_SIGMA**2 if speed else UNKNOWN_SPEED**2)
    if speed:
        stopped = mixture.branch([0], STOP_ODDS / mixture.weight[0])
        stopped.reset(surge, (STOP_SHARE_SIGMA * speed) ** 2)
        stopped.mean[:, surge] = -STOP_SHARE * speed
        mixture.add(stopped)


def halted(belief: MixtureBelief) -> Array:
    """Whether each component has the vehicle at rest in an outage."""
    speed, mixture = belief.odometer.speed, belief.mixture
    if not (belief.odometer.coasting and speed and SURGE in belief.models.layout):
        return np.zeros(mixture.size, bool)
    return mixture.mean[:, belief.models.layout[SURGE].start] < -HALTED_SHARE * speed
