"""One small model for each problem class. `name` is given to a variable and a row."""

import pyomo.environ as pyo


def _model(name, *bounds, domain=pyo.Reals):
    model = pyo.ConcreteModel()
    variables = [pyo.Var(bounds=pair, domain=domain) for pair in bounds]
    for label, variable in zip([name, "y", "z", "w"], variables, strict=False):
        model.add_component(label, variable)
    return model, *variables


def transport(name="x"):
    model = pyo.ConcreteModel()
    plants, cities = {name: 30, "Metz": 25, "Pau": 15}, {"Lyon": 20, "Nice": 35, "Caen": 15}
    model.ship = pyo.Var([*plants], [*cities], bounds=(0, None))
    model.supply = pyo.Constraint([*plants], rule=lambda m, p: sum(m.ship[p, :]) == plants[p])
    model.demand = pyo.Constraint([*cities], rule=lambda m, c: sum(m.ship[:, c]) == cities[c])
    costs = [4, 6, 9, 5, 3, 8, 2, 7, 4]
    model.cost = pyo.Objective(
        expr=sum(c * x for c, x in zip(costs, model.ship.values(), strict=True))
    )
    return model


def univariate(name="x"):
    model, x = _model(name, (2.7, 7.5))
    model.f = pyo.Objective(expr=pyo.sin(x) + pyo.sin(10 * x / 3))
    return model


def camel(name="x"):
    model, x, y = _model(name, (-2, 2), (-1.5, 1.5))
    model.f = pyo.Objective(expr=4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4)
    return model


def linear(name="x", domain=pyo.Reals):
    model, x, y = _model(name, (0, None), (0, None), domain=domain)
    model.rows = pyo.Constraint([name, "wood", "glue"])
    model.rows[name] = 6 * x + 4 * y <= 25
    model.rows["wood"] = x + 3 * y <= 10
    model.rows["glue"] = y - x <= 2
    model.profit = pyo.Objective(expr=5 * x + 4 * y, sense=pyo.maximize)
    return model


def integer(name="x"):
    return linear(name, pyo.Integers)


def concave(name="x"):
    model, x, y = _model(name, (0, 5), (0, 5))
    model.need = pyo.Constraint(expr=2 * x + 3 * y >= 16)
    model.cost = pyo.Objective(expr=4 * pyo.sqrt(x) + 5 * pyo.sqrt(y))
    return model


def disjoint(name="x"):
    model, x, y, z, w = _model(name, *[(0, 3)] * 4)
    model.first = pyo.Constraint(expr=x + 2 * y <= 4)
    model.second = pyo.Constraint(expr=3 * z + w <= 5)
    model.f = pyo.Objective(expr=x * z - 2 * x * w - 3 * y * z + y * w + x - w)
    return model


def product_row(name="x"):
    model, x, y = _model(name, (0, 6), (0, 4))
    model.area = pyo.Constraint(expr=x * y <= 4)
    model.f = pyo.Objective(expr=x + y, sense=pyo.maximize)
    return model


def disc(name="x"):
    model, x, y = _model(name, (0, 6), (0, 6), domain=pyo.Integers)
    model.disc = pyo.Constraint(expr=x**2 + x * y + 2 * y**2 <= 30)
    model.f = pyo.Objective(expr=3 * x + 4 * y, sense=pyo.maximize)
    return model


def entropy(name="x"):
    model, *shares = _model(name, *[(0.001, 1)] * 3)
    model.whole = pyo.Constraint(expr=sum(shares) == 1)
    model.f = pyo.Objective(expr=sum(p * pyo.log(p) + k * p for k, p in enumerate(shares)))
    return model


def general(name="x"):
    model, x, y = _model(name, (None, None), (None, None))
    model.curve = pyo.Constraint(expr=pyo.sin(x * y) + x == y)
    model.f = pyo.Objective(expr=pyo.cos(x) + y)
    return model
