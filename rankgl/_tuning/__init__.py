"""Choosing alpha by cross-validation. The paper's way is in ``_solver.paper.simulation``.

``cross_validation`` sends ``folds`` down a grid in ``segments``, and picks the alpha of least
``held_out`` loss, on ``splits`` that keep clusters and ``copies`` of a row together. Either way
ends in a ``choice``.
"""
