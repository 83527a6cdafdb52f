"""Speed, memory and accuracy beside the peers: `make benchmark`, or `python -m benchmarks`."""
