# From robust-cn calibrate. Each ± is one standard deviation.
/**:
  ros__parameters:
    calibration.range_scale: 1.0164  # ± 0.0012; 1476 m/s, if the modem assumes 1500
    calibration.dvl_scale: 0.9928  # ± 0.0030
    calibration.bearing_offset_deg: 2.7583  # ± 0.33°
    calibration.heading_offset_deg: 5.8429  # ± 1.40°
    calibration.deviation_deg: [-0.85, -2.55, -1.06, 0.87]  # ± 1.14°, ± 2.13°, ± 0.97°, ± 1.14°; it holds for the headings that were run: for all, run legs of a few minutes on four headings
    calibration.range_offsets: ["boat 25.97", "buoy 26.65"]  # boat: ± 1.08 m. buoy: ± 1.73 m
    # calibration.range_lags is left alone: boat: none found, +0.0 ± 0.2 s. buoy: none found, +0.0 ± 0.2 s
    # calibration.position_lags is left alone: boat: none found, -0.3 ± 0.3 s
    # depth is left alone: these hold for depths of up to 30 m, as logged; a wrong depth looks like faulty ranges
    # beacons is left alone: buoy: in its place, ± 1.0 m
