# As plain, but the leader is an AUV whose error grows until it surfaces for a fix.
like: plain
leaders:
  - {name: auv, path: circle, distance: 320, period: 940, depth: 20, sigma: 1, drift: 0.01,
     dive_time: 1500}
