# As lake, but the leader is itself an AUV: its position stays wrong in the same way for minutes.
vehicle: {depth: 15}
leaders:
  - {name: leader, depth: 30, sigma: 5, error_time: 1000}
