"""Functions with pieces that work on Pyomo expressions, and an optimum by trying every piece."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import MaxExpression, MinExpression
from scipy.optimize import linprog

_REACH = 12  # no floor in these models is further from zero


class Form:
    """weights @ (x, 1), on the piece that `path` has chosen."""

    def __init__(self, weights, path):
        self.weights, self.path = weights, path

    def __add__(self, other):
        other = other.weights if isinstance(other, Form) else other * self.path.one
        return Form(self.weights + other, self.path)

    def __mul__(self, other):
        if not isinstance(other, Form):
            return Form(self.weights * other, self.path)
        return self * other.weights[-1] if not other.weights[:-1].any() else other * self.number()

    def number(self):
        assert not self.weights[:-1].any()
        return self.weights[-1]

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other):
        return self + -1 * other

    def __rsub__(self, other):
        return -1 * self + other

    def __truediv__(self, other):
        return Form(self.weights / other, self.path)

    def __pow__(self, exponent):
        return self * self.number() ** (exponent - 1)


class Path:
    """Follows the decisions given, and then takes the first way. `others` gets the second ways."""

    def __init__(self, bounds, decisions, others):
        self.bounds, self.decisions, self.others = bounds, list(decisions), others
        self.one, self.rows, self.strict = np.eye(len(bounds) + 1)[-1], [], []

    def is_at_most_zero(self, form):
        ends = form.weights[:-1, None] * np.reshape(self.bounds, (-1, 2))
        if ends.max(axis=1).sum() + form.weights[-1] <= 1e-12:
            return True
        if ends.min(axis=1).sum() + form.weights[-1] > 1e-12:
            return False
        if len(self.rows) == len(self.decisions):
            self.others.append([*self.decisions, False])
            self.decisions.append(True)
        holds = self.decisions[len(self.rows)]
        self.rows.append(form.weights if holds else -form.weights)
        self.strict.append(not holds)
        return holds


def if_at_most(left, right, then, otherwise):
    if isinstance(left - right, Form):
        return then if (left - right).path.is_at_most_zero(left - right) else otherwise
    return pyo.Expr_if(left <= right, then, otherwise)


def if_below(left, right, then, otherwise):
    if isinstance(left - right, Form):
        return if_at_most(right, left, otherwise, then)
    return pyo.Expr_if(left < right, then, otherwise)


def if_equal(left, right, then, otherwise):
    if isinstance(left - right, Form):
        return if_at_most(left, right, if_at_most(right, left, then, otherwise), otherwise)
    return pyo.Expr_if(left == right, then, otherwise)


def absolute(a):
    return if_at_most(a, 0, -1 * a, a) if isinstance(a, Form) else abs(a)


def largest(*pieces):
    if not isinstance(pieces[0], Form):
        return MaxExpression(pieces)
    rest = pieces[1] if len(pieces) == 2 else largest(*pieces[1:])
    return if_at_most(pieces[0], rest, rest, pieces[0])


def smallest(*pieces):
    if isinstance(pieces[0], Form):
        return -1 * largest(*(-1 * piece for piece in pieces))
    return MinExpression(pieces)


def ceil(a):
    if not isinstance(a, Form):
        return pyo.ceil(a)
    return 0 * a + next(k for k in itertools.count(-_REACH) if a.path.is_at_most_zero(a - k))


def floor(a):
    return -1 * ceil(-1 * a) if isinstance(a, Form) else pyo.floor(a)


def infimum(plain):
    """Return the least value that points come near, over all integers and all pieces."""
    integers = sorted(plain.integers)
    free = [j for j in range(len(plain.bounds)) if j not in plain.integers]
    bounds, best = [plain.bounds[j] for j in free], math.inf
    ranges = [range(plain.bounds[j][0], plain.bounds[j][1] + 1) for j in integers]
    for values in itertools.product(*ranges):
        waiting = [[]]
        while waiting:
            path = Path(bounds, waiting.pop(), waiting)
            weights = dict(zip(free, np.eye(len(free) + 1), strict=False))
            weights |= {j: value * path.one for j, value in zip(integers, values, strict=True)}
            x = [Form(weights[j], path) for j in range(len(plain.bounds))]
            zero, rows = 0 * x[0], []
            objective = (zero + plain.objective(x)).weights
            for lower, body, upper in plain.rows:
                form = zero + body(x)
                rows += [(form - upper).weights] if upper < math.inf else []
                rows += [(lower - form).weights] if lower > -math.inf else []
            best = _least(objective, rows, path, best)
    return best


def _least(objective, rows, path, best):
    if any(row[-1] > 1e-9 and not row[:-1].any() for row in rows):
        return best
    if not path.bounds:
        return min(best, objective[-1])
    matrix = np.array([*path.rows, *rows, 0 * objective])
    found = linprog(objective[:-1], matrix[:, :-1], -matrix[:, -1], bounds=path.bounds)
    if found.status or found.fun + objective[-1] >= best:
        return best
    margins = 1e-5 * np.array([*path.strict, *[False] * (len(rows) + 1)])
    inside = linprog(objective[:-1], matrix[:, :-1], -matrix[:, -1] - margins, bounds=path.bounds)
    return best if inside.status else found.fun + objective[-1]
