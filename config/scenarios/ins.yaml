# A leader with an INS and a good DVL, which hears no ranges. Replay it with
# accuracy.heading_deg=0.2 and accuracy.velocity_percent=0.3.
like: plain
vehicle: {path: legs, leg_time: [600, 900]}
dvl: {sigma: 0.005, scale_sigma: 0.003, spike_share: 0}
compass: {sigma_deg: 0.01, bias_deg: [0, 0.35], deviation_deg: 0, walk_deg: 0, spike_share: 0}
ranges: {lost_share: 1}
