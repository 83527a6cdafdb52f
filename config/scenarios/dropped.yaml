# As plain, among four beacons that sank about 40 m from where they were dropped, and say so.
like: plain
ranges: {period: 40}
leaders:
  - {name: B0, path: beacon, distance: 520, bearing_deg: 45, depth: 45, dropped_sigma: 40}
  - {name: B1, path: beacon, distance: 520, bearing_deg: 135, depth: 45, dropped_sigma: 40}
  - {name: B2, path: beacon, distance: 520, bearing_deg: 225, depth: 45, dropped_sigma: 40}
  - {name: B3, path: beacon, distance: 520, bearing_deg: 315, depth: 45, dropped_sigma: 40}
