# As lake, in a steady current that the DVL does not see.
current: [0.05, 0.25]
