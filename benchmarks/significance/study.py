"""One design's draws, and the rates over them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from rankgl._fitting.analysis import analysed_on
from rankgl._fitting.training import Recipe
from rankgl._inference.layout import Layout
from rankgl._support.progress import Progress
from rankgl.significance import _tests

from .designs import DESIGNS, FAILURES, NOISES
from .rival import DesparsifiedLasso

LEVEL = 0.05
Draw = dict[str, np.ndarray]


class Rates(NamedTuple):
    """Shares of the draws, of the intervals, and of the true groups. An untested one is missed."""

    false_discovery: float
    zeros_covered: float
    true_covered: float
    power: float
    rival_power: float  # at the threshold that gives it as many draws with a false discovery
    rival_false_discovery: float  # by Bonferroni's rule
    untested: float


def draw_on_one_table(
    name: str, seed: int, count: int, rival: bool = True
) -> dict[str, list[Draw]]:
    """So many responses under each noise. What `group_tests` does with X alone is done once."""
    design, draws = (DESIGNS | FAILURES)[name], defaultdict(list)
    rng = np.random.default_rng([seed, *name.encode()])
    X, groups, clusters = design.table(rng)
    training = Recipe(groups=groups).training(X, X[:, 0], None, clusters)
    problem, columns = training.problem, training.columns
    layout = Layout(problem, columns, training.ways, Progress(0))
    with threadpool_limits(1):
        least_squares = DesparsifiedLasso(X, groups) if rival else None
        for noise in list(NOISES) * count:
            y, coef = design.response(X, noise, rng)
            tests, _ = _tests(training, analysed_on(layout, y, y, 0), "holm")
            low, high = tests.intervals(1 - LEVEL).T
            covered, given = (low <= coef) & (coef <= high), ~np.isnan(low)
            draw = {
                "true": np.bincount(groups, coef != 0) > 0,
                "adjusted": tests.adjusted_p_values,
                "zeros covered": covered[given & (coef == 0)],
                "true covered": covered[given & (coef != 0)],
            }
            draws[noise].append(draw | ({"rival": least_squares.p_values(y)} if rival else {}))
    return draws


def rates(draws: list[Draw]) -> Rates:
    """Those of the rival are NaN if it was not run."""

    def pooled(key: str) -> np.ndarray:
        return np.concatenate([draw[key] for draw in draws])

    true, adjusted = pooled("true"), pooled("adjusted")
    errors = sum((draw["adjusted"][~draw["true"]] < LEVEL).any() for draw in draws)
    rival_power = rival_errors = np.nan
    if "rival" in draws[0]:
        least = np.sort([draw["rival"][~draw["true"]].min() for draw in draws])
        rival_power = np.mean(pooled("rival")[true] < np.append(least, np.inf)[errors])
        rival_errors = np.mean(least < LEVEL * len(draws) / len(true))
    return Rates(
        errors / len(draws),
        pooled("zeros covered").mean(),
        pooled("true covered").mean(),
        np.mean(adjusted[true] < LEVEL),
        rival_power,
        rival_errors,
        np.isnan(adjusted).mean(),
    )
