"""Rough prices of the solver's operations, in matrix entries read by a matrix-vector product.

Choices are made by these counts and never by a clock, so that a fit is repeatable.
"""

import math

# A factorization or a matrix-matrix product does about this many flops in the time of one entry.
_FLOPS_PER_ENTRY = 30
# On the few hundred rows that SQP serves, it is this many.
_SINGLE_FLOPS_PER_ENTRY = 8
# The interpreter's share of a dozen array operations, and the prox's share per row.
_CALLS, _PER_ROW = 60_000, 40
# The interpreter's share of a look at the gap, and a kink in the simplex method's line search.
LOOK, KINK = 1_500_000, 800
# The interpreter's share of a whole solve, beyond its looks.
SOLVE = 6 * LOOK
# The most that pivots may cost without a pause, so that Ctrl-C is heard soon.
PIVOT_BURST = 2e9
# A tableau's spare columns add this much to the price of a pivot, or are so many if that is more.
_SPARE_PRICE, _LEAST_SPARE = 30_000, 20
# A solve from nothing costs about this many of those that start from a forecast.
_COLD = 3

CG_STEP_LIMIT = 1000
_CG_EXPECTED_STEPS = 300
_NEWTON_STEPS_TO_FINISH = 36


def admm_step(n: int, width: int) -> float:
    """One ADMM step on n rows and ``width`` columns."""
    return 2 * n * width + min(n, width) ** 2 / 2 + _PER_ROW * n


def linear_solves(n: int, width: int, active: int, tied: int) -> dict[str, float]:
    """Each linear solver, given the active columns and the rows tied to an earlier one."""
    gram_rows = tied if width <= n else tied + n  # a narrow set's Gram matrix is kept
    return {
        "woodbury": active**2 * (gram_rows + active / 3) / _FLOPS_PER_ENTRY + 4 * tied * active,
        "direct": n**2 * (active + n / 3) / _FLOPS_PER_ENTRY + 4 * n * active,
        "cg": _CG_EXPECTED_STEPS * (2 * n * width + _CALLS),
    }


def newton_step(n: int, width: int, active: int) -> float:
    """One Newton step with its line search. Near a solution about ``active`` rows are tied."""
    solve = min(linear_solves(n, width, active, min(active, n)).values())
    return solve + 4 * n * width + 4 * _PER_ROW * n + 8 * _CALLS


def finish_by_palm(n: int, width: int, active: int) -> float:
    """A typical one, after ADMM."""
    return _NEWTON_STEPS_TO_FINISH * newton_step(n, width, active)


def whole_solve(n: int, width: int) -> float:
    """A solve that needs PALM, beyond its ADMM steps."""
    return finish_by_palm(n, width, width) + 10 * LOOK


def repair(n: int, width: int, groups: int) -> float:
    """One repaired bound with this many active groups."""
    factorization = groups**2 * (n + groups / 3) / 10
    return factorization + 4 * n * width + 8 * n * groups + 2 * _PER_ROW * n + 6 * _CALLS


def pivot(n: int, width: int) -> float:
    """One pivot of the simplex method, without the kinks that it passes."""
    return 1.2 * n * width + 130 * (n + width)


def tableau_width(n: int, active: int) -> int:
    """The columns of a tableau that is to last for several alphas."""
    return active + max(int(_SPARE_PRICE / (pivot(n, 1) - pivot(n, 0))), _LEAST_SPARE)


def tableau(n: int, width: int, active: int) -> float:
    """Setting up the simplex method."""
    return (active**2 / 3 + n * width) * active / 5 + 30 * n * width + LOOK


def pivots_from_ties(n: int, width: int, active: int, tied: int) -> float:
    """The simplex method from ADMM's point. The more ties it must choose among, the longer."""
    spare = max(tied - active, 0)
    count = (active + 5) * (0.3 + 1.5 * math.log1p(3 * spare / (active + 5)))
    kinks = 100 * spare + n**2 / 100
    return tableau(n, width, active) + count * pivot(n, width) + kinks * KINK


def pivots_from_vertex(n: int, width: int, active: int, distance: float) -> float:
    """The simplex method from the solution at an alpha whose logarithm is so much larger."""
    swaps = 0.4 * n**2 * distance
    count = (active + 5) * 0.5 * math.log1p(swaps / (active + 5))
    return count * pivot(n, width) + swaps * KINK + LOOK


def model_is_cheap(entries: int, width: int) -> bool:
    """Whether minimizing a quadratic model on so many columns costs less than a pass over X."""
    return width**3 / _FLOPS_PER_ENTRY + 100 * width**2 <= entries + LOOK


def _sqp_step(n: int, groups: int) -> float:
    """One ADMM step on SQP's quadratic program."""
    return n**2 + 2 * n * groups + 3 * groups**2 + _PER_ROW * n


def _sweep(n: int, width: int, groups: int) -> float:
    """SQP's look at its columns, in double precision."""
    return 3 * n * width + 4 * n * groups + 5 * _CALLS


def sqp_burst(n: int, width: int, groups: int) -> int:
    """The ADMM steps between two sweeps: half a sweep's cost, within limits."""
    return max(5, min(int(_sweep(n, width, groups) / _sqp_step(n, groups) / 2), 12))


def sqp_round(n: int, width: int, groups: int) -> float:
    """A sweep, and the steps after it."""
    return _sweep(n, width, groups) + sqp_burst(n, width, groups) * _sqp_step(n, groups)


def sqp_fit(n: int, width: int, groups: int) -> float:
    """A typical fit by SQP: some rounds, a program, and a share of a Hessian with its factor."""
    program = n * groups * (n + 2 * groups) + 2 * groups**3
    flops = 1.5 * program + n**2 * (width + n / 2) / 6
    return 5 * sqp_round(n, width, groups) + flops / _SINGLE_FLOPS_PER_ENTRY + 4 * LOOK


def far_pivots_pay(n: int, p: int, distance: float) -> bool:
    """Whether pivots lead to a crowded lasso for less than a solve from nothing."""
    active = min(n, p)
    width = min(2 * active, p)
    return pivots_from_vertex(n, width, active, distance) <= _COLD * fit_on_path(n, width)


def fit_on_path(n: int, width: int) -> float:
    """A typical whole solve from a forecast, which ADMM finishes."""
    setup = 16 * n * width + min(n, width) ** 3 / 2 / _SINGLE_FLOPS_PER_ENTRY
    return 50 * admm_step(n, width) + setup + 20 * LOOK


def steps_like_a_repair(n: int, width: int, groups: int) -> int:
    """The ADMM steps that cost as much as a compiled repair's factorization, twice over."""
    return 0 if groups >= n else int(groups**2 * (n + groups / 3) / 5 / admm_step(n, width))
