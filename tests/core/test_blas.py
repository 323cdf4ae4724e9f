import subprocess
import sys

_SCRIPT = """
import numpy
from threadpoolctl import threadpool_info, threadpool_limits
from pyomo_globopt.core.run import Run

def sizes():
    return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

threadpool_limits(3)
before = sizes()
with Run().active() as run:
    with Run().active():
        import scipy.linalg
        run.stop()
    assert set(sizes()) <= {1}, sizes()
assert sizes().count(3) >= len(before), sizes()
"""


def test_a_solve_holds_blas_to_one_thread_and_then_lets_go():
    done = subprocess.run([sys.executable, "-c", _SCRIPT], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
