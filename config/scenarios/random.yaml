# A new vehicle for each seed: its pattern, leaders, noise, outliers and steady faults are all drawn.
# On average it has one steady fault. It lasts from half of `duration` to all of it.
random: {enabled: true, fault_chance: 0.1}
