"""Products through SciPy's BLAS, and the limit on its threads.

NumPy and SciPy each load their own BLAS, whose idle threads compete for the same cores. The
factorizations are SciPy's, so the products are too.
"""

from contextlib import AbstractContextManager

import numpy as np
from scipy.linalg import blas, cho_factor, lapack
from threadpoolctl import ThreadpoolController

from .shared_setting import SharedSetting
from .types import Floats

# Products with fewer entries than this run faster on one thread.
_ENTRIES_WORTH_THREADS = 250_000


def dot(u: Floats, v: Floats) -> float:
    """``u'v``."""
    return float(blas.ddot(u, v)) if len(u) else 0.0


def times(A: Floats, v: Floats) -> Floats:
    """``A v``, without copying a contiguous ``A`` of either order."""
    if not A.size:
        return np.zeros(len(A))
    product: Floats = (
        blas.dgemv(1.0, A, v) if A.flags.f_contiguous else blas.dgemv(1.0, A.T, v, trans=1)
    )
    return product


def product(A: Floats, B: Floats) -> Floats:
    """``A B``, without copying a contiguous matrix of either order."""
    if not (A.size and B.size):
        return np.zeros((len(A), B.shape[1]), order="F")
    flip_a, flip_b = not A.flags.f_contiguous, not B.flags.f_contiguous
    A, B = A.T if flip_a else A, B.T if flip_b else B
    result: Floats = blas.dgemm(1.0, A, B, trans_a=flip_a, trans_b=flip_b)
    return result


def gram(A: Floats) -> Floats:
    """The upper triangle of ``A'A``, without copying a contiguous ``A`` of either order."""
    if not A.size:
        return np.zeros((A.shape[1], A.shape[1]), order="F")
    product: Floats = blas.dsyrk(1.0, A, trans=1) if A.flags.f_contiguous else blas.dsyrk(1.0, A.T)
    return product


def symmetric(upper: Floats) -> Floats:
    """The whole of a symmetric matrix, from its upper triangle."""
    whole: Floats = np.triu(upper) + np.triu(upper, 1).T
    return whole


def cholesky_solve(matrix: Floats, rhs: Floats) -> Floats:
    """Solve with the upper triangle of a positive definite matrix, which is overwritten."""
    factor, _ = cho_factor(matrix, overwrite_a=True, check_finite=False)
    return np.asarray(lapack.dpotrs(factor, rhs)[0])


# Finding the libraries takes longer than a small fit, so it is done once, on import.
_LIBRARIES = ThreadpoolController().select(user_api="blas")
_ONE_THREAD = SharedSetting(lambda: _LIBRARIES.limit(limits=1))


def threads_for(entries: int) -> AbstractContextManager[None]:
    """Use one BLAS thread if the matrices at hand have few entries; else leave the count alone."""
    return _ONE_THREAD.changed_if(entries < _ENTRIES_WORTH_THREADS)
