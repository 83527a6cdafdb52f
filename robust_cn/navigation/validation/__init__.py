"""Decides whether a reading may be used, and counts those that may not.

`devices` recognises the values with which a driver marks a reading as invalid, `validator` checks
each reading's values, and `innovation_gate` checks a fix or a range against the estimate.
"""
