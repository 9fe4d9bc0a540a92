"""Robust high-dimensional regression: rank loss, group lasso, and no cross-validation."""

from importlib import metadata as _metadata
from importlib.util import find_spec as _find_spec

if _find_spec("rankgl._prox") is None:
    raise ImportError(
        f"rankgl was imported from {__path__[0]}, which has no compiled modules. In a checkout, "
        "the folder rankgl/ hides the installed package: start Python in another folder, or "
        "build in place with `make setup` and use .venv/bin/python."
    )

from . import datasets, exceptions, inference, metrics, penalties, plot, scores, summary
from ._fitting.solve import solve
from .additive import RankAdditiveRegressor
from .elastic_net import RankElasticNetCV
from .estimators import RankRegressor, RankRegressorCV
from .grouping import ByVariable
from .inference import GroupTests
from .path import RankPath, rank_path
from .result import SolveResult
from .selector import GroupSelector
from .significance import group_tests
from .tuning import alpha_max, simulate_alpha

__version__ = _metadata.version("rankgl")

__all__ = [
    "ByVariable",
    "GroupSelector",
    "GroupTests",
    "RankAdditiveRegressor",
    "RankElasticNetCV",
    "RankPath",
    "RankRegressor",
    "RankRegressorCV",
    "SolveResult",
    "alpha_max",
    "datasets",
    "exceptions",
    "group_tests",
    "inference",
    "metrics",
    "penalties",
    "plot",
    "rank_path",
    "scores",
    "simulate_alpha",
    "solve",
    "summary",
]
