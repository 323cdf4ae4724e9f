"""Seed and fertiliser: the worked solution.

The first crop and the first blend are each best for the other, so alternating stops at 7. The
optimum is 9: the third crop with the second blend. McCormick lets each product reach min(x[i],
y[j]), so shares of a third count every entry three times over, for 53/3. The product of the two
rows says that the nine products add up to 1; the relaxation can then do no better than the
largest entry.
"""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

HARVEST = [[7, 5, 4], [5, 6, 8], [3, 9, 6]]

model = pyo.ConcreteModel()
model.x = pyo.Var(range(3), bounds=(0, 1))
model.y = pyo.Var(range(3), bounds=(0, 1))
model.land = pyo.Constraint(expr=sum(model.x.values()) == 1)
model.fertiliser = pyo.Constraint(expr=sum(model.y.values()) == 1)
model.harvest = pyo.Objective(
    expr=sum(HARVEST[i][j] * model.x[i] * model.y[j] for i in range(3) for j in range(3)),
    sense=pyo.maximize,
)

if __name__ == "__main__":
    solver = pyo.SolverFactory("bilinear_relax")
    solver.solve(model)
    print(f"Harvest {model.harvest():g}")
    for method in ("mccormick", "tensor"):
        bound = solver.solve(model, method=method, node_limit=1).solver.root_bound
        print(f"{method}: root bound {bound:.4g}")
