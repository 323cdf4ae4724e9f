"""Let the time limit and Ctrl-C end work that has nothing to hand back, such as finding structure.

Within `interruptible`, a `checkpoint` raises `Stopped` once the run must end. Elsewhere it does
nothing. Every long walk over a graph passes checkpoints, so most code need not think of them.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from .outcome import Status

T = TypeVar("T")
# Steps between two looks at the clock: a few milliseconds, and more than a small model takes.
STRIDE = 1000


class Stopped(Exception):
    def __init__(self, status: Status) -> None:
        super().__init__(status)
        self.status = status


@dataclass
class _Watch:
    stop: Callable[[], Status | None]
    steps: int = 0


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def interruptible(stop: Callable[[], Status | None]) -> Iterator[None]:
    token = _watch.set(_Watch(stop))
    try:
        yield
    finally:
        _watch.reset(token)


def checkpoint(steps: int = STRIDE) -> None:
    """Count some steps of work, and raise `Stopped` if it is time to look and the run must end."""
    if (watch := _watch.get()) is not None:
        watch.steps += steps
        if watch.steps >= STRIDE:
            watch.steps = 0
            if (status := watch.stop()) is not None:
                raise Stopped(status)


def paced(items: Iterable[T]) -> Iterator[T]:
    """Yield the items, with a checkpoint every so often."""
    for count, item in enumerate(items, 1):
        if count % STRIDE == 0:
            checkpoint()
        yield item
