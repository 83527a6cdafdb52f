"""The noise models that `auto` weighs against each other, in place of noise parameters.

A mode gives the priors and random walks of the odometry's errors. Components change mode at a
small rate, as in a multiple-model filter.
"""

from __future__ import annotations

import numpy as np

# Standard deviations; layout.NoiseProfile explains the keys.
# fmt: off
KEYS = ("compass", "scale", "current",
        "position_walk", "compass_walk", "compass_turn", "scale_walk", "current_walk", "slow_error")
MODES = {  # name: (prior probability, the values for KEYS)
    "steady":        (0.630, (0.05, 0.007, 0.001, 0.00, 1.2e-4, 0.001, 1e-5, 0.0,  0.35)),
    "poor ranges":   (0.020, (0.07, 0.010, 0.030, 0.02, 2.0e-4, 0.003, 1e-5, 2e-5, 0.9)),
    "loose compass": (0.140, (0.10, 0.030, 0.003, 0.05, 1.0e-3, 0.015, 1e-4, 0.0,  0.9)),
    "tide":          (0.040, (0.10, 0.030, 0.200, 0.05, 5.0e-4, 0.010, 1e-4, 2e-3, 0.9)),
    "rough":         (0.090, (0.12, 0.050, 0.020, 0.25, 1.0e-3, 0.010, 3e-4, 1e-4, 0.9)),
    "very rough":    (0.040, (0.12, 0.060, 0.040, 0.60, 1.0e-3, 0.010, 3e-4, 2e-4, 0.9)),
    "surge":         (0.015, (0.07, 0.150, 0.003, 0.02, 2.0e-4, 0.003, 7e-3, 0.0,  0.9)),
    "no DVL":        (0.010, (0.20, 0.300, 0.100, 0.25, 3.0e-3, 0.020, 5e-3, 2e-3, 0.9)),
    "no compass":    (0.011, (0.30, 0.050, 0.003, 0.10, 1.5e-2, 0.200, 5e-3, 0.0,  0.9)),
    "poor gyro":     (0.002, (0.30, 0.050, 0.003, 0.10, 4.0e-2, 0.300, 1e-2, 0.0,  1.8)),
    "adrift":        (0.002, (0.30, 0.300, 0.300, 1.00, 1.0e-2, 0.030, 1e-2, 1e-2, 0.9)),
}
# fmt: on
# These are as `steady`, and take part only on a vehicle that needs them. Without a DVL, the current
# that it does not see walks by so much in a second; each has its odds against `steady`.
CURRENTS = {"slow current": (1.5e-3, 2.0), "current": (4e-3, 3.0), "fast current": (1e-2, 1.5)}
PROPELLER_SIGMA, CURRENT_SIGMA = 0.08, 0.15  # of the speed's scale, and in m/s
MODES |= dict.fromkeys((*CURRENTS, "data sheet"), (0.0, MODES["steady"][1]))
RANGE_SCALE_SIGMA = 0.007  # a sound speed that is known to about 7 m/s
RANGE_SCALE_WALK = 1e-5  # in a second

NAMES = list(MODES)
PRIOR = np.array([probability for probability, _ in MODES.values()])
PROFILES = [
    {"range_scale": RANGE_SCALE_SIGMA, "range_scale_walk": RANGE_SCALE_WALK}
    | dict(zip(KEYS, values, strict=True))
    for _, values in MODES.values()
]
STEADY, LOOSE_COMPASS = NAMES.index("steady"), NAMES.index("loose compass")
DATA_SHEET, CHANGING_CURRENT = NAMES.index("data sheet"), NAMES.index("current")
WATER_ODDS = np.array([CURRENTS.get(name, (0.0, 0.0))[1] for name in NAMES])
# The modes that have a state for every lasting error of their vehicle.
MODELLED = np.isin(NAMES, ("steady", "data sheet", *CURRENTS))

# A speed that is only assumed may be as smooth as a boat's under way, or as jerky as a robot's.
PROFILES[STEADY] |= {"position_guess": 0.28, "current_guess": 1.8e-3}
PROFILES[NAMES.index("no compass")] |= {"position_guess": 0.8}
for name, (walk, _) in CURRENTS.items():
    PROFILES[NAMES.index(name)] |= {"scale": PROPELLER_SIGMA, "current": CURRENT_SIGMA}
    PROFILES[NAMES.index(name)] |= {"current_walk": walk, "current_guess": 0.0}
    PROFILES[NAMES.index(name)] |= {"position_guess": 0.05, "scale_guess": 2e-3}

# One component in each of these modes is never dropped. Under a noise model that is too good,
# the others explain ordinary noise as faults, and a copy of them would inherit that mistake.
KEPT = np.isin(NAMES, ("rough", "very rough", "no compass"))

# The factor on the first guess of the ranges' variance.
RANGE_NOISE_FACTOR = np.array([16.0 if name == "poor ranges" else 1.0 for name in MODES])
GYRO_WALK = 0.01  # rad in a second; a heading that walks so fast is not held by a compass
WITHOUT_COMPASS = np.array([profile["compass_walk"] >= GYRO_WALK for profile in PROFILES])
