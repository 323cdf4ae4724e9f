"""The `globopt` solver: it sends each model to the solver that fits."""

from dataclasses import replace
from functools import partial
from typing import Any

from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from ...pipeline.method import Method, NoMethod
from .. import options
from ..base import Solver
from ..rewritten import with_rewrites
from .al_pt4c import AlPt4c
from .bilinear_relax import BilinearRelax
from .concave_bb import ConcaveBB
from .interval_bb import IntervalBB
from .karmarkar import Karmarkar
from .kbbm_bb import KbbmBB
from .spatial_bb import SpatialBB

_FEW = 8  # variables that interact: beyond this an interval search rarely ends

_LARGE = 4000  # nodes of the expression graph: each further form would then take tenths of a second
_SOLVERS: dict[type[Solver], Solver] = {}


class Globopt(Solver):
    """Find a model's structure, and solve it with the solver that is made for it.

    It takes any model that one of the other solvers takes; a linear one that is not a transport
    problem goes to HiGHS. `pyomo_globopt.explain` says what it would pick, and why. Its only method
    is auto: to choose another, or to use a solver's own options, name that solver.

    `help(pyomo_globopt)` lists the options that every solver has.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(0, 6))
        >>> m.y = pyo.Var(bounds=(0, 4))
        >>> m.area = pyo.Constraint(expr=m.x * m.y <= 4)
        >>> m.length = pyo.Objective(expr=m.x + m.y, sense=pyo.maximize)
        >>> results = pyo.SolverFactory("globopt").solve(m)
        >>> round(m.length(), 4)
        6.6667
    """

    name = "globopt"
    takes = "any model that one of the others takes: it picks"
    takes_choices = True
    CONFIG = options.declare(name, [])

    def __init__(self, **kwds: Any) -> None:
        super().__init__(**kwds)
        self._transport: Solver | None = None  # kept from solve to solve, as its warm start is

    def methods(self, model: Model, config: Any) -> list[Method]:
        if not model.is_linear:
            return with_rewrites(_preferences(model), model, partial(self._outcome, config=config))
        self._transport = self._transport or AlPt4c()
        self._transport.config.fallback = config.fallback
        return _methods(self._transport, model)

    def reason(self, failure: NoMethod) -> str:
        """Give the reason of the most general solver."""
        why = failure.ruled_out.get(SpatialBB.name)
        return str(failure) if failure.given_up or why is None else f"for {SpatialBB.name}, {why}"

    def handover_reason(self, reason: str) -> str:
        return f"it is not a transport problem for al_pt4c ({reason})"

    def refusal(self, model: Model, reason: str, run: Run) -> str:
        if model.is_linear:
            return f"globopt would give this model to HiGHS, but fallback is off: {reason}."
        return (
            f"globopt cannot solve this model: {reason}. explain(model) gives each solver's "
            "reason; a general solver such as scip_direct may take it."
        )


def _shared(kind: type[Solver]) -> Solver:
    """Return a solver that keeps nothing between solves: making one would slow a small solve."""
    if kind not in _SOLVERS:
        _SOLVERS[kind] = kind()
    return _SOLVERS[kind]


def _preferences(model: Model) -> list[Method]:
    """For a nonlinear model: the first method that fits, and whose problem `suits` it."""
    is_large = len(model.graph.nodes) > _LARGE
    kinds = KbbmBB, ConcaveBB, BilinearRelax, IntervalBB, Karmarkar, SpatialBB
    kbbm, concave, bilinear, interval, karmarkar, outer, spatial = (
        replace(method, one_form=method.one_form or is_large)
        for kind in kinds
        for method in _methods(_shared(kind), model)
    )
    return [
        replace(
            kbbm, suits=lambda box: box.size == 1 or (box.largest_part == 1 and not box.constrained)
        ),
        concave,
        *([outer] if model.integer.any() else []),
        replace(bilinear, suits=lambda problem: getattr(problem, "is_plain", True)),
        replace(interval, suits=lambda box: box.largest_part <= _FEW and not box.constrained),
        karmarkar,
        outer,
        replace(spatial, suits=lambda problem: not problem.is_plain),
    ]


def _methods(solver: Solver, model: Model) -> list[Method]:
    """Return a solver's methods, each of which puts the solver's name in the log."""

    def announced(method: Method, problem: Any, run: Run) -> Outcome:
        run.log(f"Solver: {solver.name}")
        return method.solve(problem, run)

    methods = solver.methods(model, solver.config)
    return [replace(method, solve=partial(announced, method)) for method in methods]
