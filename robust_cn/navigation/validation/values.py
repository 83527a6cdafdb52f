"""What a reading's numbers must be for it to be used."""

from __future__ import annotations

import math

from robust_cn.navigation.readings import Covariance2d
from robust_cn.parameters import limits

FULL_TURN = math.tau + 0.5  # rad, with some slack
LEAST_FILL = 98.9
SMALLEST_SIGMA = 0.01  # m or m/s; a sensor that claims better is not believed


def is_fill(value: float, whole: bool = True) -> bool:
    """Whether it is what drivers write for no reading: nines, or an integer's largest value.

    With `whole`, also those below 9999 that a true reading could round to.
    """
    size = abs(value)
    if size < LEAST_FILL:
        return False
    digits = f"{size:.6g}"
    nines = not digits.strip("9.") and (whole or len(digits) > 5 or size > 9998.0)
    return nines or size in (32767.0, 32768.0, 65535.0)


def known_variance(variance: float) -> float:
    """A reported variance, within bounds; 0 if it is the zero or −1 that means unknown."""
    return min(max(variance, SMALLEST_SIGMA**2), limits.RANGE**2) if variance > 0.0 else 0.0


def known_covariance(covariance: Covariance2d, sigma: float) -> Covariance2d:
    """A reported covariance made positive definite, with `sigma` where it says nothing."""
    var_x, var_y = (
        known_variance(each) or sigma**2 for each in (covariance.var_x, covariance.var_y)
    )
    bound = 0.999 * math.sqrt(var_x * var_y)
    return Covariance2d(var_x, min(max(covariance.cov_xy, -bound), bound), var_y)
