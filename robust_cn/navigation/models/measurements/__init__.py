"""Each kind of measurement: its prediction, its Jacobian and its likelihood.

The filter and the smoother both use them.
"""
