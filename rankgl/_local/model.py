"""A fit, with its objective taken as quadratic around it.

Let A be the active columns at variance 1. In units of the loss's curvature, the Hessian is
``A'A / n + P``. The group lasso is flat along each group's own slopes, and across them it acts as a
ridge, which is P. So the formulas of ridge regression apply, with tau for the errors' deviation.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from .._objective.basis import normalize
from .._objective.norm import starts_of
from .._objective.problem import Problem
from .._support.blas import gram, times
from .._support.types import Floats, Indices
from .clustered import design_effects
from .curvature import Density
from .space import Space, space_for
from .units import Clusters, clusters_of

# A ridge of this size makes dependent columns solvable, such as the levels of a factor.
_RIDGE = 1e-9


def scores_of(problem: Problem, dual_coef: Floats) -> Floats:
    """A solution's dual point, at variance about 1 and rising with the residuals."""
    return problem.rows.lower(dual_coef) * (-problem.rows.n / problem.loss.score_size)


class LocalModel:
    """The model around a solution of a problem that has no ridge and no constraint on signs.

    Attributes
    ----------
    scores
        Those of the dual point. They differ from the scores of the residuals' ranks only where the
        fit ties rows.
    active
        The unpenalized columns of X, and then the penalized ones whose slopes are not 0.
    groups, widths, spans
        The active groups of the problem's norm, their counts of active columns, and where those lie
        in ``active``.
    spare
        The degrees of freedom that the intercept and the unpenalized columns leave.
    """

    def __init__(
        self, problem: Problem, y: Floats, alpha: float, coef: Floats, dual_coef: Floats
    ) -> None:
        self.problem, self.y, self.alpha, self.coef = problem, y, alpha, coef
        self.scores = scores_of(problem, dual_coef)
        self._nonzero = np.flatnonzero(coef[problem.columns])
        self.active: Indices = np.r_[problem.free.columns, problem.columns[self._nonzero]]
        owners = np.searchsorted(problem.norm.starts, self._nonzero, side="right") - 1
        self.groups, self.widths = np.unique(owners, return_counts=True)
        starts = len(problem.free.columns) + starts_of(self.widths)
        self.spare = problem.rows.n - 1 - problem.free.rank
        self.spans = list(map(slice, starts[:-1], starts[1:]))

    @cached_property
    def fitted(self) -> Floats:
        """The fitted values, centred and in the loss's coordinates."""
        return self.problem.X.fitted(self.coef)

    @cached_property
    def density(self) -> Density:
        """The residuals, and their density."""
        return Density.around(self.fitted, self.y, self.problem.rows)

    @cached_property
    def tau(self) -> float:
        """The scale of the errors, as the loss feels it."""
        return self.density.tau(self.problem.loss)

    @cached_property
    def space(self) -> Space:
        """Where ``columns`` and ``terms`` have their coordinates."""
        return space_for(self.problem.X, len(self.active))

    @cached_property
    def _standardized(self) -> tuple[Floats, Floats]:
        block, scales = self.space.standardized(self.active)
        return block, np.where(scales > 0, scales, 1)

    @property
    def columns(self) -> Floats:
        """The active columns, at variance 1."""
        return self._standardized[0]

    @property
    def scales(self) -> Floats:
        """Their standard deviations in X."""
        return self._standardized[1]

    @cached_property
    def slopes(self) -> Floats:
        """The coefficients of ``columns``."""
        slopes: Floats = self.coef[self.active] * self.scales
        return slopes

    @cached_property
    def clusters(self) -> Clusters | None:
        """Those of the rows, if only they are independent."""
        return clusters_of(self.problem)

    @cached_property
    def clusters_spent(self) -> float:
        """About how many degrees of freedom the active columns take between the clusters."""
        assert self.clusters is not None
        between = sum(float(self.clusters.between(own).sum()) for own in self._on_rows())
        return between / self.problem.rows.n

    @cached_property
    def design_effects(self) -> Floats:
        """Those of the active columns: by how much the clusters raise their slopes' variances."""
        if self.clusters is None or not len(self.active):
            return np.ones(len(self.active))
        clusters, spent = self.clusters, self.clusters_spent
        parts = [design_effects(clusters, own, self.scores, spent) for own in self._on_rows()]
        return np.concatenate(parts)

    @property
    def design_effect(self) -> float:
        """Their mean over the penalized columns or, if there are none, over the free ones."""
        effects = self.design_effects[len(self.problem.free.columns) * bool(len(self.groups)) :]
        return float(effects.mean()) if len(effects) else 1.0

    def _on_rows(self) -> Iterator[Floats]:
        """The ``columns`` on the rows, a few at a time and one in each row of the result."""
        for part in self.problem.design.column_runs(len(self.active)):
            yield self.space.lift(self.columns.T[part])

    def positions(self, columns: Indices) -> Indices:
        """Where these columns of X are in ``active``, or -1."""
        lookup = np.full(len(self.coef), -1)
        lookup[self.active] = np.arange(len(self.active))
        return lookup[columns]

    def terms(self) -> Floats:
        """The fitted values of each of the ``groups``, one in a column."""
        terms = np.empty((len(self.columns), len(self.groups)), order="F")
        for k, span in enumerate(self.spans):
            terms[:, k] = times(self.columns[:, span], self.slopes[span])
        return terms

    def df_by_group(self) -> Floats:
        """Each group's share of the hat matrix's trace, for all groups of the partition.

        A direction without curvature from the penalty counts 1, or its share of the rank if it
        depends on others. The rest count as in ridge regression, beside those directions.
        """
        ridged, group_of = self._ridge_roots > 0, self.problem.partition.group_of
        firsts = np.array([span.start for span in self.spans], dtype=np.intp)
        flat = np.hstack([self.columns[:, ~ridged], self.terms()[:, ridged[firsts]]])
        owners = self.active[np.r_[np.flatnonzero(~ridged), firsts[ridged[firsts]]]]
        normalize(flat, out=flat)
        basis, n = self.space.spanning(owners, flat.copy(order="F")), self.space.n
        shares = np.ones(len(owners))
        if basis.rank < len(owners):
            shares = np.sum(flat.T @ basis.vectors * basis.to_coef, axis=1) / len(flat)
        across = basis.remove_from(self.columns[:, ridged] / self._ridge_roots[ridged] / np.sqrt(n))
        df = np.zeros(len(self.problem.partition.labels))
        np.add.at(df, group_of[owners], shares)
        np.add.at(df, group_of[self.active[ridged]], _ridge_df(across))
        return df

    @cached_property
    def inverse_hessian(self) -> Floats:
        """That of the objective in the ``slopes``, in units of the loss's curvature."""
        if not len(self.active):
            return np.empty((0, 0))
        hessian = self._loss_hessian() + _RIDGE * np.eye(len(self.active))
        for span in self.spans:
            if (roots := self._ridge_roots[span]).any():
                own = roots * self.slopes[span] / blas.dnrm2(roots * self.slopes[span])
                across = np.eye(len(own)) - np.outer(own, own)
                hessian[span, span] += roots[:, None] * across * roots
        factor = linalg.cho_factor(hessian, overwrite_a=True)
        inverse: Floats = linalg.cho_solve(factor, np.eye(len(hessian)))
        return inverse

    def _loss_hessian(self) -> Floats:
        """Its upper triangle, if the errors are identically distributed."""
        return gram(self.columns) / self.problem.rows.n

    @cached_property
    def _ridge_roots(self) -> Floats:
        """The square root of the ridge on each active column, across its group's own slopes.

        A group of one column has none. Nor is a sparse group lasso credited with any.
        """
        problem, roots = self.problem, np.zeros(len(self.active))
        if self.alpha and len(self.groups) and not problem.norm.thins_groups:
            norm, penalized = problem.norm, slice(len(problem.free.columns), None)
            penalties = self.alpha * norm.lengths(self.coef[problem.columns])[self.groups]
            factors = (self.widths > 1) * np.sqrt(self.tau / penalties / problem.loss.score_size)
            weights = self.alpha * norm.weights[self._nonzero] / self.scales[penalized]
            roots[penalized] = weights * np.repeat(factors, self.widths)
        return roots


def _ridge_df(block: Floats) -> Floats:
    """The diagonal of ``(B'B + I)^-1 B'B``, by a factorization on the shorter side of B."""
    if not block.size:
        return np.zeros(block.shape[1])
    wide = block.shape[1] > len(block)
    ridged = gram(block.T if wide else block)
    ridged[np.diag_indices_from(ridged)] += 1 + _RIDGE * np.diag(ridged)
    right = block if wide else np.eye(len(ridged))
    solved = linalg.solve_triangular(linalg.cholesky(ridged), right, trans="T")
    squares: Floats = np.einsum("ij,ij->j", solved, solved)
    return squares if wide else 1 - squares
