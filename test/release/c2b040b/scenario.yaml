like: plain
duration: 900
rate: 0.5
vehicle: {leg_time: [120, 120]}
ranges: {offset: [25, 25], scale_error: [0.03, 0.03]}
bearings: {measured: true}
leaders:
  - {name: boat, path: circle, distance: 200, period: 400, depth: 1, sigma: 0.5}
  - {name: buoy, path: beacon, distance: 300, depth: 3}
