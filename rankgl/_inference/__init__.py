"""How sure a fit is.

``standard_errors`` has Rfit's inference for a fit without a penalty.

The rest is behind ``group_tests``. ``debiasing`` runs it on a ``layout`` of X, which holds all that
needs no y. It fits a ``pilot``, and ``blocks`` reads tests and estimates off the pilot's scores.
If X is wide, they are read along the residuals of a ``nodewise`` lasso. Under a jitter, the pilot
is a ``smoothed`` fit. A tall X stays ``uncopied``. ``controls`` are projected out of X, and the
pilot beside them is ``aligned``.
"""
