"""Subgradients of the loss under no signal, in batches whose products with X fit in memory."""

from collections.abc import Iterator

import numpy as np

from .._design.base import runs
from .._design.local import BLOCK_COLUMNS
from .._design.windows import Vectors, Windows
from .._support.types import Floats
from .flips import Flips
from .problem import Problem

# Each batch of draws costs a pass over X. Between these limits on its entries, it grows with X.
_SMALL_BATCH, _LARGE_BATCH, _BATCH_SHARE = 2**22, 2**27, 1 / 128
# From this many rows, one shuffle serves a draw for every so many of them.
_TALL, _ROWS_PER_SHIFT = 8000, 16


class Draws:
    """They are to be multiplied by these ``columns`` of this ``design``.

    Within a cluster the ranks are not in random order. The draws are then sign flips of a fit's
    ``scores``, at variance 1.
    """

    def __init__(self, problem: Problem, scores: Floats | None) -> None:
        self._problem, self.design, self.columns = problem, problem.design, problem.columns
        self._flips, codes = None, problem.counted_clusters
        # The scores of a constant y are 0, and then any positive alpha will do.
        if codes is not None and scores is not None and scores.any() and len(self.columns):
            self._flips = Flips(problem, codes, scores)
            if self._flips.sums:
                self.design, self.columns = self._flips.sums, np.arange(len(self.columns))

    def batches(self, count: int, rng: np.random.Generator) -> Iterator[tuple[slice, Vectors]]:
        """So many in all, each batch with its places among them."""
        problem, flips = self._problem, self._flips
        if not len(problem.columns):
            return
        if flips and flips.sums:
            for batch in runs(count, _SMALL_BATCH // flips.count):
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
            for batch in runs(count, size):
                yield batch, _on_user_rows(problem, draw(batch.stop - batch.start, rng))
            return
        for batch, windows in _shifted_batches(problem, count, size, rng):
            if problem.free.rank:
                draws = rows.select(windows[:, :].astype(np.float64, order="F"))
                yield batch, _on_user_rows(problem, draws)
            else:
                yield batch, windows


def _shifted_batches(
    problem: Problem, count: int, size: int, rng: np.random.Generator
) -> Iterator[tuple[slice, Windows]]:
    """The draws are the same for any ``size``, which depends on how X is stored."""
    for turn in runs(count, problem.rows.n // _ROWS_PER_SHIFT):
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
