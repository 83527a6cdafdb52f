# An hour like the field trial of Li et al. 2018: a cheap AUV, and one leader on the surface.
#
# Copy this file and change it; then give its path in place of a scenario's name.
# A setting that a scenario leaves out has the value that it has here.
# A pair [low, high] is drawn from evenly. A span is [from, until], in seconds.

duration: 3600            # s
rate: 1                   # Hz, of the DVL, the compass and the depth

vehicle:
  path: legs              # legs: straight runs and turns; sine: the heading of the paper's eq. 37
  speed: 1.8              # m/s, forward
  speed_swing: 0.2        # m/s, slowly up and down
  sway: 0.0               # m/s, to the left
  sway_swing: 0.05        # m/s
  weave_deg: 2.0          # about the leg's heading
  leg_time: [300, 600]    # s
  turn_deg: [30, 100]
  turn_time: 30           # s
  depth: 0                # m

current: [0, 0]           # m/s, steady and in any direction; the DVL does not see it

jump:                     # the vehicle is moved, and its sensors do not notice
  time: 0                 # s
  by: [0, 0]              # m, east and north

start:
  known: true             # false gives a log without a first fix
  sigma: 2                # m, true and claimed
  error: 0                # m more, in any direction, and not claimed

dvl:
  sigma: 0.03             # m/s
  scale_sigma: 0.005      # of the steady scale error
  spike_share: 0.02
  spike_sigma: 3          # m/s
  shares_spikes: false    # true: the compass has its spikes at the same moments
  assumed_speed: 0        # m/s; above 0 there is no DVL, and this speed is reported
  silent: []              # spans

compass:
  sigma_deg: 1
  bias_deg: [2, 6]        # steady, to either side
  deviation_deg: 1        # varies with the heading
  walk_deg: 0.01          # in a second; it grows with the root of time
  spike_share: 0.02
  spike_sigma_deg: 25

ranges:
  period: 10              # s, for each leader
  sigma: 1.5              # m
  wide_share: 0           # these have wide_sigma instead
  wide_sigma: 0           # m
  scale_sigma: 0.005      # of the steady error in the sound speed
  delay: [1, 14]          # s
  lost_share: 0.1
  false_share: 0.1
  false_length: [15, 150] # m too long
  short_share: 0.1        # of the false ones, which are too short instead
  bursts: []              # spans in which every range is burst_length too long
  burst_length: 60        # m
  silent: []              # spans

leaders:
  - name: leader
    path: weave           # weave: about the vehicle; zigzag: along each axis in turn; moored
    distance: 250         # m from the vehicle, at the start
    bearing_deg: -45      # from the vehicle; 0 is east
    swing_deg: 60         # of that bearing, to either side, in a weave
    period: 700           # s, of the weave or the zigzag
    depth: 0              # m
    sigma: 0              # m: the error of the position that it reports, true and claimed
    error_time: 1000      # s for which that error stays much the same
