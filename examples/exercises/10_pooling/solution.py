"""One tank for two juices: the worked solution.

The sugar balance and both quality rows multiply the strength by a flow. With the strength fixed
the model is linear: a litre costs 3 + (strength - 8)/3. At 9 only cooler can be sold, for 200;
the profit falls to 0 at 11, and jumps to 266.67 at 12, where nectar is allowed. A local solver
started at 9 stays there.
"""

import pyomo.environ as pyo

import pyomo_globopt

model = pyo.ConcreteModel()
model.sweet = pyo.Var(within=pyo.NonNegativeReals)
model.sharp = pyo.Var(within=pyo.NonNegativeReals)
model.nectar = pyo.Var(bounds=(0, 100))
model.cooler = pyo.Var(bounds=(0, 300))
model.strength = pyo.Var(bounds=(8, 14))
sold = model.nectar + model.cooler
model.volume = pyo.Constraint(expr=model.sweet + model.sharp == sold)
model.sugar = pyo.Constraint(expr=14 * model.sweet + 8 * model.sharp == model.strength * sold)
model.nectar_quality = pyo.Constraint(expr=(model.strength - 12) * model.nectar >= 0)
model.cooler_quality = pyo.Constraint(expr=(model.strength - 9) * model.cooler >= 0)
model.profit = pyo.Objective(
    expr=7 * model.nectar + 4 * model.cooler - 5 * model.sweet - 3 * model.sharp, sense=pyo.maximize
)

if __name__ == "__main__":
    print(pyomo_globopt.explain(model))
    solver = pyo.SolverFactory("globopt")
    solver.solve(model)
    print(f"Profit {model.profit():.2f} at strength {model.strength.value:.2f}")
    for strength in (9, 10, 11, 12):
        model.strength.fix(strength)
        solver.solve(model)
        print(f"Strength {strength}: profit {model.profit():.2f}")
    model.strength.unfix()
    print(pyomo_globopt.compare(model))
