"""What other solvers call our options, so that a script needs only the solver's name changed.

A spelling is matched without its case and punctuation: `TimeLimit`, `limits/time`.
"""

import math
import re
from typing import Any

_SPELLINGS = {
    "time_limit": (
        "time_limit",  # also Pyomo's timelimit, Gurobi, HiGHS and CPLEX
        *("max_wall_time", "max_cpu_time"),  # Ipopt
        *("sec", "seconds"),  # CBC
        "tmlim",  # GLPK
        "limits/time",  # SCIP
        "tilim",  # CPLEX
        *("maxtime", "reslim"),  # BARON, GAMS
    ),
    "rel_gap": (
        *("ratio", "ratioGap"),  # CBC
        "mipgap",  # GLPK, Gurobi, CPLEX and Pyomo's appsi
        "mip_rel_gap",  # HiGHS
        "limits/gap",  # SCIP
        *("mip tolerances mipgap", "epgap"),  # CPLEX
        *("epsr", "optcr"),  # BARON, GAMS
    ),
    "abs_gap": (
        *("allow", "allowableGap"),  # CBC
        "MIPGapAbs",  # Gurobi
        "mip_abs_gap",  # HiGHS
        "limits/absgap",  # SCIP
        *("mip tolerances absmipgap", "absmipgap", "epagap"),  # CPLEX
        *("epsa", "optca"),  # BARON, GAMS
    ),
    "node_limit": (
        "node_limit",  # also Gurobi
        *("maxN", "maxNodes"),  # CBC
        "mip_max_nodes",  # HiGHS
        *("limits/nodes", "limits/totalnodes"),  # SCIP
        *("mip limits nodes", "nodelim"),  # CPLEX
    ),
    "iteration_limit": (
        "iteration_limit",  # also Gurobi
        "max_iter",  # Ipopt
        *("maxIt", "maxIterations"),  # CBC
        "it_lim",  # GLPK, CPLEX
        "BarIterLimit",  # Gurobi
        *("simplex_iteration_limit", "ipm_iteration_limit"),  # HiGHS
        "lp/iterlim",  # SCIP
        *("simplex limits iterations", "barrier limits iteration"),  # CPLEX
    ),
    "threads": (
        "threads",  # CBC, Gurobi, HiGHS, CPLEX
        *("parallel/maxnthreads", "lp/threads"),  # SCIP
    ),
    "executable": ("executable", "validate"),
    "verbosity": (
        *("print_level", "sb"),  # Ipopt
        *("log", "logLevel"),  # CBC
        "msg_lev",  # GLPK
        *("output_flag", "log_to_console"),  # Gurobi, HiGHS
        "display/verblevel",  # SCIP
        *("mip display", "simplex display"),  # CPLEX
    ),
    "local_tolerance": ("tol", "acceptable_tol"),  # Ipopt
}
# Why an option does nothing in a solver that lacks it. The log says so at each solve.
WITHOUT_EFFECT = {
    "iteration_limit": "this solver is limited by time_limit and node_limit, not by iterations",
    "executable": "no outside program is run",
    "verbosity": "tee decides whether the log is shown",
    "local_tolerance": "rel_gap and abs_gap decide when an optimum is proved",
}
_MILLISECONDS = "tm_lim"  # GLPK's library; its command's tmlim is in seconds
_NO_LIMIT = 2**31 - 1  # a count from here on is another solver's default, as -1 is


def simplified(name: object) -> str:
    return re.sub(r"[\s_./-]", "", str(name)).lower()


MEANINGS = {simplified(name): ours for ours, names in _SPELLINGS.items() for name in names}


def meaning(name: object) -> str | None:
    """Return our option for a spelling, or a key of `WITHOUT_EFFECT`, or None."""
    return MEANINGS.get(simplified(name))


def converted(name: str, value: Any) -> Any:
    """Return the value of another solver's option in our terms. A bad one stays as it is."""
    try:
        figure = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return value
    ours = meaning(name)
    if name.lower() == _MILLISECONDS and figure >= 0:
        return figure / 1000
    if ours == "rel_gap" and figure > 1:
        return 1.0
    if ours in ("node_limit", "iteration_limit", "threads") and (
        figure == -1 or figure >= _NO_LIMIT
    ):
        return None
    if ours == "node_limit" and figure == 0:  # the others do not count the root
        return 1
    return value
