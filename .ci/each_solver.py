"""Solve a model with each solver of an installed package, with nothing but its dependencies."""

import sys
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

import pyomo_globopt
from pyomo_globopt.plugin.registry import SOLVERS


def transport(m: Any) -> float:
    m.x = pyo.Var([0, 1], [0, 1], bounds=(0, None))
    m.supply = pyo.Constraint([0, 1], rule=lambda m, i: sum(m.x[i, :]) == (3, 2)[i])
    m.demand = pyo.Constraint([0, 1], rule=lambda m, j: sum(m.x[:, j]) == (1, 4)[j])
    m.goal = pyo.Objective(expr=m.x[0, 0] + 2 * m.x[0, 1] + 3 * m.x[1, 0] + m.x[1, 1])
    return 7


def integer(m: Any) -> float:
    m.x = pyo.Var(range(3), domain=pyo.Binary)
    m.room = pyo.Constraint(expr=5 * m.x[0] + 6 * m.x[1] + 4 * m.x[2] <= 10)
    m.goal = pyo.Objective(expr=-10 * m.x[0] - 13 * m.x[1] - 8 * m.x[2])
    return -21


def wave(m: Any) -> float:
    m.x = pyo.Var(bounds=(2.7, 7.5))
    m.goal = pyo.Objective(expr=pyo.sin(m.x) + pyo.sin(10 * m.x / 3))
    return -1.899599


def concave(m: Any) -> float:
    m.x = pyo.Var(range(2), bounds=(0, 3))
    m.room = pyo.Constraint(expr=m.x[0] + m.x[1] <= 4)
    m.goal = pyo.Objective(expr=-(m.x[0] ** 2) - 2 * m.x[1] ** 2)
    return -19


def cut(m: Any) -> float:
    """The largest cut of an odd ring, whose proof needs the cycle cuts."""
    m.x = pyo.Var(range(5), bounds=(0, 1))
    edges = [(m.x[i], m.x[(i + 1) % 5]) for i in range(5)]
    m.goal = pyo.Objective(expr=sum(2 * x * y - x - y for x, y in edges))
    return -4


def disc(m: Any) -> float:
    m.x, m.n = pyo.Var(bounds=(0, 4)), pyo.Var(within=pyo.Integers, bounds=(0, 4))
    m.disc = pyo.Constraint(expr=m.x**2 + m.n**2 <= 10)
    m.goal = pyo.Objective(expr=-m.x - 2 * m.n)
    return -7


CASES = {
    "al_pt4c": transport,
    "karmarkar": transport,
    "simplex_bb": integer,
    "globopt": integer,
    "kbbm_bb": wave,
    "interval_bb": wave,
    "concave_bb": concave,
    "bilinear_relax": cut,
    "spatial_bb": disc,
}

if not Path(pyomo_globopt.__file__).resolve().is_relative_to(Path(sys.prefix).resolve()):
    sys.exit(f"this is not the installed package: {pyomo_globopt.__file__}")
for name in SOLVERS:
    model = pyo.ConcreteModel()
    optimum = CASES[name](model)
    pyo.assert_optimal_termination(pyo.SolverFactory(name).solve(model, time_limit=60))
    if abs(model.goal() - optimum) > 1e-4:
        sys.exit(f"{name} found {model.goal()}, and the optimum is {optimum}")
print(f"Each of {len(SOLVERS)} solvers solved its model on Python {sys.version.split()[0]}")
