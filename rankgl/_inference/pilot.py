"""The fit that the tests start from, and how its other slopes would make up for a block's."""

from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.linalg import blas

from .._local.jitter import JitteredDensity, scores_under
from .._local.model import LocalModel
from .._local.sandwich import Units
from .._local.space import Space
from .._objective.problem import Problem
from .._solver import Options
from .._support.blas import dot
from .._support.types import Floats, Indices
from ..result import SolveResult

OPTIONS = Options(tol=1e-6, max_iter=1000, brief=True)

_Pilot = TypeVar("_Pilot", bound="Pilot")


class Pilot(LocalModel):
    """A Wilcoxon group lasso on a standardized X, with the loss's curvature taken row by row."""

    @classmethod
    def of(
        cls: type[_Pilot], problem: Problem, y: Floats, alpha: float, result: SolveResult
    ) -> _Pilot:
        """That of a solution."""
        return cls(problem.as_solved(alpha), y, alpha, result.coef, result.dual_coef)

    @classmethod
    def at(
        cls: type[_Pilot], problem: Problem, y: Floats, alpha: float, coef: Floats, jitter: float
    ) -> _Pilot:
        """That of slopes near a solution. With a jitter, which y lacks, ranks are its averages."""
        problem = problem.as_solved(alpha)
        residuals = y - problem.X.fitted(coef)
        dual_coef = scores_under(jitter, residuals) * (-problem.loss.score_size / len(y))
        pilot = cls(problem, y, alpha, coef, dual_coef)
        if jitter:
            pilot.density = JitteredDensity(residuals, problem.rows, jitter)
        return pilot

    @property
    def absorbed(self) -> int:
        """The degrees of freedom that controls take."""
        return 0

    @cached_property
    def space(self) -> Space:
        return Space(self.problem.X)

    @cached_property
    def lowered_scores(self) -> Floats:
        """The scores' coordinates."""
        return self.space.lower(self.scores)

    def moves(self, stack: Floats) -> Floats:
        """How the residuals move when y does, once any controls have been fitted again."""
        return stack

    def score_changes(self, stack: Floats) -> Floats:
        """How the scores change when the residuals move along some directions."""
        return self.density.score_changes(stack)

    def sandwich(self, units: Units, stack: Floats) -> Floats:
        """The covariance of each block of directions' products with the scores."""
        return units.sandwich(self.density.influences(stack, self.scores), stack, self.basis)

    def df(self, units: Units, stack: Floats) -> Floats:
        """The degrees of freedom of that covariance."""
        return units.df(stack, self.scores)

    @cached_property
    def basis(self) -> Floats | None:
        """Without a penalty, orthonormal vectors that span the fit and its intercept."""
        if self.alpha:
            return None
        vectors = self.problem.free.vectors
        basis: Floats = np.column_stack([np.ones(len(vectors)), vectors]) / np.sqrt(len(vectors))
        return basis

    @property
    def residual_df(self) -> int:
        """A penalized fit pays for its slopes by ``inflation`` instead."""
        return (self.space.n - 1 if self.alpha else self.spare) - self.absorbed

    @cached_property
    def leverages(self) -> Floats:
        """The diagonal of the hat matrix: how far each row's fitted value follows its response."""
        leverages: Floats = np.einsum("ij,ji->i", self.columns, self._slopes_per_shift)
        return leverages

    @cached_property
    def inflation(self) -> float:
        """The factor on variances for the bias that the other slopes' errors leave in a test.

        It is ``1 + df / n`` for a penalized fit. The rule is ours, and was set by simulation.
        """
        return (
            1 + float(self.leverages.sum()) / (self.space.n - self.absorbed) if self.alpha else 1.0
        )

    @cached_property
    def smoothing(self) -> float:
        """The factor on the curvature for the fit's following the rows that have the most of it."""
        (plain, weighted), density = self._leverage_sums(), self.density.at_rows
        return float((density.sum() - weighted) / (len(density) - plain) / density.mean())

    def _leverage_sums(self) -> tuple[float, float]:
        """That of the leverages, and that of their products with the density."""
        return float(self.leverages.sum()), dot(self.leverages, self.density.at_rows)

    def unexplained(self, stack: Floats, blocks: Indices) -> Floats:
        """Each block's columns, less what the active columns outside the block would fit of them.

        ``blocks`` has a row of column numbers for each matrix of the ``stack``.
        """
        if not len(self.active):
            return stack
        flat = stack.reshape(-1, stack.shape[-1]).T
        slopes = blas.dgemm(1.0, self._slopes_per_shift, flat)
        width, positions = blocks.shape[1], self.positions(blocks)
        for k in np.flatnonzero((positions >= 0).any(axis=1)):
            own = positions[k, positions[k] >= 0]
            part, inverse = slopes[:, k * width : (k + 1) * width], self.inverse_hessian[:, own]
            part -= blas.dgemm(1.0, inverse, np.linalg.solve(inverse[own], part[own]))
        left: Floats = blas.dgemm(-1.0, self.columns, slopes, 1.0, flat)
        return left.T.reshape(stack.shape)

    def _loss_hessian(self) -> Floats:
        hessian: Floats = blas.dgemm(1.0, self.columns, self._curved_columns, trans_a=True)
        return hessian

    @cached_property
    def _curved_columns(self) -> Floats:
        """The active columns, times the loss's Hessian in the fitted values."""
        return self.score_changes(self.columns.T).T * (self.tau / self.space.n)

    @cached_property
    def _slopes_per_shift(self) -> Floats:
        """The map from a small shift of y to that of the active slopes."""
        if not len(self.active):
            return self.columns.T
        product: Floats = blas.dgemm(1.0, self.inverse_hessian, self._curved_columns, trans_b=True)
        return product
