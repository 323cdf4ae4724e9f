"""Pictures of a traced solve. Each takes a matplotlib Axes, or makes one, and returns it.

`bounds` and `search_tree` show any search; `underestimators` and `boxes` one on a box;
`feasible_region` a model of two variables on linear rows; `flows` a transport plan; and
`performance_profile` a comparison. They need matplotlib. Show a picture with `pyplot.show()`, or
save it with `ax.figure.savefig(path)`.

Example:
    >>> import pyomo.environ as pyo
    >>> import pyomo_globopt
    >>> m = pyo.ConcreteModel()
    >>> m.x = pyo.Var(bounds=(2.7, 7.5))
    >>> m.f = pyo.Objective(expr=pyo.sin(m.x) + pyo.sin(10 * m.x / 3))
    >>> results = pyo.SolverFactory("kbbm_bb").solve(m, trace=True)
    >>> pyomo_globopt.plot.bounds(results).get_title()
    'Both bounds against time'
"""

from ._box import boxes
from ._flows import flows
from ._profile import performance_profile
from ._region import feasible_region
from ._search import bounds, search_tree
from ._underestimators import underestimators

__all__ = [
    "bounds",
    "boxes",
    "feasible_region",
    "flows",
    "performance_profile",
    "search_tree",
    "underestimators",
]
