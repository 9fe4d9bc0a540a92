"""Principal components of many blocks of columns at once.

A *stack* has the shape (blocks, columns, coordinates). Its columns stand for centred vectors on n
rows, with variances up to 1.
"""

import numpy as np

from .._support.types import Floats

# A component whose variance is below this is rounding error.
_NEGLIGIBLE = 1e-10


def principal_axes(stack: Floats, n: int) -> tuple[Floats, Floats]:
    """Each block's unit axes, one in each row, and the variances along them, the largest first."""
    if stack.shape[1] > stack.shape[2]:
        axes, lengths, _ = np.linalg.svd(stack, full_matrices=False)
        variances = lengths**2 / n
    else:
        variances, axes = np.linalg.eigh(stack @ stack.swapaxes(1, 2) / n)
        variances, axes = variances[:, ::-1], axes[:, :, ::-1]
    return axes.swapaxes(1, 2).copy(), np.where(variances > _NEGLIGIBLE, variances, 0)


def whitening(stack: Floats, n: int) -> tuple[Floats, Floats]:
    """The matrices that map each block to its components, at length 1 or 0, and their variances."""
    axes, variances = principal_axes(stack, n)
    lengths = np.sqrt(n * np.where(variances > 0, variances, np.inf))
    return axes / lengths[:, :, None], variances
