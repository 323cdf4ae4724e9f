"""Which solvers take part in a comparison when the user names none."""

import logging
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import IncompatibleModelError

from ..core.model import Model
from ..core.quadratic import NotQuadratic, expand
from ..plugin.registry import SOLVERS
from ..reading.reader import read

# Only global solvers: a local one would be flagged for doing what it says.
_STOCK = {
    "linear": ("highs", "scip_direct", "gurobi_persistent", "cbc", "glpk"),
    "quadratic": ("scip_direct", "gurobi_persistent"),
    "nonlinear": ("scip_direct", "gurobi_direct_minlp"),
}


def default_solvers(models: list[Any]) -> list[str]:
    """Return ours, then the installed stock solvers that fit any of the models."""
    try:
        arrays = [read(model).model for model in models]
    except IncompatibleModelError:  # ours will say why, in its row
        return ["globopt", *filter(_installed, _STOCK["nonlinear"])]
    stock = dict.fromkeys(name for model in arrays for name in _STOCK[_kind(model)])
    ours = _ours(arrays[0]) if len(arrays) == 1 else []
    return [*(ours or ["globopt"]), *filter(_installed, stock)]


def _ours(model: Model) -> list[str]:
    if (attempt := SOLVERS["globopt"]().fits(model).first()) is not None:
        return [attempt.method.solver]
    # globopt would only run HiGHS under another name.
    linear = ("simplex_bb", "karmarkar") if model.is_linear else ()
    return [name for name in linear if SOLVERS[name]().fits(model).first() is not None]


def _kind(model: Model) -> str:
    if model.is_linear:
        return "linear"
    try:
        for node in (model.objective_node, *model.row_nodes.values()):
            if node is not None:
                expand(model.graph, node)
    except NotQuadratic:
        return "nonlinear"
    return "quadratic"


def _installed(name: str) -> bool:
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        if name in SolverFactory:
            return bool(SolverFactory(name).available())
        return bool(pyo.SolverFactory(name).available(exception_flag=False))
