"""Values of alpha that need no cross-validation."""

from typing import Any, Literal

from numpy.typing import ArrayLike

from ._fitting.grid import entry_alphas
from ._fitting.training import Recipe
from ._input.groups import Groups
from ._solver.paper.simulation import Simulation
from ._support.progress import Progress
from ._support.types import Seed
from .penalties import _Penalty
from .scores import _Scores

__all__ = ["alpha_max", "simulate_alpha"]


def simulate_alpha(
    X: Any,
    penalty: str | _Penalty = "group",
    *,
    groups: Groups = None,
    scores: _Scores = "wilcoxon",
    sample_weight: ArrayLike | None = None,
    standardize: bool = True,
    alpha_level: float = 0.1,
    alpha_safety: float = 1.01,
    n_draws: int = 500,
    random_state: Seed = 0,
    verbose: int = 0,
) -> float:
    """The alpha that ``RankRegressor(alpha="auto")`` uses. It depends on neither y nor X's means.

    If y is unrelated to the penalized columns, a fit at this alpha selects none of them with
    probability about ``1 - alpha_level`` or more.

    Parameters
    ----------
    X : array, memory map, Dask array, sparse matrix or data frame of shape (n, p)
    penalty, groups, scores, sample_weight, standardize, verbose
        As for `RankRegressor`.
    alpha_level : float, default=0.1
        The share of draws whose gradient may exceed the quantile.
    alpha_safety : float, default=1.01
        The factor on that quantile.
    n_draws : int, default=500
        The number of random rankings.
    random_state : int, Generator, RandomState or None, default=0
        The seed. None takes a fresh one, and leaves NumPy's global state alone.
    """
    simulation = Simulation(alpha_level, alpha_safety, n_draws, random_state)
    problem = Recipe(penalty, groups, scores, standardize).problem(X, sample_weight)
    return simulation.alpha(problem, Progress(verbose))


def alpha_max(
    X: Any,
    y: ArrayLike,
    penalty: str | _Penalty = "group",
    *,
    groups: Groups = None,
    scores: _Scores = "wilcoxon",
    sample_weight: ArrayLike | None = None,
    standardize: bool = True,
    jitter: float | Literal["auto"] | None = "auto",
    leverage: Literal["codes"] | None = "codes",
) -> float:
    """An alpha from which on every penalized coefficient is 0.

    It is the least such alpha if no ties are left in y and every group is penalized. Otherwise the
    loss may have many subgradients there, and this is the upper bound that one of them gives.

    Parameters
    ----------
    X : array, memory map, Dask array, sparse matrix or data frame of shape (n, p)
    y : array of shape (n,)
    penalty, groups, scores, sample_weight, standardize, jitter, leverage
        As for `RankRegressorCV`.
    """
    recipe = Recipe(penalty, groups, scores, standardize, leverage=leverage, jitter=jitter)
    return float(entry_alphas(recipe.training(X, y, sample_weight)).max(initial=0.0))
