"""Held-out error on real tables: the ``rivals``, and the ``page`` of results."""
