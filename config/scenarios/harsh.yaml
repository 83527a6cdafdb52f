# As lake, with 40% false ranges and 8% spikes.
dvl: {spike_share: 0.08}
compass: {spike_share: 0.08}
ranges: {false_share: 0.4}
