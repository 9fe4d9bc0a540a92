"""Small random problems that mix the kinds of input on which solvers go wrong."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse


@dataclass
class HardProblem:
    """``X`` is what rankgl gets; ``dense`` holds the same values as a float64 array.

    If there are overlapping ``members``, then ``dense`` and ``labels`` have each one's columns in
    turn.
    """

    X: Any
    dense: np.ndarray
    y: np.ndarray
    labels: np.ndarray
    weights: dict[int, float]
    sample_weight: np.ndarray | None
    standardize: bool
    alpha: float | str
    quantile: float | None
    normal_scores: bool
    l1_ratio: float | None
    refine: str | None = None
    ridge: float = 0
    positive: bool = False
    members: list[list[int]] | None = None
    leverage: str | None = None
    jitter: float | None = None
    clusters: np.ndarray | None = None
    kinds: list[str] = field(default_factory=list)

    @property
    def penalized(self) -> bool:
        """Whether any group is."""
        return any(0 < self.weights.get(label, 1) < np.inf for label in self.labels.tolist())


class _Dice:
    """Random choices, with a record of the unusual ones."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.kinds: list[str] = []

    def maybe(self, kind: str, chance: float) -> bool:
        happens = bool(self.rng.random() < chance)
        if happens:
            self.kinds.append(kind)
        return happens

    def pick(self, *kinds: str) -> str:
        self.kinds.append(kinds[self.rng.integers(len(kinds))])
        return self.kinds[-1]


