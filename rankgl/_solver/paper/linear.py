"""The Newton system (51), solved in the three ways of the paper's Appendix C.

The paper chooses among them by the rank r of (67). Here each is priced, and the cheapest is taken.
Its Woodbury matrix has a row for each block of ties. Here those blocks are inverted in closed
form, which leaves a matrix on the active columns alone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, blas
from scipy.sparse.linalg import LinearOperator, cg

from ..._objective.loss import Ties
from ..._objective.norm import Shrinkage
from ..._ssn import (
    add_blocks,
    add_inverse_jacobian,
    design_factor,
    scale_blocks,
    submatrix,
    tie_contrasts,
    times_jacobian,
)
from ..._support.blas import cholesky_solve, gram
from ..._support.memory import memory_limit, require_bytes, solve_bytes
from ..._support.types import Floats
from .. import costs
from ..subproblem import Subproblem

_CG_STEP_LIMIT, _CG_EXPECTED_STEPS = 1000, 300


@dataclass(frozen=True)
class NewtonMatrix:
    """(50): ``D + sigma_b X V X'``, where ``D = eps I + sigma_s B`` inverts in closed form."""

    sub: Subproblem
    ties: Ties
    shrinkage: Shrinkage
    sigma_s: float
    sigma_b: float
    eps: float

    def times(self, v: Floats) -> Floats:
        """The product with a vector."""
        moved = times_jacobian(self.sub.correlate(v), *self.shrinkage)
        blocks = scale_blocks(v, *self.ties, self.sigma_s + self.eps, self.eps)
        return blocks + self.sigma_b * self.sub.times(moved)

    def solve_blocks(self, v: Floats) -> Floats:
        """``D^-1 v``."""
        return scale_blocks(v, *self.ties, 1 / (self.sigma_s + self.eps), 1 / self.eps)


def direct(H: NewtonMatrix, rhs: Floats) -> Floats:
    """Form the n by n matrix and factor it."""
    n = H.sub.n
    require_bytes(
        _direct_bytes(H.sub),
        f"The direct linear solver's matrix of {n:,} by {n:,}",
        'Use linear_solver="auto".',
    )
    matrix = gram(design_factor(H.sub.X, *H.shrinkage).T)
    matrix *= H.sigma_b
    add_blocks(matrix, *H.ties, H.sigma_s, H.eps)
    return cholesky_solve(matrix, rhs)


def _direct_bytes(sub: Subproblem) -> int:
    return 8 * sub.n**2 + solve_bytes(sub.n, sub.width)


def woodbury(H: NewtonMatrix, rhs: Floats) -> Floats:
    """Factor ``V^-1 / sigma_b + A' D^-1 A`` on the active columns A (Sherman-Morrison-Woodbury).

    ``A' D^-1 A`` is a multiple of their Gram matrix plus a correction from the tied rows alone.
    """
    sub, (columns, bounds, diagonal, spike) = H.sub, H.shrinkage
    along = 1 / (H.sigma_s + H.eps)
    if sub.width <= sub.n:
        matrix = submatrix(sub.columns.gram, columns, along)
    else:
        matrix = along * gram(sub.X[:, columns])
    contrasts = tie_contrasts(sub.X, columns, *H.ties)
    if len(contrasts):
        extra = H.sigma_s * along / H.eps
        matrix = blas.dsyrk(extra, contrasts, beta=1.0, c=matrix, trans=1, overwrite_c=True)
    add_inverse_jacobian(matrix, bounds, diagonal, spike, 1 / H.sigma_b)
    inner = np.zeros(sub.width)
    inner[columns] = cholesky_solve(matrix, sub.correlate(H.solve_blocks(rhs))[columns])
    return H.solve_blocks(rhs - sub.times(inner))


def conjugate_gradients(H: NewtonMatrix, rhs: Floats, rtol: float = 1e-4) -> Floats:
    """Iterate with products alone, preconditioned by D. Any iterate is a descent direction."""
    n = len(rhs)
    solution, _ = cg(
        LinearOperator((n, n), H.times, dtype=float),
        rhs,
        rtol=rtol,
        maxiter=_CG_STEP_LIMIT,
        M=LinearOperator((n, n), H.solve_blocks, dtype=float),
    )
    return np.asarray(solution)


SOLVERS: dict[str, Callable[[NewtonMatrix, Floats], Floats]] = {
    "direct": direct,
    "woodbury": woodbury,
    "cg": conjugate_gradients,
}


def solve(H: NewtonMatrix, rhs: Floats, method: str) -> Floats:
    """``H^-1 rhs`` by the named method, or by the cheapest one for "auto"."""
    active = len(H.shrinkage.columns)
    if not active:
        return H.solve_blocks(rhs)
    if method == "auto":
        tied = H.sub.n + 1 - len(H.ties.bounds)
        prices = solver_prices(H.sub.n, H.sub.width, active, tied)
        if _direct_bytes(H.sub) > memory_limit():
            del prices["direct"]
        method = min(prices, key=prices.__getitem__)
    try:
        return SOLVERS[method](H, rhs)
    except LinAlgError:  # rounding made the matrix indefinite
        return conjugate_gradients(H, rhs)


def solver_prices(n: int, width: int, active: int, tied: int) -> dict[str, float]:
    """Each linear solver's, given the active columns and the rows tied to an earlier one."""
    gram_rows = tied if width <= n else tied + n  # a narrow set's Gram matrix is kept
    return {
        "woodbury": active**2 * (gram_rows + active / 3) / costs.FLOPS_PER_ENTRY
        + 4 * tied * active,
        "direct": n**2 * (active + n / 3) / costs.FLOPS_PER_ENTRY + 4 * n * active,
        "cg": _CG_EXPECTED_STEPS * (2 * n * width + costs.CALLS),
    }
