"""The lasso tables and the KEEL sets: rankgl, its PALM alone, and PPMM."""

from collections.abc import Callable
from functools import partial
from itertools import product

from rankgl import datasets, simulate_alpha, solve
from rankgl._support.types import Floats

from . import keel
from .clock import timed
from .judge import Instance
from .ledger import Key, Ledger
from .plan import TOL, Plan, Shape
from .ppmm import ppmm

TABLES = ("lasso-C3", "lasso-C2-S3", "lasso-C3-S4", "keel")
_Pair = tuple[Floats, Floats]


def _rankgl(X: Floats, y: Floats, alpha: float, tol: float, aids: bool = True) -> _Pair:
    result = solve(X, y, "l1", alpha, tol=tol, working_sets=aids, admm_start=aids)
    return result.coef, result.dual_coef


SOLVERS = {"rankgl": _rankgl, "PALM alone": partial(_rankgl, aids=False), "PPMM": ppmm}


def measure(table: str, plan: Plan, ledger: Ledger) -> None:
    """Solve whatever the ledger lacks."""
    for case, load in _cases(table, plan).items():
        keys = [Key(table, case, name) for name in SOLVERS]
        keys = [key for key in keys if ledger.lacks(key, plan.time_limit)]
        if keys:
            X, y = load()
            problem = Instance(X, y, simulate_alpha(X, "l1", standardize=False))
            for key in keys:
                ledger.add(key, **_solve(key.method, problem, plan.time_limit))


def _cases(table: str, plan: Plan) -> dict[str, Callable[[], _Pair]]:
    """What draws or reads each case's X and y."""
    if table == "keel":
        return {name: partial(keel.load, plan.keel, name) for name in plan.keel_sets or keel.SETS}
    _, covariance, *signals = table.split("-")
    shapes = plan.large_lasso_shapes if signals else [plan.lasso_shape]
    return {
        f"{signal} {noise} {n}x{p}": partial(_draw, (n, p), covariance, signal, noise)
        for signal, (n, p), noise in product(signals or ["S3", "S4"], shapes, plan.noises)
    }


def _draw(shape: Shape, covariance: str, signal: str, noise: str) -> _Pair:
    return datasets.make_regression(
        *shape, covariance=covariance, signal=signal, noise=noise, random_state=0
    )[:2]


def _solve(method: str, problem: Instance, time_limit: float) -> dict[str, float]:
    (n, p), call = problem.X.shape, SOLVERS[method]
    known = {"n": n, "p": p, "alpha": problem.alpha}
    try:
        (coef, z), seconds = timed(
            partial(call, problem.X, problem.y, problem.alpha, TOL), time_limit
        )
    except TimeoutError:
        return known | {"timed_out": time_limit}
    primal, dual = problem.objective(coef), problem.lower_bound(z)
    return known | {
        "seconds": seconds,
        "gap": (primal - dual) / primal,
        "relgap": abs(primal - dual) / (1 + abs(primal) + abs(dual)),
        "kkt": problem.kkt_residual(coef, z),
    }
