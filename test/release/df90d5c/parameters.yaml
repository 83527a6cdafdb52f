/**:
  ros__parameters:
    filter: sekf
    motion_model: drift
    history: 45
    range_sigma: 2.0
    datum: [54.97, -1.61]
    declination_deg: 0.0
    beacons: ["spare 100 200 30"]
    sekf: {range_dof: 5.0, guard: true}
    agrickf: {floor: 0.4}
    drift: {compass: 0.08, position_walk: 0.1}
    dvl: {convention: flu, offset: [0.0, 0.0, 0.0]}
    range: {topic: leader/range, max: 3000.0}
