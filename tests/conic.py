"""A problem of `reference`, solved through CVXPY by Clarabel, a general conic solver."""

import warnings

import cvxpy as cp
import numpy as np
from reference import parts


def clarabel(problem):
    """Clarabel's coefficients on the plain form, or None if it fails."""
    unit = np.abs(problem.y).mean() or 1.0
    b, residuals = cp.Variable(problem.X.shape[1]), cp.Variable(len(problem.y))
    cost = _loss_expression(problem, residuals)
    factors = problem.units / problem.scales
    if problem.lasso.any():
        cost += (problem.lasso * factors) @ cp.abs(b)
    singles = [(c[0], cut) for c, cut in problem.groups if len(c) == 1 and cut > 0]
    if singles:
        columns, cuts = map(np.array, zip(*singles, strict=True))
        cost += (cuts * factors[columns]) @ cp.abs(b[columns])
    for columns, cut in problem.groups:
        if len(columns) > 1 and cut > 0:
            cost += cp.norm(cp.multiply(cut * factors[columns], b[columns]))
    if problem.curvature.any():
        cost += cp.sum_squares(cp.multiply(np.sqrt(problem.curvature * unit / 2) * factors, b))
    constraints = [residuals == problem.X / problem.scales @ b - problem.y / unit]
    if problem.positive:
        constraints.append(b >= 0)
    if problem.excluded:
        constraints.append(b[problem.excluded] == 0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # accuracy is judged by the objective above
        try:
            cp.Problem(cp.Minimize(cost), constraints).solve(
                cp.CLARABEL,
                canon_backend=cp.SCIPY_CANON_BACKEND,
                tol_gap_abs=1e-12,
                tol_gap_rel=1e-10,
                tol_feas=1e-10,
            )
        except cp.SolverError:
            return None
    if b.value is None:
        return None
    coef = b.value * unit / problem.scales
    coef[problem.excluded] = 0
    return np.maximum(coef, 0) if problem.positive else coef


def assert_matches_clarabel(problem, result):
    ours, theirs = problem.objective(parts(result)), problem.objective(clarabel(problem))
    assert abs(ours - theirs) <= 2e-6 * theirs


def _loss_expression(problem, residuals):
    """By pairs, or as a sum of pinball losses, one for each kink of the step loss."""
    if problem.step_loss is None:
        first, second = np.triu_indices(len(problem.y), 1)
        shares = problem.v[first] * problem.v[second]
        return shares / shares.sum() @ cp.abs(residuals[first] - residuals[second])
    shares, levels, kinks = problem.v / problem.v.sum(), [problem.level], np.ones(1)
    if problem.level is None:  # whole-number weights put every row's edges on this grid
        count = round(problem.v.sum() / problem.v.min())
        assert np.allclose(shares * count, np.round(shares * count))
        levels = np.arange(1, count) / count
        kinks = -count * np.diff(np.r_[0, problem.step_loss(levels, 1 - levels), 0], 2)
    errors = cp.reshape(-residuals, (len(shares), 1), "F") - cp.Variable((1, len(levels)))
    return shares @ (cp.pos(-errors) @ kinks + errors @ (kinks * levels))
