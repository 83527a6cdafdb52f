# From robust-cn calibrate. Each ± is one standard deviation.
/**:
  ros__parameters:
    # calibration.range_scale is left alone: no significant error was found
    # calibration.dvl_scale is left alone: no significant error was found
    calibration.heading_offset_deg: 4.2857  # ± 0.47°
    # calibration.heading_lag is left alone: no significant error was found
    # calibration.heading_tilt is left alone: the run could not show it; roll or pitch on several headings
    # calibration.deviation_deg is left alone: no significant error was found
    # calibration.range_offsets is left alone: B0: no significant error was found. B1: no significant error was found. B2: no significant error was found
    # calibration.range_lags is left alone: B0: no significant error was found. B1: no significant error was found. B2: no significant error was found
    beacons: ["B1 -57.36 86.74 45.00"]  # B0: no significant error was found. B1: moved 40.2 ± 1.0 m. B2: no significant error was found
