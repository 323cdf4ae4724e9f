"""Tuning an aerial: the worked solution.

f'' = -9 cos(3x) + 0.2 + 2 cos(2x), so K = 11.2 will do; the solver finds a smaller K for each
piece. f minus the parabola is concave and zero at both ends, so it is not negative between
them. The error is at most K(b - a)^2 / 8, so many short pieces prune more in a round than one
long one. The best angle is a little under pi, with noise -0.7577. Without the drift, -pi and pi
tie at -1. (The first pieces are unequal because the solver moves its nearest cut to 0.)
"""

import math

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(-4, 6))
model.drift = pyo.Param(initialize=0.1, mutable=True)
model.noise = pyo.Objective(
    expr=pyo.cos(3 * model.x) + model.drift * (model.x - math.pi / 2) ** 2 + pyo.sin(model.x) ** 2
)

if __name__ == "__main__":
    solver = pyo.SolverFactory("kbbm_bb")
    trace = solver.solve(model, method="kbbm", pieces=4, trace=True).solver.trace
    for step in trace.of_kind("pieces")[:2]:
        print(step)
    for method in ("kbb", "kbbm"):
        nodes = solver.solve(model, method=method).solver.nodes
        print(f"{method}: noise {model.noise():.4f} at {model.x.value:.3f} after {nodes} nodes")
    model.drift = 0
    solver.solve(model, all_minima=True)
    for number in range(len(model.solutions)):
        model.solutions.select(number)
        print(f"Without the drift, a best angle is {model.x.value:.4f}")
