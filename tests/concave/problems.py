"""Seeded concave problems, and their optima by visiting every vertex."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

FUNCTIONS = {
    **{name: getattr(pyo, name) for name in ("sqrt", "log", "exp", "sin", "cos", "tanh", "cosh")},
    **{name: getattr(pyo, name) for name in ("asin", "acos", "acosh")},
    "min": lambda *args: MinExpression(args),
    "max": lambda *args: MaxExpression(args),
    "when": pyo.Expr_if,
}
KINDS = ("quadratic", "dense", "separable", "forms", "pieces", "several")


def written(formula, bounds=(0, 4), rows=(), sense=pyo.minimize, integer=""):
    """Return a model in x, y and z from text."""
    m = pyo.ConcreteModel()
    for name in "xyz":
        domain = pyo.Integers if name in integer else pyo.Reals
        m.add_component(name, pyo.Var(bounds=bounds, domain=domain))
    scope = {**FUNCTIONS, "x": m.x, "y": m.y, "z": m.z}
    m.cost = pyo.Objective(expr=eval(formula, scope), sense=sense)
    m.rows = pyo.ConstraintList(rule=[eval(row, scope) for row in rows])
    return m


@dataclass
class Case:
    model: pyo.ConcreteModel
    optimum: float  # in the model's sense; infinite if there is no point


def random_case(seed, kind, size=3, integers=0, units=0):
    """Small whole numbers make many vertices degenerate. `units` spreads the variables' scales."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    count = rng.integers(1, size + 3)
    rows = rng.integers(-3, 4, (count, size)).astype(float)
    rows[~rows.any(axis=1), 0] = 1
    upper = rng.integers(1, 5, size).astype(float)
    equal = rng.random(count) < 0.15
    sides = rows @ rng.integers(0, upper + 1) + ~equal * rng.integers(-(seed % 7 == 0), 4, count)
    scales = 10.0 ** rng.uniform(-units, units, size)
    scales[:integers] = 1

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), domain=lambda m, j: pyo.Integers if j < integers else pyo.Reals)
    x = [m.x[j] / scales[j] if units else m.x[j] for j in range(size)]
    m.rows = pyo.ConstraintList()
    for j in range(size):
        m.x[j].setlb(0)
        if rng.random() < 0.7:
            m.x[j].setub(upper[j] * scales[j])
        else:
            m.rows.add(x[j] <= upper[j])
    for row, side, is_equal in zip(rows, sides, equal, strict=True):
        factor = 10.0 ** rng.uniform(-units, units)
        body = factor * _dot(row, x)
        m.rows.add(body == factor * side if is_equal else body <= factor * side)
    objective = _objective(rng, kind, x, upper) + _dot(rng.integers(-5, 6, size), x)
    sign = rng.choice([1, -1])
    m.cost = pyo.Objective(expr=sign * objective, sense=sign)

    best = math.inf
    for vertex in _vertices(rows, sides, equal, upper, integers):
        for j in range(size):
            m.x[j].set_value(vertex[j] * scales[j], skip_validation=True)
        best = min(best, pyo.value(objective))
    return Case(m, sign * best)


def _dot(weights, x):
    return sum(float(weight) * variable for weight, variable in zip(weights, x, strict=True))


def _objective(rng, kind, x, upper):
    size = len(x)

    def affine():
        return _dot(rng.integers(-3, 4, size) + 0.5, x) + float(rng.integers(-3, 4))

    def positive():
        return _dot(rng.integers(0, 4, size) + np.eye(size)[rng.integers(size)], x)

    if kind == "quadratic":
        return -sum(affine() ** 2 for _ in range(2)) / 4 - x[0] ** 2
    if kind == "dense":
        factor = rng.integers(-3, 4, (size, size))
        return -sum(_dot(row, x) * x[j] for j, row in enumerate(factor.T @ factor)) / 4
    if kind == "separable":
        shapes = [
            lambda t, u: 6 * pyo.sqrt(t),
            lambda t, u: 5 * pyo.log(1 + 2 * t),
            lambda t, u: 4 * t**0.7,
            lambda t, u: MinExpression((6 * t, 2 * t + 2, 7)),
            lambda t, u: -2 * abs(t - 1),
            lambda t, u: 9 * t / (1 + t),
            lambda t, u: -pyo.exp(t / 2),
            lambda t, u: 3 * pyo.sqrt(u + 1e-3 - t) - t**3 / 4,
        ]
        return sum(shapes[rng.integers(8)](t, u) for t, u in zip(x, upper, strict=True))
    if kind == "forms":
        return 4 * pyo.sqrt(positive()) + 3 * pyo.log(1 + positive()) - abs(affine())
    if kind == "pieces":
        least = MinExpression([affine() for _ in range(rng.integers(2, 5))])
        return least - MaxExpression([affine() for _ in range(3)]) / 2
    shapes = [
        lambda: 5 * pyo.sqrt(x[0] * x[1]),
        lambda: -3 * pyo.sqrt(affine() ** 2 + affine() ** 2 + 1),
        lambda: -pyo.log(pyo.exp(affine()) + pyo.exp(affine())),
        lambda: 3 * MinExpression((pyo.sqrt(x[0]), x[1] + 0.5)),
        lambda: 4 * pyo.log(1 + pyo.sqrt(x[0]) + x[1] ** 0.6),
    ]
    return shapes[rng.integers(5)]() - x[-1] ** 2


def _vertices(rows, sides, equal, upper, integers):
    size, unit = len(upper), np.eye(len(upper))
    planes = np.vstack([rows, -unit[integers:], unit[integers:]])
    levels = np.concatenate([sides, np.zeros(size - integers), upper[integers:]])
    active = np.array(list(itertools.combinations(range(len(planes)), size - integers)), dtype=int)
    active = active[np.abs(np.linalg.det(planes[active][:, :, integers:])) > 1e-9]
    for whole in itertools.product(*(range(int(u) + 1) for u in upper[:integers])):
        rest = levels - planes[:, :integers] @ whole
        free = np.linalg.solve(planes[active][:, :, integers:], rest[active][:, :, None])[:, :, 0]
        points = np.hstack([np.tile(whole, (len(free), 1)), free])
        feasible = (points @ planes.T <= levels + 1e-9).all(axis=1)
        feasible &= (np.abs(points @ rows.T - sides)[:, equal] < 1e-9).all(axis=1)
        yield from np.unique(np.clip(points[feasible].round(12), 0, upper), axis=0)
