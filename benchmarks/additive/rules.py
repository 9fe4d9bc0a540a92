"""What each rule of the additive model buys: the held-out error with it switched off."""

from importlib import import_module
from typing import Any
from unittest import mock

import pandas as pd
from joblib import Parallel, delayed

from rankgl import RankAdditiveRegressor

from .held_out import geometric_mean, measure

# For each rule, the constant in rankgl._additive that switches it off, and the data that need it.
SWITCHES: dict[str, tuple[str, Any, str]] = {
    "Pairs": ("pairs._PAIRS", 0, "clean"),
    "A column's own effect in its pairs": ("pairs._OWN_EFFECT", 0.0, "clean"),
    "A weight for each group, in place of one for all": ("smoothing._OWN", 0.0, "clean"),
    "Weights drawn towards the pooled one": ("smoothing._OWN", 1.0, "clean"),
    "Weights raised by a factor": ("smoothing._CAUTION", 1.0, "clean"),
    "A cost for a kind that is rare": ("smoothing._RARITY", 0.0, "clean"),
    "Weights on the rows": ("spread._MOST_ROWS", 0, "clean"),
    "Outliers weighed down": ("spread._OUTLYING", 1e30, "corrupted"),
}


def error_ratio(name: str, constant: str, value: Any, condition: str) -> float:
    """One table's error with a constant changed, over its error as it is."""
    module, attribute = constant.split(".")
    with mock.patch.object(import_module(f"rankgl._additive.{module}"), attribute, value):
        without = measure(RankAdditiveRegressor, name, condition)[0]
    return without / measure(RankAdditiveRegressor, name, condition)[0]


def ablation(groups: dict[str, list[str]]) -> pd.DataFrame:
    """For each group of tables, the error without a rule over that with it: mean, and worst."""
    rows = []
    for rule, switch in SWITCHES.items():
        row = {"without": rule, "data": switch[2]}
        for heading, names in groups.items():
            ratios = Parallel(n_jobs=-1)(delayed(error_ratio)(name, *switch) for name in names)
            row[heading] = f"{geometric_mean(ratios):.3f} ({max(ratios):.2f})"
        rows.append(row)
    return pd.DataFrame(rows)
