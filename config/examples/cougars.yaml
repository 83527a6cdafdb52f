# A CougUV of BYU's FRoSt Lab. Tried on a real recording, from BYU-FRoSt-Lab/cougars-ros2;
# it holds no ranges, and its GPS has no fix.
/**:
  ros__parameters:
    initial_position: [0.0, 0.0]
    dvl:
      topic: /coug2/dvl/data
      type: dvl_msgs/msg/DVL
      velocity: velocity
      covariance: covariance
      valid: velocity_valid
      convention: frd
    imu:
      topic: /coug2/modem_imu       # its stamps are zero, so the time of arrival is used
    depth:
      topic: /coug2/depth_data
    fix:
      topic: /coug2/fix
    range:
      topic: /coug2/modem_rec
      type: seatrac_interfaces/msg/ModemRec
      value: range_dist
      scale: 0.1
      valid: includes_range
      leader: src_id
