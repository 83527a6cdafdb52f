duration: 200
rate: 0.5
vehicle: {depth: 20, leg_time: [60, 90]}
current: [0.02, 0.04]
dvl: {silent: [[100, 106]]}
ranges: {period: 8, bursts: [[150, 165]]}
leaders:
  - {name: boat, sigma: 1, period: 200}
  - {name: buoy, path: moored, bearing_deg: 80, depth: 3}
