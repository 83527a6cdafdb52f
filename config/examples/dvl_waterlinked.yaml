# A Water Linked A50 or A125, through dvl_msgs. Tried on real recordings, from ROS 2 and ROS 1.
# The message's `time` is the interval since the last report, and not a stamp.
/**:
  ros__parameters:
    dvl:
      topic: dvl/data
      type: dvl_msgs/msg/DVL
      velocity: velocity
      # covariance: covariance      # only dvl_msgs since July 2025 has it
      # stamp: arrival              # for a driver that stamps with the DVL's own clock
      valid: velocity_valid         # without lock, the velocity reads 0
      convention: frd
