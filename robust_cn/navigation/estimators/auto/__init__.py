"""`auto`: a Gaussian-sum filter over the position, the sensors' errors and their faults.

docs/auto.md gives the method. Start reading at `estimator.py`.
"""
