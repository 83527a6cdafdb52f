# An EvoLogics S2C, through dmac. Tried on made-up messages only.
/**:
  ros__parameters:
    sound_speed: 1500.0             # the true one
    range:
      topic: measurement/usbl_fix
      type: dmac/msg/mUSBLFix
      value: range
      scale: 0.000666666667         # the driver assumed 1500 m/s: back to seconds
      quantity: travel_time
      valid: type != 1              # 1 is a bearing with no range
      leader: source_id
