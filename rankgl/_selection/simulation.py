"""The choice of alpha by simulation (Algorithm 1 of the paper).

At the true coefficients the residuals' ranks are a random permutation, whatever the errors'
distribution. So the dual norm of the loss's gradient there can be simulated from X alone, and
alpha is set just above a high quantile of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from .._design.base import runs
from .._design.local import BLOCK_COLUMNS
from .._objective.problem import Problem
from .._support.arguments import check_count, check_number, check_seed
from .._support.blas import threads_for
from .._support.notices import warn
from .._support.progress import Progress
from .._support.types import Floats, Seed, Singles

# Each batch of draws costs a pass over X. Between these limits on its entries, it grows with X.
_SMALL_BATCH, _LARGE_BATCH, _BATCH_SHARE = 2**22, 2**27, 1 / 128
# A ratio of standard deviations beyond which columns are taken to be in different units.
_DIFFERENT_UNITS = 100


@dataclass(frozen=True)
class Simulation:
    """Checked settings. ``rankgl.simulate_alpha`` documents them."""

    alpha_level: float = 0.1
    alpha_safety: float = 1.01
    n_draws: int = 500
    random_state: Seed = 0
    warns_of_units: bool = True

    def __post_init__(self) -> None:
        check_number("alpha_level", self.alpha_level, below=1)
        check_number("alpha_safety", self.alpha_safety)
        check_count("n_draws", self.n_draws)

    def alpha(self, problem: Problem, progress: Progress) -> float:
        """The simulated alpha, or 0 if no column is penalized."""
        alpha = self.alpha_from(self.null_scores(problem, progress))
        progress.ended("simulating", f"alpha = {alpha:.4g}")
        return alpha

    def alpha_from(self, null_scores: Floats) -> float:
        """The alpha that these draws give."""
        return float(self.alpha_safety * np.quantile(null_scores, 1 - self.alpha_level))

    def null_scores(self, problem: Problem, progress: Progress) -> Floats:
        """For each draw, the largest of the groups' dual norms."""
        rng = check_seed(self.random_state)
        norms, sizes = np.zeros(self.n_draws), np.zeros(len(problem.norm.sizes))
        if len(problem.columns) < problem.design.p:  # the products will not see every column
            problem.design.check_finite()
        with threads_for(problem.design.entries):
            for batch, vectors in self._batches(problem, rng):

                def report(share: float, batch: slice = batch) -> None:
                    done = batch.start + share * (batch.stop - batch.start)
                    progress.counted("simulating", done, self.n_draws)

                report(0)
                norms[batch], sizes = problem.design.dual_norms(
                    vectors, problem.columns, problem.norm, report
                )
        if not np.isfinite(norms).all():
            raise ValueError("alpha leaves the range of float64 in these units. Rescale X.")
        if self.warns_of_units and not problem.standardize:
            _warn_of_units(problem, sizes)
        return norms

    def _batches(
        self, problem: Problem, rng: np.random.Generator
    ) -> Iterator[tuple[slice, Singles]]:
        """Subgradients of the loss at random rankings, a bounded number at a time."""
        if len(problem.columns):
            longest = max(problem.design.n, BLOCK_COLUMNS + int(problem.norm.sizes.max()))
            entries = np.clip(_BATCH_SHARE * problem.design.entries, _SMALL_BATCH, _LARGE_BATCH)
            for batch in runs(self.n_draws, int(entries) // longest):
                draws = problem.loss.null_subgradients(batch.stop - batch.start, rng)
                draws = problem.rows.lift(_beside_free_columns(problem, draws))
                yield batch, draws.astype(np.float32, order="F")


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


def _warn_of_units(problem: Problem, rough_sizes: Floats) -> None:
    """The widest column sets alpha, which then shuts out any group on a far smaller scale."""
    least, most = _extremes(rough_sizes)
    if most / _DIFFERENT_UNITS <= least / 10:  # too close together to be worth a pass over X
        return
    deviations = problem.X.deviations[problem.columns]
    least, most = _extremes(np.maximum.reduceat(deviations, problem.norm.starts[:-1]))
    if most / _DIFFERENT_UNITS > least:
        warn(
            f"The columns of X are in very different units (standard deviations from {least:.3g} "
            f"to {most:.3g}), so the simulated alpha suits only the largest. Pass "
            "standardize=True to penalize them alike."
        )


def _extremes(scales: Floats) -> tuple[float, float]:
    """The least and the greatest scale of a group that varies."""
    return float(scales[scales > 0].min(initial=np.inf)), float(scales.max(initial=0.0))
