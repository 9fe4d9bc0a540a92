"""Held-out error on real tables: the ``sets``, the ``rivals``, and the ``page`` of results."""
