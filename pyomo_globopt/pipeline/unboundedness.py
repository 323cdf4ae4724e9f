"""Unbounded needs a feasible point, and a way out on which the objective falls without end.

On a linear model that is a ray, and `lp` proves that an exact one lies near the method's. On a
nonlinear one, the ray is made exact in fractions. Along it each polynomial part is worked out
exactly, and `intervals.growth` encloses the rest for all points far enough out.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product, zip_longest

import numpy as np

from ..core.arrays import Floats
from ..core.evaluation import exact_rows
from ..core.exact import null_vector
from ..core.feasibility import widened
from ..core.graph import Graph, Node
from ..core.model import Model
from ..core.outcome import Outcome
from ..core.run import Run
from ..core.terms import split_node
from ..core.tolerances import FEASIBILITY
from ..intervals.arithmetic import outward
from ..intervals.functions import Functions
from ..intervals.growth import Growth, Limit, Order, around
from ..lp.data import LpData
from ..lp.rays import proves_unbounded
from ..reductions.chain import Chain
from .points import measured

_LEVEL = 1e-9  # of its terms: a linear form that changes less along the ray is meant not to
_LENIENCE = 10.0  # times the tolerance, which reductions have measured anew
_TILT = 1e-14  # of its terms: a smaller slope may be a zero that the data's rounding has tilted
_SIMPLE = 1000  # the largest denominator tried for the ray's entries
_HIGHEST_DEGREE = 64

Polynomial = list[Fraction]  # in the distance along the ray, from the constant up


def way_out_fault(outcome: Outcome, chain: Chain, run: Run) -> str:
    """Return what fails in a claim that the chain's last model is unbounded; "" if nothing does."""
    if outcome.limit_proved:
        return "only without some bounds" if chain.relaxes else ""
    if outcome.ray is None:
        return "no way out was found"
    x, ray, left = outcome.x, outcome.ray, len(chain.steps)
    if x is None or measured(chain.original, chain.point(x)).violation > FEASIBILITY:
        return "no feasible point was found"
    if _is_too_far_out(chain.model, x):
        return "no feasible point was found where rounding is negligible"
    # A variable that a nonlinear equation defines follows a curve: it stays its formula.
    while left and (back := chain.steps[left - 1].direction(ray)) is not None:
        x, ray, left = chain.steps[left - 1].point(x), back, left - 1
    defining = chain.split(left)[0]
    if defining.relaxes:
        return "only without some bounds"
    model = defining.model
    if model.is_linear:
        if model.cost @ ray > -_TILT * (np.abs(model.cost) @ np.abs(ray)):
            return "only by the last digits of its coefficients"
        holds = proves_unbounded(LpData.of(model), ray, run)
    else:
        x = measured(model, x).x
        holds = any(_falls_along(model, x, exact) for exact in _exact_rays(model, ray))
    return "" if holds else "the way out that was found does not hold"


def _is_too_far_out(model: Model, x: Floats) -> bool:
    """Return whether x may meet a row only thanks to the allowance for rounding."""
    values = exact_rows(model, x)
    excess = np.array([model.row_lower - values, values - model.row_upper])
    return bool((excess > _LENIENCE * FEASIBILITY * model.row_scales).any())


def _exact_rays(model: Model, ray: Floats) -> Iterator[dict[int, Fraction]]:
    """Yield rays near this one that keep to the linear rows and the bounds exactly."""
    ray = np.where(np.isinf(np.where(ray > 0, model.upper, model.lower)), ray, 0.0)
    if not ray.any() or not np.isfinite(ray).all():
        return
    matrix, graph, moving = model.matrix, model.graph, np.flatnonzero(ray).tolist()
    rows = [
        dict(zip(matrix.indices[a:b].tolist(), matrix.data[a:b].tolist(), strict=True))
        for a, b in zip(matrix.indptr, matrix.indptr[1:], strict=False)
    ]
    sums = [k for k in graph.below(model.nodes.values()) if graph[k].op == "sum"]
    inner = _level([split_node(graph, k)[1] for k in sums], ray)
    equations = _level([rows[i] for i in np.flatnonzero(model.row_lower == model.row_upper)], ray)
    every_row, ray = _level(rows, ray), ray / np.abs(ray).max()
    guesses = (
        {j: Fraction(ray[j]) for j in moving},
        {j: Fraction(ray[j]).limit_denominator(_SIMPLE) for j in moving},
    )
    # Forms that are parallel but for rounding cannot all be level.
    for level, guess in product((inner + every_row, inner + equations, every_row), guesses):
        exact = null_vector(level, guess)
        if exact is not None and _is_endless(model, rows, exact):
            yield exact


def _level(forms: list[dict[int, float]], ray: Floats) -> list[dict[int, Fraction]]:
    """Return the linear forms that hardly change along the ray, on the columns that move."""
    found = []
    for form in forms:
        terms = [weight * ray[j] for j, weight in form.items()]
        if abs(sum(terms)) < _LEVEL * sum(map(abs, terms)):
            found.append({j: Fraction(weight) for j, weight in form.items() if ray[j]})
    return found


