"""Choosing alpha.

``simulation`` sets it from X alone or, with clusters, from ``flips`` of a fit's scores.
``cross_validation`` sends ``folds`` down a grid, and picks the alpha of least ``held_out`` loss, on
``splits`` that keep clusters and ``copies`` of a row together. Each ends in a ``choice``.
"""
