"""Estimates from the history: one at a time for the node, or a whole track for a replay."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
from robust_cn.navigation.estimates import Estimate, radius_95
from robust_cn.navigation.models.prediction import Prediction
from robust_cn.navigation.odometry.increment import NO_MOTION, Increment
from robust_cn.navigation.odometry.integration import OdometrySample


class Track(NamedTuple):
    """Estimates as columns."""

    time: Array
    x: Array
    y: Array
    yaw: Array
    var_x: Array
    cov_xy: Array
    var_y: Array
    var_yaw: Array
    errors: Array  # of SensorErrors or None; rows between two corrections share one

    def rows(self, most: int | None = None) -> list[Estimate]:
        """All estimates, or about so many, evenly spread."""
        step = len(self.time) // most + 1 if most else 1
        return list(map(Estimate, *(column[::step].tolist() for column in self)))

    @property
    def radius_95(self) -> Array:
        return radius_95(self.var_x, self.cov_xy, self.var_y)

    @property
    def length(self) -> float:
        return float(np.hypot(np.diff(self.x), np.diff(self.y)).sum())


class PoseInputs(NamedTuple):
    """The inputs from which one estimate is computed."""

    time: float
    prediction: Prediction  # after the last correction
    then: Increment  # the odometry's running totals at that correction
    totals: Increment
    heading: complex  # 0 if there is none

    def estimate(self) -> Estimate:
        pose = self.prediction.poses(self.totals.since(self.then), self.heading)
        x, y, yaw, var_x, cov_xy, var_y, var_yaw = map(float, pose)
        return Estimate(self.time, x, y, yaw, var_x, cov_xy, var_y, var_yaw, self.prediction.errors)


class OdometryColumns(NamedTuple):
    """What poses need of the odometry at many times, as columns."""

    time: Array
    totals: Array  # [count, fields of Increment]
    heading: Array

    @classmethod
    def of(cls, samples: Sequence[OdometrySample | PoseInputs]) -> OdometryColumns:
        totals = np.fromiter(chain.from_iterable([each.totals for each in samples]), complex)
        times, headings = [each.time for each in samples], [each.heading for each in samples]
        return cls(
            np.array(times, float), totals.reshape(-1, len(NO_MOTION)), np.array(headings, complex)
        )

    def increments(self, then: Increment) -> Increment:
        """The increments from `then` to each time, as one Increment whose fields are arrays."""
        columns = zip((self.totals - then).T, NO_MOTION, strict=True)
        return Increment._make(
            each if isinstance(kind, complex) else each.real for each, kind in columns
        )


class CompactColumns(NamedTuple):
    """Some seconds of OdometryColumns, stored for the smoother in a third of the memory."""

    time: Array
    first: Array  # the first row's totals
    changing: Array  # which of them change
    changes: Array  # [count, changing]: from the first row, in single precision
    heading: Array

    @classmethod
    def of(cls, samples: Sequence[OdometrySample]) -> CompactColumns:
        time, totals, heading = OdometryColumns.of(samples)
        changes = (totals - totals[:1]).view(float)
        changing = np.flatnonzero(changes.any(axis=0))
        return cls(time, totals[:1].copy(), changing, changes[:, changing].astype("f4"), heading)

    def expanded(self) -> OdometryColumns:
        totals = np.repeat(self.first, len(self.time), axis=0)
        totals.view(float)[:, self.changing] += self.changes
        return OdometryColumns(self.time, totals, self.heading)


class TrackBuilder:
    """Builds a Track. Poses that share a prediction are computed in one vectorised call."""

    def __init__(self) -> None:
        self._prediction: Prediction | None = None
        self._then, self._waiting = NO_MOTION, list[OdometrySample | PoseInputs]()
        self._parts: list[Sequence[Array]] = []

    def add(self, moment: PoseInputs) -> None:
        self.add_many(moment.prediction, moment.then, (moment,))

    def add_many(
        self,
        prediction: Prediction,
        then: Increment,
        samples: Sequence[OdometrySample | PoseInputs],
    ) -> None:
        if prediction is not self._prediction:
            self._flush()
            self._prediction, self._then = prediction, then
        self._waiting += samples

    def extend(self, pieces: Sequence[Track]) -> None:
        self._flush()
        self._parts += pieces

    def track(self) -> Track:
        self._flush()
        columns = [np.concatenate(column) for column in zip(*self._parts, strict=True)]
        return Track(*columns or [np.empty(0)] * len(Track._fields))

    def _flush(self) -> None:
        if self._prediction and self._waiting:
            rows, self._waiting = OdometryColumns.of(self._waiting), []
            poses = self._prediction.poses(rows.increments(self._then), rows.heading)
            self._parts.append(
                (rows.time, *poses, np.full(len(rows.time), self._prediction.errors))
            )
