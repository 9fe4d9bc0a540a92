"""Two passes over X that find the groups worth an exact test, given a held fit."""

import numpy as np

from .._design.base import BLOCK_ENTRIES, runs
from .._objective.norm import singly
from .._support.arguments import fixed_rng
from .._support.types import EPS, Floats, Indices
from .held import Held

# A ranking yields at least so many groups, and so many columns.
_GROUPS, _COLUMNS = 16, 200
_PROBES = 64


def screen(held: Held) -> Indices:
    """The groups not held that rank high by their columns together, or by their best one."""
    norm = held.problem.norm
    others = np.setdiff1d(np.arange(len(norm.sizes)), held.groups)
    if len(others) <= _GROUPS or norm.sizes[others].sum() <= _COLUMNS:
        return others
    squares, sizes = _rough_chi_squares(held), norm.sizes[others]
    together = as_normal(np.add.reduceat(squares, norm.starts[:-1])[others], sizes)
    best = np.maximum.reduceat(squares, norm.starts[:-1])[others] - 2 * np.log(sizes)
    return others[np.union1d(_leaders(together, sizes), _leaders(best, sizes))]


def _rough_chi_squares(held: Held) -> Floats:
    """Each column's product with the scores, squared, over that with random vectors like them.

    The random vectors measure what the held columns leave of a column, at a cost that does not grow
    with their number.
    """
    problem, rows = held.problem, held.problem.rows
    alone = singly(len(problem.columns))
    scores = held.scores / (np.linalg.norm(held.scores) or 1)
    rng = fixed_rng()
    probes = np.empty((problem.design.n, _PROBES), np.float32, order="F")
    for part in runs(_PROBES, BLOCK_ENTRIES // rows.n):
        draws = rng.normal(size=(part.stop - part.start, rows.n)) * rows.root
        draws = held.basis.remove_from(np.array([rows.centre(draw) for draw in draws]).T)
        probes[:, part] = rows.lift(draws / (np.linalg.norm(draws, axis=0) + EPS))
    _, (lengths, _) = problem.design.dual_norms(probes, problem.columns, alone, lambda _: None)
    products = problem.pulls(scores, alone)
    ratios: Floats = np.divide(products, lengths, out=np.zeros(len(lengths)), where=lengths > 0)
    return _PROBES * ratios**2


def as_normal(chi_squares: Floats, df: Indices) -> Floats:
    """The standard normal values of about the same tail, after Wilson and Hilferty."""
    variances = 2 / (9 * df)
    normal: Floats = (np.cbrt(chi_squares / df) - 1 + variances) / np.sqrt(variances)
    return normal


def _leaders(merits: Floats, sizes: Indices) -> Indices:
    order = np.argsort(-merits, kind="stable")
    return order[: max(_GROUPS, int(np.searchsorted(np.cumsum(sizes[order]), _COLUMNS, "right")))]
