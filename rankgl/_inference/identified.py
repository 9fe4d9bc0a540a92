"""Which effects the design identifies.

If the columns have a combination that is constant, its multiples can be added to the slopes without
changing the fit. An effect is identified if no such *null vector* changes it.
"""

import numpy as np

from .._support.types import Floats, Mask

# A combination of standardized columns is null if its variance is below this.
_NULL = 1e-10
# A null vector leaves an effect alone if it changes it by less than this share.
_UNMOVED = 1e-4


def null_vectors(stack: Floats, n: int) -> Floats:
    """Those of each block of columns, one in each column of the result. Other columns are 0."""
    variances, axes = np.linalg.eigh(stack @ stack.swapaxes(1, 2) / n)
    null: Floats = axes * (variances < _NULL)[:, None]
    return null


def effects(null: Floats, scales: Floats, shares: Floats) -> tuple[Floats, Mask]:
    """The contrasts of standardized slopes that are reported, and which of them are identified.

    Each block is one number, whose share is 0, or the levels of one factor. A level is compared
    with the mean of the levels that can be compared with each other: the set with the most rows.
    """
    moves = null / scales[:, :, None] * scales.min(axis=1)[:, None, None]
    products = moves @ moves.swapaxes(1, 2)
    own = np.diagonal(products, axis1=1, axis2=2)
    alike = own[:, :, None] + own[:, None] - 2 * products < _UNMOVED**2
    largest = np.einsum("bjk,bk->bj", alike, shares).argmax(axis=1)
    shares = shares * alike[np.arange(len(alike)), largest]
    shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300) / scales
    contrasts = np.eye(scales.shape[1]) - scales[:, :, None] * shares[:, None, :]
    sizes = np.linalg.norm(contrasts, axis=2)
    return contrasts, (np.linalg.norm(contrasts @ null, axis=2) < _UNMOVED * sizes) & (sizes > 1e-9)
