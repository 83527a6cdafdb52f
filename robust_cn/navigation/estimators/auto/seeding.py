"""New accounts for a vehicle that may be lost: around a range's circle, or at a fix."""

from __future__ import annotations

import cmath
import math

import numpy as np

from robust_cn.filters.algebra import Array, outer
from robust_cn.navigation.estimators.auto import modes
from robust_cn.navigation.estimators.auto.bank import Bank
from robust_cn.navigation.estimators.auto.gaussians import Gaussians
from robust_cn.navigation.models import layout as parts
from robust_cn.navigation.models.posterior import RELOCATED
from robust_cn.navigation.readings import Observation

SEEDS = 32  # around a circle
OVERLAP = 0.6  # a seed's standard deviation along the circle, over the seeds' spacing
KEPT = (
    parts.COMPASS,
    parts.SCALE,
    parts.CURRENT,
    parts.RANGE_SCALE,
    parts.WATER,
    parts.SURGE,
    parts.HEAD,
)


def lost_density(bank: Bank, points: Array) -> Array:
    """Where a lost vehicle may be: a Cauchy density in the plane, about the best account."""
    reach, squared = (
        bank.reach * bank.unit,
        ((points - bank.gaussians.mean[0, :2]) ** 2).sum(axis=-1),
    )
    return reach / math.tau / (reach**2 + squared) ** 1.5


def sow(bank: Bank, points: Array, planes: Array, weights: Array) -> Gaussians:
    """Accounts at `points`, with position covariances `planes`, in the best mode and a usual one.

    They start from the sensor errors of the best account, but those may have been learnt at the
    wrong place. So each keeps only what its mode finds plausible, and its prior returns, widened
    to take in no error at all as well. Faults must be found again, unless they are long known.
    """
    best, plan = bank.gaussians, bank.plan
    kinds = [best.mode[0], modes.LOOSE if best.mode[0] == modes.ORDINARY else modes.ORDINARY]
    seeds = best.rivals(np.repeat(0.5 * weights, len(kinds)))
    seeds.mode[:], seeds.parent[:] = np.tile(kinds, len(points)), -1
    seeds.family[:] = np.repeat(seeds.family[:: len(kinds)], len(kinds))
    seeds.echoes[:], seeds.false_rate[:] = 0.0, min(best.false_rate[0], 0.3)
    seeds.faults[:] = False

    prior = bank.prior(seeds)
    plausible = 9.0 * (prior + 1e4 * plan.walks[seeds.mode, 0]) + 1e-30
    errors = best.mean[0] * plan.layout.only(*KEPT)
    learnt = errors / (1.0 + (errors**2 / plausible) ** 2)
    if best.variance[0, parts.HEADING] < 0.05**2:  # a heading's zero that is known stays
        learnt[:, parts.HEADING] = errors[parts.HEADING]
    doubt = np.clip(learnt, -0.3, 0.3)
    seeds.mean[:], seeds.covariance[:] = learnt, outer(doubt)
    seeds.variance[:] += prior + best.variance[0] * plan.layout.only(parts.SURGE, parts.SWAY)
    seeds.mean[:, :2] = np.repeat(points, len(kinds), axis=0)
    if bank.started:
        seeds.changes[:, RELOCATED] += np.linalg.norm(seeds.mean[:, :2] - best.mean[0, :2], axis=1)
    seeds.covariance[:, :2, :2] = np.repeat(planes, len(kinds), axis=0)
    return seeds


def circle(bank: Bank, observation: Observation) -> tuple[Array, Array, Array]:
    """Points around the range's circle, their covariances, and the range's density from each."""
    radius = math.sqrt(max(observation.measured**2 - observation.height**2, bank.unit**2))
    first = cmath.phase(complex(*bank.gaussians.mean[0, :2]) - observation.position)
    angles = first + math.tau / SEEDS * np.arange(SEEDS)
    radial = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    points = (observation.position.real, observation.position.imag) + radius * radial
    spacing = math.tau * radius / SEEDS
    planes = (OVERLAP * spacing) ** 2 * outer(radial[:, ::-1] * (-1.0, 1.0))
    planes += (10.0 * bank.unit + 0.1 * radius) ** 2 * outer(radial)  # the range itself narrows it
    return points, planes, lost_density(bank, points) * spacing * observation.measured / radius
