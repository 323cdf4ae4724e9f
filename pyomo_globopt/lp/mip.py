"""Run HiGHS's MIP solver so that the time limit and Ctrl-C hold.

It can work for minutes without looking at its clock or calling back, and only a process can be
stopped from outside. So it runs in a child, which reports each point and bound as it finds them.
"""

import math
import queue
from collections.abc import Mapping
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
_LONG_SECONDS = 10.0  # after such a solve a new process costs little, and gives the memory back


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
) -> MipResult:
    """Minimise `data.cost @ x + offset`, with at least one integer column, in the run's time.

    `options` are HiGHS's own. `start` need not be feasible, and may hold NaN for no value.
    If HiGHS crashes or refuses its input, the status is ERROR and the log says why.
    """
    if (stop := run.stop()) is not None:
        return MipResult(stop)
    task = {
        "model": model_arguments(data, integer, offset),
        "options": {"output_flag": False, **(options or {})},
        "start": None if start is None else _completed(start, data, integer),
    }
    known: Report = {}
    status = _solve_in_child(task, known, run) or _solve_here(task, known, run)
    if "error" in known:
        run.log(known["error"])
    figures = {name: known[name] for name in ("x", "bound", "nodes", "iterations") if name in known}
    return MipResult(status, **figures)


def _completed(start: Floats, data: LpData, integer: Bools) -> Floats:
    """Left to complete a start, HiGHS would report a smaller MIP's bounds as this one's."""
    point = np.where(np.isfinite(start), start, 0.0)
    lower = np.where(integer, np.ceil(data.lower), data.lower)
    upper = np.where(integer, np.floor(data.upper), data.upper)
    completed: Floats = np.clip(np.where(integer, np.rint(point), point), lower, upper)
    return completed


def _solve_in_child(task: dict[str, Any], known: Report, run: Run) -> Status | None:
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
        reusable = is_last(known) and run.elapsed - began < _LONG_SECONDS
    finally:
        if reusable:
            process.release()
        else:
            process.kill()
    while not reusable and not process.reports.empty():  # what was on its way at the kill
        known.update(process.reports.get() or {})
    if status is Status.ERROR and not is_last(known):
        run.log("HiGHS crashed")
    return status


def _follow(process: MipProcess, known: Report, run: Run) -> Status:
    give_up_at = run.elapsed + run.remaining + _GRACE_SECONDS
    while not is_last(known):
        stop = run.stop()
        if stop is not None and (stop is not Status.TIME_LIMIT or run.elapsed >= give_up_at):
            return stop
        try:
            report = process.reports.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            run.heartbeat()
            continue
        if report is None:
            return Status.ERROR
        _note(report, known, run)
    return _ending(known, run)


def _solve_here(task: dict[str, Any], known: Report, run: Run) -> Status:
    run.log("No child process can be started, so HiGHS stops only when it looks at the clock")
    task["options"] = fitted_to_threads({**task["options"], "time_limit": run.remaining})
    release_threads()
    run.cleanups.add(release_threads)
    mip_worker.solve(task, lambda report: _note(report, known, run), lambda: bool(run.stop()))
    return _ending(known, run)


def _note(report: Report, known: Report, run: Run) -> None:
    known.update(report)
    if not is_last(report):
        bound, value = known.get("bound", -math.inf), known.get("value", math.inf)
        run.progress(bound, value, nodes=known.get("nodes", 0))


def _ending(known: Report, run: Run) -> Status:
    return status_of(known["code"], run) if "code" in known else Status.ERROR
