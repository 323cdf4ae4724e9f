"""Small random convex models, with each kind of term that outer approximation takes apart."""

import itertools
import math
import random

import pyomo.environ as pyo

from tests.pipeline.random_models import Plain, linear, weights

LOW, HIGH = 1, 4  # of every variable, so that logarithms and quotients have values


def _form(rng, size):
    return linear(weights(rng, size, -2, 2), rng.randint(-3, 3))


def _squares(rng, size):
    forms = [_form(rng, size) for _ in range(rng.randint(1, 3))]
    return lambda x: sum(form(x) ** 2 for form in forms) / 8


def _multiplied_out(rng, size):
    rows = [weights(rng, size, -2, 2) for _ in range(rng.randint(1, size + 1))]
    pairs = list(itertools.product(range(size), repeat=2))
    return lambda x: sum(sum(r[i] * r[j] for r in rows) / 8 * x[i] * x[j] for i, j in pairs)


def _norm(rng, size):
    squares, shift = _squares(rng, size), rng.choice([0.25, 1])
    return lambda x: 3 * pyo.sqrt(squares(x) + shift)


def _exponential(rng, size):
    form = _form(rng, size)
    return lambda x: pyo.exp(form(x) / 8)


def _log_sum_exp(rng, size):
    first, second = _form(rng, size), _form(rng, size)
    return lambda x: 2 * pyo.log(pyo.exp(first(x) / 2) + 3 * pyo.exp(second(x) / 4))


def _of_two(function):
    def make(rng, size):
        i, j = rng.sample(range(size), 2)
        return lambda x: function(x[i], x[j])

    return make


TERMS = [
    _squares,
    _multiplied_out,
    _norm,
    _exponential,
    _log_sum_exp,
    _of_two(lambda a, b: -4 * pyo.log(a + 2 * b)),
    _of_two(lambda a, b: -3 * pyo.sqrt(a * b)),
    _of_two(lambda a, b: 9 / (a * b)),
    _of_two(lambda a, b: (a - 2) ** 2 / b),
    _of_two(lambda a, b: a**3 / b**2),
    _of_two(lambda a, b: a * pyo.log(a / b)),
    _of_two(lambda a, b: a * pyo.log(a) + 5 / b),
    _of_two(lambda a, b: -8 * a / (1 + a) + abs(a - b)),
    _of_two(lambda a, b: pyo.exp((a - b) ** 2 / 8)),
]


def convex_model(seed, integers=None):
    """Return a model of three variables. `integers` says how many are whole; by default, some."""
    rng, size = random.Random(f"convex {seed}"), 3
    whole = set(range(rng.randint(1, size) if integers is None else integers))

    def function():
        terms = [rng.choice(TERMS)(rng, size) for _ in range(rng.randint(1, 2))]
        line = linear(weights(rng, size, -3, 3))
        return lambda x: sum(term(x) for term in terms) + line(x)

    point, rows = [rng.uniform(LOW, HIGH) for _ in range(size)], []
    for _ in range(rng.randint(0, 2)):
        body = function()
        rows.append((-math.inf, body, round(body(point) + rng.choice([0.1, 1, 3]), 3)))
    return Plain([(LOW, HIGH)] * size, function(), ["spatial_bb"], rows, whole)


def by_enumeration(plain):
    """Return the optimum, or inf: SLSQP solves for the continuous variables of each choice."""
    from scipy.optimize import minimize

    count, best = len(plain.integers), math.inf
    for whole in itertools.product(range(LOW, HIGH + 1), repeat=count):

        def at(function, whole=whole):
            return lambda others: function([*whole, *map(float, others)])

        rest, rooms = [], [at(lambda x, g=g, side=side: side - g(x)) for _, g, side in plain.rows]
        if free := len(plain.bounds) - count:
            rest = minimize(
                at(plain.objective),
                [2.3] * free,
                method="SLSQP",
                bounds=[(LOW, HIGH)] * free,
                constraints=[{"type": "ineq", "fun": room} for room in rooms],
                options={"ftol": 1e-11},
            ).x
        if all(room(rest) >= -1e-7 for room in rooms):
            best = min(best, at(plain.objective)(rest))
    return best
