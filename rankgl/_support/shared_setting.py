"""Changing, for a while, a setting that belongs to the whole process."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext


class SharedSetting:
    """A change that one thread at a time makes and undoes. The others leave the setting alone.

    If overlapping fits each saved and restored it, the later one would restore the earlier one's
    change for good.
    """

    def __init__(self, change: Callable[[], AbstractContextManager[object]]) -> None:
        self._change, self._lock = change, threading.Lock()

    def changed_if(self, wanted: bool) -> AbstractContextManager[None]:
        """Make the change, if it is wanted and not made already."""
        return self._changed() if wanted and not self._lock.locked() else nullcontext()

    @contextmanager
    def _changed(self) -> Iterator[None]:
        if not self._lock.acquire(blocking=False):
            yield
            return
        try:
            with self._change():
                yield
        finally:
            self._lock.release()
