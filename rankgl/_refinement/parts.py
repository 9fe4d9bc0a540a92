"""A penalized fit taken apart, group by group."""

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from .._objective.problem import Problem
from .._objective.sparse_norm import SparseGroupNorm
from .._support.blas import times
from .._support.types import Floats, Indices

# On columns of length 1, this lets dependent ones be solved for, and stand in for each other.
RIDGE = 1e-9


class Parts:
    """Each active group's fitted values as ``vectors``, and what is left as the ``base``.

    The parts are orthogonal to the unpenalized columns, which would adjust if a group went.
    ``columns`` has each group's nonzero columns, and ``widths`` their counts.
    """

    def __init__(self, problem: Problem, coef: Floats) -> None:
        self.groups = np.flatnonzero(problem.norm.lengths(coef[problem.columns]))
        self._norm, positions = problem.norm.restricted(self.groups)
        columns, starts = problem.columns[positions], self._norm.starts
        self._block, self._b = problem.X.gather(columns), coef[columns]
        self._spans = list(map(slice, starts[:-1], starts[1:]))
        self.vectors = np.empty((problem.rows.n, len(self.groups)), order="F")
        for k, own in enumerate(self._spans):
            self.vectors[:, k] = problem.free.remove(times(self._block[:, own], self._b[own]))
        self.columns = [columns[own][self._b[own] != 0] for own in self._spans]
        self.widths = np.array([len(own) for own in self.columns], dtype=np.intp)
        self.fitted = times(self._block, self._b) + problem.X.fitted(coef, problem.free.columns)
        self.base = self.fitted - self.vectors.sum(axis=1)

    def by_strength(self) -> Indices:
        """The positions of the groups, by the size of their fitted values per column."""
        lengths = np.array([blas.dnrm2(vector) for vector in self.vectors.T])
        return np.argsort(-lengths / np.sqrt(self.widths), kind="stable")

    def gradients(self, curvature: float) -> Floats:
        """The dual norm of the gradient that leaving each group out would cause, to first order."""
        scaled = self.vectors * (curvature / len(self.vectors))
        products = (times(self._block[:, own].T, scaled[:, k]) for k, own in enumerate(self._spans))
        return self._norm.dual_lengths(np.concatenate([[], *products]))

    def freedom(self, alpha: float, curvature: float) -> float:
        """The degrees of freedom of a group lasso fit: ``trace(H / (H + P))``, for the Hessians.

        The penalty's is flat along each group's own direction, and so for a single column. A sparse
        group lasso is charged for every nonzero column.
        """
        if isinstance(self._norm, SparseGroupNorm) or not np.any(self.widths > 1):
            return float(self.widths.sum())
        lengths = np.repeat(self._norm.lengths(self._b), self._norm.sizes)
        direction = self._norm.weights * self._b / lengths
        # In these coordinates P is the projection off each group's direction.
        block = self._block / (self._norm.weights * alpha)
        block *= np.sqrt(lengths * alpha * curvature / len(block))
        both = blas.dgemm(1.0, block, block, trans_a=True)
        loss = both.copy()
        for own in self._spans:
            both[own, own] += np.eye(own.stop - own.start) - np.outer(
                direction[own], direction[own]
            )
        both[np.diag_indices_from(both)] += RIDGE * (np.diag(both) + 1)
        return float(np.trace(linalg.cho_solve(linalg.cho_factor(both), loss)))
