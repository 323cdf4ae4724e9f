"""What is an hour worth? Complete the model, then answer the questions in README.md."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

PROFIT = {"mug": 6, "bowl": 10, "vase": 19}
AVAILABLE = {"clay": 160, "wheel": 100, "kiln": 270}
TAKES = {
    "clay": {"mug": 1, "bowl": 2, "vase": 4},
    "wheel": {"mug": 1, "bowl": 1, "vase": 3},
    "kiln": {"mug": 1, "bowl": 3, "vase": 4},
}

model = pyo.ConcreteModel()
model.make = pyo.Var(list(PROFIT), within=pyo.NonNegativeReals)
model.earns = pyo.Param(list(PROFIT), initialize=PROFIT, mutable=True)
model.available = pyo.Param(list(AVAILABLE), initialize=AVAILABLE, mutable=True)

# To do: one row for each resource, and the profit. Use the two parameters, to change them later.
# Delete the next two lines when you do. They keep the unfinished model from being solved.
model.to_do = pyo.Param(mutable=True)
model.profit = pyo.Objective(expr=model.to_do, sense=pyo.maximize)

if __name__ == "__main__":
    model.pprint()
