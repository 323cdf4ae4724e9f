"""Small random models with kinks, jumps and binaries."""

import itertools
import math
import random
from dataclasses import replace

import pyomo.environ as pyo
from pyomo.gdp import Disjunction

from tests.pipeline.disguises import written
from tests.pipeline.random_models import INF, Plain, box, linear, rows_through, weights

from . import enumeration as pieces


def _form(rng, size, offset=0.0):
    among = rng.sample(range(size), rng.randint(1, 2))
    return linear(weights(rng, size, -2, 2, among), rng.randint(-3, 3) + offset)


def _kink(rng, size, binaries, offset):
    a, b, c = (_form(rng, size) for _ in range(3))
    return rng.choice(
        [
            lambda x: pieces.absolute(a(x)),
            lambda x: pieces.largest(a(x), b(x), c(x)),
            lambda x: pieces.smallest(a(x), b(x)),
            lambda x: pieces.absolute(pieces.largest(a(x), 1) - b(x)),
            lambda x: pieces.largest(pieces.absolute(a(x)), b(x)),
            lambda x: pieces.if_at_most(a(x), 0, b(x) + 2 * a(x), b(x)),
        ]
    )


def _jump(rng, size, binaries, offset):
    a, b, c = _form(rng, size, offset * rng.random()), _form(rng, size), _form(rng, size)
    step = rng.choice([3, 4, 8])
    return rng.choice(
        [
            lambda x: pieces.floor(a(x) / step),
            lambda x: pieces.ceil(a(x) / step),
            lambda x: pieces.ceil((pieces.absolute(a(x)) - offset) / 8),
            lambda x: pieces.if_at_most(a(x), 0, b(x), c(x)),
            lambda x: pieces.if_below(a(x), 0, b(x), 2),
            lambda x: pieces.absolute(pieces.if_below(a(x), 0, 3, -1) + b(x)),
            lambda x: (pieces.if_below if offset else pieces.if_equal)(a(x), 0, -4, b(x)),
        ]
    )


def _product(rng, size, binaries, offset):
    a, (i, j) = _form(rng, size), rng.sample(binaries, 2)
    return rng.choice(
        [
            lambda x: x[i] * a(x),
            lambda x: (1 - x[i]) * x[j] * a(x),
            lambda x: (x[i] - 2 * x[j]) * pieces.absolute(a(x)),
            lambda x: pieces.largest(x[i] * a(x), x[i] * x[j]),
        ]
    )


def _polynomial(rng, size, binaries, offset):
    chosen, a = rng.sample(binaries, rng.randint(2, 4)), _form(rng, size)
    return rng.choice(
        [
            lambda x: math.prod(x[j] for j in chosen),
            lambda x: math.prod(2 * x[j] - 1 for j in chosen),
            lambda x: (a(x) - x[chosen[0]] * x[chosen[1]]) ** 2,
        ]
    )


# The term, the number of other variables, of binaries, and of terms in the objective.
KINDS = {
    "kinks": (_kink, 3, 0, 2),
    "jumps": (_jump, 2, 0, 2),
    "products": (_product, 2, 2, 3),
    "polynomials": (_polynomial, 0, 7, 8),
}


def random_model(kind, seed, offset=0.0):
    """With an `offset`, no jump lies on a bound or a row, where a disguise's rounding decides."""
    rng = random.Random(f"{kind} {seed}")
    term, others, count, length = KINDS[kind]
    bounds, point = box(rng, others)
    size, binaries = others + count, list(range(others, others + count))
    bounds, point = bounds + [(0, 1)] * count, point + [rng.randint(0, 1) for _ in binaries]
    integers = {*binaries, *(j for j in range(others) if rng.random() < 0.25)}
    terms = [
        (rng.choice([-3, -2, -1, 1, 2, 3]), term(rng, size, binaries, offset))
        for _ in range(length)
    ]
    cost = linear(weights(rng, size, -2, 2))
    rows = rows_through(rng, point, rng.randint(others > 0, 2), equations=0.15)
    if rng.random() < 0.5:
        body, side = term(rng, size, binaries, offset), rng.randint(0, 3)
        rows.append(rng.choice([(-INF, body, side + offset), (side - offset, body, INF)]))

    def objective(x):
        return cost(x) + sum(weight * each(x) for weight, each in terms)

    return Plain(bounds, objective, ["globopt"], rows, integers)


