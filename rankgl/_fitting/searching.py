"""What the cross-validated estimators share."""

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

from .._diagnostics.searches import grid_warnings
from .._input.labels import cluster_codes
from .._input.vectors import check_row_order
from .._solver import Options
from .._support.arguments import check_count, check_seed
from .._support.notices import warn
from .._support.progress import Progress
from .._support.types import Indices, Seed
from .._tuning.copies import copy_labels
from .._tuning.cross_validation import Grid, HeldOut, cross_validate
from .._tuning.splits import joined, split_labels
from .grid import entry_alphas
from .model import RankModel
from .stages import run_at_cross_validated
from .training import Training

# These splitters look at nothing but the number of rows, so they can split clusters as well.
_BLIND = KFold, RepeatedKFold, ShuffleSplit, LeaveOneOut, LeavePOut


def splits_of(
    cv: Any, X: Any, training: Training, groups: ArrayLike | None, clusters: ArrayLike | None
) -> list[Any]:
    """The folds, which every grid must share even if the splitter is random.

    A number of folds shuffles the distinct rows, so that copies stay together.
    """
    n, ours = len(training.y), cv is None or isinstance(cv, Integral)
    splitter = _shuffler(cv, training.recipe.random_state) if ours else check_cv(cv)
    check_row_order(X, groups=groups)
    if (codes := training.problem.clusters) is not None and type(splitter) in _BLIND:
        copies = copy_labels(training.problem, training.plain)
        return _splits_of_clusters(splitter, codes, copies, training.problem.rows.counted)
    copies = copy_labels(training.problem, training.plain) if ours else None
    if copies is not None and copies.max() >= splitter.get_n_splits():
        return split_labels(splitter, copies)
    if np.ma.is_masked(groups) or hasattr(groups, "to_pylist"):
        groups = cluster_codes(groups, n, "groups")
    if type(splitter).__module__.startswith("sklearn."):
        # These only count the rows of X, yet convert a sparse one whole. They must be able to sort
        # their groups, and warn of any that they did not ask for.
        wanted = "groups" in get_routing_for_object(splitter).split.requests
        clusters = training.clusters[0] if wanted and training.clusters else None
        X = np.empty((n, 0))
    return list(splitter.split(X, training.plain, clusters if groups is None else groups))


def _shuffler(folds: Any, seed: Seed) -> KFold:
    rng = check_seed(seed)
    if not (isinstance(seed, Integral) and int(seed) < 2**32):
        seed = int(rng.integers(2**32))
    folds = 5 if folds is None else check_count("cv, as a number of folds,", folds, least=2)
    return KFold(folds, shuffle=True, random_state=seed)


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
        self, training: Training, grids: list[Grid], splits: list[Any], options: Options
    ) -> tuple[int, list[HeldOut]]:
        """Become the fit that the folds choose. Returns its grid's position, and each search."""
        y, progress = training.y, Progress(self.verbose)
        chosen, searches = cross_validate(
            grids,
            y,
            splits,
            options,
            self.n_jobs,
            progress,
            lambda: float(entry_alphas(training).max()),
        )
        problem, alpha = grids[chosen].problem, searches[chosen].alpha
        training = training._replace(problem=problem)
        solves = [solve for each in searches for solve in each.solves]
        choice = run_at_cross_validated(problem, y, alpha, solves, options, progress)
        choice = choice.with_warnings(grid_warnings(searches[chosen]))
        warn(choice.warnings)
        self._hold(training, choice)
        return chosen, searches

    def get_metadata_routing(self) -> Any:
        """scikit-learn's requests for metadata. ``groups`` is asked for as cv asks for it."""
        request = super().get_metadata_routing()
        if request.fit.requests.get("groups") is None:
            alias = get_routing_for_object(self.cv).split.requests.get("groups")
            request.fit.add_request(param="groups", alias=alias or False)
        return request
