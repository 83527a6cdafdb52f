"""The peers, each from a mission log's files to a track.csv.

Both get every range without its delay, read with the csv module, and write what we write: a
position and a covariance for each odometry row. Neither checks its input.
"""

from __future__ import annotations

import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Protocol

import gtsam
import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

POSITION_WALK, HEADING_WALK, RANGE_SIGMA = 0.5, 0.003, 1.5  # m/√s, rad/√s, m


class Peer(Protocol):
    def move(self, dx: float, dy: float, span: float) -> None: ...

    def measure(self, leader: tuple[float, float], distance: float) -> None: ...

    def row(self) -> tuple[float, ...]:
        """x, y, var_x, cov_xy, var_y."""


class FilterPyEkf:
    """The plain EKF on x, y and the heading offset."""

    def __init__(self, x: float, y: float, sigma: float) -> None:
        self.ekf = ExtendedKalmanFilter(dim_x=3, dim_z=1)
        self.ekf.x = np.array([x, y, 0.0])
        self.ekf.P = np.diag([sigma**2, sigma**2, 0.05**2])
        self.ekf.R = np.array([[RANGE_SIGMA**2]])
        self.ekf.B = np.eye(3, 2)
        self.noise = np.diag([POSITION_WALK**2, POSITION_WALK**2, HEADING_WALK**2])

    def move(self, dx: float, dy: float, span: float) -> None:
        self.ekf.F[0, 2], self.ekf.F[1, 2] = -dy, dx
        self.ekf.Q = self.noise * span
        self.ekf.predict(np.array([dx, dy]))

    def measure(self, leader: tuple[float, float], distance: float) -> None:
        away = self.ekf.x[:2] - leader
        expected = math.hypot(*away)
        jacobian = np.array([[*(away / expected), 0.0]])
        self.ekf.update(np.array([distance]), lambda _: jacobian, lambda _: np.array([expected]))
        self.ekf.x[2] = 0.0

    def row(self) -> tuple[float, ...]:
        (var_x, cov_xy, _), (_, var_y, _), _ = self.ekf.P.tolist()
        return (*self.ekf.x.tolist()[:2], var_x, cov_xy, var_y)


class GtsamIsam:
    """iSAM2 with a Cauchy range factor. A node is a Pose2 whose angle is the compass's bias.

    Every factor is one of GTSAM's own, in C++. There is a node for each time that has ranges,
    and one update for all ranges since the last row; rows between only dead-reckon.
    """

    def __init__(self, x: float, y: float, sigma: float) -> None:
        self.isam = gtsam.ISAM2()
        self.graph, self.values = gtsam.NonlinearFactorGraph(), gtsam.Values()
        self.key, self.pose = 0, gtsam.Pose2(x, y, 0.0)
        self.graph.add(gtsam.PriorFactorPose2(0, self.pose, _sigmas(sigma, sigma, 0.1)))
        self.values.insert(0, self.pose)
        cauchy = gtsam.noiseModel.mEstimator.Cauchy.Create(2.385)
        self.range_noise = gtsam.noiseModel.Robust.Create(cauchy, _sigmas(RANGE_SIGMA))
        self.surveyed = _sigmas(0.01, 0.01)
        self.leaders: dict[tuple[float, float], int] = {}
        self.increment, self.span, self.stale = 0j, 0.0, True

    def move(self, dx: float, dy: float, span: float) -> None:
        self.increment, self.span = self.increment + complex(dx, dy), self.span + span

    def measure(self, leader: tuple[float, float], distance: float) -> None:
        if self.span > 0.0:
            step, root = (
                gtsam.Pose2(self.increment.real, self.increment.imag, 0.0),
                math.sqrt(self.span),
            )
            noise = _sigmas(POSITION_WALK * root, POSITION_WALK * root, HEADING_WALK * root)
            self.graph.add(gtsam.BetweenFactorPose2(self.key, self.key + 1, step, noise))
            self.key, self.pose = self.key + 1, self.pose.compose(step)
            self.values.insert(self.key, self.pose)
            self.increment, self.span = 0j, 0.0
        if leader not in self.leaders:
            key = self.leaders[leader] = gtsam.symbol("l", len(self.leaders))
            self.graph.add(gtsam.PriorFactorPoint2(key, np.array(leader), self.surveyed))
            self.values.insert(key, np.array(leader))
        landmark = self.leaders[leader]
        self.graph.add(gtsam.RangeFactor2D(self.key, landmark, distance, self.range_noise))
        self.stale = True

    def row(self) -> tuple[float, ...]:
        if self.stale:
            self.isam.update(self.graph, self.values)
            self.graph, self.values = gtsam.NonlinearFactorGraph(), gtsam.Values()
            self.pose, self.stale = self.isam.calculateEstimatePose2(self.key), False
            turn = self.pose.rotation().matrix()
            self.covariance = (
                turn @ self.isam.marginalCovariance(self.key)[:2, :2] @ turn.T
            ).tolist()
            self.place, self.turn = complex(self.pose.x(), self.pose.y()), complex(*turn[:, 0])
        place, grown = self.place + self.turn * self.increment, POSITION_WALK**2 * self.span
        (var_x, cov_xy), (_, var_y) = self.covariance
        return place.real, place.imag, var_x + grown, cov_xy, var_y + grown


def _sigmas(*sigmas: float) -> Any:
    return gtsam.noiseModel.Diagonal.Sigmas(np.array(sigmas))


def _rows(path: Path) -> Iterator[dict[str, str]]:
    with path.open() as file:
        yield from csv.DictReader(file)


def navigate(kind: type[Any], log: Path, out: Path) -> None:
    start = next(_rows(log / "fixes.csv"))
    peer: Peer = kind(*(float(start[key]) for key in ("x", "y", "sigma")))
    ranges = list({(row["time"], row["leader"]): row for row in _rows(log / "ranges.csv")}.values())
    due = [*(float(row["time"]) for row in ranges), math.inf]
    index, now, vx, vy, east, north = 0, None, 0.0, 0.0, 0.0, 0.0
    out.mkdir(exist_ok=True)
    with (log / "odometry.csv").open() as source, (out / "track.csv").open("w") as target:
        target.write("time,x,y,yaw,var_x,cov_xy,var_y\n")
        reader = csv.reader(source)
        has_depth = "depth" in next(reader)
        for cells in reader:
            time, yaw = float(cells[0]), float(cells[3])
            now = time if now is None else now
            while due[index] <= time:
                row, span = ranges[index], max(due[index] - now, 0.0)
                if span:
                    peer.move(east * span, north * span, span)
                height = float(cells[4]) - float(row.get("leader_depth", 0)) if has_depth else 0.0
                level = math.sqrt(max(float(row["range"]) ** 2 - height**2, 0.0))
                peer.measure((float(row["leader_x"]), float(row["leader_y"])), level)
                index, now = index + 1, now + span
            if time > now:
                peer.move(east * (time - now), north * (time - now), time - now)
            if cells[1]:
                vx, vy = float(cells[1]), float(cells[2])
            cos, sin = math.cos(yaw), math.sin(yaw)
            now, east, north = time, vx * cos - vy * sin, vx * sin + vy * cos
            x, y, var_x, cov_xy, var_y = peer.row()
            target.write(
                f"{time!r},{x:.4f},{y:.4f},{yaw:.5f},{var_x:.8g},{cov_xy:.8g},{var_y:.8g}\n"
            )
