"""Rows that are far out in X, where the rank loss gives no protection.

``verdict`` decides which rows to weigh down: those at a great ``distance`` in the columns that
matter, which are also ``misfits`` of a ``trimmed`` fit. A ``search`` from several starts finds
those columns and that fit, in a ``sample`` of X whose ``cells`` are put on a robust scale.
``alarm`` looks for such rows in a fit that did not resist them.
"""
