"""Our solves beside the user's own HiGHS, threads and processes."""

import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from pyomo_globopt.search.processes import LocalProcesses, spawning
from tests.support import ROOT

IN_A_CALLBACK = """
import highspy
from tests.plugin.models import market_split, small_lp
from tests.support import solve

values = []

def inner(*_):
    for threads in (None, 1):
        values.append(solve("globopt", small_lp(), threads=threads).incumbent_objective)

def named(kind, message, progress, reply, data):
    inner()

market_split().write({path!r})
outer = highspy.Highs()
for name, value in (("output_flag", False), ("threads", 3), ("mip_max_nodes", 200)):
    outer.setOptionValue(name, value)
outer.readModel({path!r})
{subscription}
outer.startCallback(highspy.cb.HighsCallbackType.kCallbackMipImprovingSolution)
assert outer.run() != highspy.HighsStatus.kError
assert values and all(abs(value - 11) < 1e-9 for value in values), values
"""


@pytest.mark.parametrize(
    "subscription",
    [
        "outer.cbMipImprovingSolution.subscribe(inner)",
        "outer.setCallback(inner, None)",
        "outer.setCallback(named, None)",
    ],
)
def test_a_solve_within_a_callback_leaves_the_outer_solve_its_threads(subscription, tmp_path):
    script = IN_A_CALLBACK.format(path=str(tmp_path / "outer.lp"), subscription=subscription)
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_threads_that_start_workers_leave_main_and_the_environment_alone(monkeypatch):
    main = sys.modules["__main__"]
    monkeypatch.setattr(main, "users_own", 7, raising=False)
    environment, barrier = dict(os.environ), threading.Barrier(3)

    def start(delay):
        barrier.wait()
        time.sleep(delay)
        with spawning():  # without a lock, the first in would be the first out
            time.sleep(0.05)
            return sys.modules["__main__"].users_own

    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(start, (0, 0.01, 0.02))) == [7] * 3
    assert sys.modules["__main__"] is main
    assert dict(os.environ) == environment


def test_closing_a_pool_ends_no_process_that_began_beside_its_own(monkeypatch):
    pool = LocalProcesses(1)
    other = multiprocessing.get_context("spawn").Process(target=time.sleep, args=(60,))
    submit = pool._pool.submit
    monkeypatch.setattr(pool._pool, "submit", lambda *args: other.start() or submit(*args))
    try:
        assert pool.submit(abs, -1).result(60) == 1
        pool.close()
        assert other.is_alive()
    finally:
        other.kill()
        other.join()
