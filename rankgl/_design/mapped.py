"""Sending a view of a memory map to another process.

joblib reopens a map's file in place of sending its contents, but misreads a view whose layout is
not the file's. So the whole map is sent, and the view is cut from it again on arrival.
"""

import mmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .base import BLOCK_ENTRIES, runs


class View(NamedTuple):
    """An array as its place in the bytes of a ``whole`` map."""

    whole: np.memmap[Any, Any]
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    dtype: np.dtype[Any]

    def array(self) -> NDArray[Any]:
        """The array itself, without a copy."""
        return np.ndarray(self.shape, self.dtype, self.whole.ravel("K"), self.offset, self.strides)


def as_view(array: NDArray[Any]) -> View | None:
    """The array's place in the map that it views, if there is one."""
    whole: Any = array
    while whole is not None and not isinstance(getattr(whole, "base", None), mmap.mmap):
        whole = getattr(whole, "base", None)
    if not isinstance(whole, np.memmap):
        return None
    offset = array.ctypes.data - whole.ctypes.data
    return View(whole, offset, array.shape, array.strides, array.dtype)


def reopens_alike(array: NDArray[Any]) -> bool:
    """False for a map whose edits are private, or whose file is gone or was replaced.

    A map does not tell which file it holds, so its bytes are compared with those at its path.
    """
    if (view := as_view(array)) is None:
        return True
    whole = view.whole
    try:
        again = np.memmap(whole.filename or "", np.uint8, "r", whole.offset, whole.nbytes)
    except (OSError, ValueError):
        return False
    ours, parts = whole.ravel("K").view(np.uint8), runs(whole.nbytes, 8 * BLOCK_ENTRIES)
    return whole.mode != "c" and all(np.array_equal(ours[part], again[part]) for part in parts)
