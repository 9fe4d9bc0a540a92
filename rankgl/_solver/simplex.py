"""The finish under the lasso, where the problem is a linear program.

At a vertex there are as many ties among the residuals as nonzero coefficients, and one square
system gives both the point and its dual. ADMM's ties and support are nearly those of the solution,
and so are the last alpha's, so that a few pivots lead from either to the exact minimum.
"""

import numpy as np
from scipy.linalg import blas, lapack

from .._pivots import Tableau
from .._support.types import Floats, Indices
from . import costs
from .subproblem import Iterate, Subproblem

# Ties in y would let pivots go round in circles, so y is moved by this share of a residual.
_NUDGE = 1e-9
# A column depends on those before it if elimination leaves less than this of its differences.
_DEPENDENT = 1e-7


def suits(sub: Subproblem) -> bool:
    """Whether the simplex method applies: the loss and the penalty make a linear program."""
    return sub.loss.has_fixed_scores and sub.penalty.is_lasso


class Simplex:
    """A tableau on a working set, at the ties and the support of a point. It serves any alpha."""

    def __init__(self, sub: Subproblem, point: Iterate, size: float) -> None:
        """``size`` is that of a typical residual."""
        self.sub = sub
        nudged = sub.y + _NUDGE * size * np.sin(np.square(np.arange(1.0, sub.n + 1)))
        self._tableau = _tableau(sub, nudged, point)
        self._unbilled = costs.tableau(sub.n, sub.width, int(np.count_nonzero(point.b)))
        self.ended = False

    def serves(self, sub: Subproblem) -> bool:
        """Whether this subproblem differs in alpha alone, and the tableau can go on."""
        return sub.X is self.sub.X and sub.y is self.sub.y and not self._tableau.stuck

    def advance(self, weights: Floats, point: Iterate, budget: float) -> tuple[Floats, int, float]:
        """Move ``point``. Returns its coefficients without the nudge, the pivots and their cost."""
        sub, tableau = self.sub, self._tableau
        price = costs.pivot(sub.n, sub.width)
        kinks, limit = tableau.kinks, 1 + int(budget / price)
        pivots, self.ended = tableau.advance(weights, limit, budget / costs.KINK)
        point.b, point.z, point.s, leaders = tableau.point()
        residuals = sub.times(point.b) - sub.y
        change = tableau.response(residuals[leaders] - residuals)
        b = point.b + change
        b[np.abs(b) <= 1e-4 * np.abs(change)] = 0  # these were there for the nudge alone
        cost = self._unbilled + pivots * price + (tableau.kinks - kinks) * costs.KINK
        self._unbilled = 0
        return sub.norm.allowed(b), pivots, cost


def _tableau(sub: Subproblem, y: Floats, point: Iterate) -> Tableau:
    """The tableau after the coefficients have moved so as to make the point's ties exact."""
    X, rows = sub.X, np.arange(sub.n)
    _, firsts, blocks = np.unique(point.s, return_index=True, return_inverse=True)
    leader_of = firsts[blocks]
    active = np.argsort(-np.abs(point.b), kind="stable")[: np.count_nonzero(point.b)]
    tied, basic, factors = _square_system(X, np.flatnonzero(leader_of != rows), leader_of, active)
    resting, leaders = np.delete(np.arange(sub.width), basic), np.delete(rows, tied)
    count, b = len(basic), point.b.copy()
    s = sub.times(b) - y
    # How the basic coefficients follow the tied rows' distances, and then the resting coefficients.
    follow = np.zeros((count, sub.width), order="F")
    if count:
        follow[:, :count] = np.eye(count)
        follow[:, count:] = -_differences(X, tied, leader_of, resting)
        follow, _ = lapack.dgetrs(factors, rows[:count].astype(np.int32), follow, overwrite_b=True)
        b[basic] -= blas.dgemv(1.0, follow[:, :count], s[tied] - s[leader_of[tied]])
        s = sub.times(b) - y
    leaders = leaders[np.argsort(-s[leaders], kind="stable")]
    table = np.zeros((sub.n + 1, sub.width), order="F")
    levels, leading = table[: len(leaders)], X.T[:, leaders]
    levels[:, count:] = leading[resting].T
    if count:
        levels += blas.dgemm(1.0, leading[basic].T, follow)
    table[len(leaders) : -1] = follow
    place = np.empty(sub.n, dtype=np.intp)
    place[leaders] = rows[: len(leaders)]
    values, homes = np.concatenate([s[leaders], b[basic], [0]]), place[leader_of[tied]]
    delay = 16 if table.size < 1e6 else 48
    # No column's product with the scores is beyond their size, so this is never worth paying.
    surcharge = 2 * sub.loss.score_size if sub.norm.positive else 0
    basis = leaders, basic, tied, homes, resting, b[resting]
    return Tableau(table, values, *basis, sub.loss.scores, surcharge, delay)


def _square_system(
    X: Floats, tied: Indices, leader_of: Indices, active: Indices
) -> tuple[Indices, Indices, Floats]:
    """Independent ties and columns, as many of each, and the LU factors of their differences.

    Elimination chooses the ties. The first of the ``active`` columns are preferred.
    """
    while len(basic := active[: len(tied)]):
        factors, swaps, _ = lapack.dgetrf(_differences(X, tied, leader_of, basic), overwrite_a=True)
        dependent = np.flatnonzero(np.abs(factors.diagonal()) < _DEPENDENT)
        if not len(dependent):
            chosen = lapack.dlaswp(tied[:, None].astype(float), swaps)[: len(basic), 0]
            return chosen.astype(np.intp), basic, factors[: len(basic)]
        active = np.delete(basic, dependent)
    return tied[:0], basic, np.empty((0, 0))


def _differences(X: Floats, tied: Indices, leader_of: Indices, columns: Indices) -> Floats:
    """Each tied row less its leader, on some columns."""
    by_column = X.T[columns]
    differences: Floats = by_column.take(tied, axis=1) - by_column.take(leader_of[tied], axis=1)
    return differences.T
