"""What each rule of the additive model buys: the held-out error with it switched off."""

from functools import cache
from importlib import import_module
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from rankgl import RankAdditiveRegressor
from rankgl._support.types import Floats

from .held_out import geometric_mean, measure

# For each rule, the constant in rankgl._additive that switches it off, and the data that need it.
SWITCHES: dict[str, tuple[str, Any, str]] = {
    "Pairs and triples": ("interactions._OFFERED", 0, "clean"),
    "Triples, and a second offer of pairs": ("search._OFFERS", 1, "clean"),
    "A column's own effect in them": ("interactions._OWN_EFFECT", 0.0, "clean"),
    "Steps": ("steps._NARROWEST", 10**9, "clean"),
    "A weight for each group, in place of one for all": ("smoothing._OWN", 0.0, "clean"),
    "Weights drawn towards the pooled one": ("smoothing._OWN", 1.0, "clean"),
    "Weights raised by a factor": ("smoothing._CAUTION", 1.0, "clean"),
    "A cost for a kind that is rare": ("smoothing._RARITY", 0.0, "clean"),
    "Weights on the rows": ("spread._MOST_ROWS", 0, "clean"),
    "Outliers weighed down": ("spread._OUTLYING", 1e30, "corrupted"),
}


def error_without(name: str, constant: str, value: Any, condition: str) -> float:
    """One table's error with a constant changed."""
    module, attribute = constant.split(".")
    with mock.patch.object(import_module(f"rankgl._additive.{module}"), attribute, value):
        return measure(RankAdditiveRegressor, name, condition)[0]


@cache
def _errors(names: tuple[str, ...], condition: str) -> Floats:
    jobs = (delayed(measure)(RankAdditiveRegressor, name, condition) for name in names)
    return np.array(Parallel(n_jobs=-1)(jobs))[:, 0]


def ablation(groups: dict[str, list[str]]) -> pd.DataFrame:
    """For each group of tables, the error without a rule over that with it: mean, and worst."""
    rows = []
    for rule, switch in SWITCHES.items():
        row = {"without": rule, "data": switch[2]}
        for heading, names in groups.items():
            errors = Parallel(n_jobs=-1)(delayed(error_without)(name, *switch) for name in names)
            ratios = errors / _errors(tuple(names), switch[2])
            row[heading] = f"{geometric_mean(ratios):.3f} ({max(ratios):.2f})"
        rows.append(row)
    return pd.DataFrame(rows)
