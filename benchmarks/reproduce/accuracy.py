"""The four accuracy tables: nine estimators on the paper's 24 simulated cells."""

from collections.abc import Callable
from functools import cache, partial
from itertools import product

from sklearn.model_selection import KFold

from rankgl import RankElasticNetCV, RankRegressor, RankRegressorCV, datasets, metrics
from rankgl._support.types import Floats
from rankgl.penalties import GroupLasso
from rankgl.scores import Quantile

from . import peers
from .clock import timed
from .ledger import Key, Ledger
from .peers import Fit
from .plan import Plan

TABLES = tuple(f"accuracy-{c}-{s}" for c, s in product(["C1", "C2"], ["S1", "S2"]))
GROUP_SIZE, RIDGE = 20, 10
QUANTILE_RATIO, QUANTILE_TOL = 0.1, 1e-4
# The paper and the rivals penalize the columns as they are drawn.
AS_IN_THE_PAPER = {"standardize": False}


def _rank(X: Floats, y: Floats, size: int, refine: str | None = None, ridge: float = 0) -> Fit:
    model = RankRegressor(GroupLasso(size, ridge=ridge), refine=refine, **AS_IN_THE_PAPER).fit(X, y)
    return Fit(model.coef_, model.alpha_, model.result_.converged)


def _quantile(X: Floats, y: Floats, size: int, level: float) -> Fit:
    model = RankRegressorCV(
        groups=size,
        scores=Quantile(level),
        alphas=peers.ALPHAS,
        alpha_min_ratio=QUANTILE_RATIO,
        tol=QUANTILE_TOL,
        cv=KFold(peers.FOLDS),
        **AS_IN_THE_PAPER,
    ).fit(X, y)
    at_end = bool(model.alpha_ == model.alphas_[-1])
    return Fit(model.coef_, model.alpha_, model.result_.converged, at_end)


def _elastic_net(X: Floats, y: Floats, size: int) -> Fit:
    model = RankElasticNetCV(groups=size, cv=KFold(peers.FOLDS)).fit(X, y)
    return Fit(model.coef_, model.alpha_, model.result_.converged)


_Method = Callable[[Floats, Floats, int], Fit]
_SIMULATED: dict[str, _Method] = {
    "rank group": _rank,
    "rank group, select": partial(_rank, refine="select"),
    "rank group, ridge": partial(_rank, ridge=RIDGE),
    "rank lasso": lambda X, y, size: _rank(X, y, 1),
}
_CROSS_VALIDATED: dict[str, _Method] = {
    "elastic net": _elastic_net,
    "least squares": peers.least_squares,
    "huber": peers.huber,
    "quantile 0.25": partial(_quantile, level=0.25),
    "quantile 0.5": partial(_quantile, level=0.5),
}


def measure(table: str, plan: Plan, ledger: Ledger) -> None:
    """Fit whatever the ledger lacks."""
    _, covariance, signal = table.split("-")
    for noise, seed in product(plan.noises, range(max(plan.draws, plan.rival_draws))):
        methods = _SIMULATED if seed < plan.draws else {}
        methods = methods | (_CROSS_VALIDATED if seed < plan.rival_draws else {})
        keys = [Key(table, noise, name, seed) for name in methods]
        keys = [key for key in keys if ledger.lacks(key, plan.time_limit)]
        if not keys:
            continue
        _compile_peers()
        X, y, truth, _ = datasets.make_regression(
            *plan.accuracy_shape,
            covariance=covariance,
            signal=signal,
            noise=noise,
            random_state=seed,
        )
        for key in keys:
            try:
                call = partial(methods[key.method], X, y, GROUP_SIZE)
                fit, seconds = timed(call, plan.time_limit, repeats=1)
            except TimeoutError:
                ledger.add(key, timed_out=plan.time_limit)
                continue
            ledger.add(
                key,
                seconds=seconds,
                alpha=fit.alpha,
                l2=metrics.l2_error(truth, fit.coef),
                model_error=metrics.model_error(truth, fit.coef, X),
                false_positives=metrics.false_positives(truth, fit.coef),
                false_negatives=metrics.false_negatives(truth, fit.coef),
                converged=fit.converged,
                at_end_of_grid=fit.at_end_of_grid,
            )


@cache
def _compile_peers() -> None:
    """Let Numba compile skglm's solver off the clock."""
    X, y, _, _ = datasets.make_regression(50, 40, random_state=0)
    for method in (peers.least_squares, peers.huber):
        method(X, y, GROUP_SIZE)
