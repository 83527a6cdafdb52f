"""A bank of Gaussians, and the algebra on it. Nothing here knows what a state means.

Where an operation speaks of the plane, that is the first two states.
"""
