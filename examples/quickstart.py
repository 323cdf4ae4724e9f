"""Ship two products from plants to cities, by road or rail, at the least cost."""

import pyomo.environ as pyo

import pyomo_globopt  # noqa: F401 (registers the solvers)

supply = {"Rouen": 60, "Metz": 50}
demand = {"Paris": 45, "Lyon": 40, "Lille": 15}
fleet = {"road": 70, "rail": 50}
orders = {"cement": 65, "tiles": 35}
distance = {
    "Rouen": {"Paris": 135, "Lyon": 595, "Lille": 255},
    "Metz": {"Paris": 330, "Lyon": 460, "Lille": 365},
}
tariff = {"road": {"cement": 0.10, "tiles": 0.12}, "rail": {"cement": 0.05, "tiles": 0.09}}

model = pyo.ConcreteModel()
model.ship = ship = pyo.Var(list(supply), list(demand), list(fleet), list(orders), bounds=(0, 25))
model.cost = pyo.Objective(
    expr=sum(distance[i][j] * tariff[k][g] * ship[i, j, k, g] for i, j, k, g in ship)
)
model.supply = pyo.Constraint(list(supply), rule=lambda _, i: sum(ship[i, :, :, :]) <= supply[i])
model.demand = pyo.Constraint(list(demand), rule=lambda _, j: sum(ship[:, j, :, :]) >= demand[j])
model.fleet = pyo.Constraint(list(fleet), rule=lambda _, k: sum(ship[:, :, k, :]) <= fleet[k])
model.orders = pyo.Constraint(list(orders), rule=lambda _, g: sum(ship[:, :, :, g]) == orders[g])

results = pyo.SolverFactory("al_pt4c").solve(model, tee=True)
pyo.assert_optimal_termination(results)

print(f"\nLeast cost: {pyo.value(model.cost):g}")
for (plant, city, mode, product), flow in ship.items():
    if flow.value > 0:
        print(f"  {flow.value:4g} t of {product} from {plant} to {city} by {mode}")
