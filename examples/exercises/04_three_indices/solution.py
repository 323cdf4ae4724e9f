"""Half a teacher: the worked solution.

Half of each liked lesson meets every total, at cost 2. That is a vertex, and it is fractional:
a cycle here has a coefficient of 2 or 1/2, which the ratio test divides by. Any two liked
lessons share a teacher, a room or an hour, so a real timetable needs one other and costs 6. No
rounding would prove that; the bound comes from HiGHS's branch and bound.
"""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

TWO = [1, 2]
LIKED = {(1, 1, 1), (1, 2, 2), (2, 1, 2), (2, 2, 1)}

model = pyo.ConcreteModel()
model.lesson = pyo.Var(TWO, TWO, TWO, within=pyo.NonNegativeReals)
model.teacher = pyo.Constraint(TWO, rule=lambda m, t: sum(m.lesson[t, :, :]) == 1)
model.room = pyo.Constraint(TWO, rule=lambda m, r: sum(m.lesson[:, r, :]) == 1)
model.hour = pyo.Constraint(TWO, rule=lambda m, h: sum(m.lesson[:, :, h]) == 1)
model.cost = pyo.Objective(
    expr=sum((1 if cell in LIKED else 5) * x for cell, x in model.lesson.items())
)

if __name__ == "__main__":
    solver = pyo.SolverFactory("al_pt4c")
    print(solver.solve(model, method="primal", trace=True).solver.trace)
    print(f"Continuous: cost {model.cost():g}")
    model.lesson.domain = pyo.Binary
    proof = solver.solve(model).solver.proof
    print(f"Binary: cost {model.cost():g}, proved by {proof}")
