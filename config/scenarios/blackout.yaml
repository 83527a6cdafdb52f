# As lake, with no ranges for 15 minutes, and no DVL for two of them.
ranges:
  silent: [[1200, 2100]]
dvl:
  silent: [[1500, 1620]]
