"""Tries whether the odometry or the ranges, read another way, would fit each other.

Each reading gives a track. That is laid over the measurements, turned and moved as fits best, with
no help from the estimator, which under such a fault is lost.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.health.diagnosis import Diagnosis, InputNames
from robust_cn.navigation.history.epochs import Epoch
from robust_cn.navigation.models.posterior import Posterior
from robust_cn.navigation.odometry.increment import Increment
from robust_cn.navigation.validation.causes import Cause
from robust_cn.navigation.validation.validator import Validator

SPACING = 8.0  # s between the measurements that are kept
KEPT, FEWEST = 120, 35
FIRST_WAIT, LONGEST_WAIT = 100.0, 800.0  # s between trials
TROUBLE = 6.0  # m of misfit
FITS = 0.25  # of the misfit as it is read now
TRUE_SHARE = 0.4  # of the measurements, at least
MOST = 0.65  # the same for a lag, under which any one leg fits
STARTS = np.exp(1j * math.tau / 8 * np.arange(8))

AS_IT_IS, MIRRORED, ALL_MIRRORED, IN_WORLD, IN_NED_WORLD, SWAY_REVERSED = range(6)

# Beyond what `auto` learns: a round trip, feet, a wrong power of ten; GPS time, TAI, a minute.
SCALES = (2.0, 0.5, 3.281, 0.3048, 10.0, 0.1, 100.0, 1000.0, 1e-3, 1.0 / 1500.0, 1.0 / 750.0)
LAGS = tuple(sign * lag for lag in (18.0, 27.0, 37.0, 48.0, 60.0) for sign in (1.0, -1.0))
OFFSETS = (150.0, 400.0, 1000.0)  # m, from which the fit begins
LEAST_OFFSET = 80.0  # m


def _tracks(totals: Increment) -> tuple[complex, ...]:
    """With d = v·h for the velocity v and the heading h, these are sums of v·h̄, v, and so on."""
    mirrored, unturned = totals.by_cos_2 - 1j * totals.by_sin_2, totals.by_cos - 1j * totals.by_sin
    others = totals.displacement.conjugate(), unturned, unturned.conjugate(), mirrored.conjugate()
    return totals.displacement, mirrored, *others


class ConventionCheck:
    def __init__(self, validator: Validator, names: InputNames) -> None:
        self.validator, self.names = validator, names
        self._rows: deque[tuple[complex, ...]] = deque(maxlen=KEPT)
        self._noted = self._next = -math.inf
        self._wait, self._misses = FIRST_WAIT, deque[float](maxlen=20)
        self._found: list[Diagnosis] = []

    def note(self, epoch: Epoch) -> None:
        observation = epoch.observation
        if not observation or epoch.dropped not in (None, Cause.CONTRADICTED):
            return
        if observation.time >= self._noted + SPACING:
            self._noted = observation.time
            self._rows.append(
                (
                    observation.time,
                    observation.position,
                    observation.height,
                    observation.measured,
                    *_tracks(epoch.totals),
                )
            )
            miss = abs(epoch.verdict.innovation) if epoch.verdict else 0.0
            self._misses.append(math.inf if epoch.dropped else miss)

    def check(self, time: float, posterior: Posterior) -> list[Diagnosis]:
        missing = sum(each > 0.7 * TROUBLE for each in self._misses) > 0.5 * len(self._misses)
        upset = posterior.wandering > 0.5 or (abs(posterior.changes[0]) > (25.0, 0.5, 0.15)).any()
        if (missing or upset or self._found) and time >= self._next and len(self._rows) >= FEWEST:
            rows = np.array(self._rows).T
            misfits, _ = _fit(rows, rows[4:], np.tile(rows[3].real, (len(rows[4:]), 1)), TRUE_SHARE)
            self._wait = (
                FIRST_WAIT if misfits[AS_IT_IS] > TROUBLE else min(2 * self._wait, LONGEST_WAIT)
            )
            self._next = time + self._wait
            if misfits[AS_IT_IS] < TROUBLE * FITS + misfits.min() and not self._straight():
                self._found = []
            found = self._judge(misfits) or (_other_ranges(rows) if misfits[AS_IT_IS] > 2.0 else [])
            self._found = [each._replace(grave=True) for each in found] or self._found
        return self._found

    def _straight(self) -> bool:
        """On a straight run, every reading fits."""
        track = np.array([row[4 + AS_IT_IS] for row in self._rows])
        return abs(track[-1] - track[0]) > 0.95 * np.abs(np.diff(track)).sum()

    def _judge(self, misfits: Array) -> list[Diagnosis]:
        now, best = float(misfits[AS_IT_IS]), int(misfits.argmin())
        velocity, heading = self.names
        if now < TROUBLE:
            return []
        if self.validator.compass.never_changed:
            what = f"the heading has never changed, yet a straight run misses by {now:.0f} m"
            remedy = "The driver sends no attitude: run an attitude filter on the IMU."
            return [Diagnosis("frozen", heading, 1.0, now, what, remedy)]
        if not (fit := _better(misfits[best], now)):
            return []
        if best in (MIRRORED, ALL_MIRRORED):
            what = f"the heading turns the wrong way, as NED's or a compass rose's does: {fit}"
            remedy = (
                f"Set {heading}.convention: ned, and dvl.convention: frd if the DVL's z is down; "
                "in a CSV log, convert the columns. Or the leader's east and north are swapped."
            )
            return [Diagnosis("heading_convention", heading, 1.0, now, what, remedy)]
        if best == SWAY_REVERSED:
            what = f"the velocity's sideways axis is reversed: {fit}"
            remedy = "Change dvl.convention between flu and frd."
        else:
            what = f"the velocity is in the world's frame, and not the vehicle's: {fit}"
            remedy = "Have the driver send it in the frame of the sensor."
        return [Diagnosis("velocity_frame", velocity, 1.0, now, what, remedy)]


def _better(misfit: float, now: float) -> str:
    """How much better another reading fits than the present one; empty if not enough to say."""
    if now < TROUBLE or misfit > min(FITS * now, TROUBLE):
        return ""
    return f"read so, the track fits within {misfit:.1f} m, and not {now:.0f} m"


def _other_ranges(rows: Array) -> list[Diagnosis]:
    """Whether ranges in another unit, on another clock, or less a large offset would fit."""
    rows = rows[:, rows[3].real > 0.0]  # without the fixes
    if rows.shape[1] < FEWEST:
        return []
    times, ranges, track = rows[0].real, rows[3].real, rows[4 + AS_IT_IS]
    tries = [(track, ranges / scale) for scale in SCALES]
    tries += [(np.interp(times - lag, times, track), ranges) for lag in LAGS]
    tries += [(track, ranges - offset) for offset in OFFSETS]
    tracks, measured = map(np.array, zip(*tries, (track, ranges), strict=True))
    loose = np.append(np.arange(len(tries)) >= len(SCALES + LAGS), False)
    misfits, offsets = _fit(rows, tracks, measured, MOST, loose)
    best = int(misfits.argmin())
    if not (fit := _better(misfits[best], misfits[-1])):
        return []
    size = (*SCALES, *LAGS, *OFFSETS)[best] + float(offsets[best])
    if best < len(SCALES):
        kind, what = "range_scale", f"ranges are {size:.4g} times the true ones"
        remedy = "Check range.scale: it may be a round trip, or another unit."
        size -= 1.0
    elif best < len(SCALES + LAGS):
        kind, what = "time_offset", f"ranges are stamped about {size:+.0f} s off"
        remedy = f"Align the clocks, or add {size:.0f} to calibration.range_lag."
    elif size > LEAST_OFFSET:
        kind, what = "range_offset", f"ranges are about {size:.0f} m too long"
        remedy = f"Set the modem's turn-around time, or add {size:.0f} to calibration.range_offset."
    else:
        return []
    return [Diagnosis(kind, "range", 1.0, size, f"{what}: {fit}", remedy)]


def _fit(
    rows: Array, tracks: Array, ranges: Array, share: float, loose: Array | bool = False
) -> tuple[Array, Array]:
    """For each track and its ranges, the misfit of that share, and the offset if it is `loose`.

    Gauss-Newton on its place and turn, from STARTS.
    """
    places, heights, ranges = rows[1] - rows[1].mean(), rows[2].real, ranges[:, None]
    tracks = (tracks - tracks.mean(axis=1, keepdims=True))[:, None] * STARTS[:, None]

    # |p + track − place|² = range² − height² is linear in p and |p|², which gives a first p.
    away, ones = tracks - places, np.ones(tracks.shape)
    slopes = np.stack([2.0 * away.real, 2.0 * away.imag, ones], axis=-1)
    first = _solve(slopes, ranges**2 - heights**2 - abs(away) ** 2, ones)
    centre, offset, scale = first[..., :1] + 1j * first[..., 1:2], 0.0 * first[..., :1], 100.0
    free = np.reshape(loose, (-1, 1, 1)) * ones
    for _ in range(14):
        away = centre + tracks - places
        slant = np.hypot(abs(away), heights) + 1e-6
        sight, misfit = away / slant, ranges - offset - slant
        slopes = np.stack([sight.real, sight.imag, (sight.conj() * 1j * tracks).real, free], -1)
        step = _solve(slopes, misfit, 1.0 / (1.0 + (misfit / scale) ** 2))
        centre, offset = centre + step[..., :1] + 1j * step[..., 1:2], offset + step[..., 3:]
        tracks, scale = tracks * np.exp(1j * step[..., 2:3].clip(-0.5, 0.5)), max(0.7 * scale, 4.0)
    misfits = np.quantile(abs(misfit), share, axis=-1)
    return misfits.min(axis=-1), offset[np.arange(len(misfits)), misfits.argmin(axis=-1), 0]


def _solve(slopes: Array, values: Array, weights: Array) -> Array:
    weighted = (slopes * weights[..., None]).swapaxes(-1, -2)
    normal = weighted @ slopes
    normal += 1e-6 * np.eye(slopes.shape[-1]) * (1.0 + normal)
    return np.linalg.solve(normal, weighted @ values[..., None])[..., 0]
