# As lake, on a vehicle that has no DVL and assumes its speed.
dvl: {assumed_speed: 1.7}
