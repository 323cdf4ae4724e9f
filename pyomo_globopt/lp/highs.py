"""One HiGHS object, with its return codes, clock and threads kept in order."""

import inspect
from typing import Any

import highspy
import numpy as np

from ..core.arrays import Bools, Floats, Sparse
from ..core.outcome import Status
from ..core.run import Run
from .data import LpData

_Code = highspy.HighsModelStatus
_Callback = highspy.cb.HighsCallbackType
_WATCHED = (
    _Callback.kCallbackSimplexInterrupt,
    _Callback.kCallbackIpmInterrupt,
)
_ROWWISE, _MINIMISE = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
_CALLBACK_ARGUMENTS = 5  # kind, message, progress, reply and the user's data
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
    """Free this thread's pool, so that the user's own `highs` can size a new one.

    Within a callback the pool belongs to the outer solve, which would crash without it.
    """
    if not _within_callback():
        highspy.Highs.resetGlobalScheduler(True)


def fitted_to_threads(options: dict[str, Any]) -> dict[str, Any]:
    """Leave `threads` out within a callback: HiGHS fails unless it is the outer pool's size."""
    if "threads" in options and _within_callback():
        return {name: value for name, value in options.items() if name != "threads"}
    return options


def known_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return those of some options that the installed HiGHS has: for ones that only tune it."""
    highs = highspy._core._Highs()
    highs.setOptionValue("output_flag", False)
    taken = highspy.HighsStatus.kOk
    return {name: to for name, to in options.items() if highs.setOptionValue(name, to) == taken}


def _within_callback() -> bool:
    """HiGHS cannot be asked whether it is running, but each callback is given its progress."""
    frame = inspect.currentframe()
    while frame is not None:
        code = frame.f_code
        if code.co_argcount >= _CALLBACK_ARGUMENTS or code.co_flags & inspect.CO_VARARGS:
            for value in list(frame.f_locals.values()):
                packed = value if type(value) is tuple else (value,)
                if highspy.cb.HighsCallbackOutput in map(type, packed):
                    return True
        frame = frame.f_back
    return False


def status_of(code: Any, run: Run) -> Status:
    """Return what a model status of HiGHS, or its number, means for this run."""
    status = _STATUSES.get(_Code(int(code)), Status.ERROR)
    return (run.stop() or status) if status is Status.INTERRUPTED else status


def sparse_arguments(matrix: Sparse) -> tuple[Any, ...]:
    """Return a compressed matrix as the count, starts, indices and values that HiGHS takes."""
    if not np.isfinite(matrix.data).all():
        raise HighsError("a coefficient of the LP is not finite")
    return matrix.nnz, matrix.indptr, matrix.indices, matrix.data


def model_arguments(data: LpData, integer: Bools | None, offset: float = 0.0) -> tuple[Any, ...]:
    """Return the arguments of `passModel`."""
    box, sides = (data.lower, data.upper), (data.row_lower, data.row_upper)
    return _arguments(data.cost, box, sides, sparse_arguments(data.matrix), integer, offset)


def _arguments(
    cost: Floats,
    box: tuple[Floats, Floats],
    sides: tuple[Floats, Floats],
    entries: tuple[Any, ...],
    integer: Bools | None = None,
    offset: float = 0.0,
) -> tuple[Any, ...]:
    kinds = np.zeros(len(cost), np.int32) if integer is None else integer.astype(np.int32)
    sizes = len(cost), len(sides[0]), entries[0]
    return (*sizes, _ROWWISE, _MINIMISE, float(offset), cost, *box, *sides, *entries[1:], kinds)


class Highs:
    """`call` reaches any method of highspy and raises if it fails."""

    def __init__(self, data: LpData | None, **options: Any) -> None:
        options = fitted_to_threads(options)
        self.raw = highspy._core._Highs()
        self._options: dict[str, Any] = {}
        self.configure(output_flag=False, **options)
        if data is not None:
            self.load(data)

    def load(self, data: LpData) -> None:
        self.call("passModel", *model_arguments(data, None))

    def load_arrays(
        self,
        cost: Floats,
        box: tuple[Floats, Floats],
        sides: tuple[Floats, Floats],
        entries: tuple[Any, ...],
    ) -> None:
        """Load an LP without making a scipy matrix. `entries` are as `sparse_arguments` gives."""
        self.call("passModel", *_arguments(cost, box, sides, entries))

    def call(self, method: str, *args: Any) -> Any:
        answer = getattr(self.raw, method)(*args)
        if (answer[0] if isinstance(answer, tuple) else answer) == highspy.HighsStatus.kError:
            raise HighsError(f"HiGHS refused {method}")
        return answer

    def iterations(self) -> int:
        """Return the last run's pivots. After a failure HiGHS gives any number, with a warning."""
        status, count = self.raw.getInfoValue("simplex_iteration_count")
        return max(0, int(count)) if status == highspy.HighsStatus.kOk else 0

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
        return Status.ERROR if failed else status_of(self.raw.getModelStatus(), run)