def _is_endless(model: Model, rows: list[dict[int, float]], ray: dict[int, Fraction]) -> bool:
    """Return whether no bound or linear row ever stops the ray."""
    rates = [sum(Fraction(w) * ray[j] for j, w in row.items() if j in ray) for row in rows]
    moves = [(rate, model.row_lower[i], model.row_upper[i]) for i, rate in enumerate(rates)]
    moves += [(rate, model.lower[j], model.upper[j]) for j, rate in ray.items()]
    return all(math.isinf(upper if rate > 0 else lower) for rate, lower, upper in moves if rate)


def _falls_along(model: Model, x: Floats, ray: dict[int, Fraction]) -> bool:
    """Return whether, far enough out, the rows hold and the objective tends to -inf.

    The ray is rational, so the integers are whole at regular steps along it.
    """
    along = _AlongRay(model.graph, x, ray)
    roots = along.copied([model.objective_as_node(), *model.row_nodes.values()])
    functions = Functions(along.graph, roots, [])
    limit, (closed, open_) = Limit.eventually(), functions.domain
    loose = widened(model, 1.0, 0.0)
    with np.errstate(all="ignore"):
        columns = [_growth(polynomial) for polynomial in along.polynomials]
        objective, *rows = limit.evaluate(functions.graph, functions.roots, columns, {})
        ranges = [limit.range(row)[:, 0] for row in rows]
        guards = limit.evaluate(functions.graph, closed + open_, columns, {})
        least = [limit.leading(guard)[1][0, 0] for guard in guards]
        falls = bool(limit.falls(objective)[0])
    holds = all(
        loose.row_lower[row] <= low and high <= loose.row_upper[row]
        for row, (low, high) in zip(model.row_nodes, ranges, strict=True)
    )
    defined = all(value >= 0 if k < len(closed) else value > 0 for k, value in enumerate(least))
    return falls and holds and defined


def _growth(polynomial: Polynomial) -> Growth:
    """Far enough out, a polynomial is within a hair of its leading term."""
    if len(polynomial) <= 1:
        return Growth(sum(polynomial, Fraction(0)))
    return Growth(
        Fraction(0), Order(Fraction(1 - len(polynomial))), outward(around(polynomial[-1]))
    )


class _AlongRay:
    """Copies nodes to a graph whose variables are their polynomial parts along x + t * ray."""

    def __init__(self, source: Graph, x: Floats, ray: dict[int, Fraction]) -> None:
        self.source, self.x, self.ray = source, x, ray
        self.graph, self.polynomials = Graph(), list[Polynomial]()

    def copied(self, roots: list[int]) -> list[int]:
        exact: dict[int, Polynomial] = {}
        moved: dict[int, int] = {}
        for index in self.source.below(roots):
            node = self.source[index]
            if all(arg in exact for arg in node.args):
                found = self._polynomial(node, [exact[arg] for arg in node.args])
                if found is not None:
                    exact[index], moved[index] = found, self._variable(found)
                    continue
            if node.op == "sum":
                pairs = list(zip(node.weights, node.args, strict=True))
                plain = _sum([(w, exact[arg]) for w, arg in pairs if arg in exact], node.value)
                others = [(w, moved[arg]) for w, arg in pairs if arg not in exact]
                moved[index] = self.graph.sum([(1.0, self._variable(plain)), *others])
            else:
                moved[index] = self.graph.add(
                    node._replace(args=tuple(moved[a] for a in node.args))
                )
        return [moved[root] for root in roots]

    def _variable(self, polynomial: Polynomial) -> int:
        self.polynomials.append(polynomial)
        return self.graph.variable(len(self.polynomials) - 1)

    def _polynomial(self, node: Node, args: list[Polynomial]) -> Polynomial | None:
        """Return the node far enough out, if it is a polynomial there."""
        op, value = node.op, node.value
        if op == "var":
            return _trimmed([Fraction(self.x[int(value)]), self.ray.get(int(value), Fraction(0))])
        if op in ("const", "sum"):
            return _sum(list(zip(node.weights, args, strict=True)), value)
        if op == "mul" and len(args[0]) + len(args[1]) <= _HIGHEST_DEGREE:
            return _product(*args)
        if op == "div" and len(args[1]) == 1:
            return [coefficient / args[1][0] for coefficient in args[0]]
        if op == "pow" and value in range(2, _HIGHEST_DEGREE // max(1, len(args[0]))):
            power = args[0]
            for _ in range(int(value) - 1):
                power = _product(power, args[0])
            return power
        if op in ("abs", "min", "max"):
            pieces = [args[0], _sum([(-1.0, args[0])], 0.0)] if op == "abs" else args
            length = max(map(len, pieces))
            choose = min if op == "min" else max
            return choose(pieces, key=lambda p: [Fraction(0)] * (length - len(p)) + p[::-1])
        return None


def _trimmed(polynomial: Polynomial) -> Polynomial:
    while polynomial and not polynomial[-1]:
        polynomial.pop()
    return polynomial


def _sum(terms: list[tuple[float, Polynomial]], constant: float) -> Polynomial:
    scaled = [[Fraction(weight) * c for c in polynomial] for weight, polynomial in terms]
    columns = zip_longest([Fraction(constant)], *scaled, fillvalue=Fraction(0))
    return _trimmed([sum(column, Fraction(0)) for column in columns])


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    result = [Fraction(0)] * (len(first) + len(second))
    for i, a in enumerate(first):
        for j, b in enumerate(second):
            result[i + j] += a * b
    return _trimmed(result)
