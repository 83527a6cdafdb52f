# As plain, with no DVL: the speed is the propeller's, and the current changes.
like: plain
current_change: 0.15
dvl: {through_water: true, scale_sigma: 0.08, spike_share: 0}
leaders:
  - {name: boat, path: weave, distance: 250, swing_deg: 120, period: 700, depth: 1}
