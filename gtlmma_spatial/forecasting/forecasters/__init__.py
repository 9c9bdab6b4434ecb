"""The ways to turn what was known at an origin into a path. `combine.py` weighs their paths."""
