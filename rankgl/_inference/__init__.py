"""How sure a fit is.

``sandwich`` is the one covariance that every test, interval and band reads. Its units are the
user's clusters, or else those that ``dependence`` finds in the scores, which may be a ``series``.
``identified`` tells which effects can have a number at all.

``unpenalized`` has the standard errors of ``summary()``, and ``classical`` its figures from Rfit.

The rest is behind ``group_tests``. ``debiasing`` runs it on a ``layout`` of X, which holds all that
needs no y. It fits a ``pilot``, and ``blocks`` reads tests and estimates off the pilot's scores.
If X is wide, they are read along the residuals of a ``nodewise`` lasso. Under a jitter, the pilot
is a ``smoothed`` fit. A tall X stays ``uncopied``. ``controls`` are projected out of X, and the
pilot beside them is ``aligned``.
"""
