"""The response with its far outliers moved in, which leaves the minimizer where it was.

One response of 1e9 swells the objective until any fit is within a relative ``tol`` of the best.
So gaps between sorted responses that are far wider than their spread are clipped. As long as the
residuals keep their order across those gaps, the loss changes by a constant and nothing else.
"""

from collections.abc import Iterator
from itertools import tee

import numpy as np

from ..._objective.loss import RankLoss
from ..._objective.robust import quantile
from ..._objective.sorter import Sorter
from ..._support.types import Floats

# The widest gap that is kept, in median absolute deviations. Each later level keeps more.
_WIDEST_GAPS = (20.0, 2e3, 2e6, 2e12, np.inf)


class ClippedResponse:
    """The centred response in the loss's coordinates: the ``real`` one, and one that is clipped.

    The clipped one is ``y * unit``. Its loss is ``offset`` less, and it is ``exact`` if no gap was
    too wide at this clipping ``level``. ``at_zero`` is the loss of no fit to ``y``.
    """

    def __init__(self, centred: Floats, spread: float, level: int, loss: RankLoss) -> None:
        self._root, self.level = loss.rows.root, level
        self._widest = widest = _WIDEST_GAPS[level] * spread
        order, ranked = Sorter(len(centred)).sort(centred)
        order, ranked = order[::-1], ranked[::-1]
        gaps = np.diff(ranked)
        self._runs = np.append(0, 1 + np.flatnonzero(gaps > widest))  # parted by the wide gaps
        moved, self.exact = centred, len(self._runs) == 1
        if not self.exact:
            self._order, moved = order, np.empty_like(centred)
            moved[self._order] = _with_gaps(ranked, np.minimum(gaps, widest))
        # A power of 2 near the largest response keeps squares in range and changes no digit.
        self.unit = float(np.ldexp(1.0, np.frexp(np.abs(moved).max())[1]))
        self.real: Floats = centred if loss.rows.even else centred * loss.rows.root
        self.y: Floats = moved / self.unit * loss.rows.root
        self.at_zero = loss.value(-self.y)
        self.offset = 0.0 if self.exact else loss.value((moved - centred) * loss.rows.root)

    def keeps_order(self, residuals: Floats) -> bool:
        """Whether residuals ``X b - y``, or rows of them, keep their order across clipped gaps."""
        if self.exact:
            return True
        ranked = (residuals / self._root).take(self._order, axis=-1).T  # these fall as y rises
        lowest = np.minimum.reduceat(ranked, self._runs)
        highest = np.maximum.reduceat(ranked, self._runs)
        return bool((lowest[:-1] - highest[1:]).min() > 0.1 * self._widest / self.unit)


def clippings(y: Floats, loss: RankLoss, first: int = 0) -> Iterator[ClippedResponse]:
    """The user's response at each clipping level from the ``first`` on. The last is exact."""
    centred = loss.rows.select(y) - quantile(loss.rows.select(y), loss.rows)
    deviations = np.abs(centred[centred != 0])
    middle = (len(deviations) - 1) // 2
    spread = float(np.partition(deviations, middle)[middle]) if len(deviations) else 1.0
    return (
        ClippedResponse(centred, spread, level, loss) for level in range(first, len(_WIDEST_GAPS))
    )


class ComparableLoss:
    """The loss of fits to y, whose differences keep their digits however far out an outlier is.

    Every row must count.
    """

    def __init__(self, loss: RankLoss, y: Floats) -> None:
        self._loss, self._clippings = loss, clippings(y, loss)

    def __call__(self, fits: Floats) -> tuple[Floats, float]:
        """That of each row of fitted values less one constant, and that constant."""
        self._clippings, again = tee(self._clippings)  # so each is made once
        for response in again:
            residuals = fits / response.unit * self._loss.rows.root - response.y
            if response.keeps_order(residuals):
                break
        return response.unit * self._loss.values(residuals), response.offset


def _with_gaps(ranked: Floats, gaps: Floats) -> Floats:
    """Increasing values with these gaps, summed outward from the one nearest 0, which stays."""
    anchor = int(np.abs(ranked).argmin())
    below = -np.cumsum(gaps[:anchor][::-1])[::-1]
    return np.concatenate([below, [0.0], np.cumsum(gaps[anchor:])])
