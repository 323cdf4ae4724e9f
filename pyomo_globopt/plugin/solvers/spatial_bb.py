"""The `spatial_bb` solver."""

from dataclasses import replace
from typing import Any

from ...core.errors import Mismatch
from ...core.model import Model
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...pipeline.method import Method
from ...reductions.recipe import Linearise, Recipe
from .. import options
from ..base import Solver


class SpatialBB(Solver):
    """Prove the global optimum of a model with nonlinear rows, a nonlinear objective, or both.

    Variables may be integer. A model that is proved convex is approximated from outside by
    tangents, and any other gets spatial branch and bound.

    Methods:
        outer_approximation: LPs, then MILP masters in HiGHS, with tangents as cuts. If convex.
        branch_and_bound: Relax the nonlinear terms on ever smaller boxes.
        auto: Outer approximation if the model is convex, and branch and bound if not.

    It has no options of its own: `help(pyomo_globopt)` lists those that every solver has.

    Example:
        >>> import pyomo.environ as pyo
        >>> import pyomo_globopt
        >>> m = pyo.ConcreteModel()
        >>> m.x = pyo.Var(bounds=(0, 4))
        >>> m.n = pyo.Var(within=pyo.Integers, bounds=(0, 4))
        >>> m.disc = pyo.Constraint(expr=m.x**2 + m.n**2 <= 10)
        >>> m.gain = pyo.Objective(expr=m.x + 2 * m.n, sense=pyo.maximize)
        >>> results = pyo.SolverFactory("spatial_bb").solve(m)
        >>> round(m.gain(), 4)
        7.0
    """

    name = "spatial_bb"
    takes = "nonlinear objectives and rows, with or without integers"
    takes_choices = True
    CONFIG = options.declare(name, ["outer_approximation", "branch_and_bound"])

    def recipe(self, model: Model) -> Recipe:
        return Recipe(linearise=Linearise.PAYING)

    def methods(self, model: Model, config: Any) -> list[Method]:
        (method,) = super().methods(model, config)
        if config.method == "branch_and_bound":
            return [method]
        if config.method == "outer_approximation":
            return [replace(method, detect=_for_outer_approximation)]
        outer = replace(method, name="outer approximation", owner=self.name)
        # A proof of convexity takes long to fail, and without integers little rests on it.
        return [
            replace(outer, detect=_for_outer_approximation, one_form=not model.integer.any()),
            method,
        ]

    def detect(self, model: Model, config: Any) -> Any:
        return _for_branching(model)

    def optimize(self, problem: Any, run: Run, config: Any) -> Outcome:
        if not _is_convex(problem):
            return _branch_and_bound(problem, run)
        from ...methods.outer.solve import solve

        outcome = solve(problem, run)
        if outcome.status is Status.PRECISION_LIMIT and config.method == "auto":
            return _taken_further(outcome, problem.model, run)
        return outcome


def _is_convex(problem: Any) -> bool:
    """Return whether what `detect` found is for outer approximation."""
    from ...methods.outer.problem import ConvexProblem

    return isinstance(problem, ConvexProblem)


def _for_outer_approximation(model: Model) -> Any:
    from ...methods.outer.detect import detect

    return detect(model)


def _for_branching(model: Model) -> Any:
    from ...methods.spatial.detect import detect

    if model.is_linear:
        raise Mismatch("it has no nonlinear term")
    return detect(model, any_function=True)


def _branch_and_bound(problem: Any, run: Run) -> Outcome:
    from ...methods.spatial.solve import solve

    return solve(problem, run)


def _taken_further(stalled: Outcome, model: Model, run: Run) -> Outcome:
    """Go on by branch and bound from the point of an outer approximation that has stalled."""
    try:
        problem = _for_branching(model)
        run.note("stall", f"Branch and bound takes over, as {stalled.message}")
        run.start = run.start if stalled.x is None else stalled.x
        outcome = _branch_and_bound(problem, run)
    except Mismatch:
        return stalled
    outcome.nodes += stalled.nodes
    if outcome.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
        return outcome
    if stalled.objective < outcome.objective:
        outcome = replace(outcome, x=stalled.x, objective=stalled.objective, duals=None)
    if stalled.bound > outcome.bound:
        outcome = replace(outcome, bound=stalled.bound, proof=stalled.proof)
    return outcome
