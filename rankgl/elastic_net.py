"""The estimator for the best predictions."""

from dataclasses import replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ._fitting.grid import alpha_grid
from ._fitting.searching import SearchingModel, splits_of
from ._fitting.training import Recipe, Training
from ._input.groups import Groups
from ._solver import Options
from ._support.arguments import check_number
from ._support.types import Seed
from ._tuning.cross_validation import Grid, Style
from .penalties import _Penalty
from .scores import _Scores

__all__ = ["RankElasticNetCV"]

# Collinear columns with little noise want a tiny alpha. Other searches stop long before it.
_MIN_RATIO = 1e-4


class RankElasticNetCV(SearchingModel):
    """Rank regression with alpha and ridge chosen together, for the best predictions.

    It cross-validates a path for each of a few ridges, from the lasso to nearly pure ridge, and so
    finds out whether the signal lies in few columns or in many. Where a large ridge wins, the model
    uses most of the columns.

    Parameters
    ----------
    penalty : {"group", "l1"}, GroupLasso, L1 or SparseGroupLasso, default="group"
        As for `RankRegressor`. Its own ``ridge`` must be 0.
    ridges : list of float, default=(0, 3, 30, 1000)
        The values of the penalty's ``ridge`` to try. See `GroupLasso`.
    alphas : int or array, default=30
        How many alphas to try for each ridge, or the alphas themselves, as for `RankRegressorCV`.
    alpha_min_ratio : float, optional
        With a count, the last alpha over the first is this over ``1 + ridge``. The default is 1e-4.
    groups, cv, n_jobs, scores, standardize, unknown, jitter, leverage, random_state
        As for `RankRegressorCV`.
    tol, max_iter, verbose
        As for `RankRegressorCV`.

    Attributes
    ----------
    alpha_, ridge_ : float
        The least ridge that comes within 0.5% of the best held-out loss, since it uses the fewest
        columns, and its best alpha. ``coef_`` and the other attributes of a one-stage
        `RankRegressor` come from a certified fit to all rows with them.
    ridges_ : ndarray of shape (m,)
        The ridges, in increasing order.
    alphas_, loss_path_ : list of m ndarrays
        For each ridge, as in `RankRegressorCV`. Their lengths differ, since each search stops by
        itself.

    Examples
    --------
    >>> import numpy as np
    >>> from rankgl import RankElasticNetCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 60))
    >>> dense, sparse = 0.3 * X.sum(axis=1), 3 * X[:, 0]
    >>> noise = rng.standard_t(3, size=100)
    >>> [RankElasticNetCV().fit(X, signal + noise).ridge_ for signal in (dense, sparse)]
    [1000.0, 0.0]
    """

    def __init__(
        self,
        penalty: str | _Penalty = "group",
        *,
        groups: Groups = None,
        ridges: ArrayLike = (0, 3, 30, 1000),
        alphas: int | ArrayLike = 30,
        alpha_min_ratio: float | None = None,
        cv: Any = 5,
        n_jobs: int | None = None,
        scores: _Scores = "wilcoxon",
        standardize: bool = True,
        unknown: Literal["average", "error"] = "average",
        jitter: float | Literal["auto"] | None = "auto",
        leverage: Literal["codes"] | None = "codes",
        random_state: Seed = 0,
        tol: float = 1e-6,
        max_iter: int = 1000,
        verbose: int = 0,
    ) -> None:
        self.penalty = penalty
        self.groups = groups
        self.ridges = ridges
        self.alphas = alphas
        self.alpha_min_ratio = alpha_min_ratio
        self.cv = cv
        self.n_jobs = n_jobs
        self.scores = scores
        self.standardize = standardize
        self.unknown = unknown
        self.jitter = jitter
        self.leverage = leverage
        self.random_state = random_state
        self.tol = tol
        self.max_iter = max_iter
        self.verbose = verbose

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        *,
        clusters: ArrayLike | None = None,
    ) -> "RankElasticNetCV":
        """Choose alpha and ridge, and fit with them. The arguments are `RankRegressorCV.fit`'s."""
        self._keep_iterators()
        options, ridges = Options(self.tol, self.max_iter), self._ridges()
        training = Recipe.of(self).training_to_fit(X, y, sample_weight, clusters)
        grids = self._grids(training, ridges)
        splits = splits_of(self.cv, X, training, groups, clusters)
        chosen, searches = self._search(training, grids, splits, options)
        self.ridge_, self.ridges_ = ridges[chosen], np.array(ridges)
        self.alphas_ = [search.alphas for search in searches]
        self.loss_path_ = [search.losses for search in searches]
        return self

    def _ridges(self) -> list[float]:
        given: Any = self.ridges
        if np.ndim(given) != 1 or not len(given):
            raise ValueError(f"ridges must be a list of numbers; got {given!r}.")
        return sorted({check_number("Each of ridges", ridge, positive=False) for ridge in given})

    def _grids(self, training: Training, ridges: list[float]) -> list[Grid]:
        problem, ratio = training.problem, self.alpha_min_ratio
        if problem.ridge:
            raise ValueError(
                "The penalty has a ridge, but that is to be chosen. Give it in ridges."
            )
        if problem.partition.sources is not None:
            raise ValueError("OverlappingGroupLasso takes no ridge. Use RankRegressorCV with it.")
        counted = isinstance(self.alphas, Integral)
        alphas = alpha_grid(
            training, self.alphas, _MIN_RATIO if counted and ratio is None else ratio
        )
        if not counted:
            return [Grid(replace(problem, ridge=ridge), alphas, Style(False)) for ridge in ridges]
        # The fits differ least at the smallest alphas, so one will do to look for a late dip.
        return [
            Grid(
                replace(problem, ridge=ridge),
                alphas / np.geomspace(1, 1 + ridge, len(alphas)),
                Style(thrifty=True, wary=ridge == ridges[0]),
            )
            for ridge in ridges
        ]
