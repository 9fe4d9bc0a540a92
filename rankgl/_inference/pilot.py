"""The fit that the tests start from, and how its other slopes would make up for a block's."""

from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.linalg import blas

from .._design.base import runs
from .._local.curvature import Density
from .._local.jitter import JitteredDensity, average_scores
from .._local.model import LocalModel
from .._local.space import Space
from .._local.units import Hat, Units
from .._objective.problem import Problem
from .._solver import Options
from .._support.blas import dot, product
from .._support.types import Floats, Indices
from ..result import SolveResult
from .sandwich import Sandwich

OPTIONS = Options(tol=1e-6, max_iter=1000, brief=True)

# A kernel is widened until it holds this share of the usual rows, in at most so many steps of this
# factor. An estimate on more rows than the last number has enough inside any kernel.
_ENOUGH, _MOST_STEPS, _STEP, _MANY_ROWS = 0.85, 12, 1.4, 500

_Pilot = TypeVar("_Pilot", bound="Pilot")


class Pilot(LocalModel):
    """A Wilcoxon group lasso, with the loss's curvature taken row by row.

    Vectors on the rows are in the loss's coordinates: times the ``root`` of each row's weight.
    """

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
        residuals, masses = y - problem.X.fitted(coef) / problem.rows.root, problem.rows.masses
        dual_coef = average_scores(residuals, jitter, masses) * masses
        dual_coef *= -problem.loss.score_size / len(y)
        pilot = cls(problem, y, alpha, coef, dual_coef)
        if jitter:
            pilot.density = JitteredDensity(residuals, problem.rows, jitter)
        return pilot

    @property
    def absorbed(self) -> int:
        """The degrees of freedom that controls take."""
        return 0

    @property
    def root(self) -> Floats:
        """That of each row's weight."""
        return self.problem.rows.root

    @cached_property
    def space(self) -> Space:
        return Space(self.problem.X)

    @cached_property
    def lowered_scores(self) -> Floats:
        """The scores' coordinates."""
        return self.space.lower(self.scores)

    def score_changes(self, stack: Floats) -> Floats:
        """How the scores change when the residuals move along some directions."""
        return self.density.score_changes(stack)

    def widening(self, stack: Floats) -> Floats:
        """The factor on each direction's standard error for a curvature that rests on few rows.

        Where an estimate's rows are far more spread than the rest, as a small group's may be, the
        kernel holds only a handful of them. It is then widened until it holds about the usual
        share. The rule is ours.
        """
        flat = stack.reshape(-1, stack.shape[-1])
        flat = flat / (np.linalg.norm(flat, axis=1, keepdims=True) + 1e-300)
        fourth, factors = self._fourth_powers(flat), np.ones(len(flat))
        few = np.flatnonzero(_MANY_ROWS * fourth > 1)
        for own in (few[part] for part in runs(len(few), self.space.batch)):
            factors[own] = self._widened(self.space.lift(flat[own]))
        return np.maximum(factors, 1).reshape(stack.shape[:-1])

    def sandwich(self, ways: tuple[Units, ...]) -> Sandwich:
        """Its sandwich over these units."""
        return Sandwich(self, ways, self.inflation)

    def influences(self, directions: Floats) -> tuple[Floats, Floats | float]:
        """A row has its own score, and moves the ranks of the others. The influences sum to 0."""
        directions = self._moves(directions)
        others = self.density.through_others(directions)
        total = directions @ self.scores - others.sum(axis=-1)
        others += total[..., None] * (self.root**2 / len(self.root))
        return directions, others

    def hat(self, units: Units) -> Hat:
        """A penalized fit pays for its slopes by ``inflation`` instead."""
        return Hat(self._basis)

    def projected(self, vectors: Floats) -> Floats:
        """What a fit by least squares would take of some vectors."""
        return product(product(vectors, self._basis), self._basis.T)

    def _widened(self, directions: Floats) -> Floats:
        """The curvatures over those under kernels that hold enough rows, read between two steps."""
        moves, density = self._moves(directions), self.density.at_rows
        usual = density.mean() ** 2 / np.mean(density**2) / np.sum((directions**2) ** 2, axis=1)
        enough = _ENOUGH * usual
        first, held = _curvatures(self.density, moves)
        last, left = first.copy(), np.flatnonzero(held < enough)
        for step in range(_MOST_STEPS):
            if not len(left):
                break
            if step == len(self._wider):
                self._wider.append(self.density.widened(_STEP ** (step + 1)))
            curvatures, now = _curvatures(self._wider[step], moves[left])
            lacking = enough[left] - held[left]
            last[left] += (
                (curvatures - last[left]) * lacking / np.maximum(now - held[left], lacking)
            )
            held[left], left = now, left[now < enough[left]]
        return first / last

    @cached_property
    def _wider(self) -> list[Density]:
        return []

    def _fourth_powers(self, directions: Floats) -> Floats:
        return np.asarray(np.sum(np.square(np.square(directions)), axis=-1))

    def _moves(self, stack: Floats) -> Floats:
        """How the residuals move when y does, once any controls have been fitted again."""
        return stack

    @cached_property
    def _basis(self) -> Floats:
        basis = np.empty((len(self.root), 1 if self.alpha else 1 + self.problem.free.rank))
        basis[:, 0] = self.root
        if not self.alpha:
            basis[:, 1:] = self.problem.free.vectors
        basis /= np.sqrt(len(basis))
        return basis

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
        density, rest = self.density.at_rows, self.root**2 * (1 - self.leverages)
        return float(dot(rest, density) / rest.sum() / np.mean(self.root**2 * density))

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


def _curvatures(density: Density, moves: Floats) -> tuple[Floats, Floats]:
    """That along each direction, and the effective number of rows that it comes from."""
    terms = moves * density.score_changes(moves)
    return terms.sum(axis=1), terms.sum(axis=1) ** 2 / np.sum(terms**2, axis=1)
