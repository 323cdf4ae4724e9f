import _thread
import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

from pyomo_globopt.core.outcome import Status
from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.lp import mip_process, mip_worker
from pyomo_globopt.lp.bounds import LpData
from pyomo_globopt.lp.mip import solve_mip
from pyomo_globopt.reading.reader import read
from tests.plugin.models import market_split
from tests.support import ROOT


def knapsack(room=10.0, run=None, **keywords):
    """Take items worth 10, 13, 7 and 8: with room for 10, the second and the fourth."""
    weights, sides = csr_array([[5.0, 6, 3, 4]]), (np.array([-np.inf]), np.array([room]))
    data = LpData(-np.array([10.0, 13, 7, 8]), weights, *sides, np.zeros(4), np.ones(4))
    return solve_mip(data, np.ones(4, bool), 100.0, run or Run(), **keywords)


def endless(run, **keywords):
    model = read(market_split()).model
    data = LpData(
        model.cost, model.matrix, model.row_lower, model.row_upper, model.lower, model.upper
    )
    return model, solve_mip(data, model.integer, 5.0, run, **keywords)


def children():
    return {process._child.pid for process in mip_process._alive}


@pytest.fixture
def worker_that(tmp_path, monkeypatch):
    """Make the next child run a statement in place of sending its last report."""

    def install(statement):
        source = Path(mip_worker.__file__).read_text()
        script = tmp_path / "worker.py"
        script.write_text(source.replace("send(_last_report(highs))", statement))
        monkeypatch.setattr(mip_worker, "__file__", str(script))

    mip_process._kill_idle()
    yield install
    mip_process._kill_idle()


def test_the_answer_has_the_offset_and_the_process_is_used_again():
    threads = threading.active_count()
    result, first = knapsack(), children()
    assert (result.status, result.bound) == (Status.OPTIMAL, pytest.approx(79))
    assert result.x == pytest.approx([0, 1, 0, 1])
    assert knapsack(-1.0).status is Status.INFEASIBLE
    for count in (2, 1):
        assert knapsack(options={"threads": count}).status is Status.OPTIMAL
    assert (children(), threading.active_count()) == (first, threads)


@pytest.mark.parametrize("start", [[1, 0, 1, 0], [1, 1, 1, 1], [1, np.nan, 0.4, 7]])
def test_no_start_changes_the_optimum(start):
    result = knapsack(start=np.array(start, float))
    assert (result.status, result.bound) == (Status.OPTIMAL, pytest.approx(79))


def test_a_start_is_the_first_point():
    # With this gap any point is good enough.
    options = {"mip_abs_gap": 1e9, "presolve": "off", "mip_max_nodes": 0}
    assert knapsack(options=options, start=np.array([0, 0, 1, np.nan])).x.tolist() == [0, 0, 1, 0]


def test_a_refused_option_is_an_error_with_its_name():
    lines = []
    assert knapsack(run=Run(write=lines.append), options={"colour": 1}).status is Status.ERROR
    assert "colour" in lines[-1]


def test_point_and_bound_survive_a_solver_that_never_returns(worker_that):
    worker_that("threading.Event().wait()")
    model, result = endless(Run(Settings(time_limit=3)), options={"mip_max_nodes": 20})
    assert result.status is Status.TIME_LIMIT
    assert model.violation(result.x) < 1e-6
    assert result.bound == pytest.approx(5)
    assert not children()


def test_a_crash_is_an_error_and_the_next_solve_works(worker_that, monkeypatch):
    worker_that("os._exit(139)")
    lines = []
    assert knapsack(run=Run(write=lines.append)).status is Status.ERROR
    assert lines[-1] == "HiGHS crashed"
    monkeypatch.undo()
    assert knapsack().status is Status.OPTIMAL


def test_ctrl_c_keeps_the_best_point_and_ends_the_child():
    mip_process._kill_idle()
    run = Run(write=lambda line: "best" in line and _thread.interrupt_main())
    with run.active():
        model, result = endless(run)
    assert result.status is Status.INTERRUPTED
    assert model.violation(result.x) < 1e-6
    assert not children()


def test_a_child_that_is_too_late_for_one_solve_serves_the_next():
    mip_process._kill_idle()
    assert knapsack(run=Run(Settings(time_limit=0.02))).status is Status.TIME_LIMIT
    loading = children()
    assert knapsack().status is Status.OPTIMAL
    assert children() == loading or not loading  # a slow machine may not have got to start one


def test_an_idle_child_that_died_is_replaced():
    knapsack()
    for process in mip_process._idle:
        process._child.kill()
        process._child.wait()
    assert knapsack().status is Status.OPTIMAL


@pytest.mark.parametrize("fault", ["no interpreter", "no script"])
def test_without_a_child_highs_runs_here(fault, monkeypatch, tmp_path):
    mip_process._kill_idle()
    if fault == "no interpreter":
        monkeypatch.setattr(sys, "executable", "")
    else:
        monkeypatch.setattr(mip_worker, "__file__", str(tmp_path / "missing.py"))
    lines = []
    with Run(write=lines.append).active() as run:
        assert knapsack(run=run).bound == pytest.approx(79)
    assert "No child process" in lines[0]


def test_threads_do_not_get_each_others_answers():
    with ThreadPoolExecutor(3) as threads:
        bounds = [result.bound for result in threads.map(knapsack, [3.0, 4.0, 10.0] * 5)]
    assert bounds == pytest.approx([93, 92, 79] * 5)


def _solve_and_send(pipe):
    pipe.send((knapsack().bound, children()))


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_daemonic_fork_starts_a_child_of_its_own():
    knapsack()
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=_solve_and_send, args=(theirs,), daemon=True)
    process.start()
    assert ours.poll(60)
    bound, its_children = ours.recv()
    process.join()
    assert bound == pytest.approx(79)
    assert len(its_children) == 1
    assert not its_children & children()
    assert knapsack().bound == pytest.approx(79)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_child_of_a_script_without_a_guard_dies_with_it(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        textwrap.dedent("""
            from tests.lp.test_mip import Run, children, endless
            endless(Run(write=lambda line: "best" in line and print(*children(), flush=True)))
        """)
    )
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, env=environment) as top:
        child = int(top.stdout.readline())
        top.send_signal(signal.SIGKILL)

    def is_running():
        try:
            return "zombie" not in Path(f"/proc/{child}/status").read_text()
        except OSError:
            return False

    for _ in range(600):
        if not is_running():
            break
        time.sleep(0.05)
    assert not is_running()


def test_a_watcher_ends_a_solve_at_a_point_and_spoils_no_later_one():
    seen = []

    def watch(known, has_new_point):
        if has_new_point:
            seen.append(known["x"])
        return has_new_point

    knapsack()
    before = children()
    _, result = endless(Run(Settings(time_limit=60)), watch=watch)
    assert result.status is Status.ITERATION_LIMIT
    assert len(seen) == 1
    assert result.x is seen[0]
    assert knapsack().bound == pytest.approx(79)
    assert len(children()) == len(before)
