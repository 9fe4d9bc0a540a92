"""The choice of alpha by simulation (Algorithm 1 of the paper).

At the true coefficients the residuals' ranks are a random permutation, whatever the errors'
distribution. So the dual norm of the loss's gradient there can be simulated from X alone, and
alpha is set just above a high quantile of it.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import blas

from ._blas import threads_for
from ._checks import check_count, check_number, check_seed
from ._design.base import runs
from ._norm import GroupNorm
from ._problem import Problem
from ._progress import Progress
from ._types import Floats, Indices, Seed

# Memory is bounded by taking the draws in batches of this many entries, and X's columns in blocks.
_BATCH_ENTRIES = 2**22
_BLOCK_COLUMNS = 1024
# A ratio of standard deviations beyond which columns are taken to be in different units.
_DIFFERENT_UNITS = 100


@dataclass(frozen=True)
class Simulation:
    """Checked settings. ``rankgl.simulate_alpha`` documents them."""

    alpha_level: float
    alpha_safety: float
    n_draws: int
    random_state: Seed

    def __post_init__(self) -> None:
        check_number("alpha_level", self.alpha_level, below=1)
        check_number("alpha_safety", self.alpha_safety)
        check_count("n_draws", self.n_draws)

    def alpha(self, problem: Problem, progress: Progress) -> float:
        """The simulated alpha, or 0 if no column is penalized."""
        with threads_for(problem.design.entries):
            norms = self._null_norms(problem, progress)
        _warn_of_units(problem)
        alpha = float(self.alpha_safety * np.quantile(norms, 1 - self.alpha_level))
        progress.simulated(alpha)
        return alpha

    def _null_norms(self, problem: Problem, progress: Progress) -> Floats:
        """The dual norm of the gradient in each draw."""
        rng, moments = check_seed(self.random_state), problem.moments
        norms = np.zeros(self.n_draws)
        if not len(problem.columns):
            return norms
        longest = max(problem.design.n, _BLOCK_COLUMNS + int(problem.norm.sizes.max()))
        for batch in runs(self.n_draws, _BATCH_ENTRIES // longest):
            count = batch.stop - batch.start
            draws = _beside_free_columns(problem, problem.loss.null_subgradients(count, rng))
            vectors = problem.loss.lift(draws).astype(np.float32, order="F")
            for norm, positions in _blocks(problem.norm):
                products = problem.design.correlate_many(
                    vectors, problem.columns[positions], moments
                )
                np.maximum(norms[batch], norm.dual_norms(products), out=norms[batch])
                done = batch.start + count * (positions[-1] + 1) / len(problem.columns)
                progress.simulating(done / self.n_draws)
        return norms


def _beside_free_columns(problem: Problem, draws: Floats) -> Floats:
    """The draws made orthogonal to the unpenalized columns, as the scores of a fit on those are.

    Each keeps its length, because a fit reorders the scores and does not shorten them.
    """
    if not problem.free.rank:
        return draws
    basis = problem.free.vectors
    coordinates = blas.dgemm(1 / len(basis), basis, draws, trans_a=1)
    projected: Floats = blas.dgemm(-1.0, basis, coordinates, beta=1.0, c=draws)
    before, after = np.linalg.norm(draws, axis=0), np.linalg.norm(projected, axis=0)
    projected *= before / np.maximum(after, 1e-8 * before)
    return projected


def _blocks(norm: GroupNorm) -> Iterator[tuple[GroupNorm, Indices]]:
    """Runs of whole groups, each as a norm and the positions of its columns."""
    marks = np.arange(0, norm.starts[-1], _BLOCK_COLUMNS)
    edges = np.unique(np.r_[np.searchsorted(norm.starts, marks), len(norm.sizes)])
    return (norm.restricted(np.arange(first, stop)) for first, stop in pairwise(edges))


def _warn_of_units(problem: Problem) -> None:
    """The widest column sets alpha, which then shuts out any group on a far smaller scale."""
    if problem.standardize or not len(problem.columns):
        return
    scales = np.maximum.reduceat(
        problem.moments.deviations[problem.columns], problem.norm.starts[:-1]
    )
    scales = scales[scales > 0]
    if len(scales) and scales.max() / _DIFFERENT_UNITS > scales.min():
        warnings.warn(
            f"The columns of X are in very different units (standard deviations from "
            f"{scales.min():.3g} to {scales.max():.3g}), so the simulated alpha suits only the "
            "largest. Pass standardize=True to penalize them alike.",
            UserWarning,
            stacklevel=4,
        )