def _linear_model(rng, size, disguised):
    """Return a model that may lack upper bounds, its written form, and its variables there."""
    bounds, point = box(rng, size, endless=rng.choice([0, 0.5]))
    cost = linear([rng.randint(1 if high == INF else -5, 6) for _, high in bounds], 1)
    rows = rows_through(rng, point, rng.randint(1, 2), equations=0.1)
    plain, x = Plain(bounds, cost, ["globopt"], rows), []
    spying = replace(plain, objective=lambda found: x.extend(found) or cost(found))
    return plain, written(spying, rng if disguised else None), x


def _best_of(plain, ways):
    return min(pieces.infimum(replace(plain, rows=plain.rows + rows)) for rows in ways)


def with_special_sets(seed, disguised):
    """Return the written model, its optimum, and a test of the loaded point."""
    rng = random.Random(f"sets {seed}")
    plain, form, x = _linear_model(rng, 6, disguised)
    model, members, ways = form.model, form.model.v, []
    if disguised:  # a set's members cannot be shifted
        model.s = members = pyo.Var(range(6))
        for j in range(6):
            model.rows.add(model.s[j] == 10 ** rng.uniform(-2, 2) * x[j])
    sets = [(rng.sample(range(6), rng.randint(3, 6)), rng.choice([1, 2, 2, 3])) for _ in range(2)]
    for k, (order, level) in enumerate(sets):
        ranks = {j: rank for rank, j in enumerate(order)}
        each = pyo.SOSConstraint(var=members, index=sorted(order), weights=ranks, sos=level)
        model.add_component(f"set{k}", each)
        ways.append([order[:i] + order[i + level :] for i in range(len(order) - level + 1)])
    zeros = (first + second for first, second in itertools.product(*ways))
    right = _best_of(plain, ([(0, lambda x, j=j: x[j], 0) for j in each] for each in zeros))

    def holds():
        return all(any(not any(members[j].value for j in off) for off in each) for each in ways)

    return form, right, holds


def with_disjunctions(seed, disguised):
    """Likewise, with a logical constraint between the first disjuncts of two disjunctions."""
    rng = random.Random(f"disjunctions {seed}")
    plain, form, x = _linear_model(rng, 3, disguised)

    def some_rows():
        point = [low + rng.randint(0, min(high - low, 6)) for low, high in plain.bounds]
        return rows_through(rng, point, rng.randint(1, 2))

    def stated(lower, body, upper):
        return body(x) == lower if lower == upper else pyo.inequality(lower, body(x), upper)

    model, groups = form.model, [[some_rows() for _ in range(count)] for count in (2, 3)]
    rule = [[[stated(*row) for row in rows] for rows in group] for group in groups]
    model.way = Disjunction(range(2), rule=lambda _, k: rule[k])
    flags = [[each.indicator_var for each in model.way[k].disjuncts] for k in range(2)]
    model.logic = pyo.LogicalConstraint(expr=flags[0][0].implies(~flags[1][0]))
    pairs = list(itertools.product(range(2), range(3)))[1:]
    right = _best_of(plain, (groups[0][i] + groups[1][k] for i, k in pairs))

    def holds():
        i, k = ([flag.value for flag in each].index(True) for each in flags)
        point, rows = [pyo.value(each) for each in x], groups[0][i] + groups[1][k]
        room = 1e-3 if disguised else 1e-5  # a shift adds to the sides, and so to the tolerance
        return (i, k) in pairs and all(a - room <= body(point) <= b + room for a, body, b in rows)

    return form, right, holds
