"""Small models in one line, and their problems."""

import pyomo.environ as pyo

from pyomo_globopt.methods.spatial.detect import detect
from pyomo_globopt.reading.reader import read

FREE, POSITIVE, UNIT = (None, None), (0, None), (0, 1)


def small(bounds, objective, rows=lambda *x: [], integers=()):
    """Return a minimisation; `objective` and `rows` are functions of the variables."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(bounds)), bounds=lambda _, j: bounds[j])
    for j in integers:
        m.x[j].domain = pyo.Integers
    m.goal = pyo.Objective(expr=objective(*m.x.values()))
    m.rows = pyo.ConstraintList()
    for row in rows(*m.x.values()):
        m.rows.add(row)
    return m


def problem_of(model):
    return detect(read(model).model)
