# The navigator's parameters, for the node and for `robust-cn replay --params` alike.
# The defaults need no tuning. Copy this file, and uncomment what your vehicle needs.
# docs/reference.md lists every parameter; examples/ has vendors' messages.
/**:
  ros__parameters:
    filter: auto
    history: 60.0                     # s that a reading may be late

    # The start. Without one, it is the first fix or initialpose; or auto finds it from ranges.
    # initial_position: [0.0, 0.0]    # m east and north
    # initial_sigma: 2.0              # m

    # The map's origin on the globe. Without one, it is the first fix.
    # datum: [54.97, -1.61]           # latitude, longitude
    # declination_deg: 0.0            # of a magnetic compass; east is positive

    # dvl:
    #   topic: dvl
    #   convention: flu               # or frd
    #   rpy_deg: [0.0, 0.0, 0.0]      # its mounting, if TF does not have it
    #   offset: [0.0, 0.0, 0.0]       # m forward, left and up of the vehicle's centre
    # assumed_speed: 0.0              # m/s, for a vehicle with no DVL

    # imu:
    #   topic: imu
    #   convention: enu               # or ned

    # range:
    #   topic: leader/range
    #   offset: [0.0, 0.0, 0.0]       # of our own modem

    # map_frame: map
    # odom_frame: odom
    # base_frame: base_link

    # state_file: /var/tmp/robust_cn.json   # to resume after a reboot too
