"""The `globopt` solver: it sends each model to the solver that fits."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ...core.errors import Mismatch
from ...core.model import Model
from ...core.outcome import Outcome
from ...core.run import Run
from .. import options
from ..base import Solver
from .al_pt4c import AlPt4c
from .bilinear_relax import BilinearRelax
from .concave_bb import ConcaveBB
from .interval_bb import IntervalBB
from .karmarkar import Karmarkar
from .kbbm_bb import KbbmBB

_FEW = 8  # variables that interact: beyond this an interval search rarely ends


def _always(problem: Any) -> bool:
    return True


# For a nonlinear model: the first solver that fits, and whose problem passes the test.
_PREFERENCES: tuple[tuple[type[Solver], Callable[[Any], bool]], ...] = (
    (KbbmBB, lambda box: box.size == 1 or (box.largest_part == 1 and not box.constrained)),
    (ConcaveBB, _always),
    (BilinearRelax, lambda problem: not getattr(problem, "lifted", False)),
    (IntervalBB, lambda box: box.largest_part <= _FEW and not box.constrained),
    (Karmarkar, _always),
    (BilinearRelax, _always),
    (IntervalBB, _always),
)


@dataclass
class Choice:
    """The solver picked with its problem, and those to try if it gives the model up."""

    solver: Solver
    problem: Any
    others: Iterator[tuple[Solver, Any]]

    def describe(self) -> str:
        return str(self.problem.describe())

    def candidates(self) -> Iterator[tuple[Solver, Any]]:
        """Yield the solver picked and then the others, each with its problem. Use it once."""
        yield self.solver, self.problem
        with contextlib.suppress(Mismatch):
            yield from self.others


class Globopt(Solver):
    name = "globopt"
    takes = "any model that one of the others takes: it picks"
    CONFIG = options.declare([])

    def __init__(self, **kwds: Any) -> None:
        super().__init__(**kwds)
        # Kept from solve to solve, as their warm starts are.
        self._solvers: dict[type[Solver], Solver] = {}

    def detect(self, model: Model, config: Any) -> Choice:
        if model.is_linear:
            solver = self._solver(AlPt4c)
            return Choice(solver, solver.detect(model, solver.config), iter(()))
        candidates = self._candidates(model)
        return Choice(*next(candidates), candidates)

    def optimize(self, problem: Choice, run: Run, config: Any) -> Outcome:
        reasons = []
        for solver, found in problem.candidates():
            run.log(f"Solver: {solver.name}")
            try:
                return solver.optimize(found, run, solver.config)
            except Mismatch as reason:
                reasons.append(reason)
                run.log(f"{solver.name} gives the model up: {reason}")
        raise reasons[0]

    def handover_reason(self, reason: str) -> str:
        return f"it is not a transport problem for al_pt4c ({reason})"

    def refusal(self, model: Model, reason: str, method: str) -> str:
        if model.is_linear:
            return f"globopt would give this model to HiGHS, but fallback is off: {reason}."
        return (
            f"globopt cannot solve this model: {reason}. explain(model) gives each solver's "
            "reason; a general solver such as scip_direct may take it."
        )

    def _solver(self, kind: type[Solver]) -> Solver:
        if kind not in self._solvers:
            self._solvers[kind] = kind()
        return self._solvers[kind]

    def _candidates(self, model: Model) -> Iterator[tuple[Solver, Any]]:
        """Yield the solvers that fit, best first; then raise the most general one's reason."""
        problems: dict[type[Solver], Any] = {}
        reasons: dict[type[Solver], Mismatch] = {}
        for kind, suits in _PREFERENCES:
            solver = self._solver(kind)
            if kind not in problems and kind not in reasons:
                try:
                    problems[kind] = solver.detect(model, solver.config)
                except Mismatch as reason:
                    reasons[kind] = reason
            if problems.get(kind) is not None and suits(problems[kind]):
                yield solver, problems[kind]
                problems[kind] = None
        general = [kind for kind in (BilinearRelax, IntervalBB) if kind in reasons]
        raise Mismatch("; ".join(f"for {kind.name}, {reasons[kind]}" for kind in general))
