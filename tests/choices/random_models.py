"""Small random models with kinks, jumps and binaries."""

import math
import random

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
