"""What a Python user would otherwise run: CVXPY with Clarabel, and HiGHS."""

from functools import partial

from rankgl import SolveResult, datasets, simulate_alpha, solve

from . import pairwise
from .clock import timed
from .judge import Instance
from .ledger import Key, Ledger
from .plan import TOL, Plan, Shape

TABLES = ("general",)
# Each model's covariance, signal and group size, and the solvers that can take it.
MODELS = {
    "lasso": ("C3", "S3", 1, ("rankgl", "Clarabel", "HiGHS")),
    "group lasso": ("C1", "S1", 20, ("rankgl", "Clarabel")),
}


def _rankgl(problem: Instance, tol: float) -> SolveResult:
    return solve(problem.X, problem.y, "group", problem.alpha, groups=problem.size, tol=tol)


_SOLVERS = {
    "rankgl": lambda problem, time_limit: _rankgl(problem, TOL).coef,
    "Clarabel": pairwise.clarabel,
    "HiGHS": pairwise.highs,
}


def measure(table: str, plan: Plan, ledger: Ledger) -> None:
    """Solve whatever the ledger lacks. After a time-out, a solver skips the larger sizes."""
    for model, (*_, solvers) in MODELS.items():
        for name in solvers:
            for shape in plan.general_shapes:
                key = key_of(model, shape, name)
                if ledger.lacks(key, plan.time_limit):
                    ledger.add(key, **_solve(name, _draw(model, shape), plan.time_limit))
                if "timed_out" in ledger.get(key):
                    break


def key_of(model: str, shape: Shape, solver: str) -> Key:
    return Key("general", f"{model} {shape[0]}x{shape[1]}", solver)


def _draw(model: str, shape: Shape) -> Instance:
    covariance, signal, size, _ = MODELS[model]
    X, y, _, _ = datasets.make_regression(
        *shape, covariance=covariance, signal=signal, noise="E5", random_state=0
    )
    return Instance(X, y, simulate_alpha(X, groups=size, standardize=False), size)


def _solve(solver: str, problem: Instance, time_limit: float) -> dict[str, float]:
    try:
        coef, seconds = timed(partial(_SOLVERS[solver], problem, time_limit), time_limit)
    except TimeoutError:
        return {"timed_out": time_limit}
    floor = problem.lower_bound(_rankgl(problem, 1e-10).dual_coef)
    return {"seconds": seconds, "excess": problem.objective(coef) / floor - 1}
