"""What the estimators share: reading the data, holding a fit, predicting and pickling."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._cleaning.gaps import filling_of
from .._design import Design
from .._diagnostics.new_data import new_data_warnings
from .._input.columns import Columns
from .._input.reading import read_like
from .._input.tables import as_table
from .._input.vectors import check_row_order
from .._support.notices import warn
from .._support.types import Floats
from .._tuning.choice import Choice
from ..summary import Summary
from .pickles import FORMAT_VERSION, migrated, rebuilt_record
from .record import Record, record_fit
from .summarizing import summarize
from .training import Training


class CodedModel(RegressorMixin, BaseEstimator):
    """An estimator that keeps how X was coded, and is pickled with the version of its layout."""

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R squared, as everywhere in scikit-learn. `rankgl.metrics.scorer` resists outliers."""
        check_row_order(X, y=y, sample_weight=sample_weight)
        return float(super().score(X, y, sample_weight))

    def _keep_iterators(self) -> None:
        """Turn each argument that iterates only once into a list, which the next fit can read."""
        for name, value in self.get_params().items():
            if isinstance(value, Iterator):
                self.set_params(**{name: list(value)})

    def _hold_coding(self, columns: Columns) -> None:
        self._coding = {field.name: getattr(columns, field.name) for field in fields(columns)}
        self.n_features_in_ = columns.variable_count
        self.__dict__.pop("feature_names_in_", None)
        if columns.labels and all(isinstance(label, str) for label in columns.labels):
            self.feature_names_in_ = np.array(columns.labels, dtype=object)

    def _columns(self) -> Columns:
        check_is_fitted(self)
        return Columns(**self._coding)

    def _check_width(self, width: int, expected: int) -> None:
        if width != expected:
            raise ValueError(
                f"X has {width} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_format_version": FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrated(state))


class RankModel(CodedModel):
    """A linear model whose parameters include the fields of a ``Recipe``."""

    def _hold(self, training: Training, choice: Choice) -> None:
        """Become the model that was chosen for this data. What can fail comes first."""
        problem, (alpha, _, result, *_) = training.problem, choice
        presented = training.presented(result)
        columns = training.filled.coding_for(presented.coef)
        self._record: Record | None = record_fit(training, choice)
        self._hold_coding(columns)
        self.result_ = replace(presented, total_passes=problem.design.passes)
        self.coef_: Floats = self.result_.coef
        self.intercept_ = result.intercept
        self.alpha_, self.jitter_ = alpha, training.jitter
        self.active_groups_ = problem.partition.labels[problem.partition.touched_by(result.coef)]
        self.dual_coef_ = result.dual_coef
        self.dual_gap_ = result.gap
        self.n_iter_ = result.n_iter

    def predict(self, X: Any) -> Floats:
        """``X @ coef_ + intercept_``, with a data frame's factors coded as they were at fit."""
        design = self._design(X)
        return design.times(np.ascontiguousarray(self.coef_, dtype=np.float64)) + self.intercept_

    def _design(self, X: Any) -> Design:
        """New rows, coded and filled as the training rows were."""
        columns, used = self._columns(), self.get_support()
        check_features(self, X)
        design, factors = read_like(X, columns, used)
        self._check_width(design.p, len(self.coef_))
        if not columns.fills:
            design.check_finite()
        gappy, empty = design.bad_columns(), []
        for part, cells in design.scan(gappy[self.coef_[gappy] != 0]):
            empty += columns.variables().group_of[part[np.isnan(cells).all(axis=0)]].tolist()
        if len(gappy) or columns.codes:
            design = design.filled(filling_of(columns))
            design.check_finite()
        warn(new_data_warnings(columns, used, factors, empty, design.n))
        return design

    def get_support(self, indices: bool = False) -> NDArray[Any]:
        """Which columns of X the model uses, as a mask or ``indices``. A factor is one column."""
        mask = self._columns().variables().touched_by(self.coef_)
        return np.flatnonzero(mask) if indices else mask

    @property
    def named_coef_(self) -> dict[str, float]:
        """The slopes by column name, a factor's as ``"column=level"``."""
        return dict(zip(self._columns().names(), self.coef_.tolist(), strict=True))

    def summary(self, reduced: "RankModel | None" = None) -> Summary:
        """A table of the chosen groups, alpha and the gap.

        Without a penalty, under Wilcoxon scores and equal weights, it has standard errors and
        tests. Otherwise it says why not.

        Parameters
        ----------
        reduced : RankRegressor, optional
            A fit with ``alpha=0`` of the same y on some of the columns. The drop-in-dispersion
            test is then of the columns left out, and not of all.
        """
        if reduced is not None and not isinstance(reduced, RankModel):
            raise ValueError(f"reduced must be a fitted RankRegressor; got {reduced!r}.")
        smaller = None if reduced is None else reduced._recorded()
        return summarize(self, self._recorded(), self._columns(), smaller)

    def _recorded(self) -> Record:
        columns = self._columns()
        return self._record or rebuilt_record(self, columns)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.unknown == "average"
        return tags


def check_features(fitted: BaseEstimator, X: Any) -> None:
    """scikit-learn's check of X's width and names, on what every version of it can judge."""
    if (table := as_table(X)) is not None:
        if hasattr(X, "iloc") and set(map(type, table.names)) == {str}:
            validate_data(fitted, X, reset=False, skip_check_array=True)
    elif len(getattr(X, "shape", ())) == 2 and not np.isnan(X.shape[1]):
        validate_data(fitted, np.empty((0, X.shape[1])), reset=False, skip_check_array=True)
