"""Many small convex problems at once.

A lane is one fold, that is one set of row weights, at one λ. Each NumPy call serves all lanes. A fold whose model
grows large, or that stalls, is left where it stands, and `exact/path.py` goes on from there.
"""
