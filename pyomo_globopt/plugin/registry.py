"""The table of solvers, and which of them fit a model."""

from typing import TYPE_CHECKING

from pyomo.contrib.solver.common.factory import SolverFactory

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

if TYPE_CHECKING:
    from ..pipeline.choice import Choice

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


def fits(solver: Solver, model: Model) -> "Choice":
    """Return the ways in which `solver` would take `model`, and why it would not."""
    from ..pipeline.choice import Choice
    from ..reductions.infinite import without_infinite_bounds

    return Choice(without_infinite_bounds(model), solver.methods(model, solver.config))


def advice(model: Model, refused_by: str, method: str) -> str:
    """Return a sentence that names a solver for the model."""
    if model.is_linear:
        return "The model is linear: use globopt or highs."
    if fits(SOLVERS[refused_by](), model).first() is not None:
        # The structure is there, so structure cannot tell who would do better.
        return 'Try method="auto".' if method != "auto" else "globopt would try the other solvers."
    for attempt in fits(Globopt(), model):
        if attempt.method.name != refused_by:
            return f"The solver that fits is {attempt.method.name}."
    return "No other solver of pyomo_globopt fits; a general one such as scip_direct may."
