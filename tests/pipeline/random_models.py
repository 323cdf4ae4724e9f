"""Small random models of every class, as functions of their variables, in moderate numbers."""

import math
import random
from dataclasses import dataclass, field

import pyomo.environ as pyo

INF = math.inf


@dataclass
class Plain:
    """`objective` and each row's body take a list of expressions."""

    bounds: list
    objective: object
    solvers: list
    rows: list = field(default_factory=list)  # (lower, body, upper)
    integers: set = field(default_factory=set)
    switches: list = field(default_factory=list)  # (column, binary, the least M that will do)


def linear(weights, constant=0):
    return lambda x: sum(1 * w * v for w, v in zip(weights, x, strict=False) if w) + constant


def weights(rng, size, low=-5, high=6, among=None):
    among = range(size) if among is None else among
    found = [rng.randint(low, high) if j in among else 0 for j in range(size)]
    found[rng.choice(list(among))] = rng.randint(1, high)
    return found


def rows_through(rng, point, count, among=None, equations=0.25):
    """Return rows that the point meets; now and then, one more that contradicts the first."""
    rows = []
    for _ in range(count):
        body = linear(weights(rng, len(point), among=among))
        level, slack = body(point), rng.choice([0, 0.5, 2, 3.25])
        if rng.random() < equations:
            rows.append((level, body, level))
        else:
            rows.append(rng.choice([(level - slack, body, INF), (-INF, body, level + slack)]))
    if rows and rng.random() < 0.06:
        lower, body, upper = rows[0]
        rows.append((upper + 20, body, INF) if upper < INF else (-INF, body, lower - 20))
    return rows


def box(rng, size, endless=0.0, least=-3):
    """Return bounds, of which some upper ones are missing, and a whole point within them."""
    lower = [rng.choice([0, rng.randint(least, 1)]) for _ in range(size)]
    upper = [low + rng.randint(1, 6) for low in lower]
    point = [rng.randint(*ends) for ends in zip(lower, upper, strict=True)]
    upper = [INF if rng.random() < endless else high for high in upper]
    return list(zip(lower, upper, strict=True)), point


def lp(rng):
    size = rng.randint(2, 6)
    bounds, point = box(rng, size, endless=0.6)
    bounds = [(-INF, high) if rng.random() < 0.1 else (low, high) for low, high in bounds]
    rows = rows_through(rng, point, rng.randint(2, 5))
    cost = linear(weights(rng, size, -2, 9))
    return Plain(bounds, cost, ["globopt", "simplex_bb", "karmarkar"], rows)


def milp(rng):
    size = rng.randint(2, 5)
    bounds, point = box(rng, size, endless=0.4)
    cost = [rng.randint(1 if high == INF else -5, 9) for _, high in bounds]
    rows = rows_through(rng, point, rng.randint(1, 4), equations=0.15)
    integers = {j for j in range(size) if j == 0 or rng.random() < 0.6}
    return Plain(bounds, linear(cost, 1), ["globopt", "simplex_bb"], rows, integers)


def fixed_charge(rng):
    size = rng.randint(2, 4)
    point = [rng.randint(0, 5) for _ in range(size)] + [1] * size
    costs = [rng.randint(1, 5) for _ in range(size)] + [rng.randint(3, 20) for _ in range(size)]
    bounds = [(0, rng.choice([INF, INF, 6])) for _ in range(size)] + [(0, 1)] * size
    rows = rows_through(rng, point, rng.randint(1, 3), among=range(size), equations=0.1)
    plain = Plain(
        bounds, linear(costs), ["globopt", "simplex_bb"], rows, set(range(size, 2 * size))
    )
    plain.switches = [(j, size + j, 200) for j in range(size)]  # the point costs at most 180
    if rng.random() < 0.4:
        plain.objective = lambda x: linear(costs)(x) + sum(pyo.sqrt(v + 1) for v in x[:size])
        plain.solvers = ["globopt", "concave_bb"]
    return plain


