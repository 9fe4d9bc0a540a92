"""A quick robust fit on a few columns, by Huber's (1981) method of modified residuals."""

import numpy as np
from scipy.stats import rankdata

from .._local.scale import robust_sigma
from .._local.ties import coarse_step
from .._objective.centred import CentredDesign
from .._objective.norm import singly
from .._objective.robust import quantile
from .._support.blas import times
from .._support.types import Floats, Indices

# The fit takes at most so many columns, and one for so many rows.
MOST_COLUMNS, _ROWS_PER_COLUMN = 64, 4
# Residuals are clipped at so many standard deviations, in each of so many steps.
_CLIP, _STEPS = 2.0, 5


def leading_columns(X: CentredDesign, y: Floats, allowed: Indices, taken: int = 0) -> Indices:
    """The columns most correlated with y's ranks, for a fit that has ``taken`` some others."""
    rows, varying = X.rows, allowed[X.deviations[allowed] > 0]
    count = max(min(MOST_COLUMNS, rows.n // _ROWS_PER_COLUMN - taken), 0)
    if len(varying) <= count:
        return varying
    ranks = rows.lift(rows.centre(rankdata(y) / rows.n * rows.root))
    sizes = X.design.dual_lengths(ranks, varying, singly(len(varying))) / X.deviations[varying]
    return np.sort(varying[np.argsort(-sizes, kind="stable")[:count]])


class HuberFit:
    """That of a y on the rows that count, in ``unit``s of its robust standard deviation.

    ``centre`` is the fitted value at the columns' means, and ``noise`` is the standard deviation at
    which least squares would be as uncertain.
    """

    def __init__(self, X: CentredDesign, columns: Indices, y: Floats) -> None:
        rows, self.basis = X.rows, X.basis(columns)
        self.unit, self._origin = robust_sigma(y, rows), quantile(y, rows)
        # Most rows of a coarse y can be fitted exactly, which does not make the others outliers.
        least = max(coarse_step(y) / self.unit, 1e-9)
        self.residuals, self.fitted = self.scaled(y), np.zeros(rows.n)
        coordinates, self.centre = np.zeros(self.basis.rank), 0.0
        for _ in range(_STEPS):
            limit = max(_CLIP * robust_sigma(self.residuals, rows), least)
            clipped = np.clip(self.residuals, -limit, limit)
            step = self.basis.coordinates(rows.centre(clipped * rows.root))
            shift = float(np.average(clipped, weights=rows.masses))
            change = self.basis.combined(step) / rows.root + shift
            coordinates, self.centre = coordinates + step, self.centre + shift
            self.residuals, self.fitted = self.residuals - change, self.fitted + change
        self.slopes = times(self.basis.to_coef, coordinates)
        spare = max(rows.n - 1 - self.basis.rank, 1)
        spread = np.sqrt(np.sum(rows.masses * (clipped - change) ** 2) / spare)
        self.noise = max(float(spread / max(np.mean(np.abs(clipped) < limit), 0.5)), 1e-9)

    def scaled(self, y: Floats) -> Floats:
        """Some responses in the units of the fit."""
        with np.errstate(over="ignore"):
            return np.clip((y - self._origin) / self.unit, -1e50, 1e50)
