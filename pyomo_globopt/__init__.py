"""Pyomo solvers that find a model's structure. Importing this package registers them."""

import importlib as _importlib
import typing as _typing

from ._version import __version__
from .plugin.registry import register as _register
from .plugin.startup import import_bare_scipy as _import_bare_scipy

if _typing.TYPE_CHECKING:
    from . import plot
    from .methods.transport.arrays import solve_transport
    from .report.comparison import compare
    from .report.explanation import explain

__all__ = ["__version__", "compare", "explain", "plot", "solve_transport"]

# These need scipy or HiGHS, which a script that only registers the solvers should not wait for.
_HOMES = {
    "compare": ".report.comparison",
    "explain": ".report.explanation",
    "solve_transport": ".methods.transport.arrays",
}


def __getattr__(name: str) -> object:
    if name == "plot":
        return _importlib.import_module(".plot", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_import_bare_scipy()
_register()
