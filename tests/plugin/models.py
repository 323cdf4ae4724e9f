import numpy as np
import pyomo.environ as pyo


def small_lp():
    """The maximum is 11 at (3, 1), where the duals are 2 and 0 and x has reduced cost 1."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 3))
    model.y = pyo.Var(bounds=(0, None))
    model.labour = pyo.Constraint(expr=model.x + model.y <= 4)
    model.wood = pyo.Constraint(expr=model.x + 3 * model.y <= 7)
    model.goal = pyo.Objective(expr=3 * model.x + 2 * model.y, sense=pyo.maximize)
    return model


def market_split(rows=5, columns=40):
    """An integer program with easy points and a proof that takes hours."""
    weights = np.random.default_rng(0).integers(0, 100, (rows, columns))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(columns), domain=pyo.Binary)
    model.miss = pyo.Var(range(rows), bounds=(0, None))
    model.split = pyo.ConstraintList()
    for i, row in enumerate(weights.tolist()):
        total = sum(w * model.x[j] for j, w in enumerate(row))
        model.split.add(total + model.miss[i] == sum(row) // 2)
    model.goal = pyo.Objective(expr=sum(model.miss.values()))
    return model
