# As lake, at a depth of 40 m, with a boat on the surface and an AUV below.
vehicle: {depth: 40}
leaders:
  - {name: boat, depth: 2, distance: 250, bearing_deg: -45}
  - {name: deep, depth: 120, distance: 150, bearing_deg: 70, period: 900, sigma: 1}
