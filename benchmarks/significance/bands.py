"""How much of a true curve lies within the additive model's 95% band."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

from rankgl import RankAdditiveRegressor

from .dependence import lasting
from .designs import NOISES

KINDS = "even", "wide in a quarter", "median, wide in a quarter", "15 clusters", "series", "levels"
_ROWS, _GRID = 450, np.linspace(0.02, 0.98, 49)


def band_rates(kind: str, noise: str, seed: int, draws: int) -> tuple[float, float]:
    """The share covered, and the band's mean half-width.

    Where the noise is ten times as wide in the last quarter, both are for that quarter. The series
    has an autocorrelation of 0.8. The levels are those of a factor, with three rows each.
    """
    rng = np.random.default_rng([seed, *kind.encode(), *noise.encode()])
    errors_of, found = partial(NOISES[noise], rng), []
    for _ in range(draws):
        x, errors, site = rng.random(_ROWS), errors_of(_ROWS), None
        seen = _GRID[0.75 * ("wide" in kind) < _GRID]
        if "wide" in kind:
            errors *= np.where(x > 0.75, 3, 0.3)
        elif kind == "15 clusters":
            site = np.arange(_ROWS) % 15
            x, errors = (x / 3 + rng.random(15)[site]) % 1, errors + errors_of(15)[site]
        elif kind == "series":
            x = lasting(rng.normal(size=_ROWS), 0.8).argsort().argsort() / _ROWS
            errors = lasting(errors, 0.8)
        X, signal, truth = pd.DataFrame({"x": x}), 2 * np.sin(6 * x), 2 * np.sin(6 * seen)
        if kind == "levels":
            seen, truth = np.arange(_ROWS // 3), 2 * rng.normal(size=_ROWS // 3)
            X, signal = pd.DataFrame({"x": pd.Categorical(seen.repeat(3))}), truth.repeat(3)
        model = RankAdditiveRegressor(scores="sign" if "median" in kind else "wilcoxon")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model.fit(X, signal + errors, clusters=site)
        if "x" in model.terms_:
            band, truth = model.effect("x", seen), truth - signal.mean()
            found.append([(band.low < truth) & (truth < band.high), band.high - band.effect])
    covered, width = np.mean(found, axis=(0, 2))
    return float(covered), float(width)
