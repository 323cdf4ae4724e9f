"""Small models from a function and a box."""

import pyomo.environ as pyo

FREE = (None, None)


def model_of(function, *bounds, rows=None, integer=(), sense=pyo.minimize):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(bounds)), bounds=lambda _, j: bounds[j])
    for j in integer:
        model.x[j].domain = pyo.Integers
    x = list(model.x.values())
    model.f = pyo.Objective(expr=function(*x), sense=sense)
    model.rows = pyo.ConstraintList()
    for row in rows(*x) if rows else []:
        model.rows.add(row)
    return model


def point(model):
    return [variable.value for variable in model.component_data_objects(pyo.Var)]


def solutions(results):
    loader = results.solution_loader
    found = (loader.solution(k).get_vars().values() for k in loader.get_solution_ids())
    return sorted([*map(list, found)], key=lambda x: [round(v, 3) for v in x])
