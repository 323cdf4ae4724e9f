"""Share a search among workers: hand out open nodes, and merge what comes back."""

import copy
import math
import os
import pickle
import uuid
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from dataclasses import dataclass, replace
from typing import Any

from ..core.names import counted
from ..core.outcome import Status
from .problem import Nodes
from .processes import LocalProcesses
from .subtree import Reply, Task, search_subtree
from .tree import Tree

TASK_SECONDS = 0.6  # long against a round trip, short enough to spread a new incumbent
_SPLIT_SECONDS = 0.05  # when other workers are waiting for nodes
_OVERDUE_SECONDS = 30.0  # a task not back by then is taken for lost, and the wait doubles
_POLL_SECONDS = 0.02
_TASK_BYTES = 2**21
_MOST_FAILURES = 3  # in a row, per worker; then the search goes on alone


@dataclass
class _Lent:
    """Nodes stay on the books until their reply has been merged."""

    nodes: Nodes
    allowance: int  # of the node limit
    due: float


class Coordinator:
    def __init__(self, tree: Tree) -> None:
        self.tree, self.run = tree, tree.run
        settings = self.run.settings
        self.slots = settings.workers or _size_of(settings.executor)
        self.executor: Any = settings.executor
        self.lent: dict[Future[Any], _Lent] = {}
        self._search, self._problem = uuid.uuid4().hex, pickle.dumps(tree.problem)
        self._without_problem = self.slots  # workers believed not to have it
        self._share = max(1, round(tree.nodes * TASK_SECONDS / self.run.elapsed))
        self._patience = max(_OVERDUE_SECONDS, 10 * self.run.elapsed)
        self._failures = self._tasks = self._bytes = 0
        self._worked = self._busy = 0.0

    def search(self) -> Status | None:
        """Return how the search ended, or None if the workers failed and the caller must go on."""
        try:
            status = self._search_while_starting()
            while status is None and self._failures < _MOST_FAILURES * self.slots:
                self._hand_out()
                self._collect()
                self.tree.report(*(lent.nodes for lent in self.lent.values()))
                status = self.tree.ending(in_flight=bool(self.lent))
            if status is None:
                self.run.log("The workers keep failing: the search goes on without them")
            return status
        finally:
            self._finish()

    def _search_while_starting(self) -> Status | None:
        """Workers take a second to load, and an executor may have none yet: work meanwhile."""
        self.run.log(f"Starting {counted(self.slots, 'worker')}")
        probes = [self._submit(_ready, f"{self._search}-{k}") for k in range(self.slots)]
        while (status := self.tree.ending()) is None and not any(p.done() for p in probes):
            self.tree.step()
            self.tree.report()
        if status is None:
            self.tree.narrates = False
            if (trace := self.run.tracing()) is not None:
                trace.add("workers", "Workers take over the search; their nodes are not traced.")
        elif self.run.settings.executor is not None:
            for probe in probes:
                probe.cancel()
        return status

    def _submit(self, function: Any, argument: Any) -> Future[Any]:
        future: Future[Any]
        try:
            if self.executor is None:
                self.executor = LocalProcesses(self.slots)
            future = self.executor.submit(function, argument)
        except Exception as error:  # a closed or broken executor fails like a lost task
            future = Future()
            future.set_exception(error)
        return future

    def _hand_out(self) -> None:
        tree, settings = self.tree, self.run.settings
        while (free := self.slots - len(self.lent)) and len(tree.pool):
            began = self.run.elapsed
            left = tree.nodes_left - sum(lent.allowance for lent in self.lent.values())
            if left <= 0:
                return
            allowance = -(-left // free)
            scarce = len(tree.pool) < free or (len(tree.pool) == 1 and self.slots > 1)
            fits = max(1, _TASK_BYTES * len(tree.pool) // tree.pool.bytes)
            nodes = tree.pop(min(math.ceil(len(tree.pool) / self.slots), self._share, fits))
            task = Task(
                uuid.uuid4().hex,
                self._search,
                self._problem if self._without_problem else None,
                nodes,
                copy.deepcopy(tree.incumbent),
                replace(
                    settings,
                    time_limit=self.run.remaining,
                    node_limit=allowance,
                    search=tree.order,
                    workers=None,
                    executor=None,
                ),
                _SPLIT_SECONDS if scarce else TASK_SECONDS,
            )
            self._without_problem = max(0, self._without_problem - 1)
            future = self._submit(search_subtree, task)
            self.lent[future] = _Lent(nodes, allowance, began + self._patience)
            self._busy += self.run.elapsed - began

    def _collect(self) -> None:
        wait(self.lent, min(_POLL_SECONDS, self.run.remaining), FIRST_COMPLETED)
        began = self.run.elapsed
        for future in [future for future in self.lent if future.done()]:
            if future not in self.lent:  # it went down with its pool
                continue
            try:
                reply = future.result()
            except (Exception, CancelledError) as error:
                self._recover(future, error)
            else:
                self._merge(self.lent.pop(future), reply)
        for future in [future for future, lent in self.lent.items() if lent.due < began]:
            if future in self.lent:
                self._patience *= 2
                self._recover(future, TimeoutError("no reply"))
        self._busy += self.run.elapsed - began

    def _merge(self, lent: _Lent, reply: Reply | None) -> None:
        if reply is None:
            self._without_problem += 1
            self.tree.admit(lent.nodes)
            return
        self.tree.absorb(reply.incumbent, reply.closed, reply.kept, reply.nodes, reply.iterations)
        self.tree.admit(reply.open)
        # Send about as many nodes as a task gets through, so that few travel in vain.
        self._share = max(1, round(reply.nodes * TASK_SECONDS / max(reply.seconds, 1e-3)))
        self._failures = 0
        self._tasks += 1
        self._worked += reply.seconds
        self._bytes += sum(a.nbytes for nodes in (lent.nodes, reply.open) for a in nodes.arrays())

    def _recover(self, future: Future[Any], error: BaseException) -> None:
        """Put a lost subtree back among the open nodes."""
        self.run.log(f"A worker failed ({type(error).__name__}): its subtree is searched again")
        self._failures += 1
        self._without_problem = self.slots
        self._recall(future)
        if self.run.settings.executor is None and isinstance(error, BrokenExecutor | TimeoutError):
            self._dismiss()  # one dead process breaks the pool; the next task starts another

    def _recall(self, future: Future[Any]) -> None:
        if self.run.settings.executor is not None:
            future.cancel()
        self.tree.admit(self.lent.pop(future).nodes)

    def _dismiss(self) -> None:
        """End our own processes, keep what they finish in time, and take back the rest."""
        if self.run.settings.executor is None and self.executor is not None:
            self.executor.close()
            self.executor = None
        for future in list(self.lent):
            if future.done() and not future.cancelled() and future.exception() is None:
                self._merge(self.lent.pop(future), future.result())
            else:
                self._recall(future)

    def _finish(self) -> None:
        self._dismiss()
        if tasks := self._tasks:
            self.run.log(
                f"Workers ran {counted(tasks, 'task')}; on average {self._worked / tasks:.3f} s "
                f"of search, {self._bytes / tasks / 1000:.0f} kB of nodes and "
                f"{1000 * self._busy / tasks:.2f} ms of the coordinator's time"
            )


def _ready(_: str) -> None:
    """Do nothing: to run this, a worker has to load the package."""


def _size_of(executor: Any) -> int:
    """Executors have no public size. Ask the standard ones and Dask's; else assume this machine."""
    size, client = getattr(executor, "_max_workers", None), getattr(executor, "_client", None)
    if client is not None and getattr(client, "status", None) == "running":
        size = sum(client.nthreads().values())
    return int(size or os.cpu_count() or 1)
