"""What fits return. A pickled estimator holds these, so their fields stay plain."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

from numpy.typing import NDArray

from ._support.types import Floats, Indices

__all__ = ["Iteration", "Refinement", "SolveResult"]


@dataclass(frozen=True)
class Iteration:
    """One iteration on a working set: a run of an accelerator's steps, or an outer step of PALM.

    Attributes
    ----------
    method : {"interior", "bfgs", "sqp", "admm", "simplex", "palm"}
    steps : int
        BFGS or ADMM steps, pivots, or the Newton steps of PALM or the interior point method. Those
        of SQP are ADMM's on its programs.
    working_columns, active_columns : int
        The size of the working set, and the nonzero coefficients in it.
    objective : float
        The objective at this iterate.
    set_gap : float
        The relative duality gap of the problem restricted to the working set. It proves nothing
        about the columns outside.
    """

    method: Literal["interior", "bfgs", "sqp", "admm", "simplex", "palm"]
    steps: int
    working_columns: int
    active_columns: int
    objective: float
    set_gap: float


@dataclass(frozen=True, eq=False)
class SolveResult:
    """The best iterate of a solve, and the proof of how good it is.

    Attributes
    ----------
    status : {"converged", "max_iter", "stalled"}
        Only "converged" certifies ``gap <= tol``. "stalled" means that progress ceased, as it
        does when ``tol`` is below what rounding allows.
    coef : ndarray of shape (p,)
        The slopes. Inactive groups are exactly 0.
    intercept : float
        The median of ``y - X @ coef``, or its q-quantile under ``Quantile(q)``.
    dual_coef : ndarray of shape (n,)
        A feasible dual point z.
    primal_objective, dual_objective : float
        The objective at ``coef``, and ``-y @ z`` less any charge for a ridge. The optimum lies
        between them.
    gap : float
        Their difference over ``primal_objective``, for the whole problem.
    kkt_residual : float
        The residual on which Lin, Shi, Xiao and Zhang stop. It depends on the units of y.
    n_iter : int
        The iterations that ``max_iter`` limits: the length of ``history``.
    n_outer, n_newton, n_admm : int
        PALM's outer iterations, its Newton steps, and the warm start's ADMM steps.
    n_passes : int
        Products ``X'z`` taken to check the whole problem.
    history : tuple of Iteration
    total_passes : float
        All that the call read of X, in units of X: those products, the simulation, standardizing,
        checks, and gathering columns. From a Dask array, a gather counts as the chunks that it
        touches. Along a path it is a running total. NaN in a model stored before it was counted.
    latent_coef : ndarray or None
        Under `OverlappingGroupLasso`, each group's own slopes, which add up to ``coef``. The groups
        are in the order of their weights, and each one's columns in the order of X.
    """

    status: Literal["converged", "max_iter", "stalled"]
    coef: Floats = field(repr=False)
    intercept: float
    dual_coef: Floats = field(repr=False)
    primal_objective: float
    dual_objective: float
    gap: float
    kkt_residual: float
    n_iter: int
    n_outer: int
    n_newton: int
    n_admm: int
    n_passes: int
    history: tuple[Iteration, ...] = field(repr=False)
    total_passes: float = math.nan
    latent_coef: Floats | None = field(default=None, repr=False)

    @property
    def _grouped_coef(self) -> Floats:
        """The slopes that the penalty's groups part among themselves."""
        return self.coef if self.latent_coef is None else self.latent_coef

    @property
    def n_pivots(self) -> int:
        """The pivots of the simplex method, which may finish a lasso in place of PALM."""
        return sum(step.steps for step in self.history if step.method == "simplex")

    @property
    def converged(self) -> bool:
        """Whether the fit is certified to ``tol``."""
        return self.status == "converged"


@dataclass(frozen=True, eq=False)
class Refinement:
    """The candidates that a second stage compared, and its choice.

    Attributes
    ----------
    method : {"grow", "select", "scad", "mcp"}
    weights : ndarray
        The final fit's weight on each group, in the order that `GroupLasso` takes. With these and
        ``alpha_``, a fit of one stage solves the same problem.
    criterion, n_columns : ndarray
        Each candidate's criterion, and how many of the penalized columns it uses. Lower is better.
        It is GCV under "grow", a sum of log p-values under "select", and HBIC under "scad" and
        "mcp": see docs/method.md.
    alphas : ndarray or None
        Each candidate's alpha. Under "select" there is none: candidate k is the k leading groups.
    chosen : int
        The position of the candidate that was taken.
    added : ndarray or None
        Under "grow" and "select", the labels of the active groups that the first stage lacked, in
        the order in which they joined. None in a model stored before these were sought.
    p_values : ndarray or None
        For each of those, the rank score test given the groups before it. These are not adjusted
        for the search: with G groups, one below 0.1 / G is beyond chance. A group with less
        evidence is there because it revealed a later one.
    """

    method: str
    weights: Floats = field(repr=False)
    criterion: Floats
    n_columns: Indices
    alphas: Floats | None
    chosen: int
    added: NDArray[Any] | None = None
    p_values: Floats | None = None
