"""The cheapest tanks: the worked solution.

The volume multiplies all three variables, and the cost multiplies the number of tanks by powers
of the radius. Such products are not convex, so a local solver could prove nothing. The first LP
only encloses each product between planes, which fit badly on wide ranges. Once a good point is
known, the ranges shrink to where a better one could lie, the planes fit closer, and the gap closes:
three tanks of radius 1.46 and height 3 cost 6696. Many small tanks need more steel and pipes for
the same milk, while a few wide ones need far dearer foundations.
"""

import math

import pyomo.environ as pyo

import pyomo_globopt

model = pyo.ConcreteModel()
model.tanks = pyo.Var(within=pyo.Integers, bounds=(1, 6))
model.radius = pyo.Var(bounds=(0.5, 3))
model.height = pyo.Var(bounds=(1, 3))
floor = math.pi * model.radius**2
steel = 2 * floor + 2 * math.pi * model.radius * model.height
model.volume = pyo.Constraint(expr=model.tanks * floor * model.height >= 60)
model.cost = pyo.Objective(expr=model.tanks * (40 * steel + 120 * model.radius**4 + 60))

if __name__ == "__main__":
    print(pyomo_globopt.explain(model))
    solver = pyo.SolverFactory("spatial_bb")
    print(solver.solve(model, trace=True).solver.trace)
    print(f"Cost {model.cost():.0f} for {model.tanks.value:g} tanks")
    for tanks in range(1, 7):
        model.tanks.fix(tanks)
        solver.solve(model)
        size = f"radius {model.radius.value:.2f}, height {model.height.value:.2f}"
        print(f"{tanks}: {size}, cost {model.cost():.0f}")
