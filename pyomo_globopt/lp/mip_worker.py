"""The child process of `mip.py`: it runs HiGHS's MIP solver on one task after another.

It is run as a script and imports nothing of this package, which would load Pyomo and scipy and
take five times as long. Tasks come pickled on standard input, and reports go to standard output.
A report is a dict of what has changed: `x`, `value`, `bound`, `nodes`, `iterations`, and in the
last one `code`, HiGHS's model status as an integer, or `error`, the reason why there is none.
None in place of a task cancels the one before it.
"""

import math
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

READY = b"ready for HiGHS\n"
_REPORT_NODES = 50  # between reports that bring nothing else: by the clock they would not repeat
_IMPROVED = highspy.cb.HighsCallbackType.kCallbackMipImprovingSolution
_POLLED = highspy.cb.HighsCallbackType.kCallbackMipInterrupt

Report = dict[str, Any]


def solve(task: dict[str, Any], send: Callable[[Report], object], stop: Callable[[], bool]) -> None:
    """Solve a task, and send each better point and bound at once: HiGHS may not come back."""
    highs = highspy._core._Highs()
    for name, value in task["options"].items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            send({"error": f"HiGHS refused {value!r} for its option {name}"})
            return
    if highs.passModel(*task["model"]) == highspy.HighsStatus.kError:
        send({"error": "HiGHS refused the model"})
        return
    if task["start"] is not None:
        start = highspy.HighsSolution()
        start.col_value = task["start"]
        highs.setSolution(start)  # only a hint, so a refusal does no harm
    sent_bound, due = -math.inf, 0

    def callback(kind: int, message: str, progress: Any, reply: Any, _: object) -> None:
        nonlocal sent_bound, due
        if kind == int(_IMPROVED):
            x = np.array(progress.mip_solution)
            nodes = max(0, progress.mip_node_count)
            send({"x": x, "value": progress.objective_function_value, "nodes": nodes})
            return
        if progress.mip_dual_bound != sent_bound or progress.mip_node_count >= due:
            sent_bound, due = progress.mip_dual_bound, progress.mip_node_count + _REPORT_NODES
            send({"bound": sent_bound, "nodes": max(0, progress.mip_node_count)})
        reply.user_interrupt = stop()

    highs.setCallback(callback, None)
    highs.startCallback(_IMPROVED)
    highs.startCallback(_POLLED)
    if highs.run() == highspy.HighsStatus.kError:
        send({"error": "HiGHS failed"})
    else:
        send(_last_report(highs))


def _last_report(highs: Any) -> Report:
    report: Report = {"code": int(highs.getModelStatus())}
    info, solution = highs.getInfo(), highs.getSolution()
    if info.valid:
        report["iterations"] = max(0, info.simplex_iteration_count)
    # Stopped before its search began, HiGHS leaves the count at -1 and the bound at 0.
    if info.valid and info.mip_node_count >= 0:
        report.update(bound=info.mip_dual_bound, nodes=info.mip_node_count)
        if solution.value_valid and math.isfinite(info.objective_function_value):
            report.update(x=np.array(solution.col_value), value=info.objective_function_value)
    return report


def _listen(tasks: "queue.SimpleQueue[dict[str, Any]]") -> None:
    """Pass tasks on. The pipe closes when the parent ends, however it ends, and so do we."""
    cancelled = threading.Event()
    try:
        while True:
            if (task := pickle.load(sys.stdin.buffer)) is None:
                cancelled.set()
            else:
                cancelled = task["cancelled"] = threading.Event()
                tasks.put(task)
    finally:
        os._exit(0)


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints some things whatever its options
    tasks: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()

    def send(report: Report) -> None:
        reports.write(pickle.dumps(report))
        reports.flush()

    reports.write(READY)
    reports.flush()
    threads = None
    while True:
        task = tasks.get()
        if task["options"].get("threads") != threads:  # a pool of another size fails the solve
            highspy.Highs.resetGlobalScheduler(True)
            threads = task["options"].get("threads")
        solve(task, send, task["cancelled"].is_set)


if __name__ == "__main__":
    try:
        _serve()
    finally:
        os._exit(1)  # an orderly exit would abort on the thread that is reading standard input
