"""The rules of the second stages, on real tables and on designs that each pose one difficulty."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from rankgl import RankRegressor, datasets, metrics
from rankgl.datasets import Dataset
from rankgl.scores import Quantile

from ..validation.second_stage import outliers, paper, weak
from . import ebic, tables
from .compare import Case, Figures, off

_METHODS = ["grow", "select", "mcp"]


def _of_paper(covariance: str, random_state: int) -> Dataset:
    """One of the design's twelve cells."""
    return paper(covariance)[random_state % 12](random_state=random_state)


def _linear(X: np.ndarray, slopes: Any, rng: np.random.Generator, width: int = 1) -> Dataset:
    """These slopes on the first columns, under t(3) noise."""
    coef = np.r_[slopes, np.zeros(X.shape[1] - len(slopes))]
    return Dataset(X, X @ coef + rng.standard_t(3, len(X)), coef, np.arange(X.shape[1]) // width)


def _in_fives(random_state: int) -> Dataset:
    """Design C1, small, and in groups of five."""
    return datasets.make_regression(150, 1000, group_size=5, noise="E5", random_state=random_state)


def _hidden_pair(random_state: int) -> Dataset:
    """Beside one strong column, two close ones act through their difference."""
    rng = np.random.default_rng(random_state)
    X = rng.normal(size=(100, 30))
    X[:, 2] = 0.9 * X[:, 1] + 0.44 * X[:, 2]
    return _linear(X, [2, 2.5, -2.5], rng)


def _shared_cause(random_state: int) -> Dataset:
    """Of 1,000 columns, 200 measure one cause, and each has a small part of its effect."""
    rng = np.random.default_rng(random_state)
    X = rng.normal(size=(100, 1000))
    X[:, :200] += rng.normal(size=(100, 1))
    return _linear(X, np.full(200, 0.03), rng)


def _units(random_state: int) -> Dataset:
    """Six equal effects, in columns whose units differ a hundredfold."""
    rng = np.random.default_rng(random_state)
    units = 10 ** rng.uniform(-1, 1, 200)
    return _linear(rng.normal(size=(150, 200)) * units, 1 / units[:6], rng)


def _wide_groups(random_state: int) -> Dataset:
    """Groups of 40 correlated columns. A weak one acts through its mean."""
    rng = np.random.default_rng(random_state)
    X = rng.normal(size=(200, 1200)) + rng.normal(size=(200, 30)).repeat(40, axis=1)
    X[:, :40] *= 10
    return _linear(X, np.repeat([0.01, 0.015], 40), rng, 40)


def _indicators(random_state: int) -> Dataset:
    """Two measurements that matter, and 2,000 rare indicators that do not."""
    rng = np.random.default_rng(random_state)
    X = np.c_[rng.normal(size=(200, 2)), rng.random((200, 2000)) < 0.015]
    return _linear(X, [2, 2], rng)


# Each design, its number of draws, and the arguments of its fits.
_DESIGNS: dict[str, tuple[Callable[[int], Dataset], int, dict[str, Any]]] = {
    "C1": (partial(_of_paper, "C1"), 12, {}),
    "C2": (partial(_of_paper, "C2"), 12, {}),
    "S4": (lambda seed: datasets.make_regression(200, 2000, signal="S4", random_state=seed), 6, {}),
    "fives": (_in_fives, 30, {}),
    "hidden pair": (_hidden_pair, 20, {}),
    "weak": (weak, 10, {}),
    "outliers": (outliers, 40, {}),
    "noise": (partial(outliers, size=0), 100, {}),
    "low alpha": (outliers, 10, {"alpha": 0.3}),
    "very low alpha": (outliers, 10, {"alpha": 0.15}),
    "shared cause": (_shared_cause, 10, {}),
    "units": (_units, 10, {}),
    "wide groups": (_wide_groups, 10, {}),
    "indicators": (_indicators, 10, {"scores": Quantile(0.9)}),
}


def cases(seed: int) -> Iterator[Case]:
    """Five folds of each table, and the draws of each design."""
    yield from (partial(_real, name, seed) for name in tables.names())
    for name, (_, draws, _) in _DESIGNS.items():
        yield from (partial(_simulated, name, 1000 * seed + draw) for draw in range(draws))


def _real(name: str, seed: int) -> Callable[[], Figures]:
    folds = list(tables.folds(name, seed))
    return lambda: {
        f"real, {method}: error": tables.held_out_error(RankRegressor(refine=method), folds)
        for method in _METHODS
    }


def _simulated(name: str, seed: int) -> Callable[[], Figures]:
    make, _, arguments = _DESIGNS[name]
    X, y, coef, groups = make(seed)

    def measure() -> Figures:
        figures = {}
        for method in _METHODS:
            model = RankRegressor(groups=groups, refine=method, **arguments).fit(X, y)
            if method == "select" or not coef.any():
                exact = np.array_equal(model.active_groups_, np.unique(groups[coef != 0]))
                figures[f"{name}, {method}: exact"] = float(exact)
            if coef.any():
                figures[f"{name}, {method}: error"] = metrics.model_error(coef, model.coef_, X)
        return figures

    return measure


def _users_weights(problem: Any, groups: Any) -> Any:
    return np.where(np.isin(np.arange(len(problem.norm.sizes)), groups), 1, np.inf)


_FIRST = "_refinement.first_stage:FirstStage"
RULES = {
    "All that select groups, against one stepwise extended BIC": off(
        "_refinement", forward_selection=ebic.stepwise, backward_elimination=ebic.keep_all
    ),
    "Winsorized y in the criteria": off(
        "_refinement.criteria", fences=lambda *_: (-np.inf, np.inf)
    ),
    "A test without the outliers": off("_refinement.null_model", _MANY_OUTLIERS=2),
    "A test of leading components": off("_local.score_test", _LEADING=1e9),
    "A discount for skew": off("_local.score_test", _discount_for_skew=lambda *_: 1),
    "The core": off(_FIRST, _least_hbic=property(lambda self: (len(self.groups), self.fitted))),
    "The core's fit is rescaled": off(_FIRST, _rescaled=lambda self, terms: self._base + terms),
    "Clear groups": off("_refinement.first_stage", _CLEAR=np.inf),
    "None is clear among many": off("_refinement.first_stage", _MANY=np.inf),
    "Only a narrow fit is refitted whole": off("_refinement.first_stage", _NARROW=np.inf),
    "A strict level for the first group": off("_refinement.forward", _STRICT_LEVEL=0.1),
    "Look-ahead": off("_refinement.forward", _LOOK_AHEAD=0),
    "The first stage's other groups return": off("_refinement.forward", _joint_ratio=lambda *_: 0),
    "None returns after a low alpha": off("_refinement.forward", _AS_SIMULATED=0),
    "Elimination in Wald's order": off(
        "_refinement.backward",
        by_need=lambda model, _: (model.member_groups, np.zeros(len(model.members))),
    ),
    "A lower hurdle for clear groups": off("_refinement.backward", _LEVEL_IF_CLEAR=1e-5),
    "No set that predicts badly": off("_refinement.backward", _BEHIND=np.inf),
    "Unless the first stage predicts no better": off(
        "_refinement.backward", _behind=lambda gcv, *_: gcv > gcv[-1] + 0.03
    ),
    "The empirical Bayes alpha": off("_refinement.relaxed", _bayes_alpha=lambda *_: np.inf),
    "The other candidates compete with it": off("_refinement.relaxed", least=lambda c: len(c) - 1),
    "Weights that ignore units": off("_refinement.relaxed", _factors=_users_weights),
    "SCAD and MCP must keep up in GCV": off(
        "_refinement.lla", _hbic=lambda fits, _: np.array([each.hbic for each in fits])
    ),
    "Their grid ends early": off("_refinement.lla", _RISE=np.inf),
}
