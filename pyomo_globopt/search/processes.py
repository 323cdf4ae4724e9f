"""Local worker processes that need no `__main__` guard and never outlive their search."""

import multiprocessing
import os
import signal
import sys
import threading
import types
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from . import subtree

_GRACE = 0.1  # seconds for a task to notice the stop flag
WORKER_ENVIRONMENT = {
    # Each worker has a core; threads of its own would fight the others for theirs.
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # With a small heap, glibc would give each batch's memory back, and fault it in again.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
}


class LocalProcesses:
    """A `ProcessPoolExecutor` on the spawn start method: HiGHS's threads do not survive a fork."""

    def __init__(self, count: int) -> None:
        context = multiprocessing.get_context("spawn")
        self._count = count
        self._stop = context.RawValue("b", 0)
        self._pool = ProcessPoolExecutor(count, context, _prepare, (self._stop,))
        self._processes: set[Any] = set()
        self._running: set[Future[Any]] = set()

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        if len(self._processes) < self._count:  # the pool starts a process within submit
            before = set(multiprocessing.active_children())
            with spawning():
                future = self._pool.submit(function, *args)
            self._processes.update(set(multiprocessing.active_children()) - before)
        else:
            future = self._pool.submit(function, *args)
        self._running = {f for f in self._running if not f.done()} | {future}
        return future

    def close(self) -> None:
        # A worker killed while it writes a reply would hang the pool, so ask first.
        self._stop.value = 1
        wait(self._running, _GRACE)
        for process in self._processes:
            process.kill()
        self._pool.shutdown(wait=True)
        for process in self._processes:
            process.join()


@contextmanager
def spawning() -> Iterator[None]:
    """Start children that do not run the user's script again, nor see Ctrl-C as they load."""
    main, environment = sys.modules["__main__"], {k: os.environ.get(k) for k in WORKER_ENVIRONMENT}
    sys.modules["__main__"] = types.ModuleType("__main__")
    os.environ.update(WORKER_ENVIRONMENT)
    block = getattr(signal, "pthread_sigmask", None)  # Windows has none
    mask = block and block(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        sys.modules["__main__"] = main
        for name, value in environment.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
        if block:
            block(signal.SIG_SETMASK, mask)


def _prepare(stop_flag: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the coordinator decides what Ctrl-C does
    subtree.obey(stop_flag)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
