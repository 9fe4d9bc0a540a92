"""The group lasso behind an additive model, as a problem that the tests can judge."""

from unittest import mock

import numpy as np
from reference import Reference

from rankgl._additive import final


def fit_and_capture(model, X, y, sample_weight=None, form=None, clusters=None):
    """Fit the model. Returns its last problem as a ``Reference``, and the solver's whole result."""
    captured, solve = [], final.run

    def run(problem, y, alpha, *rest):
        A = problem.design.gather(np.arange(problem.design.p)).copy()
        weights = dict(enumerate(problem.group_weights))
        labels, rows = problem.partition.group_of, problem.X.row_weights
        captured.append(
            Reference(A, y, alpha, labels, weights, rows, False, form, positive=problem.positive)
        )
        captured.append(solve(problem, y, alpha, *rest))
        return captured[-1]

    with mock.patch.object(final, "run", run):
        model.fit(X, y, sample_weight, clusters=clusters)
    return captured
