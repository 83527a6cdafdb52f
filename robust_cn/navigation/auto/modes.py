"""The kinds of vehicle that `auto` weighs against each other, in place of noise parameters."""

from __future__ import annotations

import numpy as np

from robust_cn.navigation.motion import Profile

# fmt: off
MODES = {  # name: (prior probability, profile)
    #                    compass scale current deviation position compass  turn  scale current
    #                                                        walk     walk  walk   walk    walk
    "steady":       (0.30, Profile(0.07, 0.015, 0.003, 0.015, 0.02, 2e-4, 0.003, 2e-5, 0.0)),
    "current":      (0.15, Profile(0.07, 0.015, 0.150, 0.015, 0.02, 2e-4, 0.003, 2e-5, 5e-5)),
    "loose compass": (0.15, Profile(0.10, 0.030, 0.003, 0.040, 0.05, 1e-3, 0.015, 1e-4, 0.0)),
    "tide":         (0.10, Profile(0.10, 0.030, 0.200, 0.030, 0.05, 5e-4, 0.010, 1e-4, 2e-3)),
    "rough":        (0.10, Profile(0.10, 0.050, 0.020, 0.040, 0.25, 1e-3, 0.010, 3e-4, 1e-4)),
    "no DVL":       (0.10, Profile(0.20, 0.300, 0.100, 0.050, 0.25, 3e-3, 0.020, 5e-3, 2e-3)),
    "no compass":   (0.05, Profile(0.40, 0.050, 0.003, 0.020, 0.10, 1.5e-2, 0.03, 5e-3, 0.0,
                                   range_scale=0.05)),
    "adrift":       (0.05, Profile(0.30, 0.300, 0.300, 0.050, 1.00, 1e-2, 0.030, 1e-2, 1e-2,
                                   range_scale=0.03)),
}
# fmt: on

PRIOR = np.array([probability for probability, _ in MODES.values()])
PROFILES = [profile for _, profile in MODES.values()]
