# A fault-free vehicle mows a lawn at 30 m, while a boat circles it.
vehicle:
  path: lawn
  speed: 1.5
  speed_swing: 0.1
  sway_swing: 0
  weave_deg: 0
  leg_time: [300, 300]
  turn_time: 40
  depth: 30
dvl: {spike_share: 0.01}
compass: {bias_deg: [2, 5], deviation_deg: 0.5, spike_share: 0.01}
ranges: {sigma: 1, delay: [0.1, 3], short_share: 0}
leaders:
  - {name: boat, path: circle, distance: 320, period: 940, depth: 1}
