"""What the cross-validated estimators share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import get_routing_for_object

from .._input.vectors import check_response, warn_of_row_order
from .._selection.cross_validation import HeldOut, Route, cross_validate
from .._solver import Options
from .._support.progress import Progress
from .model import RankModel
from .resisting import with_alarm
from .stages import run_at_cross_validated, warn_of
from .training import Training

_CURE = 'fit RankRegressor(leverage="resist") and pass its row_weights_ as sample_weight'


def splits_of(cv: Any, X: Any, y: ArrayLike, n: int, groups: ArrayLike | None) -> list[Any]:
    """The folds of n rows, which every route must share even if the splitter is random."""
    splitter = check_cv(cv)
    warn_of_row_order(X, groups=groups)
    # scikit-learn's splitters only count the rows of X, yet convert a sparse one whole.
    shown = np.empty((n, 0)) if type(splitter).__module__.startswith("sklearn.") else X
    return list(splitter.split(shown, check_response(y, n), groups))


class SearchingModel(RankModel):
    """A model with the parameters of `RankRegressorCV`."""

    def _search(
        self, training: Training, routes: list[Route], splits: list[Any], options: Options
    ) -> tuple[int, list[HeldOut]]:
        """Become the fit that the folds choose. Returns its route's position, and each search."""
        y, progress = training.y, Progress(self.verbose)
        chosen, searches = cross_validate(routes, y, splits, options, self.n_jobs, progress)
        problem, alpha = routes[chosen].problem, searches[chosen].alpha
        training = training._replace(problem=problem)
        choice = run_at_cross_validated(problem, y, alpha, options, progress)
        choice = with_alarm(training, choice, _CURE)
        solves = [solve for each in searches for solve in each.solves]
        warn_of([choice._replace(solves=[*solves, choice.result])], options)
        self._hold(training, choice)
        return chosen, searches

    def get_metadata_routing(self) -> Any:
        """scikit-learn's requests for metadata. ``groups`` is asked for if cv uses it."""
        request = super().get_metadata_routing()
        if request.fit.requests.get("groups") is None:
            wanted = get_routing_for_object(self.cv).consumes("split", ["groups"])
            request.fit.add_request(param="groups", alias=bool(wanted))
        return request
