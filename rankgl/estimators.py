"""The scikit-learn estimators."""

from copy import copy
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any, Literal

from numpy.typing import ArrayLike

from ._fitting.grid import alpha_grid
from ._fitting.model import RankModel
from ._fitting.resisting import run_resisting
from ._fitting.searching import SearchingModel, splits_of
from ._fitting.stages import run_stages
from ._fitting.training import Recipe, Training
from ._input.groups import Groups
from ._refinement import METHODS
from ._solver import Options
from ._solver.paper.simulation import Simulation
from ._support.arguments import check_choice, check_flag, check_number
from ._support.notices import warn
from ._support.progress import Progress
from ._support.types import Floats, Seed
from ._tuning.choice import Choice
from ._tuning.cross_validation import Grid, Style
from .penalties import SparseGroupLasso, _Penalty
from .result import Refinement
from .scores import _Scores

__all__ = ["RankRegressor", "RankRegressorCV"]


class RankRegressor(RankModel):
    """Sparse linear regression that resists heavy tails and outliers, and needs no tuning.

    It minimizes the mean of ``|r_i - r_j|`` over all pairs of residuals, plus ``alpha`` times a
    penalty, and proves how close to the minimum it came.

    Parameters
    ----------
    penalty : {"group", "l1"} or a penalty from `rankgl.penalties`, default="group"
        The group lasso, the lasso, or a penalty object, which can carry weights.
    groups : optional
        The groups of ``penalty="group"``, in any spelling that `GroupLasso` takes. By default
        each column stands alone, and each factor of a data frame is one group.
    alpha : "auto" or float, default="auto"
        The strength of the penalty. "auto" simulates it, and 0 is plain rank regression.
    alpha_level, alpha_safety, n_draws, random_state
        The settings of `simulate_alpha`. With the defaults a fit is repeatable.
    scores : {"wilcoxon", "normal", "sign"}, Quantile or function, default="wilcoxon"
        The loss, which is the pairwise one by default. See `rankgl.scores`.
    standardize : bool, default=True
        Penalize as if every column had variance 1. ``coef_`` stays in the units of X.
    unknown : {"average", "error"}, default="average"
        With "average", an empty cell or a NaN counts as its column's training median, and an empty
        or unseen level as its factor's mean effect, in ``fit`` and in ``predict``.
    jitter : "auto", float or None, default="auto"
        Ties in y, as in ratings or counts, pin the slopes to a grid. "auto" breaks them where they
        would, by noise as wide as the grid that depends on no seed. It never does so under sign or
        quantile scores. A number draws uniform noise of that width from ``random_state``.
    refine : {None, "grow", "select", "scad", "mcp"}, default=None
        A second stage. To predict, "grow" adds the groups that the first stage missed and relaxes
        the penalty. To find the true groups, "select" adds them too, and drops those that fail a
        test. "scad" and "mcp" refit with less penalty on strong groups.
    leverage : {"codes", "resist", None}, default="codes"
        The loss resists outliers in y alone. With "codes", a few cells that lie far beyond the rest
        of their column count as empty if y contradicts them, as it does a 99 in a rating. "resist"
        instead gives weight 0 to whole rows that are far out in X and contradict the others. None
        takes every cell as it is.
    tol : float, default=1e-6
        The relative duality gap to reach.
    max_iter : int, default=1000
        The limit on iterations, each a burst of ADMM steps or pivots, or an outer step of PALM.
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
        The median residual, or the q-quantile under ``Quantile(q)``.
    alpha_ : float
        The alpha that was used.
    jitter_ : float
        The width of the jitter that was added to y, or 0. The certificate is for that y.
    active_groups_ : ndarray
        The labels of the groups with a nonzero slope: as listed in a dict or in index lists, and
        otherwise in order of first appearance in X.
    row_weights_ : ndarray of shape (n,)
        The weights of the final fit: ``sample_weight`` or 1, and 0 for rows that are resisted.
        It is None in a model that was stored by a release without it.
    dual_coef_ : ndarray of shape (n,)
        The dual point that proves ``dual_gap_``.
    dual_gap_ : float
        A bound on the objective's relative distance from the minimum.
    n_iter_ : int
        The iterations taken: 0 if the starting point was already optimal.
    result_ : SolveResult
        The status, the counts of work and the history.
    first_stage_ : RankRegressor or None
        The fit before ``refine``. The attributes above are those of the final fit.
    refinement_ : Refinement or None
        The candidates that ``refine`` compared, the groups that it added and their evidence, and
        the final fit's weights.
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
        standardize: bool = True,
        unknown: Literal["average", "error"] = "average",
        jitter: float | Literal["auto"] | None = "auto",
        refine: Literal["grow", "select", "scad", "mcp"] | None = None,
        leverage: Literal["codes", "resist"] | None = "codes",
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
        self.unknown = unknown
        self.jitter = jitter
        self.refine = refine
        self.leverage = leverage
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.verbose = verbose

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        clusters: ArrayLike | None = None,
    ) -> "RankRegressor":
        """Fit the model. If this raises, an earlier fit is left as it was.

        Parameters
        ----------
        X : array, memory map, Dask array, sparse matrix or data frame of shape (n, p)
        y : array of shape (n,)
        sample_weight : array of shape (n,), optional
            A pair of rows counts by the product of their weights, so only ratios matter.
        clusters : array of shape (n,), optional
            A label for each row. Rows with one label may be dependent, as a patient's visits are.
            The simulated alpha, ``refine`` and the tests of ``summary()`` allow for that, and the
            loss stays the same. With ``alpha=0`` it may have two columns, as in `group_tests`.

        Warns
        -----
        ConvergenceWarning
            If the gap was not brought within ``tol``. The best iterate is kept.
        RankGLWarning
            If cells were set aside, the clusters are too few, or a text column looks wrong.
            `rankgl.exceptions` has a class for each cause, and ``summary()`` repeats them all.
        """
        fixed, simulation = self._fixed_alpha(), self._simulation()
        options, progress = Options(self.tol, self.max_iter), Progress(self.verbose)
        self._check_refine()
        if self.leverage is not None:
            check_choice("leverage, if it is not None,", self.leverage, ["codes", "resist"])
        start = self._last_coef() if check_flag("warm_start", self.warm_start) else None
        self._keep_iterators()
        training = self._recipe().training_to_fit(X, y, sample_weight, clusters, fixed != 0)
        run = partial(
            run_stages,
            y=training.y,
            alpha=fixed,
            refine=self.refine,
            simulation=simulation,
            options=options,
            progress=progress,
            start=start if start is not None and len(start) == training.problem.design.p else None,
        )
        if self.leverage == "resist":
            training, stages = run_resisting(training, run, progress)
        else:
            stages = run(training.problem)
        warn(stages[-1].warnings)
        return self._hold_stages(training, stages)

    def _hold_stages(self, training: Training, stages: list[Choice]) -> "RankRegressor":
        """Become the last stage, and keep the one before it as a model of its own."""
        *earlier, last = stages
        first_stage = None
        if earlier:
            # Not clone, which refuses what cannot be copied, such as a dict's values as groups.
            own = self.get_params(deep=False) | {"refine": None, "penalty": copy(self.penalty)}
            first_stage = type(self)(**own)._hold_stages(training, earlier)
        self._hold(training, last)
        self.first_stage_: RankRegressor | None = first_stage
        self.refinement_: Refinement | None = last.refinement
        self.row_weights_ = training.problem.X.weights_or_ones
        return self

    def _recipe(self) -> Recipe:
        """The options on the data. Under "resist" the rows go, and no cell is changed."""
        return replace(
            Recipe.of(self), leverage=None if self.leverage == "resist" else self.leverage
        )

    def _fixed_alpha(self) -> float | None:
        if not isinstance(self.alpha, str):
            return check_number("alpha", self.alpha, positive=False)
        if self.alpha != "auto":
            raise ValueError(f"alpha must be 'auto' or a number of 0 or more; got {self.alpha!r}.")
        return None

    def _simulation(self) -> Simulation:
        return Simulation(self.alpha_level, self.alpha_safety, self.n_draws, self.random_state)

    def _check_refine(self) -> None:
        if self.refine is None:
            return
        check_choice("refine, if it is not None,", self.refine, METHODS)
        if self.alpha == 0:
            raise ValueError(
                "refine needs a penalized first stage, and alpha=0 has no penalty. Use "
                "alpha='auto', or remove refine."
            )
        if self.refine in ("scad", "mcp") and isinstance(self.penalty, SparseGroupLasso):
            raise ValueError(
                f"refine={self.refine!r} frees strong groups whole, which would undo "
                "SparseGroupLasso's choice of columns within them. Use refine='select' or 'grow'."
            )

    def _last_coef(self) -> Floats | None:
        last = getattr(self, "first_stage_", None) or self
        parts = last.result_.latent_coef if hasattr(last, "result_") else None
        return getattr(last, "coef_", None) if parts is None else parts


class RankRegressorCV(SearchingModel):
    """`RankRegressor` with alpha chosen by cross-validation, for the least held-out rank loss.

    Use it when prediction matters more than sparsity, or the errors are not identically
    distributed. It costs up to a path a fold. Under ``Quantile`` and "sign" scores the held-out
    loss is the pinball loss, with each fold's own intercept.

    Parameters
    ----------
    penalty, groups, scores, standardize, unknown, jitter, tol, max_iter, verbose
        As for `RankRegressor`.
    leverage : {"codes", None}, default="codes"
        As for `RankRegressor`.
    random_state : int, Generator, RandomState or None, default=0
        The seed of the folds, and of a ``jitter`` that is a number.
    alphas, alpha_min_ratio
        As for `rank_path`. All folds share the alphas, which come from the whole data. With a
        count, the folds are solved to 100 times ``tol``, and stop once the held-out loss has
        clearly risen. A list is tried in full, and to ``tol``.
    cv : int, splitter or iterable of splits, default=5
        An int shuffles the rows into folds, and keeps clusters and exact copies of a row together.
        A splitter of scikit-learn is obeyed. Pass one if the rows are in time order.
    n_jobs : int, optional
        How many folds to fit at once, through joblib.

    Attributes
    ----------
    alphas_ : ndarray of shape (k,)
        The decreasing alphas that were tried.
    loss_path_ : ndarray of shape (k, n_folds)
        The held-out loss. ``alpha_`` has the least mean. The residuals of all folds are ranked
        together, and a column is that fold's part of their loss, row for row. If a fold holds out
        only one row, there is one column.
    alpha_ : float
        The chosen alpha. ``coef_`` and the other attributes of a one-stage `RankRegressor` come
        from a fit to all rows at it.
    """

    def __init__(
        self,
        penalty: str | _Penalty = "group",
        *,
        groups: Groups = None,
        alphas: int | ArrayLike = 100,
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
    ) -> "RankRegressorCV":
        """Choose alpha, and fit at it. If this raises, an earlier fit is left as it was.

        Parameters
        ----------
        X, y, sample_weight
            As for `RankRegressor.fit`. The weights count in the held-out loss too.
        groups : array of shape (n,), optional
            Labels of the rows, not of the columns, for a splitter such as ``GroupKFold``.
        clusters : array of shape (n,), optional
            A label for each row. Rows with one label stay in one fold: a number of folds, ``KFold``
            and its like split the clusters. The sizes of a ``ShuffleSplit`` still count rows, to
            the nearest cluster. Any other splitter gets the clusters as its default ``groups``.

        Warns
        -----
        ConvergenceWarning
            Once, if any fit's gap was not brought within ``tol``.
        RankGLWarning
            As for `RankRegressor.fit`. Also if an alpha beyond a given list is clearly better.
        """
        options = Options(self.tol, self.max_iter)
        self._keep_iterators()
        training = Recipe.of(self).training_to_fit(X, y, sample_weight, clusters)
        alphas = alpha_grid(training, self.alphas, self.alpha_min_ratio)
        grid = Grid(training.problem, alphas, Style(thrifty=isinstance(self.alphas, Integral)))
        splits = splits_of(self.cv, X, training, groups, clusters)
        _, (search,) = self._search(training, [grid], splits, options)
        self.alphas_, self.loss_path_ = search.alphas, search.losses
        return self
