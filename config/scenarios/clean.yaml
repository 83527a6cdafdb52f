# As lake, with no spikes and no false ranges.
dvl: {spike_share: 0}
compass: {spike_share: 0}
ranges: {false_share: 0}
