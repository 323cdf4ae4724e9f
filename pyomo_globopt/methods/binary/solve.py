"""Enumerate by eliminating one variable at a time: Hammer and Rudeanu's basic algorithm.

The terms and rows that hold the next variable are added up in one table, over that variable and
all that they share with it. Its minimum over the variable is a new term. So a dense polynomial is
simply enumerated, and a sparse one costs only as much as its widest table. A table comes from its
coefficients by a running sum along each axis, whatever the number of terms.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.checkpoints import Stopped, checkpoint
from ...core.errors import Mismatch
from ...core.multilinear import ONE, Polynomial
from ...core.names import counted
from ...core.outcome import Outcome, Status
from ...core.run import Run
from ...core.tolerances import EPS, rounding
from .problem import BinaryProblem
from .tabu import tabu_search

_ALGORITHM = "elimination"
_QUICK = 2**26  # entries: a longer enumeration may be stopped, and should have a point by then
Scope = tuple[int, ...]


def solve(problem: BinaryProblem, run: Run) -> Outcome:
    plan, objective = problem.plan, problem.functions[0]
    assert plan is not None
    error = _rounding(problem)
    batch, best = _Batch(problem, plan.order, plan.outer), Outcome(Status.OPTIMAL, _ALGORITHM)
    least = sum(w if monomial == ONE else min(w, 0.0) for monomial, w in objective.items()) - error
    if plan.work > _QUICK and (x := tabu_search(problem, run)) is not None:
        best.x, best.objective = x, problem.model.objective_value(x)
    ranges = [range(len(problem.variables[each])) for each in plan.outer]
    count = math.prod(map(len, ranges))
    passes = counted(count, "round")
    run.note("enumeration", f"Enumerating: tables of {plan.work:,} entries in all, in {passes}")
    try:
        for fixed in itertools.product(*ranges):
            with run.interruptible():
                value, values = batch.minimum(fixed)
            best.iterations += 1
            if value < best.objective:
                best.x, best.objective = problem.point(values), value
            run.progress(least, best.objective)
    except Stopped as stop:
        best.status, best.bound = stop.status, least
        return best
    if best.x is None:
        message = "no choice of the binaries meets the rows"
        return Outcome(Status.INFEASIBLE, _ALGORITHM, bound=math.inf, message=message)
    if error > max(run.settings.gap.allowed(best.objective), rounding(best.objective)) / 2:
        raise Mismatch("multiplied out, the objective loses too many digits")
    best.bound = best.objective - error
    return best


def _rounding(problem: BinaryProblem) -> float:
    """Return what adding up a table may cost: nothing, if the coefficients are whole."""
    weights = np.array(list(problem.functions[0].values()))
    size = float(np.abs(weights).sum())
    if not (weights % 1).any() and size < 1 / EPS:
        return 0.0
    return 2 * (len(problem.variables) + problem.degree) * EPS * size


class _Terms:
    """Monomials over a scope, ready to become a table for any values of the outer variables."""

    def __init__(self, batch: "_Batch", polynomial: Polynomial) -> None:
        places = batch.problem.places
        inner = {places[j][0] for monomial in polynomial for j in monomial} - set(batch.outer)
        self.scope = tuple(sorted(inner, key=batch.rank.__getitem__))
        self.shape = tuple(batch.sizes[each] for each in self.scope)
        axes = {each: k for k, each in enumerate([*self.scope, *batch.outer])}
        values = np.zeros((len(polynomial), len(axes)), np.intp)
        for row, monomial in enumerate(polynomial):
            for j in monomial:
                values[row, axes[places[j][0]]] = places[j][1]
        strides = [math.prod(self.shape[k + 1 :]) for k in range(len(self.shape))]
        self.entries = values[:, : len(strides)] @ np.array(strides, np.intp)
        self.needs, self.weights = values[:, len(strides) :], np.array(list(polynomial.values()))

    def table(self, fixed: Sequence[int]) -> Floats:
        present = ((self.needs == 0) | (self.needs == fixed)).all(axis=1)
        # Sums along the last axes are slow in numpy, and few lines have a coefficient to sum.
        split = len(self.shape) // 2
        width = math.prod(self.shape[split:])
        lines, places = np.divmod(self.entries[present], width)
        used, line = np.unique(lines, return_inverse=True)
        few = np.zeros((width, len(used)))
        np.add.at(few, (places, line), self.weights[present])
        table = np.zeros((math.prod(self.shape[:split]), width))
        table[used] = _summed(few, self.shape[split:]).T
        return _summed(table, self.shape[:split]).reshape(self.shape)


def _summed(table: Floats, shape: Scope) -> Floats:
    """Turn coefficients into values, in place. The table's first axis has this shape."""
    for axis, size in enumerate(shape if table.size else ()):
        checkpoint(table.size // 1000)
        along = table.reshape(math.prod(shape[:axis]), size, -1)
        for value in range(1, size):
            along[:, value] += along[:, 0]
    return table


class _Batch:
    """Each term waits in the bucket of its first variable; the last bucket has the constants."""

    def __init__(self, problem: BinaryProblem, order: list[int], outer: list[int]) -> None:
        self.problem, self.order, self.outer = problem, order, outer
        self.sizes = list(map(len, problem.variables))
        self.rank = dict.fromkeys(outer, len(order)) | {each: k for k, each in enumerate(order)}
        objective, *rows = problem.functions
        shares = defaultdict[int, Polynomial](dict)
        for monomial, weight in objective.items():
            ranks = (self.rank[problem.places[j][0]] for j in monomial)
            shares[min(ranks, default=len(order))][monomial] = weight
        self.terms = {bucket: _Terms(self, share) for bucket, share in shares.items()}
        self.rows = defaultdict[int, list[tuple[_Terms, Floats]]](list)
        for row, sides in zip(rows, problem.sides.T, strict=True):
            terms = _Terms(self, row)
            self.rows[self._bucket(terms.scope)].append((terms, sides))

    def _bucket(self, scope: Scope) -> int:
        return self.rank[scope[0]] if scope else len(self.order)

    def minimum(self, fixed: Sequence[int]) -> tuple[float, Ints]:
        """Return the least value with the outer variables fixed, and each variable's value."""
        waiting = defaultdict[int, list[tuple[Scope, Floats]]](list)
        choices = []
        for bucket, variable in enumerate(self.order):
            scope, table = self._sum((variable,), bucket, waiting.pop(bucket, []), fixed)
            least, choice = table[:1], np.zeros((1, *table.shape[1:]), np.uint8)
            for value in range(1, len(table)):
                np.maximum(choice, (table[value] < least) * np.uint8(value), out=choice)
                np.minimum(least, table[value], out=least)
            waiting[self._bucket(scope[1:])].append((scope[1:], least))
            choices.append((scope, choice))
        total = self._sum((), len(self.order), waiting.pop(len(self.order)), fixed)[1]
        values = np.zeros(len(self.sizes), np.intp)
        values[self.outer] = fixed
        for scope, choice in reversed(choices):
            values[scope[0]] = choice[(0, *values[list(scope[1:])])]
        return float(total), values

    def _sum(
        self, own: Scope, bucket: int, parts: list[tuple[Scope, Floats]], fixed: Sequence[int]
    ) -> tuple[Scope, Floats]:
        if bucket in self.terms:
            parts.append((self.terms[bucket].scope, self.terms[bucket].table(fixed)))
        for terms, (lower, upper) in self.rows.get(bucket, ()):
            values = terms.table(fixed)
            parts.append((terms.scope, np.where((values < lower) | (values > upper), np.inf, 0.0)))
        variables = set(own).union(*(scope for scope, _ in parts))
        scope = tuple(sorted(variables, key=self.rank.__getitem__))
        total = np.zeros([self.sizes[each] if each in own else 1 for each in scope])
        for part, table in sorted(parts, key=lambda pair: pair[1].size):
            checkpoint(total.size // 1000 + 1)
            table = table.reshape([self.sizes[v] if v in part else 1 for v in scope])
            shape = np.broadcast_shapes(total.shape, table.shape)
            spare = next((each for each in (total, table) if each.shape == shape), None)
            total = np.add(total, table, out=spare)  # new memory costs more than the sum
        return scope, total
