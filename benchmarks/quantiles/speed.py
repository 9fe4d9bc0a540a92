"""The time of a quantile fit: beside its peers, beside the Wilcoxon fit, and on more rows."""

import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import mean_pinball_loss

from rankgl import RankAdditiveRegressor, RankRegressor
from rankgl._support.types import Floats
from rankgl.scores import Quantile

from ..additive.held_out import geometric_mean
from .peers import PEERS, full_rank, least_seconds
from .tall_tables import HELD_BACK, SHAPING, load

LEVELS = 0.05, 0.5, 0.9
# A peer is stopped at this multiple of our time.
_PATIENCE = 10
# A fit is exact if its loss is within this share of ours.
_EXACT = 1e-6


def _seconds(model: Any, X: Any, y: Floats) -> float:
    seconds, _ = least_seconds(lambda: model.fit(X, y))
    assert model.result_.converged
    return seconds


def _race(name: str, q: float, matrix: Floats) -> dict[str, float]:
    """Our seconds on the frame and the matrix, and each peer's least for an exact fit, cut off."""
    X, y = load(name)
    model = RankRegressor(alpha=0, scores=Quantile(q))
    row = {"frame": (ours := _seconds(model, X, y)), "matrix": _seconds(model, matrix[:, 1:], y)}
    # The default sets a code such as 99 aside, and the peers would not.
    loss = mean_pinball_loss(y, model.set_params(leverage=None).fit(X, y).predict(X), alpha=q)
    for peer, methods in PEERS.items():
        for method in methods:
            row.setdefault(peer, _PATIENCE * ours)
            if found := method(matrix, y, q, _PATIENCE * ours):
                excess = mean_pinball_loss(y, matrix @ found[1], alpha=q) / loss - 1
                assert excess > -_EXACT, f"{peer} beats a certified fit of {name}"
                row[peer] = min(row[peer], found[0] if excess < _EXACT else np.inf)
    return row


def beside_peers() -> Iterator[pd.DataFrame]:
    """Each peer's time over ours on the frame, as a geometric mean over ``LEVELS``.

    The last two columns set the fastest peer against each of our times, with the least lead too.
    """
    for group, names in ("held back", HELD_BACK), ("shaping", SHAPING):
        rows, leads = [], []
        for name in names:
            matrix = full_rank(load(name)[0])
            races = pd.DataFrame([_race(name, q, matrix) for q in LEVELS])
            ours = races[["frame", "matrix"]]
            peers = races.drop(columns=ours.columns)
            leads.append(ours.rdiv(peers.min(axis=1), axis=0).add_prefix("lead, "))
            row = {group: name, "rows x columns": "{:,} x {}".format(*matrix.shape)}
            row["seconds"] = f"{geometric_mean(ours['frame']):.3f}"
            row |= {own: f"{geometric_mean(peers[own] / ours['frame']):.1f}" for own in peers}
            rows.append(row | dict(leads[-1].apply(_mean_and, extreme=min)))
        rows.append({group: "**all**"} | dict(pd.concat(leads).apply(_mean_and, extreme=min)))
        yield pd.DataFrame(rows).fillna("")


def beside_wilcoxon() -> Iterator[pd.DataFrame]:
    """The time over that of the same call with Wilcoxon scores."""
    rows = []
    for estimator in RankRegressor, RankAdditiveRegressor:
        row = {"default fit of": f"`{estimator.__name__}`"}
        for group, names in ("held back", HELD_BACK), ("shaping", SHAPING):
            ratios = {}
            for name in names:
                plain = _seconds(estimator(), *load(name))
                for q in LEVELS:
                    ratios[name, q] = _seconds(estimator(scores=Quantile(q)), *load(name)) / plain
            name, q = max(ratios, key=ratios.__getitem__)
            row[group] = f"{_mean_and(list(ratios.values()), max)}, {name} at {q}"
        rows.append(row)
    yield pd.DataFrame(rows)


def on_more_rows() -> Iterator[pd.DataFrame]:
    """Each large table beside a random tenth of its rows, at the 0.9 quantile."""
    rows = []
    for name in SHAPING | HELD_BACK:
        X, y = load(name)
        if len(y) < 100_000:
            continue
        tenth = np.sort(np.random.default_rng(0).permutation(len(y))[: len(y) // 10])
        row = {"table": name}
        for label, alpha in ("alpha=0", 0), ("simulated alpha", "auto"):
            model = RankRegressor(alpha=alpha, scores=Quantile(0.9))
            growth = _seconds(model, X, y) / _seconds(model, X.iloc[tenth], y[tenth])
            memory = _peak(model, X, y) / _peak(RankRegressor(alpha=alpha), X, y)
            row |= {f"{label}: time": f"{growth:.1f}", f"{label}: memory": f"{memory:.2f}"}
        rows.append(row)
    yield pd.DataFrame(rows)


def _peak(model: Any, X: Any, y: Floats) -> int:
    tracemalloc.start()
    model.fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _mean_and(ratios: Any, extreme: Any) -> str:
    return f"{geometric_mean(ratios):.1f} ({extreme(ratios):.1f})"
