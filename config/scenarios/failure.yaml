# As random, with no steady fault. One input goes wrong in mid-mission, in a way that is drawn.
like: random
random: {fault_chance: 0, failure_chance: 1}
