"""A belief as one Gaussian, and the poses that follow from it by dead reckoning."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from robust_cn.filters.algebra import Array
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


def pose(prediction: Prediction, increment: Increment, heading: complex) -> tuple[float, ...]:
    """The fields of `poses` for a single increment, at a third of its cost."""
    layout, moving = prediction.layout, prediction.layout.moving
    state, covariance = prediction.mean[:moving], prediction.covariance[:moving, :moving]
    displacement, effects, skew = move(layout, increment, state, int(prediction.faulty))
    effects[0], effects[1] = 1.0, 1j
    rows, gained = effects[:, None].view(float), walk_spans(increment).dot(prediction.walks)
    product = covariance.dot(rows)
    product[2:] += rows[2:] * (gained[2:moving, None] / 3.0)
    (var_x, cov_xy), (_, var_y) = product.T.dot(rows).tolist()
    added = increment.added_variance + gained.item(0)
    var_yaw = covariance.item(HEADING, HEADING) + gained.item(HEADING) + COMPASS_VARIANCE
    return (
        float(displacement.real + state[0]),
        float(displacement.imag + state[1]),
        float(true_yaw(layout, state, heading)),
        float(var_x + added + skew.real),
        float(cov_xy + skew.imag),
        float(var_y + added - skew.real),
        var_yaw + UNIFORM_YAW_VARIANCE * (heading == 0.0),
    )


def poses(
    predictions: Sequence[Prediction],
    counts: Sequence[int],
    increment: Increment,
    heading: Array | complex,
) -> Poses:
    """The position's rows of the transition, for predictions that each have so many increments.

    `heading` is the compass's, as a unit vector, or 0 where there is none.
    """
    layout = predictions[0].layout
    moving, spans = layout.moving, walk_spans(increment).reshape(-1, 3)
    states = np.array([each.mean[:moving] for each in predictions]).T.repeat(counts, axis=1).T
    faulty = np.repeat([int(each.faulty) for each in predictions], counts)
    displacement, effects, skew = move(layout, increment, states, faulty)
    effects[0], effects[1] = 1.0, 1j  # now of F = I + E
    rows = effects.view(float)  # [moving, 2 · increments]: the rows of x and of y in turn
    product, gained = np.empty_like(rows), np.empty(effects.shape)
    for each, (first, end) in zip(
        predictions, pairwise(accumulate(counts, initial=0)), strict=True
    ):
        both = slice(2 * first, 2 * end)
        product[:, both] = each.covariance[:moving, :moving] @ rows[:, both]
        gained[:, first:end] = (spans[first:end] @ each.walks[:, :moving]).T
    added = increment.added_variance + gained[0]  # the position walks alike on both axes
    product.view(complex)[2:] += effects[2:] * (gained[2:] / 3.0)  # the integral of s² is 1/3
    var_x, var_y = np.einsum("ir,ir->r", product, rows).reshape(-1, 2).T
    var_yaw = np.repeat([each.covariance.item(HEADING, HEADING) for each in predictions], counts)
    return Poses(
        displacement.real + states[:, 0],
        displacement.imag + states[:, 1],
        true_yaw(layout, states, heading),
        var_x + added + skew.real,
        np.einsum("ir,ir->r", product[:, ::2], rows[:, 1::2]) + skew.imag,
        var_y + added - skew.real,
        var_yaw + gained[HEADING] + COMPASS_VARIANCE + UNIFORM_YAW_VARIANCE * (heading == 0.0),
    )
