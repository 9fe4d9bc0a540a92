"""The choice of alpha by simulation (Algorithm 1 of the paper).

At the true coefficients the residuals' ranks are a random permutation, whatever the errors'
distribution. So the dual norm of the loss's gradient there can be simulated from X alone, and
alpha is set just above a high quantile of it.

Within a cluster the ranks are not in random order. The draws are then ``flips`` of the scores.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._design.base import runs
from .._design.local import BLOCK_COLUMNS
from .._design.windows import Vectors, Windows
from .._objective.problem import Problem
from .._support.arguments import check_count, check_number, check_seed
from .._support.blas import threads_for
from .._support.progress import Progress
from .._support.types import Floats, Seed
from .flips import Flips

# Each batch of draws costs a pass over X. Between these limits on its entries, it grows with X.
_SMALL_BATCH, _LARGE_BATCH, _BATCH_SHARE = 2**22, 2**27, 1 / 128
# From this many rows, one shuffle serves a draw for every so many of them.
_TALL, _ROWS_PER_SHIFT = 8000, 16


@dataclass(frozen=True)
class Simulation:
    """Checked settings. ``rankgl.simulate_alpha`` documents them."""

    alpha_level: float = 0.1
    alpha_safety: float = 1.01
    n_draws: int = 500
    random_state: Seed = 0

    def __post_init__(self) -> None:
        check_number("alpha_level", self.alpha_level, below=1)
        check_number("alpha_safety", self.alpha_safety)
        check_count("n_draws", self.n_draws)

    def alpha(self, problem: Problem, progress: Progress, scores: Floats | None = None) -> float:
        """The simulated alpha, or 0 if no column is penalized.

        A problem with clusters needs the ``scores`` of a fit, at variance 1.
        """
        alpha = self.alpha_of(self.draws(problem, progress, scores))
        progress.ended("simulating", f"alpha = {alpha:.4g}")
        return alpha

    def alpha_of(self, draws: Floats) -> float:
        """The alpha that follows from these ``draws``."""
        return float(self.alpha_safety * np.quantile(draws, 1 - self.alpha_level))

    def draws(self, problem: Problem, progress: Progress, scores: Floats | None = None) -> Floats:
        """The dual norm of the loss's gradient under no signal, once for each random ranking."""
        rng, norms = check_seed(self.random_state), np.zeros(self.n_draws)
        if len(problem.columns) < problem.design.p:  # the products will not see every column
            problem.design.check_finite()
        design, columns, flips = problem.design, problem.columns, None
        # The scores of a constant y are 0, and then any positive alpha will do.
        codes = problem.counted_clusters
        if codes is not None and scores is not None and scores.any() and len(columns):
            flips = Flips(problem, codes, scores)
            if flips.sums:
                design, columns = flips.sums, np.arange(len(columns))
        with threads_for(design.entries):
            for batch, vectors in self._batches(problem, flips, rng):

                def report(share: float, batch: slice = batch) -> None:
                    done = batch.start + share * (batch.stop - batch.start)
                    progress.counted("simulating", done, self.n_draws)

                report(0)
                norms[batch] = design.dual_norms(vectors, columns, problem.norm, report)
        if not np.isfinite(norms).all():
            raise ValueError("alpha leaves the range of float64 in these units. Rescale X.")
        return norms

    def _batches(
        self, problem: Problem, flips: Flips | None, rng: np.random.Generator
    ) -> Iterator[tuple[slice, Vectors]]:
        """Subgradients of the loss at random rankings, a bounded number at a time."""
        if not len(problem.columns):
            return
        if flips and flips.sums:
            for batch in runs(self.n_draws, _SMALL_BATCH // flips.count):
                yield batch, flips.on_sums(batch.stop - batch.start, rng).astype(np.float32, "F")
            return
        design, rows = problem.design, problem.rows
        entries = int(np.clip(_BATCH_SHARE * design.entries, _SMALL_BATCH, _LARGE_BATCH))
        shifted = rows.even and rows.n >= _TALL and not flips
        streamed = shifted and design.streams and not problem.free.rank
        widest = BLOCK_COLUMNS + int(problem.norm.sizes.max())
        size = entries // (widest if streamed else max(design.n, widest))
        if not shifted:
            draw = flips.on_rows if flips else problem.loss.null_subgradients
            for batch in runs(self.n_draws, size):
                yield batch, _on_user_rows(problem, draw(batch.stop - batch.start, rng))
            return
        for batch, windows in self._shifted_batches(problem, size, rng):
            if problem.free.rank:
                draws = rows.select(windows[:, :].astype(np.float64, order="F"))
                yield batch, _on_user_rows(problem, draws)
            else:
                yield batch, windows

    def _shifted_batches(
        self, problem: Problem, size: int, rng: np.random.Generator
    ) -> Iterator[tuple[slice, Windows]]:
        """The draws are the same for any ``size``, which depends on how X is stored."""
        for turn in runs(self.n_draws, problem.rows.n // _ROWS_PER_SHIFT):
            ring = _shifts(problem, turn.stop - turn.start, rng)
            for part in runs(ring.count, size):
                windows = Windows(ring.values[part.start :], ring.offsets, part.stop - part.start)
                yield slice(turn.start + part.start, turn.start + part.stop), windows


def _on_user_rows(problem: Problem, draws: Floats) -> Vectors:
    return problem.rows.lift(_beside_free_columns(problem, draws)).astype(np.float32, order="F")


def _shifts(problem: Problem, count: int, rng: np.random.Generator) -> Windows:
    """Draws on the user's rows from two shuffles, which would otherwise take most of the time.

    The scores lie in a ring, in random order. Each row takes a random place on it, and moves on by
    one for each draw. So every draw is a uniform ranking. The rows' own order plays no part, and a
    column that is smooth in it does not make neighbouring draws alike.
    """
    rows, ring = problem.rows, rng.permutation(problem.loss.scores)
    values = np.concatenate([np.zeros(count), ring, ring[:count]], dtype=np.float32)
    places = rows.lift(count + rng.permutation(rows.n).astype(float))  # other rows read the zeros
    return Windows(values, places.astype(np.intp), count)


def _beside_free_columns(problem: Problem, draws: Floats) -> Floats:
    """The draws made orthogonal to the unpenalized columns, as the scores of a fit on those are.

    Each keeps its length, because a fit reorders the scores and does not shorten them.
    """
    if not problem.free.rank:
        return draws
    before = np.linalg.norm(draws, axis=0)
    projected = problem.free.remove_from(draws)
    after = np.linalg.norm(projected, axis=0)
    projected *= before / np.maximum(after, 1e-8 * before + 1e-300)
    return projected
