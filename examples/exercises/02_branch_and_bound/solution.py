"""Vans and lorries: the worked solution.

The relaxation buys 9/4 vans and 15/4 lorries, and carries 41.25 tonnes; rounding down gives 34.
Branching finds 5 lorries and no van, far from that point, which carry 40. The order changes how
soon a good point turns up, and so how much is pruned, but never the optimum.
"""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.vans = pyo.Var(within=pyo.NonNegativeIntegers)
model.lorries = pyo.Var(within=pyo.NonNegativeIntegers)
model.budget = pyo.Constraint(expr=5 * model.vans + 9 * model.lorries <= 45)
model.drivers = pyo.Constraint(expr=model.vans + model.lorries <= 6)
model.tonnes = pyo.Objective(expr=5 * model.vans + 8 * model.lorries, sense=pyo.maximize)

if __name__ == "__main__":
    solver = pyo.SolverFactory("simplex_bb", exact=True)
    results = solver.solve(model, trace=True)
    for step in results.solver.trace.of_kind("nodes"):
        print(step)
    for order in ("best", "depth", "breadth"):
        nodes = solver.solve(model, search=order).solver.nodes
        print(f"{order} first: {model.tonnes():g} tonnes after {nodes} nodes")
