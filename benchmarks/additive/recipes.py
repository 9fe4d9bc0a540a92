"""The manual's recipes on real tables: quantiles, MAPIE's intervals, and a model of log y."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from mapie.regression import CrossConformalRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import KFold, cross_val_predict

from rankgl import RankAdditiveRegressor
from rankgl.scores import Quantile

from .held_out import geometric_mean
from .tables import load


def _figures(name: str) -> list[tuple[float, float, float]]:
    """For y and for log y: the coverage of 90% intervals, their median width, and the error."""
    X, y = load(name)
    scales = [(np.asarray, np.asarray), (np.log, np.exp)]
    found = []
    warnings.simplefilter("ignore")
    for forth, back in scales if y.min() > 0 else scales[:1]:
        centres, low, high = np.empty((3, len(y)))
        for train, test in KFold(3, shuffle=True, random_state=0).split(X):
            conformal = CrossConformalRegressor(RankAdditiveRegressor(), confidence_level=0.9, cv=5)
            conformal.fit_conformalize(X.iloc[train], forth(y[train]))
            centres[test], limits = map(back, conformal.predict_interval(X.iloc[test]))
            low[test], high[test] = limits[:, :, 0].T
        covered = np.mean((low <= y) & (y <= high))
        found.append((covered, np.median(high - low), np.abs(y - centres).mean()))
    return found


def _quantile_figures(name: str) -> list[tuple[float, float]]:
    """For our 0.9 quantile and boosting's: the share of new rows below, and the pinball loss."""
    (X, y), folds = load(name), KFold(3, shuffle=True, random_state=0)
    warnings.simplefilter("ignore")
    ours = RankAdditiveRegressor(scores=Quantile(0.9))
    theirs = HistGradientBoostingRegressor(loss="quantile", quantile=0.9)
    predictions = (cross_val_predict(model, X, y, cv=folds) for model in (ours, theirs))
    return [(np.mean(y <= own), mean_pinball_loss(y, own, alpha=0.9)) for own in predictions]


def quantiles(names: list[str]) -> pd.DataFrame:
    """How the 0.9 quantile does on new rows."""
    figures = np.array(Parallel(n_jobs=-1)(map(delayed(_quantile_figures), names)))
    rows = [
        {
            "0.9 quantile by": method,
            "share below": f"{below.mean():.1%} ({below.min():.1%} to {below.max():.1%})",
            "pinball loss": f"{geometric_mean(losses / figures[:, 0, 1]):.2f}",
        }
        for method, (below, losses) in zip(
            ["additive", "boosting"], figures.transpose(1, 2, 0), strict=True
        )
    ]
    return pd.DataFrame(rows)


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
