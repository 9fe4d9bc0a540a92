"""What the cross-validated estimators share."""

from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import (
    KFold,
    LeaveOneOut,
    LeavePOut,
    RepeatedKFold,
    ShuffleSplit,
    check_cv,
)
from sklearn.utils.metadata_routing import get_routing_for_object

from .._diagnostics.leverage import leverage_doubts
from .._diagnostics.row_order import row_order_doubts
from .._diagnostics.searches import grid_doubts, leak_doubts
from .._solver import Options
from .._support.notices import warn
from .._support.progress import Progress
from .._support.types import Indices
from .._tuning.copies import copy_labels
from .._tuning.cross_validation import HeldOut, Route, cross_validate
from .._tuning.splits import joined, split_labels
from .grid import entry_alphas
from .model import RankModel
from .stages import run_at_cross_validated
from .training import Training

# These splitters look at nothing but the number of rows, so they can split clusters as well.
_BLIND = KFold, RepeatedKFold, ShuffleSplit, LeaveOneOut, LeavePOut


def splits_of(
    cv: Any,
    X: Any,
    training: Training,
    groups: ArrayLike | None,
    default: Callable[[], Any] = lambda: 5,
) -> list[Any]:
    """The folds, which every route must share even if the splitter is random.

    Unless the user chose the splitter, it splits the distinct rows, so that copies stay together.
    """
    splitter, n = check_cv(default() if cv is None else cv), len(training.y)
    training.warn(row_order_doubts(X, groups=groups))
    copies = copy_labels(training.problem, training.plain)
    if (clusters := training.problem.clusters) is not None:
        if type(splitter) in _BLIND:
            return _splits_of_clusters(splitter, clusters, copies, training.problem.rows.counted)
        if groups is None and "groups" in get_routing_for_object(splitter).split.requests:
            groups = clusters
    ours = cv is None or isinstance(cv, Integral)
    if ours and copies is not None and copies.max() >= splitter.get_n_splits():
        return split_labels(splitter, copies)
    # scikit-learn's splitters only count the rows of X, yet convert a sparse one whole.
    shown = np.empty((n, 0)) if type(splitter).__module__.startswith("sklearn.") else X
    splits = list(splitter.split(shown, training.plain, groups))
    training.warn(leak_doubts(splits, copies, clusters))
    return splits


def _splits_of_clusters(
    splitter: Any, clusters: Indices, copies: Indices | None, counted: Indices
) -> list[Any]:
    """Copies stay together too, unless that would leave too few clusters to split."""
    folds = 2
    if isinstance(splitter, KFold | RepeatedKFold):
        folds = splitter.get_n_splits() // getattr(splitter, "n_repeats", 1)
    if (count := len(np.unique(clusters[counted]))) < folds:
        raise ValueError(
            f"There are only {count} clusters, too few for {folds} folds that keep each one "
            f"whole. Pass cv={count}."
        )
    labels = joined(clusters[counted], None if copies is None else copies[counted])
    splits = split_labels(
        splitter, labels if labels.max() >= folds - 1 else joined(clusters[counted])
    )
    return [(counted[train], counted[test]) for train, test in splits]


class SearchingModel(RankModel):
    """A model with the parameters of `RankRegressorCV`."""

    def _search(
        self, training: Training, routes: list[Route], splits: list[Any], options: Options
    ) -> tuple[int, list[HeldOut]]:
        """Become the fit that the folds choose. Returns its route's position, and each search."""
        y, progress = training.y, Progress(self.verbose)
        chosen, searches = cross_validate(
            routes,
            y,
            splits,
            options,
            self.n_jobs,
            progress,
            lambda: float(entry_alphas(training).max()),
        )
        problem, alpha = routes[chosen].problem, searches[chosen].alpha
        training = training._replace(problem=problem)
        solves = [solve for each in searches for solve in each.solves]
        choice = run_at_cross_validated(problem, y, alpha, solves, options, progress)
        choice = choice.doubted(
            leverage_doubts(problem, y, training.columns, choice.result, can_resist=False)
        )
        choice = choice.doubted(grid_doubts(searches[chosen]))
        warn(choice.doubts)
        self._hold(training, choice)
        return chosen, searches

    def get_metadata_routing(self) -> Any:
        """scikit-learn's requests for metadata. ``groups`` is asked for as cv asks for it."""
        request = super().get_metadata_routing()
        if request.fit.requests.get("groups") is None:
            alias = get_routing_for_object(self.cv).split.requests.get("groups")
            request.fit.add_request(param="groups", alias=alias or False)
        return request
