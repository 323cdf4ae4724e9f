"""Run one solver on a copy of a model, in a process that may crash or hang without harm."""

import contextlib
import io
import multiprocessing
import os
import pickle
import signal
import sys
import types
import warnings
from typing import Any

from ..lp.highs import release_threads
from ..search.processes import spawning
from .trial import REPEAT_UNDER, attempts

# A fork copies any model, and solvers that the user has registered. Elsewhere it is not safe.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_LIBRARIES = {"pyomo", "numpy", "pint", "copyreg", "pyomo_globopt"}


def run_apart(model: Any, name: str, options: dict[str, Any], patience: float) -> dict[str, Any]:
    """Return the fields of a `Trial`, waiting at most `patience` seconds for them."""
    context: Any = multiprocessing.get_context(START_METHOD)
    receiver, sender = context.Pipe(duplex=False)
    forks = START_METHOD == "fork"
    copy = model if forks else _pickled(model)
    process = context.Process(target=_child, args=(sender, copy, name, options))
    release_threads()  # a forked HiGHS would wait for ever on threads that it does not have
    with warnings.catch_warnings(), contextlib.nullcontext() if forks else spawning():
        warnings.simplefilter("ignore", DeprecationWarning)  # on forking beside threads
        process.start()
    sender.close()
    fields: dict[str, Any] = {}
    try:
        # The first answer stands if the second, for the time alone, never comes.
        while receiver.poll(3 * REPEAT_UNDER if fields else patience):
            fields = receiver.recv()
        return fields or {"status": "hung", "note": f"stopped after {patience:.3g} s"}
    except EOFError:
        process.join(1)
        return fields or {"status": "failed", "note": f"it crashed with code {process.exitcode}"}
    finally:
        with contextlib.suppress(AttributeError, OSError):  # Windows has no process groups
            os.killpg(process.pid, signal.SIGKILL)  # with any program that the solver started
        process.kill()
        process.join()
        receiver.close()


class _WithoutRules(pickle.Pickler):
    """A built model no longer needs the functions that made it, which seldom pickle."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, types.FunctionType):
            library = (item.__module__ or "").partition(".")[0] in _LIBRARIES
            if not library or "<" in item.__qualname__:
                return _no_rule, ()
        return NotImplemented


def _no_rule() -> None:
    return None


def _pickled(model: Any) -> bytes:
    buffer = io.BytesIO()
    _WithoutRules(buffer).dump(model)
    return buffer.getvalue()


def _child(sender: Any, model: Any, name: str, options: dict[str, Any]) -> None:
    with contextlib.suppress(AttributeError, OSError):
        os.setsid()
    with open(os.devnull, "w") as nowhere:
        for descriptor in (1, 2):
            os.dup2(nowhere.fileno(), descriptor)
        sys.stdout = sys.stderr = nowhere
        model = pickle.loads(model) if isinstance(model, bytes) else model
        for fields in attempts(model, name, options):
            sender.send(fields)
    os._exit(0)  # the parent's exit handlers are not ours to run
