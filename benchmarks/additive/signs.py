"""What ``monotone`` costs on real tables, beside the same constraints in boosting."""

from functools import partial

import pandas as pd
from joblib import Parallel, delayed
from sklearn.ensemble import HistGradientBoostingRegressor

from rankgl import RankAdditiveRegressor

from .held_out import measure

SIGNS = {
    "Saratoga houses": {"livingArea": 1, "landValue": 1, "bathrooms": 1},
    "diamonds": {"carat": 1},
    "fuel use": {"weight": -1, "horsepower": -1, "year": 1},
    "computers": {"speed": 1, "ram": 1, "hd": 1},
    "credit": {"Limit": 1, "Income": -1},
    "insurance": {"age": 1, "bmi": 1},
    "yacht drag": {"5": 1},
}


def _row(name: str) -> dict[str, str]:
    free, signed, boosted = (
        measure(make, name)
        for make in (
            RankAdditiveRegressor,
            partial(RankAdditiveRegressor, monotone=SIGNS[name]),
            partial(HistGradientBoostingRegressor, monotonic_cst=SIGNS[name]),
        )
    )
    return {
        "table": name,
        "monotone columns": str(len(SIGNS[name])),
        "additive": f"{signed[0] / free[0]:.2f}",
        "boosting": f"{boosted[0] / free[0]:.2f}",
        "seconds": f"{signed[1]:.1f} ({free[1]:.1f})",
    }


def with_signs() -> pd.DataFrame:
    """The error under signs, over that of the additive model without them."""
    return pd.DataFrame(Parallel(n_jobs=-1)(map(delayed(_row), SIGNS)))
