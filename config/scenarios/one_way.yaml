# As plain, but the vehicle only listens, on a clock that is off and runs fast or slow.
like: plain
ranges: {one_way: true, clock_offset: [0, 0.5], clock_ppm: [1, 30]}
