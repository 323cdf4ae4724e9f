"""What is an hour worth? The worked solution.

The pottery makes 40 mugs and 60 bowls, for 840. An hour on the wheel is worth 2, more than the
neighbour asks, up to 160 hours: it should take 60. A vase uses clay and hours worth 4 * 4 + 3 * 2,
so it must earn 22. The plan holds while a bowl earns from 7 to 12, so at 8 only the profit
changes, by 2 on each of 60 bowls. The kiln has 50 shelves to spare, so more are worth nothing.
"""

import pyomo.environ as pyo

import pyomo_globopt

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
model.use = pyo.Constraint(
    list(AVAILABLE),
    rule=lambda m, r: sum(TAKES[r][p] * m.make[p] for p in PROFIT) <= m.available[r],
)
model.profit = pyo.Objective(
    expr=sum(model.earns[p] * model.make[p] for p in PROFIT), sense=pyo.maximize
)

if __name__ == "__main__":
    report = pyomo_globopt.sensitivity(model)
    print(report)
    wheel, vase = report.rows["use[wheel]"], report.variables["make[vase]"]
    print(f"\nTake {wheel.highest - wheel.limit:g} hours; a vase must earn {vase.highest:g}")

    solver = pyo.SolverFactory("globopt")
    for data, key, values in (
        (model.available, "wheel", (160, 170)),
        (model.earns, "vase", (21.9, 22.1)),
        (model.earns, "bowl", (8,)),
        (model.available, "kiln", (400,)),
    ):
        before = data[key].value
        for value in values:
            data[key] = value
            solver.solve(model)
            plan = {item: round(amount.value, 2) for item, amount in model.make.items()}
            print(f"{key} at {value}: profit {model.profit():g} from {plan}")
        data[key] = before
