"""The additive model: lines, curves, factors and pairs."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from ._additive.axes import Axis
from ._additive.distribution import Distribution, Forecast
from ._additive.terms import Term, positions_in, values_at
from ._diagnostics.cells import cleaning_facts
from ._diagnostics.new_data import new_data_warnings
from ._fitting.additive import cells_of, fit_additive
from ._fitting.effects import Scale, effect_of
from ._fitting.model import CodedModel, check_features
from ._fitting.scope import scope_of
from ._fitting.term_summary import summarize_terms
from ._fitting.training import Recipe
from ._input.reading import read_variables_like, refuse_lazy
from ._local.units import clusters_of
from ._solver import Options
from ._support.arguments import check_choice, check_levels
from ._support.notices import listed, warn
from ._support.progress import Progress
from ._support.types import Floats, Seed
from .scores import _Scores
from .summary import AdditiveSummary, Effect

__all__ = ["RankAdditiveRegressor"]


class RankAdditiveRegressor(CodedModel):
    """A robust sum of lines, curves, factors and their interactions, which needs no tuning.

    It takes a raw table, in any units and with empty cells. It decides for each column whether it
    is absent, a line or a curve, finds the pairs and triples that interact, and sets the smoothness
    of each term by empirical Bayes. Its last fit is a certified rank group lasso. The same fit
    gives the quantiles and the mean of y.

    Beyond its training range a term goes on straight for half that range, and then stays level. A
    curve never turns round there. An unseen level gets its factor's mean effect.

    Parameters
    ----------
    interactions : "auto", None or list of tuples of columns, default="auto"
        "auto" searches for pairs and triples, and None allows none. A list names the only ones to
        try, and one that adds nothing is still left out.
    linear : list of columns, default=()
        Columns that may not bend, alone or with others, and whose lines go on without end. Columns
        go by name or by position.
    monotone : dict, optional
        From a column to 1 if the prediction may only rise with it, or -1 if it may only fall. That
        holds everywhere, whatever the other columns are. It may be an ordered categorical.
    cyclic : dict, optional
        From a column to the period at which its effect repeats, such as ``{"hour": 24}``. For a
        date or a duration, give days or a timedelta.
    refine : {"grow", "select"}, default="grow"
        To predict, "grow" keeps weak terms and shrinks them. To find the true terms, "select"
        keeps only those that are beyond chance.
    scores : {"wilcoxon", "normal", "sign"}, Quantile or function, default="wilcoxon"
        The loss. ``Quantile(0.9)`` gives the curves of that quantile. See `rankgl.scores`.
    jitter : "auto", float or None, default="auto"
        How to break the ties in y, as for `RankRegressor`.
    leverage : {"codes", None}, default="codes"
        Whether a code such as -999 counts as an empty cell, as for `RankRegressor`.
    random_state : int, generator or None, default=0
        The seed of a ``jitter`` that is a number. Nothing else depends on it.
    tol : float, default=1e-4
        The relative duality gap that the last fit must reach.
    max_iter : int, default=1000
        The limit on its iterations.
    verbose : int, default=0
        1 shows progress bars, and 2 a line per iteration of the last fit.

    Attributes
    ----------
    terms_ : dict
        From a column's label, or a tuple of them, to "line", "curve", "factor", "pair" or "triple".
        It has only what is in the model, the most important first.
    intercept_ : float
        The median residual. Under ``Quantile(q)`` it is the q-quantile of approximate
        leave-one-out residuals, which suits new rows. Every term has mean 0.
    jitter_ : float
        The width of the jitter that was added to y, or 0.
    dual_gap_ : float
        A bound on the last fit's relative distance from its minimum.
    n_iter_ : int
        The rounds of the search, and the iterations of the last fit.
    result_ : SolveResult
        The last fit, on the basis functions. Its ``dual_coef`` is left empty, so that a model does
        not grow with the rows.
    n_features_in_, feature_names_in_
        As everywhere in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> from rankgl import RankAdditiveRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-2, 2, (500, 10))
    >>> y = 3 * X[:, 0] + 3 * np.cos(2 * X[:, 1]) + X[:, 2] * X[:, 3] + rng.standard_t(2, 500)
    >>> RankAdditiveRegressor(refine="select").fit(X, y).terms_
    {0: 'line', 1: 'curve', (2, 3): 'pair'}
    """

    def __init__(
        self,
        *,
        interactions: Literal["auto"] | Iterable[Sequence[Hashable]] | None = "auto",
        linear: Iterable[Hashable] = (),
        monotone: Mapping[Hashable, int] | None = None,
        cyclic: Mapping[Hashable, Any] | None = None,
        refine: Literal["grow", "select"] = "grow",
        scores: _Scores = "wilcoxon",
        jitter: float | Literal["auto"] | None = "auto",
        leverage: Literal["codes"] | None = "codes",
        random_state: Seed = 0,
        tol: float = 1e-4,
        max_iter: int = 1000,
        verbose: int = 0,
    ) -> None:
        self.interactions = interactions
        self.linear = linear
        self.monotone = monotone
        self.cyclic = cyclic
        self.refine = refine
        self.scores = scores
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
        *,
        clusters: ArrayLike | None = None,
    ) -> "RankAdditiveRegressor":
        """Fit the model. If this raises, an earlier fit is left as it was.

        Parameters
        ----------
        X : data frame, array or sparse matrix of shape (n, p)
            Numbers, factors and dates, with empty cells or NaN. A sparse matrix is made dense.
        y : array of shape (n,)
        sample_weight : array of shape (n,), optional
            As for `RankRegressor`: only ratios matter, and 0 leaves a row out.
        clusters : array of shape (n,), optional
            A label for each row. Rows with one label may be dependent. The terms, their smoothness
            and their bands are then those that suit new clusters.

        Warns
        -----
        RankGLWarning
            If the last fit is not certified, cells were set aside, or a text column looks
            wrong. ``summary()`` repeats every warning.
        """
        select = check_choice("refine", self.refine, ["grow", "select"]) == "select"
        options, progress = Options(self.tol, self.max_iter), Progress(self.verbose)
        self._keep_iterators()
        refuse_lazy(X)
        recipe = Recipe(
            scores=self.scores,
            unknown="average",
            leverage=self.leverage,
            jitter=self.jitter,
            random_state=self.random_state,
        )
        training = recipe.training_to_fit(X, y, sample_weight, clusters)
        problem, columns, warnings = training.problem, training.columns, training.warnings
        rows, units, scores = problem.rows, clusters_of(problem), problem.scores
        scope = scope_of(cells_of(training), rows.masses, columns, self)
        response, masses = rows.select(training.y), None if rows.even else rows.masses
        fit = fit_additive(
            scope,
            response,
            rows.select(training.plain),
            masses,
            units,
            scores,
            select,
            options,
            progress,
        )
        warn(fit.warnings)
        self._hold_coding(columns)
        self._terms = fit.terms
        self._distribution: Distribution | None = fit.distribution
        self._axes = {position: axis._asdict() for position, axis in fit.axes.items()}
        searched = (
            {"Search": f"on a sample of {fit.searched:,} rows"} if fit.searched < rows.n else {}
        )
        self._record = {
            "rows": rows.n,
            "scores": scores.name,
            "select": select,
            "clusters": units.count if units else None,
            "facts": cleaning_facts(training.filled, training.jitter, "Empty") | searched,
            "warnings": [str(warning) for warning in warnings + fit.warnings],
        }
        labels = columns.variables().labels.tolist()
        self.terms_: dict[Hashable, str] = {}
        for term in fit.terms:
            first, *second = (labels[position] for position in term["positions"])
            self.terms_[(first, *second) if second else first] = term["kind"]
        self.intercept_, self.result_, self.dual_gap_ = fit.intercept, fit.result, fit.result.gap
        self.n_iter_, self.jitter_ = fit.rounds + fit.result.n_iter, training.jitter
        return self

    def predict(self, X: Any) -> Floats:
        """The sum of the ``contributions``, plus ``intercept_``."""
        prediction: Floats = self.contributions(X).sum(axis=1) + self.intercept_
        return prediction

    def predict_quantiles(self, X: Any, quantiles: ArrayLike) -> Floats:
        """Quantiles of y in new rows, from the one fit. A row's never cross.

        ``[0.05, 0.95]`` gives a 90% prediction interval, whose width follows the columns. None is
        negative if y never was, or beyond an end value at which y piled up. They are learnt from
        the residuals, so the quantile at 0.5 is near ``predict`` and need not equal it.

        Parameters
        ----------
        X : as for ``predict``
        quantiles : list of numbers between 0 and 1, or one such number
            Beyond 0.001 and 0.999 they change no more.

        Returns
        -------
        ndarray of shape (n, len(quantiles)), or (n,) for one number
        """
        found = self._forecast(self._cells(X, spread=True)).quantiles(check_levels(quantiles))
        return found if np.iterable(quantiles) else found[:, 0]

    def predict_mean(self, X: Any) -> Floats:
        """The mean of the distribution that ``predict_quantiles`` describes.

        Use it for totals of a skewed y, such as spending, whose medians add up to far too little.
        Like any mean it follows the outliers in y, which ``predict`` does not.
        """
        return self._forecast(self._cells(X, spread=True)).means()

    def contributions(self, X: Any) -> Floats:
        """Each term's part in each row's prediction, of shape (n, len(terms_))."""
        return self._contributions(self._cells(X))

    def effect(self, term: Hashable, values: Any = None) -> Effect:
        """A term with its pointwise 95% band, on a grid or at given values.

        The band takes the terms and their smoothness as given. It allows for an uneven spread,
        and for clusters or an order in time.

        Parameters
        ----------
        term : a key of ``terms_``
            An interaction's columns may come in any order.
        values : array, or one for each column of an interaction, optional
            Numbers, dates or levels, with NaN or None for an empty cell. An interaction is taken
            at every combination of them. By default, all levels or a grid over the range.
        """
        stored, order = self._term(term)
        return effect_of(stored, self._scales(stored), values, order)

    def summary(self) -> AdditiveSummary:
        """A table of the terms, with their kind, importance and degrees of freedom."""
        columns = self._columns()
        scales = [Scale(j, Axis(**axis), columns) for j, axis in self._axes.items()]
        return summarize_terms(self, self._terms, scales, self._record)

    def _term(self, label: Any) -> tuple[Term, list[int]]:
        """The stored term, and the order in which the label has its columns."""
        check_is_fitted(self)
        labels = list(self.terms_)
        wanted = list(label) if isinstance(label, list | tuple) else [label]
        for key, term in zip(labels, self._terms, strict=True):
            own = list(key) if isinstance(key, tuple) and len(term["positions"]) > 1 else [key]
            if (
                len(own) == len(wanted)
                and all(np.isscalar(each) and each in own for each in wanted)
                and len({*wanted}) == len(own)
            ):
                return term, [own.index(each) for each in wanted]
        known = f"Its terms are {listed(labels, 10)}." if labels else "It has no terms."
        raise ValueError(f"The model has no term {label!r}. {known}")

    def _scales(self, term: Term) -> list[Scale]:
        return [Scale(j, Axis(**self._axes[j]), self._columns()) for j in term["positions"]]

    def _cells(self, X: Any, spread: bool = False) -> Floats:
        """It warns of the columns that the terms use, and if asked of those of the spread."""
        columns = self._columns()
        needed = sorted(self._axes if spread else positions_in(self._terms))
        check_features(self, X)
        cells, factors = read_variables_like(X, columns)
        self._check_width(cells.shape[1], columns.variable_count)
        numbers = [j for j in needed if columns.name_of(j) not in factors]
        empty = [j for j in numbers if np.isnan(cells[:, j]).all()]
        used = np.isin(np.arange(columns.variable_count), needed)
        warn(new_data_warnings(columns, used, factors, empty, len(cells)))
        for j, codes in columns.codes.items():
            cells[np.isin(cells[:, j], codes), j] = np.nan
        return cells

    def _contributions(self, cells: Floats) -> Floats:
        places = {j: Axis(**self._axes[j]).locate(cells[:, j]) for j in positions_in(self._terms)}
        parts = np.empty((len(cells), len(self._terms)), order="F")
        for part, term in zip(parts.T, self._terms, strict=True):
            part[:] = values_at(term, [places[j] for j in term["positions"]])
        return parts

    def _forecast(self, cells: Floats) -> Forecast:
        if self._distribution is None:
            raise NotFittedError(
                "This model was stored by a release of rankgl that kept no distribution of y. Fit "
                "it again to predict quantiles or means."
            )
        axes = {j: Axis(**axis) for j, axis in self._axes.items()}
        centres = self._contributions(cells).sum(axis=1) + self.intercept_
        return Forecast(self._distribution, axes, cells, centres)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        return tags
