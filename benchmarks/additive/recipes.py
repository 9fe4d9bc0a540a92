"""The manual's two recipes on real tables: MAPIE's intervals, and a model of log y."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from mapie.regression import CrossConformalRegressor
from sklearn.compose import TransformedTargetRegressor
from sklearn.model_selection import KFold

from rankgl import RankAdditiveRegressor

from .held_out import geometric_mean
from .tables import load


def _figures(name: str) -> list[tuple[float, float, float]]:
    """For y and for log y: the coverage of 90% intervals, their median width, and the error."""
    X, y = load(name)
    plain = RankAdditiveRegressor()
    logged = TransformedTargetRegressor(plain, func=np.log, inverse_func=np.exp)
    found = []
    warnings.simplefilter("ignore")
    for model in [plain, logged] if y.min() > 0 else [plain]:
        centres, low, high = np.empty((3, len(y)))
        for train, test in KFold(3, shuffle=True, random_state=0).split(X):
            conformal = CrossConformalRegressor(model, confidence_level=0.9, cv=5)
            conformal.fit_conformalize(X.iloc[train], y[train])
            centres[test], limits = conformal.predict_interval(X.iloc[test])
            low[test], high[test] = limits[:, :, 0].T
        covered = np.mean((low <= y) & (y <= high))
        found.append((covered, np.median(high - low), np.abs(y - centres).mean()))
    return found


def recipes(names: list[str]) -> pd.DataFrame:
    """The coverage over the tables, and the width and the error over those of the plain model."""
    figures, rows = Parallel(n_jobs=-1)(map(delayed(_figures), names)), []
    for index, model in enumerate(["y", "log y"]):
        pairs = np.array([(own[index], own[0]) for own in figures if len(own) > index])
        covered, ratios = pairs[:, 0, 0], pairs[:, 0] / pairs[:, 1]
        errors = ratios[:, 2]
        rows.append(
            {
                "model of": model,
                "tables": len(pairs),
                "coverage": f"{covered.mean():.1%} ({covered.min():.1%} to {covered.max():.1%})",
                "width": f"{geometric_mean(ratios[:, 1]):.2f}",
                "error": f"{geometric_mean(errors):.2f} ({errors.min():.2f} to {errors.max():.2f})",
            }
        )
    return pd.DataFrame(rows)
