"""Tangents round an ellipse: the worked solution.

x^2 + xy + 2y^2 = (x + y/2)^2 + 7y^2/4 is a sum of squares, so it is convex and lies over each of
its tangents: where it is at most 30, they are too. So every integer linear program on tangents,
a master, gives a bound. These fall from 42 to 18, and the last point, (2, 3), is feasible and
reaches its own bound. The solver takes tangents to each square apart, and gathers them by cheap
LPs before any master, so it needs far fewer masters. Turned round, the row is not convex: a
tangent would cut feasible points off, so the method refuses. Branch and bound finds 16.
"""

import pyomo.environ as pyo
from pyomo.contrib.solver.common.util import IncompatibleModelError

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = x = pyo.Var(within=pyo.Integers, bounds=(0, 6))
model.y = y = pyo.Var(within=pyo.Integers, bounds=(0, 6))
model.tangents = pyo.ConstraintList()
crowding = x**2 + x * y + 2 * y**2
model.bed = pyo.Constraint(expr=crowding <= 30)
model.profit = pyo.Objective(expr=3 * x + 4 * y, sense=pyo.maximize)

if __name__ == "__main__":
    master = pyo.SolverFactory("simplex_bb", exact=True)
    model.bed.deactivate()
    while True:
        master.solve(model)
        a, b, crowded = x.value, y.value, pyo.value(crowding)
        print(f"({a:g}, {b:g}) gives the bound {model.profit():g}, with crowding {crowded:g}")
        if crowded <= 30:
            break
        model.tangents.add(crowded + (2 * a + b) * (x - a) + (a + 4 * b) * (y - b) <= 30)

    model.bed.activate()
    model.tangents.deactivate()
    solver = pyo.SolverFactory("spatial_bb")
    print(solver.solve(model, method="outer_approximation", trace=True).solver.trace)
    print(f"Profit {model.profit():g} from ({x.value:g}, {y.value:g})")

    model.bed.set_value(crowding >= 30)
    model.profit.sense = pyo.minimize
    try:
        solver.solve(model, method="outer_approximation")
    except IncompatibleModelError as error:
        print(error)
    solver.solve(model, method="branch_and_bound")
    print(f"Turned round, the least is {model.profit():g}")
