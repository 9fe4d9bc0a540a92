"""The rules of ``leverage="resist"``, on real tables and on the validation's designs."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from rankgl import RankRegressor
from rankgl._leverage.trimmed import Trimmed

from ..significance.designs import autoregressive, equicorrelated
from ..validation.leverage import DESIGNS, NEW_ROWS, SPOILERS, Design, moved, wild_cells
from . import tables
from .compare import Case, Figures, off

_DESIGNS = {
    "5 true": (DESIGNS["100 x 1,000"], 20),
    "20 true": (Design(autoregressive(500, 1000, 0.5), [1] * 10 + [-0.5] * 10, 1, 10), 5),
    "40 true": (Design(autoregressive(700, 1000, 0.5), [1] * 20 + [-0.5] * 20, 1, 20), 5),
    "80 true": (Design(equicorrelated(700, 1000, 0.3), [3**0.5] * 80, 1, 20), 3),
    "correlated": (Design(autoregressive(400, 20, 0.95), [2, -2] * 3, 0.5), 8),
}


def _blurred(X: np.ndarray, y: np.ndarray, rng: np.random.Generator) -> None:
    """Errors too small to show in one cell, which break the correlations between columns."""
    X[: len(y) // 5, :11] += rng.normal(size=(len(y) // 5, 11))


_KINDS = {
    "far rows": SPOILERS["20% of rows moved by 10, y = -20"],
    "near rows": SPOILERS["20% of rows moved by 4 in 11 columns, y = -10"],
    "nearer rows": SPOILERS["20% of rows moved by 2 in 11 columns, y = -10"],
    "two columns": SPOILERS["20% of rows moved by 4 in 2 columns, y as it was"],
    "cells": SPOILERS["2% of cells set to 20"],
    "many cells": SPOILERS["10% of cells set to 20"],
    "blurred rows": _blurred,
}
_ON_TABLES = {
    "clean": moved(0, 0, None, None),
    "rows": moved(0.1, 4, 11, None),
    "cells": wild_cells(0.01),
}
# A fit has found the truth if its mean absolute error is under this, in units of the noise.
_FOUND = 1.1


def cases(seed: int) -> Iterator[Case]:
    """Each table clean and spoiled, and each design under each contamination."""
    for name in tables.names():
        yield from (partial(_real, name, kind, seed) for kind in _ON_TABLES)
    for name, (_, draws) in _DESIGNS.items():
        for kind in _KINDS:
            count = draws * (3 if kind == "two columns" else 1)  # its failures are rare
            yield from (partial(_simulated, name, kind, [seed, draw]) for draw in range(count))
    yield from (partial(_few_rows, [seed, draw]) for draw in range(20))


def _few_rows(seed: list[int]) -> Callable[[], Figures]:
    """Four of 50 rows are moved in the one column, as the giants of R's ``starsCYG`` are."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(50 + NEW_ROWS, 1))
    y = X[:, 0] + rng.normal(0, 0.5, len(X))
    X[:4] -= 6
    fold = tables.Fold(X[:50], y[:50], X[50:], y[50:])
    model = RankRegressor(alpha=0, leverage="resist")
    return lambda: {"few rows: error": tables.held_out_error(model, [fold])}


def _real(name: str, kind: str, seed: int) -> Callable[[], Figures]:
    folds = list(tables.folds(name, seed, 5 if kind == "clean" else 1))
    rng = np.random.default_rng(seed)
    for fold in folds:
        _ON_TABLES[kind](fold.X, fold.y, rng)
    model = RankRegressor(refine="grow", leverage="resist")
    return lambda: {f"real, {kind}: error": tables.held_out_error(model, folds)}


def _simulated(name: str, kind: str, seed: list[int]) -> Callable[[], Figures]:
    design, rng = _DESIGNS[name][0], np.random.default_rng(seed)
    X = design.make(rng)
    y = X[:, : len(design.slopes)] @ design.slopes + rng.normal(0, design.noise, len(X))
    fold = tables.Fold(X[NEW_ROWS:], y[NEW_ROWS:], X[:NEW_ROWS], y[:NEW_ROWS])
    _KINDS[kind](fold.X, fold.y, rng)
    model = RankRegressor(groups=design.groups, refine="select", leverage="resist")

    def measure() -> Figures:
        error = tables.held_out_error(model, [fold])
        return {f"{kind}: error": error, "all simulated: found": error < _FOUND * design.noise}

    return measure


_SEARCH = "_leverage.search"
RULES = {
    "A start without the long side of lopsided columns": off(_SEARCH, _LOPSIDED=np.inf),
    "Outlying cells are imputed": off(
        "_leverage.cells:Cells", imputed=property(lambda c: c.values)
    ),
    "Three passes": off(_SEARCH, _PASSES=1),
    "Restarts from the best candidate": off(f"{_SEARCH}:_Pool", restarted=lambda *_: []),
    "Three candidates go on": off(_SEARCH, _SURVIVORS=1),
    "Reweighting in the search": off(
        _SEARCH, settled=lambda X, y, rows, *_, **__: Trimmed(X, y, rows)
    ),
    "A second search, in the fit's columns": off(
        "_leverage.verdict", search_within=lambda *a: a[-1]
    ),
    "Rows that imputing mends": off("_leverage.misfits", _MENDED=np.inf),
    "Clusters of misfits": off("_leverage.distance", _ASIDE=np.inf),
    "Misfits must be set apart": off("_leverage.misfits", set_apart=lambda *_: True),
    "By a gap in the errors": off("_leverage.separation", _ERROR_GAP=np.inf),
    "Or by a valley in them": off("_leverage.separation", _BY_CHANCE=0),
    "Or by a gap in a column": off("_leverage.separation", CELL_GAP=np.inf),
    "Rows that hold a code": off("_fitting.resisting", find_codes=lambda *_: {}),
    "Many rows go only if they do harm": off("_fitting.resisting", spoil=lambda *_: True),
    "A regime stays": off("_fitting.resisting", are_a_regime=lambda *_: False),
}
