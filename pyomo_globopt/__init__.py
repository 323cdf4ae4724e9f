"""Pyomo solvers that find a model's structure. Importing this package registers them.

Solvers, by their names in `SolverFactory`:
    globopt: Picks one of the others.
    al_pt4c: Axial transport with two or more indices.
    kbbm_bb: A function on a box, above all of one variable.
    interval_bb: A function of a few variables on a box.
    concave_bb: A concave objective on linear rows.
    bilinear_relax: Bilinear and quadratic objectives and rows.
    spatial_bb: Nonlinear objectives and rows, with or without integers.
    karmarkar: Linear programs, and a convex objective on linear rows.
    simplex_bb: Small linear and integer programs, step by step.

Options of every solver, as keywords of `solve`:
    method: The algorithm; "auto" is the fastest. `help` on a solver lists the others.
    time_limit, node_limit: Stop with the best point and a valid bound.
    rel_gap, abs_gap: How near the bound must come to the best value; 1e-6 by default.
    search: The order of open nodes: "best", "depth" or "breadth".
    tee: Print the log.
    trace, trace_limit: Record the algorithm's steps, to print or to draw.
    workers, executor: Share a long search among processes.
    fallback: Whether a linear model outside the solver's class goes to HiGHS, as by default.

`explain` tells a model's structure, `compare` races solvers, `plot` draws a traced solve, and
`solve_transport` takes arrays in place of a model. `transport_model` builds a model from tables,
and `to_frame` gives a variable's values as one.
`sensitivity` says how far the limits and costs of a linear model may move.

Example:
    >>> import pyomo.environ as pyo
    >>> import pyomo_globopt
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var(bounds=(2.7, 7.5))
    >>> m.f = pyo.Objective(expr=pyo.sin(m.x) + pyo.sin(10 * m.x / 3))
    >>> results = pyo.SolverFactory("globopt").solve(m)
    >>> pyo.check_optimal_termination(results), round(m.f(), 4)
    (True, -1.8996)
"""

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
    from .report.sensitivity import sensitivity
    from .tables.frames import to_frame
    from .tables.model import transport_model

__all__ = [
    "__version__",
    "compare",
    "explain",
    "plot",
    "sensitivity",
    "solve_transport",
    "to_frame",
    "transport_model",
]

# These need scipy or HiGHS, which a script that only registers the solvers should not wait for.
_HOMES = {
    "compare": ".report.comparison",
    "explain": ".report.explanation",
    "sensitivity": ".report.sensitivity",
    "solve_transport": ".methods.transport.arrays",
    "to_frame": ".tables.frames",
    "transport_model": ".tables.model",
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
