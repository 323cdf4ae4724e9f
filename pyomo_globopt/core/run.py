"""What an algorithm is given besides its problem: limits, the log and the trace."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from .arrays import Floats
from .blas import one_thread
from .checkpoints import interruptible
from .outcome import Status
from .table import cell_text
from .tolerances import Gap
from .trace import Trace

if TYPE_CHECKING:
    from concurrent.futures import Executor

_PROGRESS_INTERVAL = 1.0


@dataclass(frozen=True)
class Settings:
    """The options that every solver has."""

    method: str = "auto"
    gap: Gap = Gap()  # noqa: RUF009 (frozen)
    gap_follows_scale: bool = False  # whether a small objective makes the absolute gap smaller
    time_limit: float | None = None
    node_limit: int | None = None
    search: str = "best"
    threads: int | None = None
    workers: int | None = None
    executor: "Executor | None" = None


class Run:
    """One solve in progress. Its clock starts when it is made."""

    def __init__(
        self,
        settings: Settings | None = None,
        write: Callable[[str], object] | None = None,
        trace: Trace | None = None,
        maximize: bool = False,
    ) -> None:
        self.settings = settings or Settings()
        self.trace = trace
        self.interrupted = False
        self.maximize = maximize
        self.start: Floats | None = None  # a point to begin at, which need not be feasible
        self.unit = 1.0  # of the objective that the algorithm sees, in the user's units
        self.cleanups: set[Callable[[], object]] = set()  # called when `active` ends
        self._write = write
        self._start = time.perf_counter()
        limit = self.settings.time_limit
        self._deadline = math.inf if limit is None else self._start + limit
        self._next_progress = self._start + _PROGRESS_INTERVAL
        # Its own clock: heartbeats within long steps would otherwise repeat old figures for ever.
        self._stale_at = self._start + _PROGRESS_INTERVAL / 4
        self._latest: tuple[float, float, dict[str, int]] = -math.inf, math.inf, {}

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self._deadline - time.perf_counter())

    def stop(self) -> Status | None:
        """Return why the solve must end now, if it must. Ask at least ten times a second."""
        one_thread.catch_up()  # here, as every algorithm comes by soon after its imports
        if self.interrupted:
            return Status.INTERRUPTED
        return Status.TIME_LIMIT if time.perf_counter() >= self._deadline else None

    def shown(self, value: float) -> float:
        """Return a value of the minimised objective in the user's sense and units."""
        return (-value if self.maximize else value) * self.unit + 0.0

    def minimised(self, value: float) -> float:
        """Undo `shown`."""
        return value / self.shown(1.0) + 0.0

    @contextmanager
    def in_units(self, unit: float) -> Iterator[None]:
        """Work on an objective that has been divided by `unit`."""
        settings, before = self.settings, self.unit
        gap = Gap(settings.gap.relative, settings.gap.absolute / unit)
        self.settings, self.unit = replace(settings, gap=gap), before * unit
        try:
            yield
        finally:
            self.settings, self.unit = settings, before

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """Solve another model than the user's: its steps and bounds would only mislead."""
        trace, write = self.trace, self._write
        self.trace = self._write = None
        try:
            yield
        finally:
            self.trace, self._write = trace, write

    def interruptible(self) -> AbstractContextManager[None]:
        """Within this, a limit or Ctrl-C raises `Stopped`: for work that has no point to lose."""

        def stop() -> Status | None:
            self.heartbeat()
            return self.stop()

        return interruptible(stop)

    def reserve(self, seconds: float) -> None:
        """Stop this much sooner, for work that must follow the last step."""
        self._deadline -= seconds

    @contextmanager
    def within(self, share: float) -> Iterator[None]:
        """Give a step only a share of the time that is left."""
        deadline = self._deadline
        self._deadline = min(deadline, time.perf_counter() + share * self.remaining)
        try:
            yield
        finally:
            self._deadline = deadline

    @contextmanager
    def aside(self, share: float, **changes: Any) -> Iterator[None]:
        """Do a side job in a share of the time that is left, with other settings."""
        settings = self.settings
        self.settings = replace(settings, **changes)
        try:
            with self.within(share), self.quietly():
                yield
        finally:
            self.settings = settings

    def note(self, kind: str, line: str) -> None:
        """Put a line in the log, and in the trace as a step."""
        self.log(line)
        if (trace := self.tracing()) is not None:
            trace.add(kind, f"{line}.")

    def log(self, line: str) -> None:
        if self._write is not None:
            self._write(line)

    def tracing(self) -> Trace | None:
        """Return the trace if a step should be built: `if (trace := run.tracing()) is not None`."""
        return self.trace if self.trace is not None and self.trace.has_room() else None

    def wants_progress(self) -> bool:
        """Return whether `progress` would do anything, for callers whose figures cost time."""
        return self.trace is not None or time.perf_counter() >= self._stale_at

    def progress(self, bound: float = -math.inf, value: float = math.inf, **counts: int) -> None:
        """Note a valid bound and the best value so far; about once a second it is logged."""
        if self.trace is not None:
            self.trace.add_bounds(self.elapsed, self.shown(bound), self.shown(value))
        self._latest = bound, value, counts
        self._stale_at = time.perf_counter() + _PROGRESS_INTERVAL / 4
        self.heartbeat()

    def heartbeat(self) -> None:
        """Log the latest progress if a line is due, from within a long step."""
        now = time.perf_counter()
        if now < self._next_progress:
            return
        self._next_progress = now + _PROGRESS_INTERVAL
        bound, value, counts = self._latest
        parts = [f" {now - self._start:6.1f} s"]
        parts += [f"{name.replace('_', ' ')} {count:,}" for name, count in counts.items()]
        for name, figure in (("bound", bound), ("best", value)):
            if math.isfinite(figure):
                parts.append(f"{name} {cell_text(self.shown(figure), 9)}")
        if math.isfinite(value - bound):
            parts.append(f"gap {max(0.0, value - bound) / max(1.0, abs(value)):.2%}")
        self.log("  ".join(parts if len(parts) > 1 else [*parts, "working"]))

    @contextmanager
    def active(self) -> Iterator["Run"]:
        """Turn a first Ctrl-C into `interrupted`, and clean up at the end. A second one raises."""
        # Only the main thread may set a handler, and one of the program's own is left in charge.
        catches = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if catches:
            signal.signal(signal.SIGINT, self._on_interrupt)
        try:
            with one_thread:
                yield self
        finally:
            if catches:
                signal.signal(signal.SIGINT, signal.default_int_handler)
            while self.cleanups:
                self.cleanups.pop()()

    def _on_interrupt(self, *_: object) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True
