# Depth from a pressure sensor, in fresh water. Tried on a real recording.
/**:
  ros__parameters:
    water_density: 998.0            # kg/m³; the sea has about 1025
    surface_pressure: 101325.0      # Pa; read it on deck, as a mountain lake has far less
    depth:
      topic: pressure
      type: sensor_msgs/msg/FluidPressure
