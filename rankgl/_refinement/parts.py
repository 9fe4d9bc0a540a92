"""A penalized fit taken apart, group by group."""

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from .._objective.basis import FreeBasis
from .._objective.problem import Problem
from .._support.blas import gram, times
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
        self._free = problem.free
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
        """The degrees of freedom of a group lasso fit: the trace of its hat matrix.

        The penalty is flat along each group's own direction, which counts 1, and a ridge across it.
        A sparse group lasso is charged for every nonzero column.
        """
        if self._norm.thins_groups or not np.any(self.widths > 1):
            return float(self.widths.sum())
        own = FreeBasis.spanning(self.groups, self.vectors.copy(order="F"))
        lengths = np.repeat(self._norm.lengths(self._b), self._norm.sizes)
        across = self._block / (self._norm.weights * alpha)  # at a ridge of 1
        across *= np.sqrt(lengths * alpha * curvature / len(across))
        across = own.remove_from(self._free.remove_from(across))
        ridged = gram(across if across.shape[1] < len(across) else across.T)
        ridged[np.diag_indices_from(ridged)] += 1 + RIDGE * np.diag(ridged)
        inverse, _ = lapack.dtrtri(linalg.cholesky(ridged))
        return own.rank + len(ridged) - float(np.sum(inverse**2))
