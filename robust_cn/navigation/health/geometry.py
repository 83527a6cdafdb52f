"""Notices when ranges come from one direction for so long that the other is unobserved."""

from __future__ import annotations

import cmath
import math

import numpy as np

from robust_cn.navigation.estimates import CHI2_95
from robust_cn.navigation.health.diagnosis import Diagnosis
from robust_cn.navigation.history.epochs import Epoch

MIN_AXIAL_RESULTANT = math.cos(math.radians(2 * 10.0))  # lines of sight within about 10°
MIN_RANGES = 10.0  # recent ones
MIN_ERROR = 10.0  # m: the 95% error across the line of sight that is worth a finding
MIN_ERROR_WITH_BEARINGS = 30.0
MIN_TRAVEL = 100.0  # m; a vehicle that has gone less is not under way
FIX_AGE = 60.0  # s for which a fix makes the geometry irrelevant


def check(epoch: Epoch, bearings: bool) -> list[Diagnosis]:
    if (
        epoch.sight_count < MIN_RANGES
        or abs(epoch.sight_axis) < MIN_AXIAL_RESULTANT * epoch.sight_count
    ):
        return []
    across = cmath.phase(epoch.sight_axis) / 2.0 + math.pi / 2.0
    direction = np.array([math.cos(across), math.sin(across)])
    error = math.sqrt(CHI2_95 * direction @ epoch.prediction.covariance[:2, :2] @ direction)
    if (
        error <= (MIN_ERROR_WITH_BEARINGS if bearings else MIN_ERROR)
        or abs(epoch.totals.displacement) <= MIN_TRAVEL
        or epoch.key.time - epoch.record.last_fix_time < FIX_AGE
    ):
        return []
    what = (
        f"the leader's bearing has hardly changed, so the position is adrift by {error:.0f} m "
        f"along yaw {math.degrees(across) % 180.0:.0f}°"
    )
    remedy = f"Have the leader weave or circle{'' if bearings else ', or map the bearings'}."
    return [Diagnosis("poor_geometry", "leader", 1.0, error, what, remedy)]
