"""One small problem in each form. Its optimum, 415, is that of models/transport_abstract.py."""

from pathlib import Path

import pyomo.environ as pyo

from pyomo_globopt import transport_model
from tests.support import ROOT, is_optimal, solve

SAMPLES = ROOT / "examples" / "tables"
ROUTES, STOCK, ORDERS, GRID = (
    (SAMPLES / f"{name}.csv").read_text() for name in ("routes", "stock", "orders", "grid")
)


def saved(**tables):
    """Write NAME.csv for each table, in the current folder."""
    for name, text in tables.items():
        Path(f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return [f"{name}.csv" for name in tables]


def from_set(**changed):
    return transport_model(*saved(**{"routes": ROUTES, "stock": STOCK, "orders": ORDERS} | changed))


def from_grid(text):
    return transport_model(*saved(grid=text))


def optimum(model, solver="highs"):
    assert is_optimal(solve(solver, model))
    return model.total_cost()


def contents(model):
    """Return all that the tables said, in a form that does not depend on order."""
    routes = {frozenset(key): (model.cost[key], x.bounds) for key, x in model.flow.items()}
    totals = {row.index(): (row.lb, row.ub) for row in model.component_data_objects(pyo.Constraint)}
    return routes, totals
