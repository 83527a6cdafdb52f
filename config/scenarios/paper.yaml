# The simulation of Li et al. 2018, section IV. The paper gives no geometry: the zigzag is ours.
duration: 600
vehicle: {path: sine, speed: 3, speed_swing: 0, sway: -3, sway_swing: 0, weave_deg: 1}
start: {sigma: 1}
dvl:                      # eq. 38: 50 times the variance, one time in twenty
  sigma: 0.5
  scale_sigma: 0
  spike_share: 0.05
  spike_sigma: 3.536
  shares_spikes: true
compass:
  sigma_deg: 1
  bias_deg: [0, 0]
  deviation_deg: 0
  walk_deg: 0
  spike_share: 0.05
  spike_sigma_deg: 7.071
ranges:                   # eq. 39: a variance of 10 m², and 5 times that one time in ten
  period: 1
  sigma: 3.162
  wide_share: 0.1
  wide_sigma: 7.071
  scale_sigma: 0
  delay: [0, 0]
  lost_share: 0
  false_share: 0
leaders:
  - {name: leader, path: zigzag, distance: 300, bearing_deg: 0, period: 200}
