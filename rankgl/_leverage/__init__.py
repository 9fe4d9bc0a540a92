"""Bad leverage points: rows that are far out in X and do not fit, which a rank loss cannot resist.

The ``verdict`` gives weight 0 to rows at a great ``distance`` in the columns that matter, if they
are also ``misfits`` of a ``trimmed`` least-squares fit, with a clear ``separation`` from the
other rows. A ``search`` finds those columns and that fit, in a ``sample`` of X whose ``cells`` are
on a robust scale. If such rows are many, they go only if they do ``harm``.
"""
