"""Two hollows: the worked solution.

[0, 16] - [0, 16] + [0, 16] + [0, 1] = [-16, 33], as each term may take its own x and y. The
term x/2 makes the hollow near (-1, -1) the deeper one, at -2.5113. The natural extension's
error shrinks like a box's width and the Taylor form's like its square, so the Taylor form needs
half as many halvings for each further digit.
"""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

model = pyo.ConcreteModel()
model.x = pyo.Var(bounds=(-2, 2))
model.y = pyo.Var(bounds=(-2, 2))
model.height = pyo.Objective(expr=model.x**4 - 4 * model.x * model.y + model.y**4 + model.x / 2)

if __name__ == "__main__":
    solver = pyo.SolverFactory("interval_bb")
    solver.solve(model)
    print(f"Height {model.height():.4f} at ({model.x.value:.3f}, {model.y.value:.3f})")
    for method in ("natural", "taylor"):
        for gap in (1e-2, 1e-4, 1e-6):
            nodes = solver.solve(model, method=method, abs_gap=gap, rel_gap=0).solver.nodes
            print(f"{method}, gap {gap:g}: {nodes} nodes")
