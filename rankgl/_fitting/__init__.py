"""From a user's arguments to a held model.

``training`` is the one route from X, y and the options on them to a problem: every estimator and
public function takes it. ``model`` is the estimators' base, which holds a fit and predicts, and
``record`` is what it keeps for ``summary()``, and ``pickles`` opens older ones. ``solve`` is the
public function of that name.
"""
