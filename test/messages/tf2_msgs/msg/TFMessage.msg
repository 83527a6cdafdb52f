# Stands in for the real tf2_msgs, which the wheels lack. It has the same layout.
geometry_msgs/TransformStamped[] transforms
