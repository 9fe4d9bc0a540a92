"""The scikit-learn estimator."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from ._checks import check_flag, check_number, check_response
from ._groups import Columns, Groups
from ._inputs import is_polars_frame, read, read_like
from ._problem import Problem
from ._progress import Progress
from ._simulation import Simulation
from ._solver import Options, run, warn_unless_certified
from ._types import Floats, Seed
from .penalties import _as_penalty, _Penalty
from .scores import _Scores

__all__ = ["RankRegressor"]

# The layout of a pickled estimator. A change raises this, and migrates in __setstate__.
_FORMAT_VERSION = 2


class RankRegressor(RegressorMixin, BaseEstimator):
    """Sparse linear regression that resists heavy tails and outliers, and needs no tuning.

    It minimizes the mean of ``|r_i - r_j|`` over all pairs of residuals, plus ``alpha`` times a
    penalty, and proves how close to the minimum it came.

    Parameters
    ----------
    penalty : {"group", "l1"} or a penalty from `rankgl.penalties`, default="group"
    groups : optional
        The groups of ``penalty="group"``, in any spelling that `GroupLasso` takes. By default
        each column stands alone, and each factor of a data frame is one group.
    alpha : "auto" or float, default="auto"
        The strength of the penalty. "auto" simulates it, and 0 is plain rank regression.
    alpha_level, alpha_safety, n_draws, random_state
        The settings of `simulate_alpha`. With the defaults a fit is repeatable.
    standardize : bool, default=False
        Penalize as if every column had variance 1. ``coef_`` stays in the units of X.
    tol : float, default=1e-6
        The relative duality gap to reach.
    max_iter : int, default=1000
        The limit on iterations, each a burst of ADMM steps or an outer step of PALM.
    warm_start : bool, default=False
        Start from the coefficients of the last fit.
    verbose : int, default=0
        1 shows progress bars, and 2 a line per iteration.

    Attributes
    ----------
    coef_ : ndarray of shape (p,)
        The slopes, with one for each level of a factor. Inactive groups are exactly 0.
    named_coef_ : dict
        The slopes by column name, a factor's as ``"column=level"``.
    intercept_ : float
        The median residual.
    alpha_ : float
        The alpha that was used.
    active_groups_ : ndarray
        The labels of the groups with a nonzero slope, in order of first appearance.
    dual_coef_ : ndarray of shape (n,)
        The dual point that proves ``dual_gap_``.
    dual_gap_ : float
        A bound on the objective's relative distance from the minimum.
    n_iter_ : int
        The iterations taken: 0 if the starting point was already optimal.
    result_ : SolveResult
        The status, the counts of work and the history.
    n_features_in_, feature_names_in_
        As everywhere in scikit-learn.

    References
    ----------
    Lin, Shi, Xiao and Zhang, "Efficient Group Lasso Regularized Rank Regression with
    Simulation-Based Tuning", arXiv:2510.11546.

    Examples
    --------
    >>> from rankgl import RankRegressor, datasets
    >>> data = datasets.make_regression(200, 2000, covariance="C2", noise="E6", random_state=0)
    >>> RankRegressor(groups=data.groups).fit(data.X, data.y).active_groups_
    array([0])
    """

    def __init__(
        self,
        penalty: str | _Penalty = "group",
        *,
        groups: Groups = None,
        alpha: float | Literal["auto"] = "auto",
        alpha_level: float = 0.1,
        alpha_safety: float = 1.01,
        n_draws: int = 500,
        random_state: Seed = 0,
        scores: _Scores = "wilcoxon",
        standardize: bool = False,
        tol: float = 1e-6,
        max_iter: int = 1000,
        warm_start: bool = False,
        verbose: int = 0,
    ) -> None:
        self.penalty = penalty
        self.groups = groups
        self.alpha = alpha
        self.alpha_level = alpha_level
        self.alpha_safety = alpha_safety
        self.n_draws = n_draws
        self.random_state = random_state
        self.scores = scores
        self.standardize = standardize
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.verbose = verbose

    def fit(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> "RankRegressor":
        """Fit the model. If this raises, an earlier fit is left as it was.

        Parameters
        ----------
        X : array, sparse matrix or data frame of shape (n, p)
        y : array of shape (n,)
        sample_weight : array of shape (n,), optional
            A pair of rows counts by the product of their weights, so only ratios matter.

        Warns
        -----
        ConvergenceWarning
            If the gap was not brought within ``tol``. The best iterate is kept.
        """
        penalty, alpha = _as_penalty(self.penalty, self.groups), self._fixed_alpha()
        simulation = Simulation(
            self.alpha_level, self.alpha_safety, self.n_draws, self.random_state
        )
        options, progress = Options(self.tol, self.max_iter), Progress(self.verbose)
        warm = check_flag("warm_start", self.warm_start) and hasattr(self, "coef_")
        design, columns = read(X)
        features = BaseEstimator()  # holds scikit-learn's record of X until the fit has succeeded
        validate_data(features, X, skip_check_array=True)
        if is_polars_frame(X):
            features.feature_names_in_ = np.array(columns.variable_names, dtype=object)
        response = check_response(y, design.n)
        problem = Problem(design, columns, penalty, sample_weight, self.standardize, self.scores)
        if alpha is None:
            alpha = simulation.alpha(problem, progress)
        start = self.coef_ if warm and len(self.coef_) == design.p else None
        result = run(problem, response, alpha, options, progress, start)
        warn_unless_certified([result], options)

        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(vars(features), n_features_in_=columns.variable_count)
        self._variable_names, self._levels = columns.variable_names, dict(columns.levels)
        self.coef_: Floats = result.coef
        self.intercept_ = result.intercept
        self.alpha_ = alpha
        self.active_groups_ = problem.partition.labels[problem.partition.touched_by(result.coef)]
        self.dual_coef_ = result.dual_coef
        self.dual_gap_ = result.gap
        self.n_iter_ = result.n_iter
        self.result_ = result
        return self

    def predict(self, X: Any) -> Floats:
        """``X @ coef_ + intercept_``, with a data frame's factors coded as they were at fit."""
        columns = self._columns()
        if len(getattr(X, "shape", ())) == 2 and not is_polars_frame(X):
            validate_data(self, X, reset=False, skip_check_array=True)
        design = read_like(X, columns)
        if design.p != len(self.coef_):
            raise ValueError(
                f"X has {design.p} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )
        design.check_finite()
        return design.times(np.ascontiguousarray(self.coef_, dtype=np.float64)) + self.intercept_

    def get_support(self, indices: bool = False) -> NDArray[Any]:
        """Which columns of X the model uses, as a mask or ``indices``. A factor is one column."""
        mask = self._columns().variables().touched_by(self.coef_)
        return np.flatnonzero(mask) if indices else mask

    @property
    def named_coef_(self) -> dict[str, float]:
        """The slopes by column name, a factor's as ``"column=level"``."""
        return dict(zip(self._columns().names(), self.coef_.tolist(), strict=True))

    def _fixed_alpha(self) -> float | None:
        if not isinstance(self.alpha, str):
            return check_number("alpha", self.alpha, positive=False)
        if self.alpha != "auto":
            raise ValueError(f"alpha must be 'auto' or a number of 0 or more; got {self.alpha!r}.")
        return None

    def _columns(self) -> Columns:
        check_is_fitted(self)
        return Columns(self.n_features_in_, self._variable_names, self._levels)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format_version": _FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop("_format_version")
        if version > _FORMAT_VERSION:
            raise ValueError("This model was stored by a newer rankgl. Upgrade rankgl to open it.")
        if version == 1:
            state.update(scores="wilcoxon")
        super().__setstate__(state)
