"""What a table needs before the rank loss suits it.

``gaps`` fills the empty cells of X, and those that hold ``codes`` for a missing value. ``jitter``
breaks the ties in y. The last two judge by a quick ``huber`` fit.
"""
