"""The table of solvers."""

from pyomo.contrib.solver.common.factory import SolverFactory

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
from .solvers.spatial_bb import SpatialBB

SOLVERS: dict[str, type[Solver]] = {
    solver.name: solver
    for solver in (
        AlPt4c,
        KbbmBB,
        IntervalBB,
        ConcaveBB,
        BilinearRelax,
        SpatialBB,
        Karmarkar,
        SimplexBB,
        Globopt,
    )
}


def register() -> None:
    for name, solver in SOLVERS.items():
        legacy = type(f"Legacy{solver.__name__}", (Legacy, solver), {"__doc__": solver.__doc__})
        SolverFactory.register(name, doc=f"pyomo_globopt: {solver.takes}")(solver, legacy)
