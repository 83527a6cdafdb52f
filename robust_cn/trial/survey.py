"""Finds where beacons lie from a boat's pings, and says what its track leaves undetermined."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from robust_cn.filters.algebra import Array
from robust_cn.navigation.models.errors.fixes import FIX_BIAS, FIX_ERROR
from robust_cn.parameters import limits
from robust_cn.parameters.errors import InputError
from robust_cn.sensors.beacons import GlobalBeacon
from robust_cn.sensors.geodesy import Datum
from robust_cn.trial.pings import Pings
from robust_cn.trial.trilateration import OFFSET_INDEX, SCALE_INDEX, Fit, first_guess, fit

MIN_PINGS = 10  # to one beacon
SCALE_SIGMA = 0.025  # of the sound speed before the survey: fresh and cold to salt and warm
HELD = 1e-7  # the prior's sigma of an unknown that is held at 0
OFFSET_SIGMA = 100.0  # m, where a turn-around time is looked for
# A track is a line or a circle if it keeps within so many of the fixes' sigmas of one, or within
# this share of the ranges. The fixes' noise would otherwise pass for geometry.
MIN_WIDTH_SIGMAS, MIN_WIDTH_SHARE = 1.5, 0.01
RIVAL_LOG_ODDS = 15.0  # within which a mirror image is possible; wide, as the residuals correlate
OFFSET_LOG_ODDS, MIN_OFFSET, OFFSET_SIGMAS = 15.0, 3.0, 4.0  # all of which a turn-around needs; m
RAY_BENDING = 2e-4  # of the depth: what a straight ray and one sound speed leave
POOR_SHARE, POOR_SIGMAS = 0.02, 1.5  # of the ranges, and of the fixes' sigma: a poor result
MIN_USED_SHARE = 0.5
MAX_SCALE = 0.08  # no water is further from the nominal sound speed
TO_SAIL = "Sail a circle round it, with a radius near its depth or more, and then across it"


class Survey(NamedTuple):
    beacons: list[GlobalBeacon]
    sound_speed: float
    sound_speed_sigma: float
    doubts: list[str]  # what is undetermined or wrong, each with what to do
    datum: Datum
    pings: Pings
    names: list[str]
    residual: Array
    used: Array

    @property
    def verdict(self) -> str:
        return (
            f"{self.used.sum()} of {len(self.used)} ranges fit, to "
            f"{self.residual[self.used].std():.2f} m. The sound speed is {self.sound_speed:.1f} ± "
            f"{self.sound_speed_sigma:.1f} m/s."
        )


def survey(pings: Pings, datum: Datum, sound_speed: float) -> Survey:
    """`sound_speed` is that by which the ranges were computed."""
    pings, doubts = _of_heard_beacons(pings)
    labels, beacon = np.unique(pings.leader, return_inverse=True)
    names, rows = labels.tolist(), [beacon == index for index in range(len(labels))]
    widths = [_widths(pings.position[each]) / _least_width(pings, each) for each in rows]
    on_line, on_circle = (np.array(widths) < 1.0).T
    holds_scale = bool((on_circle & ~on_line).all())
    scale_sigma = HELD if holds_scale else SCALE_SIGMA
    guesses = [first_guess(pings.position[e], pings.measured[e], pings.depth[e]) for e in rows]
    best = fit(pings, beacon, np.array(guesses), scale_sigma, HELD)
    best, mirrors = _with_mirror_images(pings, beacon, best, scale_sigma)
    if not (on_line | on_circle).all():
        best = _with_offset(pings, beacon, best, sound_speed, doubts)
    variances = best.covariance.diagonal()
    if holds_scale:
        by_scale = best.covariance[SCALE_INDEX] / best.covariance[SCALE_INDEX, SCALE_INDEX]
        variances = variances + (SCALE_SIGMA * by_scale) ** 2
        doubts.append(
            "From one circle, the sound speed and the depths are undetermined, and their sigmas "
            "allow for any water. Sail a second circle of half the radius, or a line across it."
        )

    beacons, shared = [], _shared_fix_variance(pings)
    for index, (name, own) in enumerate(zip(names, rows, strict=True)):
        (x, y, depth), var_x, var_y, var_depth = best.places[index], *variances[3 * index :][:3]
        level, nearest = pings.depth[own].mean(), float(np.quantile(pings.measured[own], 0.1))
        below = abs(depth - level)  # the ranges cannot tell above from below
        sigma = math.sqrt(max(var_x, var_y) + shared + mirrors[index] ** 2) + RAY_BENDING * below
        depth_sigma = min(math.sqrt(var_depth), nearest) + RAY_BENDING * below
        poor = max(POOR_SHARE * nearest, POOR_SIGMAS * pings.fix_sigma)
        if on_line[index]:
            sigma, depth_sigma = max(sigma, nearest), max(depth_sigma, 0.5 * nearest)
            what = "from one straight line, its side, its distance from the line and its depth are"
        elif best.inlier[own].mean() < MIN_USED_SHARE:
            sigma, depth_sigma = max(sigma, nearest), max(depth_sigma, 0.5 * nearest)
            what = "most of its ranges do not fit, as if it had moved, so its place is"
        else:
            deep = bool(depth_sigma > poor and not holds_scale)
            what = "its position is" if sigma > poor else "its depth is" * deep
        if what:
            doubts.append(f"{name}: {what} undetermined. {TO_SAIL}.")
        place = *datum.to_globe(x, y), float(level + below)
        if not (limits.is_on_globe(*place[:2]) and place[2] < limits.DEPTH):
            raise InputError(f"the ranges to {name} fit no place. Check their unit and their clock")
        beacons.append(GlobalBeacon(name, *place, sigma, depth_sigma))
    scale = 1.0 + best.unknowns[SCALE_INDEX]
    if abs(scale - 1.0) > MAX_SCALE:
        raise InputError(
            f"the ranges are {scale:.2f} times the distances, which no sound speed explains. "
            "They must be in metres, one way"
        )
    speed = sound_speed / scale, sound_speed * math.sqrt(variances[SCALE_INDEX])
    return Survey(beacons, *speed, doubts, datum, pings, names, best.residual, best.inlier > 0.5)


def _of_heard_beacons(pings: Pings) -> tuple[Pings, list[str]]:
    names, counts = np.unique(pings.leader, return_counts=True)
    if not 0 < (counts >= MIN_PINGS).sum() <= limits.LEADERS:
        raise InputError(
            f"from 1 to {limits.LEADERS} beacons must have {MIN_PINGS} ranges each. {TO_SAIL}"
        )
    rare = names[counts < MIN_PINGS].tolist()
    kept = ~np.isin(pings.leader, rare)
    doubts = [f"{name} has under {MIN_PINGS} ranges, and is left out. {TO_SAIL}." for name in rare]
    return Pings._make([*(each[kept] for each in pings[:5]), pings.fix_sigma]), doubts


def _least_width(pings: Pings, rows: Array) -> float:
    return max(
        MIN_WIDTH_SIGMAS * pings.fix_sigma, MIN_WIDTH_SHARE * np.median(pings.measured[rows])
    )


def _axis(position: Array) -> tuple[complex, complex]:
    """The centre and the direction of the line that fits these positions best."""
    centre = position.mean()
    return centre, np.exp(0.5j * np.angle(np.square(position - centre).sum()))


def _widths(position: Array) -> Array:
    """The root mean square distance of these positions from the best line, and circle."""
    centre, direction = _axis(position)
    position = (position - centre) / direction

    def from_circle(circle: Array) -> Array:
        return abs(position - complex(*circle[:2])) - circle[2]

    rows = np.column_stack([2.0 * position.real, 2.0 * position.imag, np.ones(len(position))])
    x, y, rest = np.linalg.lstsq(rows, abs(position) ** 2, rcond=None)[0]
    circle = least_squares(from_circle, [x, y, math.sqrt(abs(rest + x * x + y * y))]).x
    return np.sqrt(np.mean(np.square([position.imag, from_circle(circle)]), axis=1))


def _with_mirror_images(
    pings: Pings, beacon: Array, best: Fit, scale_sigma: float
) -> tuple[Fit, Array]:
    """Try each beacon on the other side of the track. Also returns how far a rival place is."""
    distances = np.zeros(len(best.places))
    for index in range(len(distances)):
        centre, direction = _axis(pings.position[beacon == index])
        places = best.places.copy()
        image = centre + direction * np.conj((complex(*places[index, :2]) - centre) / direction)
        places[index, :2] = image.real, image.imag
        rival = fit(pings, beacon, places, scale_sigma, HELD)
        if abs(rival.log_likelihood - best.log_likelihood) < RIVAL_LOG_ODDS:
            distances[index] = math.dist(rival.places[index, :2], best.places[index, :2])
        best = max(best, rival, key=lambda each: each.log_likelihood)
    return best, distances


def _with_offset(
    pings: Pings, beacon: Array, best: Fit, sound_speed: float, doubts: list[str]
) -> Fit:
    """The fit with a constant in all ranges, if they clearly have one."""
    rival = fit(pings, beacon, best.places, SCALE_SIGMA, OFFSET_SIGMA)
    offset, sigma = rival.unknowns[OFFSET_INDEX], math.sqrt(rival.covariance[-1, -1])
    likelier = rival.log_likelihood - best.log_likelihood > OFFSET_LOG_ODDS
    if not (likelier and abs(offset) > max(MIN_OFFSET, OFFSET_SIGMAS * sigma)):
        return best
    delay = 2.0 * offset / sound_speed
    doubts.append(
        f"All ranges are {offset:+.1f} ± {sigma:.1f} m off, as from {delay:+.4f} s more of "
        "turn-around time. That is allowed for; the right --turn-around is more precise."
    )
    return rival


def _shared_fix_variance(pings: Pings) -> float:
    """That of the fixes' mean error, which moves every beacon and leaves no residual."""
    duration = max(np.ptp(pings.time), 1.0)
    shares = (
        e.sigma**2 * min(2.0 * e.correlation_time / duration, 1.0) for e in (FIX_ERROR, FIX_BIAS)
    )
    return pings.fix_sigma**2 * sum(shares)
