"""The tables behind the stored models, and the new rows that they are asked to predict."""

import numpy as np
import pandas as pd

FRAME = pd.DataFrame(
    {
        "dose": [(7 * k % 40) / 10 for k in range(40)],
        "dose_squared": [(7 * k % 40) ** 2 / 100 for k in range(40)],
        "site": ["abc"[k % 3] for k in range(40)],
        "age": [20 + 11 * k % 37 for k in range(40)],
    }
)
Y = 2 * FRAME["dose"] + 5 * (FRAME["site"] == "b") + [(13 * k % 17) / 17 for k in range(40)]
GAPPY = FRAME.assign(day=pd.date_range("2020", periods=40)).mask(np.eye(40, 5, dtype=bool))
WILD = FRAME.assign(dose=FRAME["dose"].mask(FRAME.index == 3, 99))
LONG = pd.concat([FRAME[["dose", "site"]]] * 3, ignore_index=True)
LONG = LONG.assign(day=pd.date_range("2020", periods=120)).mask(np.eye(120, 3, dtype=bool))
# It has a code in three rows, and a level with a space behind it.
UNTIDY = GAPPY.assign(
    dose=GAPPY["dose"].mask(GAPPY.index % 13 == 7, -999),
    site=GAPPY["site"].mask(GAPPY.index % 12 == 4, "b "),
)

# Its model has a step, a cycle, a sign, a triple and a random effect.
_K = np.arange(900)
SHAPED = pd.DataFrame({name: np.sin(k * _K**2 + k) for k, name in enumerate("abcd", 1)})
SHAPED = SHAPED.assign(hour=_K * 7 % 24, shop=pd.Categorical(_K % 225))

# By file, the rows to predict.
NEW_ROWS = {
    "format_1": FRAME[:12],
    "format_2": FRAME[:12],
    "format_3": UNTIDY[:12],
    "format_4": WILD[:12],
    "format_4_with_a_doubt": WILD[["dose"]][:12],
    "format_5": WILD[["dose"]][:12],
    "format_5_additive": LONG[:12],
    "format_5_untidy": UNTIDY.drop(columns="dose_squared")[:12],
    "format_6": UNTIDY[:12],
    "format_7": UNTIDY[:12],
    "format_8": UNTIDY[:12],
    "format_9": SHAPED[:12],
}


def regressors_in(stored):
    """The fitted regressors in what a file holds."""
    if isinstance(stored, list | tuple):
        return [model for part in stored for model in regressors_in(part)]
    return [getattr(stored, "estimator_", stored)]
