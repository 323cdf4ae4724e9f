"""Local worker processes that need no `__main__` guard and never outlive their search."""

import multiprocessing
import os
import signal
import sys
import threading
import types
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, wait
from contextlib import contextmanager, nullcontext
from multiprocessing.context import SpawnContext, SpawnProcess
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
_spawn_lock = threading.RLock()  # two threads would each put back what the other had swapped in


class _Recording(SpawnContext):
    """Knows the processes that it made. `active_children` would list other threads' too."""

    def __init__(self) -> None:
        self._made: list[SpawnProcess] = []

    def Process(self, *args: Any, **keywords: Any) -> SpawnProcess:  # type: ignore[override]
        self._made.append(SpawnProcess(*args, **keywords))
        return self._made[-1]

    def started(self) -> list[SpawnProcess]:
        return [process for process in self._made if process.pid is not None]


class LocalProcesses:
    """A `ProcessPoolExecutor` on the spawn start method: HiGHS's threads do not survive a fork."""

    def __init__(self, count: int) -> None:
        self._context = _Recording()
        self._count = count
        self._stop = self._context.RawValue("b", 0)
        self._pool = ProcessPoolExecutor(count, self._context, _prepare, (self._stop,))
        self._running: set[Future[Any]] = set()

    def submit(self, function: Callable[..., Any], *args: Any) -> Future[Any]:
        may_start = len(self._context.started()) < self._count  # the pool starts one within submit
        with spawning() if may_start else nullcontext():
            future = self._pool.submit(function, *args)
        self._running = {f for f in self._running if not f.done()} | {future}
        return future

    def close(self) -> None:
        # A worker killed while it writes a reply would hang the pool, so ask first.
        self._stop.value = 1
        wait(self._running, _GRACE)
        for process in self._context.started():
            process.kill()
        self._pool.shutdown(wait=True)
        for process in self._context.started():
            process.join()


@contextmanager
def spawning() -> Iterator[None]:
    """Start children that do not run the user's script again, nor see Ctrl-C as they load."""
    with _spawn_lock:
        main = sys.modules["__main__"]
        environment = {name: os.environ.get(name) for name in WORKER_ENVIRONMENT}
        block = getattr(signal, "pthread_sigmask", None)  # Windows has none
        mask = block and block(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            sys.modules["__main__"] = _without_source(main)
            os.environ.update(WORKER_ENVIRONMENT)
            yield
        finally:
            sys.modules["__main__"] = main
            for name, value in environment.items():
                if value is None:
                    os.environ.pop(name, None)
                else:
                    os.environ[name] = value
            if block:
                block(signal.SIG_SETMASK, mask)


def _without_source(main: types.ModuleType) -> types.ModuleType:
    """Return a stand-in that names no file to run, in which other threads still find all else."""
    stand_in = types.ModuleType("__main__")
    vars(stand_in).update(vars(main), __spec__=None, __file__=None)
    return stand_in


def _prepare(stop_flag: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the coordinator decides what Ctrl-C does
    subtree.obey(stop_flag)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)
