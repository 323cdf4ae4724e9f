"""The bakery: the worked solution.

Cakes enter first, as 40 is the larger profit, and the oven's slack leaves (17/3 < 14). Then
bread enters and the flour's slack leaves: 5 batches of bread and 4 of cakes earn 310. Under the
oven's slack the objective row holds 10, so an 18th hour raises the profit to 320.
"""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.bread = pyo.Var(within=pyo.NonNegativeReals)
model.cakes = pyo.Var(within=pyo.NonNegativeReals)
model.hours = pyo.Param(initialize=17, mutable=True)
model.flour = pyo.Constraint(expr=2 * model.bread + model.cakes <= 14)
model.oven = pyo.Constraint(expr=model.bread + 3 * model.cakes <= model.hours)
model.profit = pyo.Objective(expr=30 * model.bread + 40 * model.cakes, sense=pyo.maximize)

if __name__ == "__main__":
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver = pyo.SolverFactory("simplex_bb", exact=True)
    print(solver.solve(model, trace=True).solver.trace)
    print(f"Profit {model.profit():g}; an oven hour is worth {model.dual[model.oven]:g}")
    model.hours = 18
    solver.solve(model)
    print(f"With 18 hours the profit is {model.profit():g}")
