"""How sure a fit is.

``standard_errors`` has Rfit's inference for a fit without a penalty, and ``spread`` looks for the
uneven spread that would void it.

The rest is behind ``group_tests``. ``debiasing`` runs it on a ``layout`` of X, which holds all that
needs no y. It fits a ``pilot``, whose residuals have ``ranks``. ``blocks`` reads tests and
estimates off them, along directions that come from ``neighbours`` if X is wide, with variances
summed over independent ``units``. ``caveats`` says what could not be tested, and why.
"""
