"""Three quarries: the worked solution.

The least-cost start sends North's 20 to the dam, which leaves the road to East at 7 a tonne: it
costs 270. The potentials give North-Road the reduced cost 2 - 6 = -4. Moving 20 tonnes round
its cycle saves 80, and 190 is optimal. With 37 at the port the totals are 75 and 82: no plan
exists.
"""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

STOCK = {"North": 20, "East": 30, "South": 25}
NEED = {"Dam": 25, "Road": 20, "Port": 30}
COST = {"North": (1, 2, 6), "East": (2, 7, 5), "South": (4, 8, 3)}

model = pyo.ConcreteModel()
model.ship = pyo.Var(list(STOCK), list(NEED), within=pyo.NonNegativeReals)
model.need = pyo.Param(list(NEED), initialize=NEED, mutable=True)
model.supply = pyo.Constraint(list(STOCK), rule=lambda m, q: sum(m.ship[q, :]) == STOCK[q])
model.demand = pyo.Constraint(list(NEED), rule=lambda m, s: sum(m.ship[:, s]) == m.need[s])
model.cost = pyo.Objective(
    expr=sum(COST[q][k] * model.ship[q, s] for q in STOCK for k, s in enumerate(NEED))
)

if __name__ == "__main__":
    solver = pyo.SolverFactory("al_pt4c", method="primal")
    print(solver.solve(model, trace=True).solver.trace)
    print(f"Cost {model.cost():g}")
    model.need["Port"] = 37
    print(solver.solve(model).solver.termination_message)
