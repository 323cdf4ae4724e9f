"""Run HiGHS's MIP solver so that the time limit and Ctrl-C hold.

It can work for minutes without looking at its clock or calling back, and only a process can be
stopped from outside. So it runs in a child, which reports each point and bound as it finds them.
"""

import contextlib
import math
import queue
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.outcome import Status
from ..core.run import Run
from . import mip_worker
from .bounds import LpData
from .highs import fitted_to_threads, model_arguments, release_threads, status_of
from .mip_process import MipProcess, is_last
from .mip_worker import Report

_POLL_SECONDS = 0.02  # between looks at the clock and at Ctrl-C
_GRACE_SECONDS = 0.1  # past the limit, for HiGHS to stop by itself: half of what is promised
_CANCEL_SECONDS = 0.4  # for HiGHS to give a solve up: a new child would take as long
_LONG_SECONDS = 10.0  # after such a solve a new process costs little, and gives the memory back

# Gets all that is known after each report, and whether that brought a point. True ends the solve.
Watcher = Callable[[Report, bool], bool]


@dataclass(frozen=True)
class MipResult:
    """What HiGHS said, unchecked. UNBOUNDED may also mean infeasible."""

    status: Status
    x: Floats | None = None  # its best point, with the integers not rounded
    bound: float = -math.inf  # with the offset
    nodes: int = 0
    iterations: int = 0


def solve_mip(
    data: LpData,
    integer: Bools,
    offset: float,
    run: Run,
    options: Mapping[str, Any] | None = None,
    start: Floats | None = None,
    watch: Watcher | None = None,
) -> MipResult:
    """Minimise `data.cost @ x + offset`, with at least one integer column, in the run's time.

    `options` are HiGHS's own. `start` need not be feasible, and may hold NaN for no value.
    If HiGHS crashes or refuses its input, the status is ERROR and the log says why.

    `watch` takes over the run's progress. If it ends the solve, the status is ITERATION_LIMIT and
    the figures are those that it last saw, so they do not depend on how far HiGHS has got since.
    """
    if (stop := run.stop()) is not None:
        return MipResult(stop)
    task = {
        "model": model_arguments(data, integer, offset),
        "options": {"output_flag": False, **(options or {})},
        "start": None if start is None else _completed(start, data, integer),
    }
    known = _Known(run, watch)
    status = _solve_in_child(task, known, run) or _solve_here(task, known, run)
    if known.has_enough:
        status = Status.ITERATION_LIMIT
    if "error" in known:
        run.log(known["error"])
    figures = {name: known[name] for name in ("x", "bound", "nodes", "iterations") if name in known}
    return MipResult(status, **figures)


def start_early() -> None:
    """Let a child load HiGHS now, while the caller has other work before `solve_mip`."""
    with contextlib.suppress(OSError):
        MipProcess.acquire().release()


class _Known(dict[str, Any]):
    """The reports so far, merged."""

    def __init__(self, run: Run, watch: Watcher | None) -> None:
        self._run, self._watch = run, watch
        self.has_enough = False  # whether the watcher has ended the solve
        self.is_over = False  # whether the last report has come

    def note(self, report: Report) -> None:
        self.is_over = is_last(report)
        if self.has_enough:
            return
        self.update(report)
        if self.is_over:
            return
        if self._watch is not None:
            self.has_enough = self._watch(self, "x" in report)
        else:
            bound, value = self.get("bound", -math.inf), self.get("value", math.inf)
            self._run.progress(bound, value, nodes=self.get("nodes", 0))


def _completed(start: Floats, data: LpData, integer: Bools) -> Floats:
    """Left to complete a start, HiGHS would report a smaller MIP's bounds as this one's."""
    point = np.where(np.isfinite(start), start, 0.0)
    lower = np.where(integer, np.ceil(data.lower), data.lower)
    upper = np.where(integer, np.floor(data.upper), data.upper)
    completed: Floats = np.clip(np.where(integer, np.rint(point), point), lower, upper)
    return completed


def _solve_in_child(task: dict[str, Any], known: _Known, run: Run) -> Status | None:
    """Gather the child's reports in `known`. Return None if no child can be started."""
    try:
        process = MipProcess.acquire()
    except OSError:
        return None
    began, reusable = run.elapsed, False
    try:
        while process.is_busy(_POLL_SECONDS) and run.stop() is None:
            run.heartbeat()
        if (stop := run.stop()) is not None:
            reusable = True  # or a loop of solves with short limits would never have a child ready
            return stop
        if not process.ready:
            return None
        task["options"]["time_limit"] = run.remaining
        process.submit(task)
        status = _follow(process, known, run)
        reusable = known.is_over and run.elapsed - began < _LONG_SECONDS
    finally:
        if reusable:
            process.release()
        else:
            process.kill()
    while not (reusable or known.has_enough or process.reports.empty()):  # on its way at the kill
        known.update(process.reports.get() or {})
    if status is Status.ERROR and not known.is_over:
        run.log("HiGHS crashed")
    return status


def _follow(process: MipProcess, known: _Known, run: Run) -> Status:
    give_up_at = run.elapsed + run.remaining + _GRACE_SECONDS
    while not known.is_over:
        stop = run.stop()
        if stop is not None and (stop is not Status.TIME_LIMIT or run.elapsed >= give_up_at):
            return stop
        if known.has_enough and run.elapsed >= give_up_at:
            return Status.ITERATION_LIMIT
        try:
            report = process.reports.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            run.heartbeat()
            continue
        if report is None:
            return Status.ERROR
        had_enough = known.has_enough
        known.note(report)
        if known.has_enough and not had_enough:
            process.cancel()
            give_up_at = run.elapsed + _CANCEL_SECONDS
    return _ending(known, run)


def _solve_here(task: dict[str, Any], known: _Known, run: Run) -> Status:
    run.log("No child process can be started, so HiGHS stops only when it looks at the clock")
    task["options"] = fitted_to_threads({**task["options"], "time_limit": run.remaining})
    release_threads()
    run.cleanups.add(release_threads)
    mip_worker.solve(task, known.note, lambda: known.has_enough or bool(run.stop()))
    return _ending(known, run)


def _ending(known: _Known, run: Run) -> Status:
    return status_of(known["code"], run) if "code" in known else Status.ERROR
