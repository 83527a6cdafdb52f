"""The errors that successive fixes share, in units of the standard deviation that they report."""

from __future__ import annotations

from robust_cn.navigation.models.declaration import Scope, SensorError, StateBlock

FIX_ERROR = StateBlock(
    "fix_error", 2, 0.75, correlation_time=16.0, learnt_variance=(0.25, 1.5), saved=False
)
FIX_BIAS = StateBlock("fix_bias", 2, 0.5, correlation_time=200.0, saved=False)

ERRORS = (SensorError((FIX_ERROR, FIX_BIAS), Scope.FIXES),)
