"""Where the truth is known: what "select" finds, and what the bands cover."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from rankgl import RankAdditiveRegressor
from rankgl._support.types import Floats
from rankgl.scores import Quantile

# The columns are uniform with variance 1, and each true term has variance 1 too.
EDGE = 3**0.5
TRUE_TERMS = {0: "line", 1: "line", 2: "curve", 3: "curve", (4, 5): "pair"}
CURVES: dict[str, Callable[[Floats], Floats]] = {
    "wave": lambda x: 2**0.5 * np.sin(np.pi * x / EDGE),
    "bowl": lambda x: (x**2 - 1) / 0.8**0.5,
    "hinge": lambda x: np.maximum(x, 0) / 0.559,
    "step": lambda x: np.sign(x),
}
NOISES = {"t(3)": 3, "Cauchy": 1}


def _columns(rng: np.random.Generator, n: int, p: int) -> Floats:
    return rng.uniform(-EDGE, EDGE, (n, p))


def selects_rightly(seed: int, truth: str, noise: str, n: int, signal: float) -> bool:
    """Whether one draw gives the true terms, only lines, or nothing, as its ``truth`` has."""
    rng = np.random.default_rng(seed)
    X, y = _columns(rng, n, 300), rng.standard_t(NOISES[noise], n)
    if truth == "lines, curves and a pair":
        bends = CURVES["wave"](X[:, 2]) + CURVES["bowl"](X[:, 3])
        y += signal * (X[:, 0] - X[:, 1] + bends + X[:, 4] * X[:, 5])
    elif truth == "five lines":
        y += signal * X[:, :5].sum(axis=1)
    terms = RankAdditiveRegressor(refine="select").fit(X, y).terms_
    if truth == "five lines":
        return set(terms.values()) == {"line"}
    return terms == ({} if truth == "noise" else TRUE_TERMS)


def selection(draws: int, first: int) -> pd.DataFrame:
    """The share of right draws, for each truth and signal."""
    cases = [("lines, curves and a pair", 400, signal) for signal in (0.5, 1, 1.5, 5)]
    cases += [("lines, curves and a pair", 1500, 0.75), ("five lines", 400, 1.5), ("noise", 400, 0)]
    rows = []
    for truth, n, signal in cases:
        row: dict[str, Any] = {"truth": truth, "rows": n, "signal": signal}
        for noise in NOISES:
            seeds = range(first, first + draws)
            jobs = (delayed(selects_rightly)(seed, truth, noise, n, signal) for seed in seeds)
            row[noise] = f"{np.mean(Parallel(n_jobs=-1)(jobs)):.0%}"
        rows.append(row)
    return pd.DataFrame(rows)


def covered(seed: int, noise: str, n: int, options: dict[str, Any]) -> list[float]:
    """The share of each true curve, and of a pair, within its band. A missed term has none."""
    rng = np.random.default_rng(seed)
    X, errors = _columns(rng, n, 10), rng.standard_t(NOISES.get(noise, 3), n)
    errors *= np.exp(X[:, 0] / 2) if noise == "uneven t(3)" else 1
    y = sum(curve(X[:, j]) for j, curve in enumerate(CURVES.values())) + X[:, 4] * X[:, 5]
    model = RankAdditiveRegressor(**options).fit(X, y + errors)
    grid, shares = np.linspace(-1.7, 1.7, 50), []
    for j, curve in enumerate(CURVES.values()):
        shares.append(_share(model, j, grid, curve(grid) - curve(X[:, j]).mean()))
    near = np.linspace(-0.1, 0.1, 50)
    shares.append(_share(model, 3, near, np.sign(near) - np.sign(X[:, 3]).mean()))
    product = np.outer(grid - X[:, 4].mean(), grid - X[:, 5].mean())
    return [*shares, _share(model, (4, 5), (grid, grid), product)]


def _share(model: RankAdditiveRegressor, term: Any, values: Any, truth: Floats) -> float:
    if term not in model.terms_:
        return 0.0
    band = model.effect(term, values)
    return float(np.mean((band.low <= truth) & (truth <= band.high)))


def coverage(draws: int, first: int) -> pd.DataFrame:
    """The mean share of each true term within its 95% band."""
    cases: list[tuple[str, int, str, dict[str, Any]]] = [
        *((noise, n, "default", {}) for noise in NOISES for n in (300, 2000)),
        ("t(3)", 20_000, "default", {}),
        ("uneven t(3)", 1000, "default", {}),
        ("t(3)", 1000, 'refine="select"', {"refine": "select"}),
        ("t(3)", 1000, "Quantile(0.9)", {"scores": Quantile(0.9)}),
    ]
    rows = []
    for noise, n, name, options in cases:
        jobs = (delayed(covered)(seed, noise, n, options) for seed in range(first, first + draws))
        shares = [f"{share:.0%}" for share in np.mean(Parallel(n_jobs=-1)(jobs), axis=0)]
        found = dict(zip([*CURVES, "beside it", "pair"], shares, strict=True))
        rows.append({"noise": noise, "rows": n, "model": name, **found})
    return pd.DataFrame(rows)
