import _thread
import multiprocessing
import re
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor

import pyomo.environ as pyo
import pytest

from benchmarks import bilinear_models, box_models, concave_models, pooling_models
from pyomo_globopt.core.outcome import Status
from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.search import coordinator, loop
from pyomo_globopt.search.subtree import search_subtree
from tests.plugin.models import market_split
from tests.search.problems import Knapsack, LosesAWorker
from tests.support import ROOT, is_optimal, solve


@pytest.fixture(autouse=True)
def _share_at_once(monkeypatch):
    """Make the coordinator wait for its workers, however fast the search or slow the machine."""
    submit = coordinator.Coordinator._submit

    def submit_and_await_probes(self, function, argument):
        future = submit(self, function, argument)
        if function is not search_subtree:
            future.exception(timeout=120)
        return future

    monkeypatch.setattr(loop, "SERIAL_SECONDS", 0.0)
    monkeypatch.setattr(coordinator, "TASK_SECONDS", 0.01)
    monkeypatch.setattr(coordinator.Coordinator, "_submit", submit_and_await_probes)


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as local,
        distributed.Client(local) as client,
    ):
        yield client


def search(problem, write=None, **settings):
    lines = []
    run = Run(Settings(**settings), write or lines.append)
    with run.active():
        return loop.branch_and_bound(problem, problem.root, run), "\n".join(lines)


def assert_solved(problem, result):
    assert result.status is Status.OPTIMAL
    assert result.incumbent.value == result.bound == problem.optimum()
    assert result.iterations == result.nodes


def test_two_processes_find_the_serial_optimum_and_then_end():
    problem, before = Knapsack(0, size=14), set(multiprocessing.active_children())
    result, log = search(problem, workers=2)
    assert_solved(problem, result)
    assert int(re.search(r"Workers ran (\d+)", log)[1]) > 2
    assert set(multiprocessing.active_children()) <= before


def test_a_lost_process_has_its_subtree_searched_again(tmp_path):
    problem = LosesAWorker(tmp_path / "lost", seed=1)
    result, log = search(problem, workers=2)
    assert problem.marker.exists()
    assert "searched again" in log
    assert "Workers ran" in log
    assert_solved(problem, result)


def test_a_dask_cluster_finds_the_serial_optimum(cluster):
    problem = Knapsack(2)
    result, log = search(problem, executor=cluster.get_executor())
    assert_solved(problem, result)
    assert "Starting 2 workers" in log
    assert "Workers ran" in log


@pytest.mark.parametrize("where", ["processes", "dask"])
@pytest.mark.parametrize(
    ("name", "build", "options"),
    [
        (
            "bilinear_relax",
            lambda: bilinear_models.build("centred", "cube", 6),
            {"method": "mccormick"},
        ),
        ("bilinear_relax", lambda: bilinear_models.build("centred", "cube", 18), {}),
        ("bilinear_relax", lambda: pooling_models.bimatrix_game(0, 4), {"method": "mccormick"}),
        ("interval_bb", lambda: box_models.coupled_waves(3), {}),
        ("kbbm_bb", lambda: box_models.styblinski_tang(20, shifted=True), {"method": "kbb"}),
        ("concave_bb", lambda: concave_models.transport(4, 6, 0, pyo.sqrt), {}),
        ("simplex_bb", lambda: market_split(2, 9), {}),
    ],
)
def test_every_solver_gets_its_serial_optimum(cluster, where, name, build, options):
    sharing = {"workers": 2} if where == "processes" else {"executor": cluster.get_executor()}
    alone, shared = solve(name, build(), **options), solve(name, build(), **options, **sharing)
    assert is_optimal(shared)
    assert "Workers ran" in shared.solver_log
    assert "failed" not in shared.solver_log
    assert shared.incumbent_objective == pytest.approx(
        alone.incumbent_objective, rel=2e-6, abs=2e-6
    )


def test_a_dask_worker_may_be_lost(cluster, tmp_path):
    problem = LosesAWorker(tmp_path / "lost", seed=3)
    result, _ = search(problem, executor=cluster.get_executor())
    assert problem.marker.exists()
    assert_solved(problem, result)


@pytest.mark.parametrize("order", ["best", "depth", "breadth"])
def test_threads_work_and_the_executor_stays_open(order):
    problem = Knapsack(4, batch=5)
    with ThreadPoolExecutor(3) as threads:
        result, log = search(problem, executor=threads, search=order)
        assert threads.submit(abs, -1).result() == 1
    assert_solved(problem, result)
    assert "Workers ran" in log


def test_a_node_limit_holds_across_workers():
    problem = Knapsack(5)
    with ThreadPoolExecutor(3) as threads:
        result, _ = search(problem, executor=threads, node_limit=50)
    assert (result.status, result.nodes) == (Status.NODE_LIMIT, 50)
    assert result.bound <= problem.optimum()


def test_a_closed_executor_leaves_the_search_to_go_on_alone():
    threads, problem = ThreadPoolExecutor(2), Knapsack(6)
    threads.shutdown()
    result, log = search(problem, executor=threads)
    assert "goes on without them" in log
    assert_solved(problem, result)


class Silent:
    """An executor that answers the probe and never a task."""

    def submit(self, function, argument):
        future = Future()
        if function is not search_subtree:
            future.set_result(None)
        return future


def test_the_bound_covers_subtrees_that_are_still_out():
    problem = Knapsack(7)
    result, _ = search(problem, executor=Silent(), workers=2, time_limit=0.3)
    assert result.status is Status.TIME_LIMIT
    assert result.bound <= problem.optimum() < result.incumbent.value


def test_overdue_subtrees_are_taken_back(monkeypatch):
    monkeypatch.setattr(coordinator, "_OVERDUE_SECONDS", 0.0)
    problem = Knapsack(7, size=8)
    result, log = search(problem, executor=Silent(), workers=1)
    assert "TimeoutError" in log
    assert_solved(problem, result)


def test_ctrl_c_ends_the_processes_and_keeps_a_valid_bound(monkeypatch):
    merge = coordinator.Coordinator._merge

    def merge_then_interrupt(self, *args):
        merge(self, *args)
        if not self.run.interrupted:
            _thread.interrupt_main()

    monkeypatch.setattr(coordinator.Coordinator, "_merge", merge_then_interrupt)
    problem, before = Knapsack(8, size=14, pause=0.002), set(multiprocessing.active_children())
    result, _ = search(problem, workers=2)
    assert result.status is Status.INTERRUPTED
    assert result.bound <= problem.optimum() <= result.incumbent.value
    assert set(multiprocessing.active_children()) <= before


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "from pyomo_globopt.search.processes import LocalProcesses\n"
        "print('the script runs')\n"
        "processes = LocalProcesses(2)\n"
        "print(processes.submit(abs, -7).result())\n"
        "processes.close()\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=ROOT)
    assert (done.stdout.splitlines(), done.stderr) == (["the script runs", "7"], "")
