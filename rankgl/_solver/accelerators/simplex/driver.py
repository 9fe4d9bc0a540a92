"""The simplex method, for the lasso, where the problem is a linear program.

At a vertex there are as many ties among the residuals as nonzero coefficients, and one square
system gives both the point and its dual. ADMM's ties and support are nearly those of the solution,
and so are the last alpha's, so that a few pivots lead from either to the exact minimum.
"""

import math

import numpy as np
from scipy.linalg import blas, lapack

from ...._objective.loss import RankLoss
from ...._support.types import Floats, Indices
from ... import costs
from ...certificate._bounds import ANY_ROWS
from ...method import Iterate, Method, Support, Work
from ...subproblem import Subproblem
from ._pivots import Tableau

# Ties in y would let pivots go round in circles, so y is moved by this share of a residual.
_PERTURBATION = 1e-9
# A column depends on those before it if elimination leaves less than this of its differences.
_DEPENDENT = 1e-7
# The price of passing a kink in a pivot's line search.
_KINK = 800
# The most that an iteration may cost, so that Ctrl-C is heard soon.
_BURST = 2e9


class Simplex(Method):
    """A tableau at the ties and the support of a point. It goes on from one alpha to the next."""

    # A row's score must depend on its rank alone, which rules out uneven weights.
    name, support = "simplex", Support({"positive", "free columns"}, losses=(RankLoss,))
    extrapolates = stops_early = False
    _tableau: Tableau

    def __init__(self) -> None:
        self._sub: Subproblem | None = None

    @staticmethod
    def pivot_price(n: int, width: int) -> float:
        """One pivot, without the kinks that it passes."""
        return 1.2 * n * width + 130 * (n + width)

    @staticmethod
    def price_from_ties(n: int, width: int, active: int, tied: int) -> float:
        """A solve from ADMM's point. The more ties it must choose among, the longer it takes."""
        spare = max(tied - active, 0)
        count = (active + 5) * (0.3 + 1.5 * math.log1p(3 * spare / (active + 5)))
        kinks = 100 * spare + n**2 / 100
        return (
            _tableau_price(n, width, active) + count * Simplex.pivot_price(n, width) + kinks * _KINK
        )

    @staticmethod
    def price_from_vertex(n: int, width: int, active: int, distance: float) -> float:
        """A solve from the solution at an alpha whose logarithm is so much larger."""
        swaps = 0.4 * n**2 * distance
        count = (active + 5) * 0.5 * math.log1p(swaps / (active + 5))
        return count * Simplex.pivot_price(n, width) + swaps * _KINK + 10 * costs.CALLS

    def start(self, sub: Subproblem, point: Iterate) -> None:
        self._unbilled = 0.0
        if sub is not self._sub or self._tableau.stuck:
            sub.bounds.offer_primal(point.b)
            shifts = np.sin(np.square(np.arange(1.0, sub.n + 1)))
            y = sub.y + _PERTURBATION * sub.bounds.primal.objective * shifts
            self._sub, self._tableau = sub, _tableau(sub, y, point)
            self._unbilled = _tableau_price(sub.n, sub.width, int(np.count_nonzero(point.b)))
        self._point, self.stalled = point, False

    def forget(self) -> None:
        self._sub = None

    def advance(self, target: float, budget: float) -> Work:
        assert self._sub is not None
        sub, point, tableau, bounds = self._sub, self._point, self._tableau, self._sub.bounds
        price, kinks, budget = (
            self.pivot_price(sub.n, sub.width),
            tableau.kinks,
            min(budget, _BURST),
        )
        weights = sub.alpha * sub.norm.weights
        pivots, self.stalled = tableau.advance(weights, 1 + int(budget / price), budget / _KINK)
        point.b, point.z, point.s, leaders = tableau.point()
        residuals = sub.times(point.b) - sub.y
        change = tableau.response(residuals[leaders] - residuals)
        b = point.b + change
        b[np.abs(b) <= 1e-4 * np.abs(change)] = 0  # these were there for the perturbation alone
        bounds.offer_primal(b)
        bounds.offer_dual(point.z)
        if self.stalled and bounds.gap > target:
            bounds.repair(ANY_ROWS)
        cost, self._unbilled = self._unbilled + pivots * price + (tableau.kinks - kinks) * _KINK, 0
        return Work(pivots, cost + 10 * costs.CALLS)


def _tableau_price(n: int, width: int, active: int) -> float:
    return (active**2 / 3 + n * width) * active / 5 + 30 * n * width + 25 * costs.CALLS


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
