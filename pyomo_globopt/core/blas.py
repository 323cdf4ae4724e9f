"""Keep numpy's and scipy's linear algebra on one thread during a solve.

Our matrices are too small to gain from threads. And each library has a pool of its own: when
calls alternate, the two spin against each other, and a search takes ten times as long.
"""

import functools
import sys
import threading
from contextlib import ExitStack
from typing import Any


@functools.cache
def _libraries(has_scipy: bool) -> Any:
    """Return the libraries loaded so far. Finding them is slow, and only scipy adds another."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _Limit:
    """One for the process, as the pools are: the last solve to end puts their sizes back."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._undo = ExitStack()
        self._solves = 0
        self._covers_scipy = False

    def __enter__(self) -> None:
        with self._lock:
            self._solves += 1
            if self._solves == 1:
                self._apply()

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._solves -= 1
            if not self._solves:
                self._undo.close()

    def catch_up(self) -> None:
        """Limit scipy's library too, if an algorithm has imported it since the solve began."""
        if self._solves and not self._covers_scipy and "scipy.linalg" in sys.modules:
            self._apply()

    def _apply(self) -> None:
        with self._lock:
            self._covers_scipy = "scipy.linalg" in sys.modules
            self._undo.enter_context(_libraries(self._covers_scipy).limit(limits=1))


one_thread = _Limit()
