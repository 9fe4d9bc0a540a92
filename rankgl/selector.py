"""A fit as a step of feature selection."""

from typing import Any

from numpy.typing import ArrayLike, NDArray
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.validation import check_is_fitted

from ._design import is_lazy
from ._fitting.model import RankModel, check_features
from ._input.reading import check_names
from ._input.tables import as_table
from ._support.notices import warn
from ._support.types import Mask
from .estimators import RankRegressor

__all__ = ["GroupSelector"]


class GroupSelector(MetaEstimatorMixin, SelectorMixin, BaseEstimator):
    """Keeps the columns of X that a fit chose. A factor is kept or dropped whole.

    Use it in place of ``SelectFromModel``, which cuts ``coef_`` at a threshold, and takes a
    factor's levels for columns of X.

    Parameters
    ----------
    estimator : RankRegressor, RankRegressorCV or RankElasticNetCV, optional
        It is cloned and fitted. The default is ``RankRegressor()``.

    Attributes
    ----------
    estimator_ : estimator
        The fit.
    n_features_in_, feature_names_in_
        As everywhere in scikit-learn.
    """

    def __init__(self, estimator: RankModel | None = None) -> None:
        self.estimator = estimator

    def fit(self, X: Any, y: ArrayLike, **fit_params: Any) -> "GroupSelector":
        """Fit the estimator, which is passed ``fit_params`` such as ``sample_weight``."""
        if not isinstance(self._unfitted(), RankModel):
            raise ValueError(
                "estimator must be a RankRegressor, a RankRegressorCV or a RankElasticNetCV; got "
                f"{self.estimator!r}."
            )
        if get_config()["enable_metadata_routing"]:
            fit_params = process_routing(self, "fit", **fit_params).estimator.fit
        self._unfitted()._keep_iterators()
        self.estimator_: RankModel = clone(self._unfitted()).fit(X, y, **fit_params)
        return self

    def transform(self, X: Any) -> Any:
        """The chosen columns. A data frame stays a frame, and a Dask array stays lazy."""
        kept = self.get_support(indices=True)
        if (table := as_table(X)) is not None:
            check_features(self, X)
            check_names(table, self.estimator_._columns())
        elif is_lazy(X):
            check_features(self, X)
        else:
            return super().transform(X)
        if not len(kept):  # scikit-learn says so for an array
            warn([UserWarning("No features were selected. estimator_.summary() says why.")])
        return X[:, kept] if table is None else table.select(kept.tolist())

    @property
    def n_features_in_(self) -> int:
        """The number of columns of X."""
        return self.estimator_.n_features_in_

    @property
    def feature_names_in_(self) -> NDArray[Any]:
        """Their names, if those are all text."""
        return self.estimator_.feature_names_in_

    def get_metadata_routing(self) -> Any:
        """scikit-learn's routing of metadata, all of which goes to the estimator."""
        mapping = MethodMapping().add(caller="fit", callee="fit")
        mapping.add(caller="fit_transform", callee="fit")  # scikit-learn infers this from 1.9 on
        router = MetadataRouter(owner=type(self).__name__)
        return router.add(estimator=self._unfitted(), method_mapping=mapping)

    def _unfitted(self) -> RankModel:
        return RankRegressor() if self.estimator is None else self.estimator

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return self.estimator_.get_support()

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.target_tags.required = True
        tags.input_tags.allow_nan = getattr(self._unfitted(), "unknown", None) == "average"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
