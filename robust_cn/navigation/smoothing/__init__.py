"""The best track given the whole log. `smoother.py` chooses the method."""
