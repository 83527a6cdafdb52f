"""Estimators for any state-space model. They know nothing of vehicles.

A filter holds no estimate: it takes a belief and returns a new one. Arrays may have leading
axes, so that one call advances a whole Monte Carlo experiment.
"""