def draw(seed: int, scale: int = 1, tall: bool = False, wide: bool = False) -> HardProblem:
    """The problem of this seed: 2 to 40 rows and 1 to 60 columns, each times ``scale``.

    A ``tall`` one has 4,000 to 9,000 rows instead, and up to 30 columns. A ``wide`` one has 4 to
    12 columns a row, and the plain group lasso, perhaps with a ridge.
    """
    dice = _Dice(seed)
    rng = dice.rng
    n = int(rng.integers(2, 6) if dice.maybe("few rows", 0.05) else rng.integers(6, 41))
    p = int(rng.integers(1, 61) if dice.maybe("many columns", 0.5) else rng.integers(1, 11))
    n, p = (int(rng.integers(4000, 9001)), (p + 1) // 2) if tall else (scale * n, scale * p)
    p = n * int(rng.integers(4, 13)) if wide else p
    X = _columns(dice, n, p)
    y = _responses(dice, X)
    if dice.maybe("duplicate rows", 0.1):
        rows = rng.integers(n, size=n)
        X, y = X[rows], y[rows]
    X, sample_weight = _units(dice, _spoiled(dice, X)), _sample_weight(dice, n)
    given, X = _storage(dice, X, sample_weight)
    labels = (
        np.arange(p) if dice.maybe("lasso", 0.3) else rng.integers(rng.integers(1, p + 1), size=p)
    )
    alpha: float | str = {
        "auto": "auto",
        "moderate alpha": 10 ** rng.uniform(-2.5, -0.3),
        "tiny alpha": 10 ** rng.uniform(-8, -3),
        "alpha 0": 0.0,
    }[dice.pick("auto", "auto", *["moderate alpha"] * 4, "tiny alpha", "alpha 0")]
    weights = _group_weights(dice, labels)
    standardize = dice.maybe("standardize", 0.25)
    scores = dice.pick("Wilcoxon", "Wilcoxon", "Wilcoxon", "normal scores", "sign", "quantile")
    quantile = {"sign": 0.5, "quantile": rng.uniform(0.02, 0.98)}.get(scores)
    l1_ratio = min(1, rng.uniform(0, 1.1)) if dice.maybe("sparse groups", 0.25) else None
    model = standardize, alpha, quantile, scores == "normal scores", l1_ratio
    problem = HardProblem(given, X, y, labels, weights, sample_weight, *model, kinds=dice.kinds)
    if wide:
        return _plain(dice, problem)
    if alpha and problem.penalized and dice.maybe("second stage", 0.3):
        problem.refine = dice.pick("grow", "select", *(["scad", "mcp"] if l1_ratio is None else []))
    problem.leverage = "resist" if dice.maybe("resist", 0.35) else None
    problem.jitter = np.ptp(y) * 10 ** rng.uniform(-3, 0) if dice.maybe("jitter", 0.15) else None
    if dice.maybe("clusters", 0.25):
        problem.clusters = rng.integers(rng.integers(1, n + 1), size=n)
    if l1_ratio is None and dice.maybe("overlap", 0.2):
        return _overlapping(dice, problem)
    if not problem.refine:
        problem.ridge = 10 ** rng.uniform(-4, 4) if dice.maybe("ridge", 0.35) else 0
        problem.positive = dice.maybe("positive", 0.35)
    return problem


def _plain(dice: _Dice, problem: HardProblem) -> HardProblem:
    """Groups of a few columns, none of them free or thinned."""
    p = len(problem.labels)
    labels = dice.rng.integers(p // dice.rng.integers(2, 8) + 1, size=p)
    weights = {label: weight for label, weight in _group_weights(dice, labels).items() if weight}
    ridge = 10 ** dice.rng.uniform(-4, 4) if dice.maybe("ridge", 0.35) else 0
    return replace(problem, labels=labels, weights=weights, l1_ratio=None, ridge=ridge)


def _overlapping(dice: _Dice, problem: HardProblem) -> HardProblem:
    """Each group also takes some columns of others, or at times all of one."""
    labels, rng = problem.labels, dice.rng
    distinct, members = np.unique(labels).tolist(), []
    for label in distinct:
        taken = (labels == label) | (rng.random(len(labels)) < 2 / len(labels))
        taken |= (labels == rng.choice(distinct)) & (rng.random() < 0.2)
        members.append(np.flatnonzero(taken).tolist())
    return replace(
        problem,
        dense=problem.dense[:, np.concatenate(members)],
        labels=np.repeat(np.arange(len(members)), list(map(len, members))),
        weights={distinct.index(label): weight for label, weight in problem.weights.items()},
        members=members,
    )


def _columns(dice: _Dice, n: int, p: int) -> np.ndarray:
    rng = dice.rng
    X = rng.standard_normal((n, p))
    match dice.pick("gaussian", "gaussian", "collinear", "heavy X", "genotypes", "dummies"):
        case "collinear":
            X = 10 ** rng.uniform(-2, 0) * X + rng.standard_normal((n, 1))
        case "heavy X":
            X = rng.standard_t(2, (n, p))
        case "genotypes":
            X = rng.binomial(2, 0.2, (n, p)).astype(float)
        case "dummies":
            X = np.eye(p)[rng.integers(p, size=n)]
    if dice.maybe("constant column", 0.15):
        X[:, rng.integers(p)] = rng.choice([0, 1, 0.1])
    if dice.maybe("duplicate column", 0.15):
        X[:, rng.integers(p)] = X[:, rng.integers(p)]
    return X


def _responses(dice: _Dice, X: np.ndarray) -> np.ndarray:
    rng, (n, p) = dice.rng, X.shape
    signal = X @ (rng.standard_normal(p) * (rng.random(p) < 3 / p))
    noisy = signal + rng.standard_normal(n)
    y = {
        "normal": noisy,
        "cauchy": signal + rng.standard_cauchy(n),
        "exact fit": signal,
        "binary": (noisy > 0).astype(float),
        "ratings": np.clip(np.round(noisy), -2, 2),
        "mostly zeros": noisy * (rng.random(n) < 0.2),
    }[dice.pick("normal", "normal", "cauchy", "exact fit", "binary", "ratings", "mostly zeros")]
    if dice.maybe("outliers", 0.15):
        rows = rng.integers(n, size=max(1, n // 10))
        y[rows] += 10 ** rng.uniform(2, 9) * rng.standard_normal(len(rows))
    if dice.maybe("shifted y", 0.1):
        y += 1e6
    if dice.maybe("scaled y", 0.15):
        y *= 10 ** rng.uniform(-12, 12)
    return y


def _spoiled(dice: _Dice, X: np.ndarray) -> np.ndarray:
    rng, (n, p) = dice.rng, X.shape
    if dice.maybe("wild cells", 0.12):
        X = np.where(rng.random((n, p)) < 0.03, 10 ** rng.uniform(1, 4), X)
    if dice.maybe("moved rows", 0.12):
        X = X + 10 ** rng.uniform(0.5, 2) * (rng.random((n, 1)) < 0.2)
    return X


def _units(dice: _Dice, X: np.ndarray) -> np.ndarray:
    rng, p = dice.rng, X.shape[1]
    if dice.maybe("mixed units", 0.15):
        X = X * 10 ** rng.uniform(-3, 3, p)
    if dice.maybe("shifted X", 0.1):
        X = X + 1e6
    if dice.maybe("timestamps", 0.05):
        X[:, rng.integers(p)] = 1.7e12 + np.round(10 ** rng.uniform(3, 8) * rng.random(len(X)))
    return X


def raw_table(problem: HardProblem) -> pd.DataFrame:
    """Up to eight of its columns, beside factors, a flag and dates, with empty cells and codes."""
    rng, n = np.random.default_rng(problem.dense.shape), len(problem.y)
    table = pd.DataFrame(problem.dense[:, :8]).add_prefix("x")
    table = table.mask(
        rng.random(table.shape) < rng.choice([0, 0.02, 0.3]), rng.choice([np.nan, -999])
    )
    bands = np.argsort(np.argsort(problem.y + rng.normal(size=n) * problem.y.std())) * 4 // n
    return table.assign(
        band=pd.Series(np.array(list("abcd"))[bands]).mask(rng.random(n) < 0.1),
        site=pd.Categorical(rng.zipf(rng.uniform(1.2, 3), n) % (n // 3 + 1)),
        flag=rng.random(n) < rng.choice([0.02, 0.5]),
        day=pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(900, size=n), "D"),
    )


def filled(frame: pd.DataFrame) -> pd.DataFrame:
    """With each column's median in its empty cells, or 0 if it has none."""
    return frame.fillna(frame.median()).fillna(0)


def _storage(dice: _Dice, X: np.ndarray, weights: np.ndarray | None) -> tuple[Any, np.ndarray]:
    match dice.pick("C order", "C order", "Fortran order", "float32", "sparse", "frame"):
        case "frame" if weights is None:
            frame = pd.DataFrame(X).mask(dice.rng.random(X.shape) < 0.05)
            return frame, filled(frame).to_numpy()
        case "Fortran order":
            return np.asfortranarray(X), X
        case "float32":
            return X.astype(np.float32), X.astype(np.float32).astype(float)
        case "sparse":
            return sparse.csr_array(X), X
    return X.copy(), X


def _group_weights(dice: _Dice, labels: np.ndarray) -> dict[int, float]:
    rng, distinct = dice.rng, np.unique(labels).tolist()
    weights = {}
    if dice.maybe("uneven weights", 0.15):
        weights = {label: 10 ** rng.uniform(-4, 4) for label in distinct}
    if dice.maybe("weight 0", 0.2):
        weights |= dict.fromkeys(rng.choice(distinct, 2).tolist(), 0.0)
    if dice.maybe("infinite weight", 0.1):
        weights[int(rng.choice(distinct))] = np.inf
    return weights


def _sample_weight(dice: _Dice, n: int) -> np.ndarray | None:
    if dice.maybe("counted rows", 0.12):
        return np.r_[1, 2, dice.rng.integers(4, size=n - 2)].astype(float)
    if dice.maybe("uneven rows", 0.12):
        return 10 ** dice.rng.uniform(-2, 2, n)
    return None
