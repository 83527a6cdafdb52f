# A WHOI Micromodem, through ros_acomms. Tried on made-up messages only.
/**:
  ros__parameters:
    sound_speed: 1500.0
    range:
      topic: ping_reply
      type: ros_acomms_msgs/msg/PingReply
      value: owtt                   # one-way seconds
      quantity: travel_time
      valid: owtt > 0               # add `, dest == 1`, with our address, to skip others' pings
      leader: src                   # check on the bench that this is the far modem
