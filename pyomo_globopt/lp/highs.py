"""One HiGHS object, with its return codes, clock and threads kept in order."""

from typing import Any

import highspy
import numpy as np

from ..core.arrays import Bools, Sparse
from ..core.outcome import Status
from ..core.run import Run
from .data import LpData

_Code = highspy.HighsModelStatus
_Callback = highspy.cb.HighsCallbackType
_WATCHED = (
    _Callback.kCallbackSimplexInterrupt,
    _Callback.kCallbackIpmInterrupt,
    _Callback.kCallbackMipInterrupt,
)
_STATUSES = {
    _Code.kOptimal: Status.OPTIMAL,
    _Code.kInfeasible: Status.INFEASIBLE,
    _Code.kUnbounded: Status.UNBOUNDED,
    _Code.kUnboundedOrInfeasible: Status.UNBOUNDED,
    _Code.kTimeLimit: Status.TIME_LIMIT,
    _Code.kInterrupt: Status.INTERRUPTED,
    _Code.kIterationLimit: Status.ITERATION_LIMIT,
    _Code.kObjectiveBound: Status.ITERATION_LIMIT,
    _Code.kSolutionLimit: Status.NODE_LIMIT,
    _Code.kMemoryLimit: Status.MEMORY_LIMIT,
}


class HighsError(RuntimeError):
    """HiGHS refused a call."""


def release_threads() -> None:
    """Free the process-wide thread pool, so that the user's own `highs` can size a new one."""
    highspy.Highs.resetGlobalScheduler(True)


def sparse_arguments(matrix: Sparse) -> tuple[Any, ...]:
    """Return a compressed matrix as the count, starts, indices and values that HiGHS takes."""
    if not np.isfinite(matrix.data).all():
        raise HighsError("a coefficient of the LP is not finite")
    return matrix.nnz, matrix.indptr, matrix.indices, matrix.data


class Highs:
    """`call` reaches any method of highspy and raises if it fails."""

    def __init__(self, data: LpData, integer: Bools | None = None, **options: Any) -> None:
        self.raw = highspy._core._Highs()
        self._options: dict[str, Any] = {}
        self.configure(output_flag=False, **options)
        self.load(data, integer)

    def load(self, data: LpData, integer: Bools | None = None) -> None:
        rows, columns = data.matrix.shape
        count, *entries = sparse_arguments(data.matrix)
        kinds = np.zeros(columns, np.int32) if integer is None else integer.astype(np.int32)
        self.call(
            "passModel",
            *(columns, rows, count, int(highspy.MatrixFormat.kRowwise)),
            *(int(highspy.ObjSense.kMinimize), 0.0),
            *(data.cost, data.lower, data.upper, data.row_lower, data.row_upper),
            *entries,
            kinds,
        )

    def call(self, method: str, *args: Any) -> Any:
        answer = getattr(self.raw, method)(*args)
        if (answer[0] if isinstance(answer, tuple) else answer) == highspy.HighsStatus.kError:
            raise HighsError(f"HiGHS refused {method}")
        return answer

    def configure(self, **options: Any) -> None:
        for name, value in options.items():
            if self._options.get(name) != value:
                self.call("setOptionValue", name, value)
                self._options[name] = value

    def run(self, run: Run, watch: Any = None) -> Status:
        """Solve within the run's time. UNBOUNDED may also mean infeasible: callers settle that.

        `watch(progress)` is called at each iteration, and makes Ctrl-C reach a long solve.
        """
        if (stop := run.stop()) is not None:
            return stop
        run.cleanups.add(release_threads)
        # HiGHS counts its limit over the object's whole life.
        self.configure(time_limit=self.raw.getRunTime() + run.remaining)
        if watch is not None:

            def callback(kind: int, message: str, progress: Any, reply: Any, _: object) -> None:
                watch(progress)
                reply.user_interrupt = run.stop() is not None

            self.call("setCallback", callback, None)
            for kind in _WATCHED:
                self.call("startCallback", kind)
        try:
            failed = self.raw.run() == highspy.HighsStatus.kError
        finally:
            if watch is not None:
                for kind in _WATCHED:
                    self.call("stopCallback", kind)
        status = Status.ERROR if failed else _STATUSES.get(self.raw.getModelStatus(), Status.ERROR)
        return (run.stop() or status) if status is Status.INTERRUPTED else status
