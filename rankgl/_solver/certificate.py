"""Turning an approximate dual point into a proven lower bound."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError

from .._objective.loss import RankLoss
from .._ssn import combine_groups, neighbour_differences
from .._support.blas import dot, gram, times
from .._support.types import EPS, Floats
from .linear import cholesky_solve
from .subproblem import PrimalPoint, Subproblem

_SHRINKING_STEPS = 50
# The leeway of a repair in which any rows may trade, tied or not.
ANY_ROWS = 1e3


class Bound(NamedTuple):
    """A dual point that is feasible on the working set once it is divided by ``excess``.

    Under a ridge a pull may stay above 1, at a price that ``value`` has paid.
    """

    z: Floats
    correlation: Floats  # X'z
    pulls: Floats  # each group's dual norm of X'z; above 1 is a violation
    stiffness: Floats | None  # as the penalty defines it
    excess: float
    value: float


class Verdict(NamedTuple):
    """How a solve ended, as in ``SolveResult``. It is all that is kept of a fold's."""

    status: str
    gap: float


def relative_gap(point: PrimalPoint, dual: float, at_zero: float) -> float:
    """``(objective - dual) / objective``, never claimed to be below the precision of a double.

    An exact fit leaves an objective of mostly rounding error, which no bound can match to several
    digits. Once the two agree to that error, the gap is relative to the objective at b = 0.
    """
    if at_zero == 0:
        return 0.0
    difference, scale = point.objective - dual, point.objective
    rounding = 16 * EPS * (at_zero + min(point.terms, 1e4 * at_zero))
    if difference <= rounding and scale <= 1e-5 * at_zero:
        scale = at_zero
    return float(max(difference / scale, 8 * EPS))


def bound(sub: Subproblem, z: Floats) -> Bound:
    """Project ``z`` on the dual's equality constraints, and shrink it into the rest."""
    z = sub.free.remove(sub.rows.centre(z))
    correlation = sub.correlate(z)
    # A tiny weight would magnify the rounding error of X'z into a violation.
    rounding = 2 * EPS * np.sqrt(sub.n * dot(z, z))
    sure = np.copysign(np.maximum(np.abs(correlation) - rounding, 0), correlation)
    pulls, penalized = sub.norm.dual_lengths(sure), slice(sub.free.rank, None)
    stiffness, gain = sub.penalty.stiffness(sure, pulls), -dot(sub.y, z)
    excess, price = best_shrinkage(gain, max(sub.loss.dual_norm(z), 1.0), pulls, stiffness)
    stiffness = None if stiffness is None else stiffness[penalized]
    return Bound(z, correlation, pulls[penalized], stiffness, excess, gain / excess - price)


def best_shrinkage(
    gain: float, least: float, pulls: Floats, stiffness: Floats | None
) -> tuple[float, float]:
    """The divisor of z, ``least`` or more, that proves most, and the penalty's conjugate there.

    The bound is ``gain / divisor`` less that conjugate. In t, the divisor's reciprocal, its slope
    is concave and piecewise linear, so Newton's method comes down to the root in a few steps.
    """
    whole = float(pulls.max(initial=least))  # at which there is nothing to pay
    if stiffness is None or gain <= 0:
        return whole, 0.0
    t = 1 / pulls[np.isinf(stiffness)].max(initial=least)
    over = np.isfinite(stiffness) & (t * pulls > 1)
    pulls, stiffness = pulls[over], stiffness[over]
    with np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_SHRINKING_STEPS):
            terms = stiffness * np.maximum(t * pulls - 1, 0)
            rates = stiffness * pulls * (terms > 0)
            price, slope = dot(terms, terms) / 2, gain - dot(rates, terms)
            if not slope < -1e-8 * gain:
                break
            t, before = t + slope / dot(rates, rates), t
            if not t > 1 / whole or t == before:
                return whole, 0.0
        else:
            return whole, 0.0
    return (1 / t, price) if t * gain - price > gain / whole else (whole, 0.0)


def repaired_bound(sub: Subproblem, z: Floats, plain: Bound, b: Floats, leeway: float) -> Bound:
    """The bound after moving ``z`` onto the constraints of the active and the violating groups.

    Shrinking pays for the worst violation over its group's weight. Passing small amounts between
    rows of neighbouring rank removes the violations and hardly changes the loss's dual norm.
    The bound is often a hundred times closer, and it is the only useful one under tiny weights.

    A small ``leeway`` keeps the trades to tied rows, where they cost nothing.
    """
    if np.count_nonzero(sub.norm.lengths(b)) >= sub.n:  # as under a ridge: too many to satisfy
        return plain
    product = sub.correlate(z) if sub.free.rank else plain.correlation  # plain.z is projected
    moved = traded(sub.loss, z, *_constraints(sub, sub.penalty.with_ridge(product, b), b), leeway)
    return plain if moved is None else bound(sub, moved)


def traded(
    loss: RankLoss, z: Floats, normals: Floats, surplus: Floats, leeway: float
) -> Floats | None:
    """z after the least trades that lower ``normals' z`` by ``surplus``, if there are any."""
    if not 0 < len(surplus) < len(z):
        return None
    order, headroom = loss.headroom(z, leeway)
    effects = neighbour_differences(normals, order, loss.rows.root, headroom)
    matrix = gram(effects)
    ridge = 1e-13 * matrix.diagonal()
    matrix.T.flat[:: len(matrix) + 1] += np.where(ridge > 0, ridge, 1)
    try:
        multipliers = cholesky_solve(matrix, surplus)
    except LinAlgError:
        return None
    passed = np.zeros(len(z) + 1)
    passed[1:-1] = headroom * times(effects, multipliers)
    moved = z.copy()
    moved[order] -= (passed[1:] - passed[:-1]) / loss.rows.root[order]
    return moved


def _constraints(sub: Subproblem, product: Floats, b: Floats) -> tuple[Floats, Floats]:
    """The constraints linearized at the gradient ``product``, and by how much each is exceeded."""
    norm = sub.norm
    pulls = norm.dual_lengths(product)
    active = norm.lengths(b) > 0
    free = np.arange(len(pulls)) < sub.free.rank
    # Near its constraint a group moves along the normal. Far from it, as under a tiny weight,
    # the linearization fails, and each column moves by itself to where b says it belongs.
    near = (np.abs(pulls - 1) < 0.1) & (active | (pulls > 1))
    far = ~near & (active | free | (pulls > 1))
    columns, groups = np.flatnonzero(np.repeat(far, norm.sizes)), np.flatnonzero(near)
    target = norm.balance_near(product, b, pulls)
    direction = norm.dual_gradient(product, pulls)
    normals = combine_groups(sub.X, direction, norm.starts, groups)
    if len(columns):
        normals = np.concatenate([normals.T, sub.X[:, columns].T]).T
    return normals, np.concatenate([pulls[groups] - 1, (product - target)[columns]])
