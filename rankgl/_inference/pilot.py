"""The fit that the tests start from, and how its other slopes would make up for a block's."""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from .._objective.problem import Problem
from .._solver import Options, run
from .._support.progress import Progress
from .._support.types import Floats, Indices
from .ranks import Ranks

OPTIONS = Options(tol=1e-6, max_iter=1000, brief=True)
# Dependent columns, such as a factor's, are told apart by this much of a ridge.
_RIDGE = 1e-8


class Pilot:
    """A group lasso on a standardized X, with the loss taken as quadratic around it."""

    def __init__(
        self, problem: Problem, y: Floats, alpha: float, start: Floats | None, progress: Progress
    ) -> None:
        self.problem, self.alpha, n = problem, alpha, len(y)
        self.result = run(problem, y, alpha, OPTIONS, progress, start)
        self.coef = self.result.coef
        self.active = np.flatnonzero(self.coef) if alpha else np.arange(len(self.coef))
        # The loss's gradient, times this, is in units of scores of variance 1.
        self._unit = np.sqrt(3) * (n - 1) / 2
        scores = -self._unit * self.result.dual_coef
        self.ranks = Ranks(y - problem.design.times(self.coef), scores)

    @cached_property
    def columns(self) -> Floats:
        """The active columns."""
        return self.problem.design.gather(self.active)

    @cached_property
    def basis(self) -> Floats | None:
        """Without a penalty, orthonormal vectors that span the fit and its intercept."""
        if self.alpha:
            return None
        vectors = self.problem.reweighted(0).free.vectors
        basis: Floats = np.column_stack([np.ones(len(vectors)), vectors]) / np.sqrt(len(vectors))
        return basis

    @property
    def spare_rows(self) -> int:
        """The rows, less one for the intercept or for each vector of the basis."""
        return self.problem.design.n - (1 if self.basis is None else self.basis.shape[1])

    @cached_property
    def leverages(self) -> Floats:
        """How far each row's fitted value follows its response."""
        leverages: Floats = np.einsum("ij,ji->i", self.columns, self._slopes_per_shift)
        return leverages

    @cached_property
    def allowance(self) -> float:
        """The factor on variances for the bias that the other slopes' errors leave in a test.

        It adds the share of the rows that the fit spends, a rule that was set by simulation.
        """
        return 1 + float(self.leverages.mean()) if self.alpha else 1.0

    @cached_property
    def softening(self) -> float:
        """The factor on the curvature for the fit's following the rows that have the most of it."""
        left, density = 1 - self.leverages, self.ranks.density
        return float(np.average(density, weights=left) / density.mean())

    def unexplained(self, stack: Floats, blocks: Indices) -> Floats:
        """What the active columns outside each block leave of its own, in the loss's metric.

        ``blocks`` has a row of column numbers for each matrix of the ``stack``.
        """
        if not len(self.active):
            return stack
        flat = stack.reshape(-1, stack.shape[-1]).T
        slopes = blas.dgemm(1.0, self._slopes_per_shift, flat)
        width, inside = blocks.shape[1], np.isin(blocks, self.active)
        for k in np.flatnonzero(inside.any(axis=1)):
            own = np.searchsorted(self.active, blocks[k, inside[k]])
            part, inverse = slopes[:, k * width : (k + 1) * width], self._inverse[:, own]
            part -= blas.dgemm(1.0, inverse, np.linalg.solve(inverse[own], part[own]))
        left: Floats = blas.dgemm(-1.0, self.columns, slopes, 1.0, flat)
        return left.T.reshape(stack.shape)

    @cached_property
    def _responses(self) -> Floats:
        return self.ranks.response(self.columns.T).T

    @cached_property
    def _slopes_per_shift(self) -> Floats:
        """The map from a small shift of y to that of the active slopes."""
        if not len(self.active):
            return self.columns.T
        product: Floats = blas.dgemm(1.0, self._inverse, self._responses, trans_b=True)
        return product

    @cached_property
    def _inverse(self) -> Floats:
        """That of the objective's Hessian on the active columns."""
        hessian = blas.dgemm(1.0, self.columns, self._responses, trans_a=True)
        hessian[np.diag_indices_from(hessian)] += _RIDGE * self.ranks.density.sum()
        group_of = self.problem.partition.group_of[self.active]
        strengths = self._unit * self.alpha * self.problem.group_weights
        for group in np.flatnonzero(np.bincount(group_of) > 1):
            if strengths[group]:
                own = np.flatnonzero(group_of == group)
                slopes = self.coef[self.active[own]]
                length = np.linalg.norm(slopes)
                across = np.eye(len(own)) - np.outer(slopes / length, slopes / length)
                hessian[np.ix_(own, own)] += strengths[group] / length * across
        factor = linalg.cho_factor(hessian, overwrite_a=True)
        inverse: Floats = linalg.cho_solve(factor, np.eye(len(hessian)))
        return inverse
