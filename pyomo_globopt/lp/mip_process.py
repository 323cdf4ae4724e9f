"""The child processes that run `mip_worker.py`, kept from one solve to the next.

They are plain subprocesses: `multiprocessing` would run the user's script again, and lets no
daemonic process have children. Each serves one solve at a time, so threads get one each.
"""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from typing import Any

from . import mip_worker
from .mip_worker import Report

_idle: list["MipProcess"] = []  # `pop` and `append` are atomic, so there is no lock to inherit
_alive: set["MipProcess"] = set()


class MipProcess:
    """`reports` gets what the child sends, or a None if it dies."""

    def __init__(self) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise OSError("this program has no Python interpreter to start")
        environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(map(str, sys.path)),  # to find the same highspy
            "OPENBLAS_NUM_THREADS": "1",  # numpy only carries arrays there
        }
        self._child: Any = subprocess.Popen(
            [sys.executable, mip_worker.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.ready = False  # whether the child has loaded HiGHS
        self.reports: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
        _alive.add(self)
        # Windows cannot wait on a pipe with a timeout, so a thread does the waiting.
        self._courier = threading.Thread(target=self._greet, daemon=True)
        self._courier.start()

    @classmethod
    def acquire(cls) -> "MipProcess":
        """Return an idle process or a new one, which the caller must `release` or `kill`."""
        while True:
            try:
                process = _idle.pop()
            except IndexError:
                return cls()
            if process._child.poll() is None:
                return process
            process.kill()

    def _greet(self) -> None:
        for line in self._child.stdout:  # a site's start-up code may have printed first
            if line.endswith(mip_worker.READY):
                self.ready = True
                return

    def is_busy(self, patience: float) -> bool:
        """Return whether the child is still loading or solving after so many seconds."""
        self._courier.join(patience)
        return self._courier.is_alive()

    def submit(self, task: dict[str, Any]) -> None:
        self._courier = threading.Thread(target=self._exchange, args=(task,), daemon=True)
        self._courier.start()

    def _exchange(self, task: dict[str, Any]) -> None:
        child = self._child
        try:
            pickle.dump(task, child.stdin, pickle.HIGHEST_PROTOCOL)
            child.stdin.flush()
            report: Report = {}
            while not is_last(report):
                report = pickle.load(child.stdout)
                self.reports.put(report)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.reports.put(None)

    def cancel(self) -> None:
        """Ask the child to give up its task. Only after a report, when the task is all written."""
        with contextlib.suppress(OSError, ValueError):
            pickle.dump(None, self._child.stdin)
            self._child.stdin.flush()

    def release(self) -> None:
        """Keep the process for another solve. It has had no task, or has sent its last report."""
        if self.ready:
            self._courier.join()
        _idle.append(self)

    def kill(self) -> None:
        self._child.kill()
        self._child.wait()
        if self._courier.is_alive():
            self._courier.join()
        for pipe in (self._child.stdin, self._child.stdout):
            with contextlib.suppress(OSError):  # part of a task may be left unsent
                pipe.close()
        _alive.discard(self)

    def _disown(self) -> None:
        # Past the buffers, whose locks may belong to a thread that the fork left behind.
        self._child.stdin.raw.close()
        self._child.stdout.raw.close()
        self._child.returncode = 0  # it is not this process's to wait for


def is_last(report: Report) -> bool:
    return "code" in report or "error" in report


@atexit.register
def _kill_idle() -> None:
    while _idle:
        _idle.pop().kill()


def _disown_all() -> None:
    """A fork's copies of the pipes would mix two solves, and keep the child past its parent."""
    _idle.clear()
    while _alive:
        _alive.pop()._disown()


if hasattr(os, "register_at_fork"):  # Windows does not fork
    os.register_at_fork(after_in_child=_disown_all)
