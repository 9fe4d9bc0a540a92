"""The rules of cross-validation, as `RankElasticNetCV` uses them on real tables."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rankgl import RankElasticNetCV
from rankgl._tuning.cross_validation import Style

from . import tables
from .compare import Case, Figures, off

# A search with no early stop takes minutes on a larger table.
_MOST_CELLS = 30_000


def cases(seed: int) -> Iterator[Case]:
    """A fold of each small table, and some draws in which two columns help only together."""
    small = (name for name in tables.names() if tables.table(name)[0].size <= _MOST_CELLS)
    yield from (partial(_real, name, seed) for name in small)
    yield from (partial(_hidden_pair, [seed, draw]) for draw in range(10))


def _hidden_pair(seed: list[int]) -> Callable[[], Figures]:
    rng = np.random.default_rng(seed)
    X, hidden = rng.normal(size=(600, 50)), rng.normal(size=600)
    X[:, 1], y = X[:, 0] + 0.03 * hidden, hidden + 0.1 * rng.normal(size=600)
    fold = tables.Fold(X[:100], y[:100], X[100:], y[100:])
    return lambda: {"hidden pair: error": tables.held_out_error(RankElasticNetCV(), [fold])}


def _real(name: str, seed: int) -> Callable[[], Figures]:
    (fold,) = tables.folds(name, seed, 1)

    def measure() -> Figures:
        model = RankElasticNetCV().fit(fold.X, fold.y)
        return {
            "real: error": np.abs(fold.new_y - model.predict(fold.new_X)).mean(),
            "real: columns used": np.mean(model.coef_ != 0),
        }

    return measure


def _styled(**fixed: bool) -> Callable[..., Style]:
    return lambda **given: Style(**given | fixed)


RULES = {
    "Folds solved less exactly": off("_tuning.cross_validation", _LOOSER=1),
    "Early stop": off("_tuning.cross_validation", _RISE=np.inf),
    "A look at the last alpha": off("elastic_net", Style=_styled(wary=False)),
    "Later ridges stop sooner": off("elastic_net", Style=_styled(wary=True)),
    "The least ridge that is as good": off("_tuning.cross_validation", _AS_GOOD=0),
}
