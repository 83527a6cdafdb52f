"""Replay, scores, comparisons, reports and the papers' benchmarks."""
