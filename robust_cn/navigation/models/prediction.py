"""A belief as one Gaussian, and the poses that follow from it by dead reckoning."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array, entries
from robust_cn.navigation.estimates import SensorErrors
from robust_cn.navigation.models.inputs import Input
from robust_cn.navigation.models.layout import HEADING, Layout
from robust_cn.navigation.models.motion import move, walk_spans
from robust_cn.navigation.models.sensor_errors import sensor_errors, true_yaw
from robust_cn.navigation.odometry.increment import Increment

COMPASS_VARIANCE = 0.02**2  # rad², of a single reading
UNIFORM_YAW_VARIANCE = np.pi**2 / 3.0  # rad², where there is no heading


class Poses(NamedTuple):
    x: Array
    y: Array
    yaw: Array
    var_x: Array
    cov_xy: Array
    var_y: Array
    var_yaw: Array


@dataclass(eq=False)
class Prediction:
    """`mean` may go on past the covariance, which need only hold the states of the motion."""

    layout: Layout
    mean: Array
    covariance: Array
    walks: Array  # as `transition` takes them
    ambiguous: bool = False  # whether the covariance was widened to include another position
    age: float = 0.0  # s since the start
    leaders: Mapping[str, int] = field(default_factory=dict)  # each one's slot
    faulty: int = Input.NONE  # the input whose error is in the block FAULT

    @cached_property
    def errors(self) -> SensorErrors | None:
        return sensor_errors(self.layout, self.mean.tolist(), self.age, self.leaders)

    def poses(self, increment: Increment, heading: Array | complex) -> Poses:
        """After one increment or many: the position's rows of `transition`, without the matrices.

        `heading` is the compass's, as a unit vector, or 0 where there is none.
        """
        moving = self.layout.moving
        return _poses(
            self.layout,
            increment,
            heading,
            self.mean[:moving],
            int(self.faulty),
            self.covariance.item(HEADING, HEADING),
            gained=walk_spans(increment) @ self.walks[:, :moving],
            times_covariance=lambda rows: rows @ self.covariance[:moving, :moving],
        )


def poses_of_many(
    predictions: Sequence[Prediction], counts: Sequence[int], increment: Increment, heading: Array
) -> Poses:
    """The same for several predictions of one estimator, each with so many of the increments."""
    layout, bounds = predictions[0].layout, list(pairwise(accumulate(counts, initial=0)))
    moving = layout.moving

    def by_prediction(rows: Array, matrices: list[Array]) -> Array:
        product = np.empty((*rows.shape[:-1], moving))
        for (first, end), matrix in zip(bounds, matrices, strict=True):
            product[..., first:end, :] = rows[..., first:end, :] @ matrix
        return product

    covariances = [each.covariance[:moving, :moving] for each in predictions]
    return _poses(
        layout,
        increment,
        heading,
        np.repeat(np.array([each.mean[:moving] for each in predictions]).T, counts, axis=1).T,
        np.repeat([int(each.faulty) for each in predictions], counts),
        np.repeat([each[HEADING, HEADING] for each in covariances], counts),
        gained=by_prediction(
            walk_spans(increment), [each.walks[:, :moving] for each in predictions]
        ),
        times_covariance=lambda rows: by_prediction(rows, covariances),
    )


def _poses(
    layout: Layout,
    increment: Increment,
    heading: Array | complex,
    mean: Array,
    faulty: Array | int,
    heading_variance: Array | float,
    gained: Array,
    times_covariance: Callable[[Array], Array],
) -> Poses:
    """`gained` is the variance that each state gains over the increment, by its random walk."""
    displacement, effects, skew = move(layout, increment, mean, faulty)
    rows = np.array((effects.real, effects.imag))  # of E; see `transition`
    product = rows * (gained * (1.0 / 3.0))  # the integral of s² over the increment is 1/3
    rows[0, ..., 0] = rows[1, ..., 1] = 1.0  # now of F = I + E
    product += times_covariance(rows)
    (var_x, cov_xy), (_, var_y) = (
        (product @ rows.T).tolist() if rows.ndim == 2 else np.einsum("ari,bri->abr", product, rows)
    )
    variances, states = entries(gained), entries(mean)
    added = increment.added_variance + variances[0]  # the position walks alike on both axes
    var_yaw = variances[HEADING] + heading_variance + COMPASS_VARIANCE
    return Poses(
        displacement.real + states[0],
        displacement.imag + states[1],
        true_yaw(layout, mean, heading),
        var_x + added + skew.real,
        cov_xy + skew.imag,
        var_y + added - skew.real,
        var_yaw + UNIFORM_YAW_VARIANCE * (heading == 0.0),
    )
