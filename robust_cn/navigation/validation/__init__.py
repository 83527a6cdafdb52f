"""Decides whether a reading may be used, and counts those that may not.

`devices` reads the marks by which a driver disowns a reading, `validator` checks each reading's
values, and `innovation_gate` checks a fix or a range against the estimate.
"""
