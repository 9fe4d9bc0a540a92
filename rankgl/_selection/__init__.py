"""Choosing alpha, by calling the solver.

``simulation`` sets alpha from X alone. ``grid`` lays out the alphas of a path, and
``cross_validation`` picks one by its ``held_out`` loss. Each ends in a ``choice``, with a word on
what was ``left_out``: by ``scales``, by ``ties`` or for want of evidence.
"""
