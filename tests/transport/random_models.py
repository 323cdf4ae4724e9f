"""Seeded transport models written in every awkward way, and a check against HiGHS."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csr_array

from pyomo_globopt.core.model import Model
from pyomo_globopt.core.names import Names
from pyomo_globopt.core.run import Run, Settings
from pyomo_globopt.plugin.solvers.al_pt4c import AlPt4c


def random_model(seed, longest=5, integer=False, axes=None):
    """Return a model and the unit of its amounts. Most are feasible, and many degenerate."""
    random = np.random.default_rng(seed)

    def sometimes(chance):
        return random.random() < chance

    axes = axes or (2 if integer else random.choice([2, 2, 3, 4, 4, 5, 6]))
    shape = random.integers(2, (longest if axes < 5 else 3) + 1, axes)
    if axes > 2 and sometimes(0.15):
        shape[-1] = 1
    cells = np.argwhere(random.random(shape) < random.choice([1, 1, 0.9, 0.6]))
    cells = random.permutation(cells if len(cells) > 3 else np.argwhere(np.ones(shape)))
    count = len(cells)
    whole = sometimes(0.6)
    flow = random.integers(1, 6, count) * 1.0 if whole else random.uniform(0.1, 5, count)
    flow *= random.random(count) < random.choice([1, 0.5, 0.15])
    cost = [
        random.uniform(1, 100, count),
        random.integers(0, 3, count) * 1.0,
        random.integers(-5, 20, count) * 1.0,
        np.abs(cells[:, 0] - cells[:, 1]) * (1.0 + cells[:, -1]),
        np.where(random.random(count) < 0.3, 1e6, random.uniform(1, 9, count)),
        np.zeros(count),
    ][random.choice(6, p=[0.3, 0.2, 0.2, 0.15, 0.1, 0.05])]
    upper = [
        np.full(count, np.inf),
        flow + random.integers(0, 3, count),
        np.where(random.random(count) < 0.5, np.inf, flow * 2 + 1),
        np.ceil(flow * random.uniform(0.5, 1.4, count)),
    ][random.choice(4, p=[0.35, 0.3, 0.2, 0.15])]
    lower = np.zeros(count)
    if sometimes(0.25):
        lower = np.minimum(upper, np.floor(flow * random.random(count)) - sometimes(0.3))

    rows = []
    for axis in range(axes):
        style = random.choice(["==", "<=", ">=", "range", "split"], p=[0.5, 0.2, 0.2, 0.05, 0.05])
        slack = random.choice([0, 3])
        for value in np.unique(cells[:, axis]):
            members = np.flatnonzero(cells[:, axis] == value)
            total = flow[members].sum() + sometimes(0.01) * random.choice([-1, 1])
            least, most = total - random.integers(slack + 1), total + random.integers(slack + 1)
            sides = {
                "==": [(total, total)],
                "<=": [(-np.inf, most)],
                ">=": [(least, np.inf)],
                "range": [(least, most)],
                "split": [(least, np.inf), (-np.inf, most)],
            }[style]
            if not sometimes(0.02):
                rows += [(members, *side) for side in sides * (1 + sometimes(0.05))]
    if sometimes(0.1):
        rows.append((np.arange(count), flow.sum() - random.integers(2), flow.sum()))
    if sometimes(0.25):
        rows += [([j], -np.inf, upper[j]) for j in np.flatnonzero(np.isfinite(upper))]
        upper = upper + random.choice([0, 1, np.inf])
    if sometimes(0.1):
        rows += [([j], lower[j], np.inf) for j in range(count)]
        lower = lower - np.inf
    if sometimes(0.5):
        rows = [rows[i] for i in random.permutation(len(rows))]

    unit = 1.0 if integer else random.choice([1, 1, 1e-3, 1e3, 1e9, 1 / 3])
    factors = random.choice([1, -1, 2, -0.25] if sometimes(0.3) else [1.0], len(rows))
    lengths = [len(members) for members, _, _ in rows]
    entries = np.repeat(factors, lengths), np.concatenate([row[0] for row in rows])
    matrix = csr_array((*entries, np.cumsum([0, *lengths])), shape=(len(rows), count))
    sides = np.sort(np.array([row[1:] for row in rows]) * factors[:, None] * unit).T
    if integer:
        lower, upper = np.ceil(lower), np.floor(upper)
    names = Names([f"x[{j}]" for j in range(count)], [f"c[{i}]" for i in range(len(rows))])
    domains = lower * unit, upper * unit, np.full(count, integer)
    return Model(cost, 7.0, matrix, *sides, *domains, names), unit


def solve_model(model, method, solver=None, trace=None):
    solver = solver or AlPt4c()
    run = Run(Settings(method=method), trace=trace)
    return solver.optimize(solver.detect(model, None), run, None)


def referee(model, unit=1.0):
    """Return HiGHS's status and optimum, found in amounts near 1 where it is at its best."""
    # Before scipy 1.15, milp takes no sparse matrix with 64-bit indices.
    rows = LinearConstraint(model.matrix.toarray(), model.row_lower / unit, model.row_upper / unit)
    given = {
        "constraints": rows,
        "bounds": Bounds(model.lower / unit, model.upper / unit),
        "integrality": model.integer,
        "options": {"presolve": False, "mip_rel_gap": 0},
    }
    result = milp(model.cost, **given)
    if result.status == 0:
        return "optimal", result.fun * unit + model.offset
    return ("unbounded" if milp(0 * model.cost, **given).status == 0 else "infeasible"), None


def check(model, unit, outcome, expected):
    """Hold an outcome to HiGHS's, and its duals to the optimality conditions of the model."""
    status, objective = expected
    assert outcome.status == status, (outcome.status, status, outcome.message)
    if status != "optimal":
        assert outcome.message
        return
    x = outcome.x
    assert model.violation(x) <= 1e-7
    for value in (model.objective_value(x), outcome.objective, outcome.bound):
        assert abs(value - objective) <= 1e-8 * abs(objective) + 1e-6 * unit, (value, objective)
    if outcome.duals is None:
        assert model.integer.any()
        return
    reduced = model.cost - outcome.duals @ model.matrix
    noise = 1e-10 * max(1.0, np.abs(model.cost).max())
    totals = model.matrix @ x
    for prices, values, lower, upper in (
        (reduced, x, model.lower, model.upper),
        (outcome.duals, totals, model.row_lower, model.row_upper),
    ):
        assert (values - lower)[prices > noise].max(initial=0) <= 1e-7 * unit
        assert (upper - values)[prices < -noise].max(initial=0) <= 1e-7 * unit
    inside = (x > model.lower + 1e-7 * unit) & (x < model.upper - 1e-7 * unit)
    tight = np.minimum(totals - model.row_lower, model.row_upper - totals) <= 1e-7 * unit
    held = model.matrix[tight].toarray()[:, inside]
    assert not inside.any() or np.linalg.matrix_rank(held) == inside.sum(), "not a vertex"
