"""New components for a vehicle that may be lost: on a range's circle, at a fix, or turned."""

from __future__ import annotations

import cmath
import math

import numpy as np

from robust_cn.filters.algebra import Array, outer, wrap
from robust_cn.navigation.estimators.auto import modes
from robust_cn.navigation.estimators.auto.belief import MixtureBelief
from robust_cn.navigation.estimators.auto.mixture import GaussianMixture
from robust_cn.navigation.estimators.auto.noise import OUTLIER_RATE, RANGES
from robust_cn.navigation.models import layout as blocks
from robust_cn.navigation.models.fault_records import FaultRecords
from robust_cn.navigation.models.layout import HEADING
from robust_cn.navigation.models.posterior import MOVED, TURNED
from robust_cn.navigation.readings import Observation

CIRCLE_POINTS = 32
OVERLAP = 0.6  # a component's standard deviation along the circle, over the spacing of the points
RADIAL_SIGMA, RADIAL_SHARE = 10.0, 0.1  # m, plus this share of the radius; the range narrows it
MAX_OUTLIER_RATE = 0.3  # that is inherited, as ranges looked false from the wrong place
PLAUSIBLE_SIGMAS = 3.0  # of its prior, within which a learnt sensor error is inherited
PLAUSIBLE_WALK_TIME = 1e4  # s of random walk that are added to that prior
KNOWN_HEADING_SIGMA = 0.05  # rad; a compass error that is known so well is always inherited
MAX_INHERITED_SIGMA = 0.3
INHERITED = (
    *(blocks.COMPASS, blocks.SCALE, blocks.CURRENT, blocks.RANGE_SCALE),
    *(blocks.WATER, blocks.SURGE, blocks.HEAD),
)
HEADINGS = 12  # around the compass
TURN_TIME_SHARE = 0.3  # of the displacement that a turn causes: the uncertainty of when it came


def lost_density(belief: MixtureBelief, points: Array) -> Array:
    """Where a lost vehicle may be: a Cauchy density in the plane, about the best component."""
    reach = belief.search.reach * belief.length_scale
    squared = ((points - belief.mixture.mean[0, :2]) ** 2).sum(axis=-1)
    return reach / math.tau / (reach**2 + squared) ** 1.5


def circle(belief: MixtureBelief, observation: Observation) -> tuple[Array, Array, Array]:
    """Points around the range's circle, their covariances, and the range's density from each."""
    scale = belief.length_scale
    radius = math.sqrt(max(observation.measured**2 - observation.height**2, scale**2))
    first = cmath.phase(complex(*belief.mixture.mean[0, :2]) - observation.position)
    angles = first + math.tau / CIRCLE_POINTS * np.arange(CIRCLE_POINTS)
    radial = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    points = (observation.position.real, observation.position.imag) + radius * radial
    spacing = math.tau * radius / CIRCLE_POINTS
    position_covariances = (OVERLAP * spacing) ** 2 * outer(radial[:, ::-1] * (-1.0, 1.0))
    position_covariances += (RADIAL_SIGMA * scale + RADIAL_SHARE * radius) ** 2 * outer(radial)
    return (
        points,
        position_covariances,
        lost_density(belief, points) * spacing * observation.measured / radius,
    )


def components(
    belief: MixtureBelief, points: Array, position_covariances: Array, weights: Array
) -> GaussianMixture:
    """Two components at each point, with the covariances `planes`: in the best mode and another.

    They inherit the sensor errors of the best component, which may have been learnt at the wrong
    place. So each keeps only what its mode finds plausible, and returns to its prior, widened to
    include an error of 0. Faults must be found again.
    """
    best, models, layout = belief.mixture, belief.models, belief.models.layout
    mode = best.hypotheses.mode[0]
    pair = [mode, modes.LOOSE_COMPASS if mode == modes.STEADY else modes.STEADY]
    born = best.branch(np.zeros(2 * len(points), int), 1.0)
    born = born._replace(
        weight=np.repeat(0.5 * weights, 2), fault_records=FaultRecords.none(born.size)
    )
    born.hypotheses.mode[:], born.hypotheses.faults[:] = np.tile(pair, len(points)), False
    born.ancestry.cluster[:], born.ancestry.parent[:] = np.repeat(born.ancestry.cluster[::2], 2), -1
    rate = born.noise.white[:, RANGES, OUTLIER_RATE]
    rate[:] = np.minimum(rate, MAX_OUTLIER_RATE)
    born.noise.correlated[:] = np.minimum(born.noise.correlated, (0.0, 1.0))

    prior = belief.first_prior(born)
    walked = PLAUSIBLE_WALK_TIME * models.walks[born.hypotheses.mode, 0]
    errors = best.mean[0] * layout.only(*INHERITED)
    learnt = errors / (1.0 + (errors**2 / (PLAUSIBLE_SIGMAS**2 * (prior + walked) + 1e-30)) ** 2)
    if best.variance[0, HEADING] < KNOWN_HEADING_SIGMA**2:
        learnt[:, HEADING] = errors[HEADING]
    born.mean[:] = learnt
    born.covariance[:] = 0.0
    born.variance[:] = prior + np.minimum(learnt**2, MAX_INHERITED_SIGMA**2)
    born.variance[:] += best.variance[0] * layout.only(blocks.SURGE, blocks.SWAY)
    born.hypotheses.prior[:] = born.variance + learnt**2
    born.mean[:, :2] = np.repeat(points, 2, axis=0)
    born.covariance[:, :2, :2] = np.repeat(position_covariances, 2, axis=0)
    if belief.search.started:
        moved = np.linalg.norm(born.mean[:, :2] - best.mean[0, :2], axis=1)
        born.hypotheses.relocation[:, MOVED] += moved
    return born


def other_headings(mixture: GaussianMixture, odds: float, unaided: complex) -> GaussianMixture:
    """Components whose compass error is any other, and has been over the displacement `unaided`."""
    angles = math.tau / HEADINGS * np.arange(1, HEADINGS)
    born = mixture.branch(np.zeros(len(angles), int), odds / len(angles))
    way = unaided * np.exp(1j * born.mean[:, HEADING])
    moved, sideways = way * (np.exp(1j * angles) - 1.0), 1j * way * np.exp(1j * angles)
    spread = np.stack([sideways.real, sideways.imag, np.ones(len(angles))], axis=-1)
    born.mean[:, :3] += np.stack([moved.real, moved.imag, angles], axis=-1)
    born.covariance[:, :3, :3] += (0.5 * math.tau / HEADINGS) ** 2 * outer(spread)
    born.variance[:, :2] += (TURN_TIME_SHARE * abs(moved[:, None])) ** 2
    born.hypotheses.mode[:] = modes.LOOSE_COMPASS
    born.hypotheses.relocation[:, TURNED] += wrap(angles) if unaided else 0.0
    return born
