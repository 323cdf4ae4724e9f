"""What a worker does: search some nodes for a moment, and send back all that is left."""

import pickle
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.blas import one_thread
from ..core.outcome import Status
from ..core.run import Run, Settings
from .incumbent import Incumbent
from .problem import Nodes
from .tree import Tree

# The last problem, with its warm starts. Per thread, as an executor's workers may be threads.
_cache = threading.local()
_stop_flag: Any = None  # shared with the coordinator, in local processes only


@dataclass
class Task:
    name: str  # unique, so that an executor that caches results runs a repeated task again
    search: str  # which search the problem belongs to
    problem: bytes | None  # pickled; left out when the worker should have it already
    nodes: Nodes
    incumbent: Incumbent
    settings: Settings  # with this task's own time and node limits
    seconds: float  # start no batch after this long


@dataclass
class Reply:
    open: Nodes
    closed: Floats
    incumbent: Incumbent
    kept: list[Floats]
    nodes: int
    iterations: int
    seconds: float


class _WorkerRun(Run):
    def stop(self) -> Status | None:
        return Status.INTERRUPTED if _stop_flag is not None and _stop_flag.value else super().stop()


def obey(stop_flag: Any) -> None:
    """Make this process cut its tasks short once the flag is set."""
    global _stop_flag
    _stop_flag = stop_flag


def search_subtree(task: Task) -> Reply | None:
    """Return what the search found, or None if this worker has yet to be sent the problem."""
    run = _WorkerRun(task.settings)
    if getattr(_cache, "search", None) != task.search:
        if task.problem is None:
            return None
        _cache.problem, _cache.search = pickle.loads(task.problem), task.search
    tree = Tree(_cache.problem, task.nodes, task.incumbent, run)
    try:
        with one_thread:
            while tree.ending() is None:
                tree.step()
                if run.elapsed >= task.seconds:
                    break
    except BaseException:
        _cache.search = None  # its state can no longer be trusted
        raise
    left = tree.pool.nodes
    left = left.take(np.argsort(left.serial))
    return Reply(
        left, tree.closed, tree.incumbent, tree.kept, tree.nodes, tree.iterations, run.elapsed
    )
