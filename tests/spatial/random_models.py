"""Seeded small models with every feature that the relaxation has a case for."""

import numpy as np
import pyomo.environ as pyo

KINDS = ("continuous", "integer", "box", "convex", "lifted", "scaled", "open")


def random_model(seed, kind):
    """Return a model whose rows hold at a hidden point, except now and then."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    n = int(rng.integers(2, 8 if kind == "box" else 6))
    lower = rng.integers(-4, 2, n)
    upper = lower + rng.integers(0 if seed % 5 == 0 else 1, 7, n)
    whole = rng.random(n) < {"integer": 0.6, "box": 0.2, "convex": 0.3 * (seed % 2)}.get(kind, 0)
    point = np.where(whole, rng.integers(lower, upper + 1), rng.uniform(lower, upper))
    units = 10.0 ** rng.integers(-2, 4, n) if kind == "scaled" else np.ones(n)

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n))
    for j, x in m.x.items():
        x.domain = pyo.Integers if whole[j] else pyo.Reals
        x.value = float(point[j] * units[j])
        if kind not in ("convex", "open") or rng.random() < 0.5:
            x.bounds = float(lower[j] * units[j]), float(upper[j] * units[j])
    y = [m.x[j] / float(units[j]) for j in range(n)]

    def linear():
        return sum(int(c) * v for c, v in zip(rng.integers(-5, 6, n), y, strict=True))

    def function():
        if kind == "convex":
            return linear() + sum((linear() - 1) ** 2 for _ in range(rng.integers(1, n + 2)))
        body = linear()
        for _ in range(rng.integers(1, n * n if kind == "box" else 2 * n)):
            i, j, k = rng.integers(0, n, 3)
            term = int(rng.choice([-4, -2, -1, 1, 2, 3])) * y[i] * y[j]
            if kind == "lifted":
                term = [term, term * y[k], term / (y[k] + 5), term / (1 + y[k] ** 2)][k % 4]
            body += term
        return body

    m.rows = pyo.ConstraintList()
    if kind == "open":
        m.rows.add(sum(v**2 for v in y) + y[0] * y[1] <= 120)
    for _ in range(0 if kind == "box" else rng.integers(0, 5)):
        is_linear = rng.random() < 0.5
        body = (linear() if is_linear else function()) + 0.5 * y[0]
        side, slack = pyo.value(body), rng.uniform(0, 3) if rng.random() < 0.93 else -9.0
        sense = rng.integers(0, 3) if is_linear or kind != "convex" else 0
        m.rows.add([body <= side + slack, body >= side - slack, body == side][sense])
    goal = function() + 0.5 * y[0] ** 2 + int(kind == "convex") * sum(v**2 for v in y) / 8
    maximize = bool(seed % 2)
    m.goal = pyo.Objective(expr=-goal if maximize else goal, sense=-1 if maximize else 1)
    for x in m.x.values():
        x.value = None
    return m
