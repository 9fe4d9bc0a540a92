"""For each column of a wide X, a direction that sees it and next to nothing of the other blocks.

It is the column's residual from a scaled lasso on other columns: the nodewise lasso of Zhang and
Zhang (2014) and of van de Geer, Bühlmann, Ritov and Dezeure (2014).

Three changes are ours. Only the most correlated columns take part, so that no p x p matrix is
formed. The large principal components of X are damped first, since no few columns would remove
them. And the penalty is lowered where it would leave a close neighbour in the residual.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas

from .._design.base import runs
from .._local.components import principal_axes
from .._support.blas import threads_for, times
from .._support.types import Floats, Indices, Singles
from ._nodewise import regress

# A principal component of X is damped to a half if it has this many times the mean variance.
_HALVED_AT = 10.0
# The first round takes the columns most correlated with this one, and the second those most
# correlated with its residual. That finds the small terms of a column that is a sum of others.
_NEIGHBOURS, _ROUNDS = 32, 2
# The penalty, as a share of the largest correlation that chance gives.
_LEVEL = 0.75
# At most this share of an error in a neighbour's slope passes into the column's estimate.
_MOST_LEAK = 1 / 3
# The correlations that are held at a time: 16 MB.
_BLOCK_ENTRIES = 2**22


class NodewiseLasso:
    """Regressions among the columns of a standardized X."""

    def __init__(self, X: Floats) -> None:
        self._X = X
        (axes,), (variances,) = principal_axes(X[None], len(X))
        self._axes = np.asfortranarray(axes.T)
        self._damping = 1 / np.sqrt(1 + variances / variances.mean() / _HALVED_AT)
        self._damped = self._damp(X.copy(order="F"))
        self._damped /= np.maximum(np.linalg.norm(self._damped, axis=0), 1e-100)
        self._rough: Singles = self._damped.astype(np.float32, order="F")
        self._level = _LEVEL * np.sqrt(2 * np.log(max(X.shape[1], 2)) / len(X))

    def directions(self, block_of: Indices, report: Callable[[float], None]) -> Floats:
        """Each column's projection on its direction. Columns of one block are not neighbours."""
        found = np.empty_like(self._X, order="F")
        for part in runs(len(block_of), _BLOCK_ENTRIES // max(self._X.shape)):
            report(part.start / len(block_of))
            directions = self._damp(self._residuals(part, block_of))
            squares = np.einsum("ij,ij->j", directions, directions)
            products = np.einsum("ij,ij->j", directions, self._X[:, part])
            found[:, part] = directions * (products / np.where(squares > 1e-10, squares, np.inf))
        return found

    def _residuals(self, part: slice, block_of: Indices) -> Floats:
        """What its neighbours leave of each damped column."""
        residuals = self._damped[:, part].copy(order="F")
        barred = block_of[part, None] == block_of
        members = [np.array([column]) for column in range(part.start, part.stop)]
        count = min(_NEIGHBOURS, len(block_of))
        for _ in range(_ROUNDS):
            nearness = np.abs(blas.sgemm(1.0, self._rough, residuals, trans_a=True).T)
            nearness[barred] = -1
            nearest = np.argpartition(nearness, -count, axis=1)[:, -count:]
            with threads_for(0):
                for k, new in enumerate(nearest):
                    members[k] = np.concatenate([members[k], np.sort(new[~barred[k, new]])])
                    barred[k, new] = True
                    residuals[:, k] = self._residual(members[k])
        return residuals

    def _residual(self, members: Indices) -> Floats:
        """That of the first of these columns on the others."""
        block = self._damped.T[members].T
        weights = regress(blas.dgemm(1.0, block, block, trans_a=True), self._level, _MOST_LEAK)
        return block[:, 0] - times(block[:, 1:], weights)

    def _damp(self, columns: Floats) -> Floats:
        """Overwrites the columns."""
        lost = blas.dgemm(1.0, self._axes, columns, trans_a=True)
        lost *= 1 - self._damping[:, None]
        damped: Floats = blas.dgemm(-1.0, self._axes, lost, 1.0, columns, overwrite_c=True)
        return damped
