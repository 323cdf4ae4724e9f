"""Build a Pyomo model from tables."""

import keyword
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from .cells import Role
from .routes import Routes
from .sources import read_tables
from .totals import Totals

_OWN_NAMES = ("routes", "cost", "flow", "total_cost", "index_columns")


def transport_model(routes: Any, *totals: Any, encoding: str | None = None) -> Any:
    """Return the Pyomo model that meets some totals at the least cost, over a table of routes.

    Each table is a CSV file's path or a pandas DataFrame; an .xlsx file gives all its sheets.

    Args:
        routes: Has the columns `cost`, optionally `capacity` and `minimum`, and index columns of
            any names. Or it is a grid of costs with a `supply` column and a `demand` row.
        totals: Each has some of the index columns, and `at_most` (or `supply`), `at_least` (or
            `demand`) or `exactly`.
        encoding: Of CSV files that are not Unicode; Windows-1252 by default.

    Returns:
        A `ConcreteModel` with a set for each index column, the set `routes`, the parameter `cost`,
        the variable `flow`, the objective `total_cost`, and constraints with names such as
        `depot_at_most`. All labels are text.

    Raises:
        ValueError: for bad input, with the file, the line and the cause.

    Example:
        >>> import pandas as pd
        >>> import pyomo.environ as pyo
        >>> from pyomo_globopt import transport_model
        >>> routes = pd.DataFrame({"depot": ["Dijon", "Tours"], "shop": "Lyon", "cost": [2, 6]})
        >>> stock = pd.DataFrame({"depot": ["Dijon", "Tours"], "supply": [30, 35]})
        >>> orders = pd.DataFrame({"shop": ["Lyon"], "demand": [40]})
        >>> model = transport_model(routes, stock, orders)
        >>> results = pyo.SolverFactory("globopt").solve(model)
        >>> model.total_cost(), model.flow["Tours", "Lyon"].value
        (120.0, 10.0)
    """
    with PauseGC():  # millions of new objects, none of them garbage
        network, limits = read_tables([routes, *totals], encoding)
        model = pyo.ConcreteModel(
            Path(routes).stem if isinstance(routes, str | Path) else "transport"
        )
        flows = _add_routes(model, network)
        for table in limits:
            _add_totals(model, network, table, flows)
    return model


def _add_routes(model: Any, routes: Routes) -> Any:
    """Return the variables in an array, in the routes' order."""
    model.index_columns = tuple(axis.name for axis in routes.axes)
    for axis in routes.axes:
        model.add_component(_free_name(model, axis.name), pyo.Set(initialize=axis.labels))
    columns = [np.array(axis.labels, dtype=object)[axis.codes].tolist() for axis in routes.axes]
    keys = list(zip(*columns, strict=True)) if len(columns) > 1 else columns[0]
    costs = routes.cost.tolist()
    model.routes = pyo.Set(initialize=keys, dimen=len(columns))
    model.cost = pyo.Param(model.routes, within=pyo.Reals)
    # `initialize` would check each key and number again, which takes longer than all the rest.
    model.cost._data.update(zip(keys, costs, strict=True))
    model.flow = pyo.Var(model.routes, within=pyo.NonNegativeReals)
    flows = np.fromiter(model.flow.values(), object, len(keys))
    for k in np.flatnonzero(routes.minimum):
        flows[k].setlb(float(routes.minimum[k]))
    for k in np.flatnonzero(np.isfinite(routes.capacity)):
        flows[k].setub(float(routes.capacity[k]))
    terms = list(map(MonomialTermExpression, zip(costs, flows.tolist(), strict=True)))
    model.total_cost = pyo.Objective(expr=LinearExpression(terms))
    return flows


def _add_totals(model: Any, routes: Routes, totals: Totals, flows: Any) -> None:
    order = np.argsort(totals.total_of, kind="stable")
    starts = np.searchsorted(totals.total_of[order], np.arange(len(totals.keys) + 1))
    for sense, sides in totals.sides.items():
        rows = {}
        for k, side in enumerate(sides.tolist()):
            members = flows[order[starts[k] : starts[k + 1]]].tolist()
            if not math.isfinite(side) or (not members and (sense is Role.AT_MOST or side == 0)):
                continue
            # A need that no route serves makes the model infeasible, and Pyomo wants a variable.
            body = LinearExpression(members or [MonomialTermExpression((0, flows[0]))])
            if sense is Role.EXACTLY:
                rows[totals.keys[k]] = body == side
            else:
                rows[totals.keys[k]] = body <= side if sense is Role.AT_MOST else body >= side
        names = [routes.axes[axis].name for axis in totals.axes]
        name = _free_name(model, "_".join([*(names or ["total"]), sense.value]))
        if names:
            constraint = pyo.Constraint(pyo.Set(initialize=list(rows), dimen=len(names)))
            model.add_component(name, constraint)
            for key, row in rows.items():
                constraint[key] = row
        elif rows:
            model.add_component(name, pyo.Constraint(expr=rows[()]))


def _free_name(model: Any, text: str) -> str:
    """Return a heading as a Python name that the model does not have yet."""
    name = re.sub(r"\W+", "_", text.lower()).strip("_") or "index"
    if not name.isidentifier():
        name = f"index_{name}"
    while hasattr(model, name) or name in _OWN_NAMES or keyword.iskeyword(name):
        name += "_"
    return name
