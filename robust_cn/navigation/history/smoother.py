"""The best track in hindsight: a Rauch-Tung-Striebel pass back over a whole timeline."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robust_cn.filters.algebra import Array, outer, sandwich
from robust_cn.navigation.estimators.interface import Ancestor
from robust_cn.navigation.history.epochs import Rank
from robust_cn.navigation.history.timeline import Timeline
from robust_cn.navigation.history.track import OdometryColumns, Track
from robust_cn.navigation.models.motion import move, transition
from robust_cn.navigation.models.prediction import Poses, Prediction
from robust_cn.navigation.odometry.increment import NO_MOTION, Increment

MOST_RIVALRY = 16.0


def smooth(timeline: Timeline) -> list[Track]:
    """An estimate for each odometry stamp of a timeline that has kept everything, in pieces."""
    return list(_backwards(timeline))[::-1]


def _backwards(timeline: Timeline) -> Iterator[Track]:
    epochs = [epoch for epoch in timeline.epochs if epoch.belief is not None]
    if not epochs:
        return
    line = timeline.estimator.lineage([epoch.belief for epoch in epochs])
    parts = [*timeline.past, OdometryColumns.of(timeline.odometry.samples)]
    starts = np.cumsum([0] + [len(each.time) for each in parts]).tolist()
    times = np.concatenate([each.time for each in parts]).tolist()

    def between(begin: int, end: int) -> OdometryColumns:
        first = bisect_right(starts, begin) - 1
        columns = map(np.concatenate, zip(*parts[first : bisect_left(starts, end)], strict=True))
        return OdometryColumns._make(
            each[begin - starts[first] : end - starts[first]] for each in columns
        )

    doubt = _rivalry(epochs[-1].prediction, line[-1].prediction)

    def piece(
        begin: int, end: int, totals: Increment, first: Prediction, last: Prediction | None
    ) -> Track:
        rows = between(begin, end)
        poses = first.poses(increment := rows.increments(totals), rows.heading)
        if last:
            poses = _bridge(poses, increment, later_totals.since(totals), first, last)
        spread = {name: doubt * getattr(poses, name) for name in ("var_x", "cov_xy", "var_y")}
        return Track(rows.time, *poses._replace(**spread), np.full(end - begin, first.errors))

    end, later_totals = len(times), Increment()
    later: Ancestor | None = None  # the state after this one as it was filtered,
    smoothed: Prediction | None = None  # and smoothed
    astray = False  # whether the filter's belief here is of a place that it later abandoned
    for epoch, ancestor in zip(epochs[::-1], line[::-1], strict=True):
        if astray and epoch.corrected and epoch is not epochs[0]:  # a jump came after this
            smoothed, astray = None, False
        now, increment = ancestor.prediction, later_totals.since(epoch.totals)
        if smoothed and later:
            now = (
                _reverse(smoothed, increment)
                if astray
                else _revise(now, increment, later, smoothed)
            )
        begin = bisect_left(times, epoch.key.time, hi=end)
        if begin < end:
            yield piece(begin, end, epoch.totals, now, smoothed)
        later, smoothed, later_totals, end = ancestor, now, epoch.totals.plus(epoch.slack), begin
        astray = astray or ancestor.fresh
        if epoch.key.rank == Rank.START and epoch is not epochs[0]:  # no link back from a restart
            smoothed, astray = None, False
    if end and smoothed:  # before the first belief
        first = Increment._make(
            np.ravel(each).item(0) for each in between(0, 1).increments(NO_MOTION)
        )
        yield piece(0, end, first, _reverse(smoothed, later_totals.since(first)), smoothed)


def _rivalry(published: Prediction, followed: Prediction) -> float:
    """The pass follows one account. This is how much wider the others make the doubt in the end."""
    ratios = np.linalg.solve(followed.covariance[:2, :2], published.covariance[:2, :2])
    return float(np.clip(np.linalg.eigvals(ratios).real.max(), 1.0, MOST_RIVALRY))


def _revise(
    filtered: Prediction, increment: Increment, later: Ancestor, smoothed: Prediction
) -> Prediction:
    """One step back. States that the later one has gained since tell nothing of this one."""
    size = filtered.layout.size
    jacobian, offset, noise = transition(filtered.layout, increment, filtered.walks, filtered.mean)
    expected, carried = jacobian @ filtered.mean + offset, sandwich(jacobian, filtered.covariance)
    if later.changed:  # the change is noise of this leg, and no news of the past
        gained = np.diag(later.prediction.covariance)[:size] - np.diag(carried + noise)
        noise = (
            noise + np.diag(gained.clip(0.0)) + 4.0 * outer(later.prediction.mean[:size] - expected)
        )
    gain = _solve(carried + noise, jacobian @ filtered.covariance).T
    mean = filtered.mean + gain @ (smoothed.mean[:size] - expected)
    covariance = sandwich(np.eye(size) - gain @ jacobian, filtered.covariance)
    covariance += sandwich(gain, smoothed.covariance[:size, :size] + noise)
    return replace(filtered, mean=mean, covariance=covariance)


def _reverse(later: Prediction, increment: Increment) -> Prediction:
    """With no filtered belief to go by, a step back is dead reckoning in reverse."""
    jacobian, offset, noise = transition(later.layout, increment, later.walks, later.mean)
    fading = np.flatnonzero(later.layout.fading)
    jacobian[fading, fading] = 1.0
    back = np.linalg.inv(jacobian)
    mean, covariance = back @ (later.mean - offset), sandwich(back, later.covariance + noise)
    return replace(later, mean=mean, covariance=covariance)


def _solve(covariance: Array, right: Array) -> Array:
    """Scaled first, as the variances differ by many orders, and some are 0."""
    scale = np.sqrt(np.diag(covariance).clip(1e-30))[:, None]
    unit = covariance / (scale * scale.T) + 1e-12 * np.eye(len(scale))
    return np.linalg.solve(unit, right / scale) / scale


def _bridge(
    poses: Poses, increment: Increment, whole: Increment, first: Prediction, last: Prediction
) -> Poses:
    """Between two smoothed states: what odometry missed is shared out as its doubt accrued."""

    def doubt(increment: Increment) -> Array:
        return (
            increment.added_variance
            + (first.walks[0, 0] + 1e-9) * increment.time
            + first.walks[2, 0] * increment.assumed_time
        )

    share = np.clip(doubt(increment) / (doubt(whole) + 1e-30), 0.0, 1.0)
    missed = (
        complex(*(last.mean[:2] - first.mean[:2]))
        - move(first.layout, whole, first.mean).displacement
    )
    loose = share * (1.0 - share) * doubt(whole)
    (var_x, cov_xy), (_, var_y) = np.multiply.outer(
        first.covariance[:2, :2], 1.0 - share
    ) + np.multiply.outer(last.covariance[:2, :2], share)
    return poses._replace(
        x=poses.x + share * missed.real,
        y=poses.y + share * missed.imag,
        var_x=var_x + loose,
        cov_xy=cov_xy,
        var_y=var_y + loose,
    )
