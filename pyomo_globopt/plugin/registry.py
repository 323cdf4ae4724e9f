"""The table of solvers, and which of them fit a model."""

from typing import Any

from pyomo.contrib.solver.common.factory import SolverFactory

from ..core.errors import Mismatch
from ..core.model import Model
from .base import Solver
from .legacy import Legacy
from .solvers.al_pt4c import AlPt4c
from .solvers.bilinear_relax import BilinearRelax
from .solvers.concave_bb import ConcaveBB
from .solvers.globopt import Globopt
from .solvers.interval_bb import IntervalBB
from .solvers.karmarkar import Karmarkar
from .solvers.kbbm_bb import KbbmBB
from .solvers.simplex_bb import SimplexBB

SOLVERS: dict[str, type[Solver]] = {
    solver.name: solver
    for solver in (
        AlPt4c,
        KbbmBB,
        IntervalBB,
        ConcaveBB,
        BilinearRelax,
        Karmarkar,
        SimplexBB,
        Globopt,
    )
}


def register() -> None:
    for name, solver in SOLVERS.items():
        legacy = type(f"Legacy{solver.__name__}", (Legacy, solver), {})
        SolverFactory.register(name, doc=f"pyomo_globopt: {solver.takes}")(solver, legacy)


def fit(solver: Solver, model: Model) -> Any:
    """Return the problem that `solver` finds in `model`, or the `Mismatch` that rules it out."""
    from .routing import forms

    reasons = []
    for form, _ in forms(solver, model):
        try:
            return solver.detect(form, solver.config)
        except Mismatch as reason:
            reasons.append(reason)
    return reasons[0]


def advice(model: Model, refused_by: str, method: str) -> str:
    """Return a sentence that names a solver for the model."""
    if model.is_linear:
        return "The model is linear: use globopt or highs."
    if not isinstance(fit(SOLVERS[refused_by](), model), Mismatch):
        # The structure is there, so structure cannot tell who would do better.
        return 'Try method="auto".' if method != "auto" else "globopt would try the other solvers."
    choice = fit(Globopt(), model)
    for solver, _ in () if isinstance(choice, Mismatch) else choice.candidates():
        if solver.name != refused_by:
            return f"The solver that fits is {solver.name}."
    return "No other solver of pyomo_globopt fits; a general one such as scip_direct may."