def transport(rng):
    m, n = rng.randint(2, 3), rng.randint(2, 4)
    flow = [rng.randint(0, 6) for _ in range(m * n)]
    rows = []
    for i in range(m):
        body = linear([j // n == i for j in range(m * n)])
        rows.append((-INF, body, body(flow) + rng.choice([0, 0, 4])))
    for k in range(n):
        body = linear([j % n == k for j in range(m * n)])
        need = body(flow) + 40 * (rng.random() < 0.02)
        rows.append((need, body, rng.choice([need, INF])))
    cost = linear([rng.randint(1, 9) for _ in flow])
    return Plain([(0, INF)] * (m * n), cost, ["al_pt4c", "globopt"], rows)


def function_on_a_box(rng):
    size = rng.randint(1, 2)
    bounds, _ = box(rng, size)
    a, b, c, d = (rng.randint(1, 4) for _ in range(4))
    shapes = [
        lambda x: pyo.sin(a * x[0]) + pyo.cos(b * x[-1] + c) + x[0] * x[-1] / (2 * d),
        lambda x: x[0] ** 4 - a * x[0] ** 2 * x[-1] + b * x[-1] ** 2 - c * x[0],
        lambda x: pyo.exp(-x[0] / a) * pyo.sin(b * x[-1]) + abs(x[0] - c / 4),
        lambda x: (x[0] - a) / (1 + (x[-1] - b / 2) ** 2) + pyo.log(x[0] + 4),
    ]
    return Plain(bounds, rng.choice(shapes), ["globopt", "kbbm_bb", "interval_bb"])


def concave(rng):
    size = rng.randint(2, 4)
    bounds, point = box(rng, size, endless=0.2)
    rows = rows_through(rng, point, rng.randint(1, 3))
    if rng.random() < 0.9:
        rows.append((-INF, linear([1] * size), sum(point) + 4))
    slope, form = linear(weights(rng, size)), linear(weights(rng, size, -2, 2), rng.randint(-2, 2))
    low = bounds[0][0]
    shapes = [
        lambda x: slope(x) - sum((v - 1) ** 2 for v in x),
        lambda x: slope(x) - form(x) ** 2 / 2,
        lambda x: slope(x) + 4 * pyo.sqrt(x[0] - low + 0.25) + 3 * pyo.log(x[1] + 4),
    ]
    integers = {j for j in range(size) if rng.random() < 0.15}
    return Plain(bounds, rng.choice(shapes), ["globopt", "concave_bb"], rows, integers)


def disjoint(rng):
    m, n = rng.randint(2, 3), rng.randint(2, 3)
    bounds, point = box(rng, m + n, endless=0.3)
    rows = []
    for block in (range(m), range(m, m + n)):
        rows += rows_through(rng, point, rng.randint(0, 2), among=block)
        total = linear([j in block for j in range(m + n)])
        rows.append((-INF, total, total(point) + 3))
    forms = [
        linear(weights(rng, m + n, among=range(m, m + n)), rng.randint(-4, 4)) for _ in range(m)
    ]
    slope = linear(weights(rng, m + n))

    def objective(x):
        return slope(x) + sum(v * form(x) for v, form in zip(x, forms, strict=False))

    return Plain(bounds, objective, ["globopt", "bilinear_relax"], rows)


def quadratic_rows(rng):
    size = rng.randint(2, 4)
    bounds, point = box(rng, size)

    def quadratic():
        slope = linear(weights(rng, size))
        terms = [(rng.choice([-3, -1, 1, 2]), *rng.choices(range(size), k=2)) for _ in range(2)]
        terms[0] = terms[0][0], 0, 1
        terms[1] = 2 * terms[1][0] + 7, *terms[1][1:]
        return lambda x: slope(x) + sum(w * x[i] * x[j] for w, i, j in terms)

    body = quadratic()
    rows = [(-INF, body, body(point) + 1.5), *rows_through(rng, point, rng.randint(0, 2))]
    integers = {j for j in range(size) if rng.random() < 0.2}
    return Plain(bounds, quadratic(), ["globopt", "bilinear_relax"], rows, integers)


def convex(rng):
    size = rng.randint(2, 4)
    bounds, point = box(rng, size, endless=0.5)
    forms = [linear(weights(rng, size, -3, 3), rng.randint(-9, 9)) for _ in range(size + 1)]
    rows = rows_through(rng, point, rng.randint(0, 2))
    if rng.random() < 0.3:

        def objective(x):
            return sum(pyo.exp(v / 2) - 2 * pyo.log(v + 4) for v in x)

    else:
        bounds = [(-INF, high) if rng.random() < 0.4 else (low, high) for low, high in bounds]

        def objective(x):
            return sum(form(x) ** 2 for form in forms) + sum(v**2 for v in x) / 4

    return Plain(bounds, objective, ["globopt", "karmarkar"], rows)


def nonlinear_rows(rng):
    size = rng.randint(2, 3)
    bounds, point = box(rng, size)

    def function():
        slope, a, b = linear(weights(rng, size)), rng.randint(1, 4), rng.randint(1, 4)
        i, j = rng.sample(range(size), 2)
        term = rng.choice(
            [
                lambda u, v: a * pyo.exp((u - v) / 3) - b * pyo.log(v + 4),
                lambda u, v: a * (u + 4) ** 0.7 / (v + 4 + b),
                lambda u, v: -a * pyo.sqrt(u**2 + (v - 1) ** 2 + b),
                lambda u, v: (u + 4) * pyo.log((u + 4) / (u + v + 8)) + a * pyo.sin(v),
                lambda u, v: u * pyo.cos(v / b) + u**3 / (4 * a),
            ]
        )
        return lambda x: slope(x) / 2 + term(x[i], x[j])

    body = function()
    level = round(body(point), 3)
    sides = (level, level) if rng.random() < 0.3 else (-INF, level + 0.5)
    rows = [(sides[0], body, sides[1]), *rows_through(rng, point, rng.randint(0, 1))]
    integers = {j for j in range(1, size) if rng.random() < 0.2}
    return Plain(bounds, function(), ["globopt", "spatial_bb"], rows, integers)


CLASSES = {
    build.__name__: build
    for build in (
        *(lp, milp, fixed_charge, transport, function_on_a_box),
        *(concave, disjoint, quadratic_rows, convex, nonlinear_rows),
    )
}


def random_model(kind, seed):
    return CLASSES[kind](random.Random(f"{kind} {seed}"))
