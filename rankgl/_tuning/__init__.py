"""Choosing alpha.

``simulation`` sets it from X alone. ``cross_validation`` sends ``folds`` down a grid, and picks the
alpha of least ``held_out`` loss, with ``copies`` of a row kept together. Each ends in a ``choice``.
"""
