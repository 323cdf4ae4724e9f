"""Multiply expressions out, and lift what is not quadratic with auxiliary variables.

All lifting is decided on the expanded polynomial, so it does not matter how a model was
factored. A product keeps its factors only if it is too large to multiply out, or if, as in
(x - 1e6)**2, that would lose the digits that matter. Centring does not spare us the second
case: a variable may be in several squares, whose zeros lie far apart.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

from scipy import sparse

from ...core.describe import describe
from ...core.errors import Mismatch
from ...core.model import Model

# A monomial is its columns in order, with repeats; ~j stands for 1 / x[j].
Monomial: TypeAlias = tuple[int, ...]
Polynomial: TypeAlias = dict[Monomial, float]

_MOST_QUADRATIC_TERMS = 40_000  # that one product is multiplied out to
_MOST_HIGHER_TERMS = 400  # fewer, as each may need auxiliary variables of its own
_MOST_DEGREE = 16  # beyond this, the terms of an expanded power cancel badly
_BATCH_FROM = 100  # terms in a product of linear forms, from which a matrix product is faster
_CANCELLING = 1e6  # the constant in a square, from which its terms cancel badly
_MOST_CANCELLING = 200  # such squares in one sum: each costs a row
_NAMED_TERMS = 4  # shown in the name of an auxiliary variable
_LONGEST_NAME = 60  # characters, to fit a table of the trace


class Expander:
    """Turns graph nodes into polynomials of degree two, in the model's columns and new ones."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.formulas: list[str] = []  # one for each new column
        self.definitions: list[Polynomial] = []  # each is zero, and defines its new column
        self.denominators: dict[int, str] = {}
        self.lifted = False
        self._expanded: dict[int, Polynomial] = {}
        self._columns: dict[object, int] = {}

    def quadratic(self, root: int, owner: str) -> Polynomial:
        """Return the node in degree two. `owner` names its row or objective for a Mismatch."""
        graph = self.model.graph
        operands = {root}
        for index in graph.below([root]):
            op, args, _, _ = graph[index]
            if op in ("mul", "pow") or (op == "div" and graph[args[1]].op != "const"):
                operands.update(args)
        for index in sorted(operands.difference(self._expanded)):
            self._expanded[index] = self._expand(index, owner)
        return self._reduced(self._expanded[root])

    def _expand(self, index: int, owner: str) -> Polynomial:
        graph, known = self.model.graph, self._expanded
        constant, terms = graph.terms(index)
        total: Polynomial = defaultdict(float, {(): constant})
        batch = []
        cancelling = {term for term, weight in terms.items() if self._cancels(term, weight)}
        for term, weight in terms.items():
            op, args, value, _ = graph[term]
            if op == "var":
                part: Polynomial = {(int(value),): 1.0}
            elif term in cancelling and len(cancelling) <= _MOST_CANCELLING:
                scale, column = self._as_column(known[args[0]])
                part = {(column, column): scale * scale}
            elif op == "mul" or (op == "pow" and value == 2):
                a, b = known[args[0]], known[args[-1]]
                if _BATCH_FROM <= len(a) * len(b) <= _MOST_QUADRATIC_TERMS and _linear(a, b):
                    batch.append((weight, a, b))
                    continue
                part = self._times(a, b)
            elif op == "div" and known.get(args[1]):
                part = self._times(known[args[0]], self._reciprocal(known[args[1]], term, owner))
            elif op == "pow" and value.is_integer() and (value > 0 or known[args[0]]):
                base = known[args[0]]
                base = base if value > 0 else self._reciprocal(base, term, owner)
                part = self._power(base, int(abs(value)))
            else:
                raise Mismatch(
                    f"{owner} has the term {describe(graph, term, self.model.names)}, "
                    "which is not a polynomial or a quotient of polynomials"
                )
            for monomial, coefficient in part.items():
                total[monomial] += weight * coefficient
        for monomial, coefficient in _sum_of_products(batch).items():
            total[monomial] += coefficient
        return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}

    def _cancels(self, term: int, weight: float) -> bool:
        op, args, value, _ = self.model.graph[term]
        if op != "pow" or value != 2 or not _linear(base := self._expanded[args[0]]):
            return False
        constant = base.get((), 0.0)
        return len(base) > 1 and abs(weight) * constant * constant > _CANCELLING

    def _times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if len(a) == len(b) == 1:  # by far the commonest case
            ((one, x),), ((other, y),) = a.items(), b.items()
            if len(one) + len(other) <= _MOST_DEGREE:
                return {tuple(sorted(one + other)): x * y}
        degree = _degree(a) + _degree(b)
        most = _MOST_QUADRATIC_TERMS if degree <= 2 else _MOST_HIGHER_TERMS
        if degree > _MOST_DEGREE or len(a) * len(b) > max(most, len(a), len(b)):
            self.lifted |= degree > 2
            (first, i), (second, j) = self._as_column(a), self._as_column(b)
            a, b = {(i,): first}, {(j,): second}
        product: Polynomial = defaultdict(float)
        for one, x in a.items():
            for other, y in b.items():
                product[tuple(sorted(one + other))] += x * y
        return product

    def _power(self, base: Polynomial, exponent: int) -> Polynomial:
        result = base
        for bit in f"{exponent:b}"[1:]:
            result = self._times(result, result)
            if bit == "1":
                result = self._times(result, base)
        return result

    def _reciprocal(self, bottom: Polynomial, term: int, owner: str) -> Polynomial:
        if not _degree(bottom):
            return {(): 1 / bottom[()]}
        scale, column = self._as_column(bottom)
        if column not in self.denominators:
            formula = describe(self.model.graph, term, self.model.names)
            self.denominators[column] = f"{owner} has the term {formula}"
        return {(~column,): 1 / scale}

    def _reduced(self, polynomial: Polynomial) -> Polynomial:
        """Put terms over their common denominators, and split monomials into two factors."""
        result: Polynomial = defaultdict(float)
        numerators: dict[Monomial, Polynomial] = defaultdict(dict)
        for monomial, coefficient in sorted(polynomial.items()):
            if monomial and monomial[0] < 0:
                below = tuple(~j for j in monomial if j < 0)
                numerators[below][monomial[len(below) :]] = coefficient
            else:
                result[self._halves(monomial) if len(monomial) > 2 else monomial] += coefficient
        for below, top in numerators.items():
            for column in below:
                top = self._quotient(top, column)
            for monomial, coefficient in top.items():
                result[monomial] += coefficient
        return result

    def _halves(self, monomial: Monomial) -> Monomial:
        """Return two columns whose product is the monomial; a square stays a square."""
        self.lifted = True
        if monomial[::2] == monomial[1::2]:
            parts = monomial[::2], monomial[::2]
        else:
            cut = monomial.index(monomial[-1]) or len(monomial) - 1
            parts = monomial[:cut], monomial[cut:]
        return tuple(sorted(self._as_column({part: 1.0})[1] for part in parts))

    def _as_column(self, polynomial: Polynomial) -> tuple[float, int]:
        """Return a scale and a column whose product is the polynomial."""
        scale, unit = _normalised(self._reduced(polynomial))
        if len(unit) == 1 and len(only := next(iter(unit))) == 1:
            return scale * unit[only], only[0]
        key = tuple(unit.items())
        if key not in self._columns:
            self._define(key, self._written(unit), (), unit)
        return scale, self._columns[key]

    def _quotient(self, top: Polynomial, column: int) -> Polynomial:
        """Return top / x[column] as a multiple of a new q, defined by q * x[column] = top."""
        self.lifted = True
        scale, unit = _normalised(self._reduced(top))
        key = (column, *unit.items())
        if key not in self._columns:
            above = self._written(unit) if len(unit) == 1 else f"({self._written(unit)})"
            self._define(key, f"{above}/{self._name(column)}", (column,), unit)
        return {(self._columns[key],): scale}

    def _define(self, key: object, formula: str, times: Monomial, equals: Polynomial) -> None:
        self._columns[key] = column = self.model.column_count + len(self.formulas)
        if len(formula) > _LONGEST_NAME:
            formula = formula[: _LONGEST_NAME - 3] + "..."
        self.formulas.append(formula)
        self.definitions.append({**equals, (*times, column): -1.0})

    def _name(self, column: int) -> str:
        count = self.model.column_count
        if column < count:
            return self.model.names.variable(column)
        return f"({self.formulas[column - count]})"

    def _written(self, polynomial: Polynomial) -> str:
        parts = []
        for monomial, coefficient in list(polynomial.items())[:_NAMED_TERMS]:
            factors = [self._name(j) for j in monomial]
            if len(monomial) == 2 and monomial[0] == monomial[1]:
                factors = [f"{factors[0]}**2"]
            if coefficient != 1 or not monomial:
                factors.insert(0, f"{coefficient:g}")
            parts.append("*".join(factors))
        if len(polynomial) > _NAMED_TERMS:
            parts.append("...")
        return " + ".join(parts).replace("+ -", "- ")


def _degree(polynomial: Polynomial) -> int:
    return max(map(len, polynomial), default=0)


def _linear(*polynomials: Polynomial) -> bool:
    return all(not m or (len(m) == 1 and m[0] >= 0) for p in polynomials for m in p)


def _normalised(polynomial: Polynomial) -> tuple[float, Polynomial]:
    """Split off a positive scale, so that multiples of a polynomial share a column."""
    scale = max((abs(value) for monomial, value in polynomial.items() if monomial), default=0.0)
    scale = scale or abs(polynomial.get((), 0.0)) or 1.0
    return scale, {m: value / scale for m, value in sorted(polynomial.items()) if value}


def _sum_of_products(batch: Sequence[tuple[float, Polynomial, Polynomial]]) -> Polynomial:
    """Return the sum of weight * a * b over linear a and b, as in a least-squares fit."""
    if not batch:
        return {}
    monomials = sorted({m for _, a, b in batch for m in (*a, *b)})
    place = {monomial: k for k, monomial in enumerate(monomials)}
    firsts = [(w * v, k, place[m]) for k, (w, a, _) in enumerate(batch) for m, v in a.items()]
    seconds = [(v, k, place[m]) for k, (_, _, b) in enumerate(batch) for m, v in b.items()]
    factors = []
    for entries in (firsts, seconds):
        values, rows, columns = zip(*entries, strict=True)
        factors.append(sparse.csr_array((values, (rows, columns)), (len(batch), len(monomials))))
    square = factors[0].T @ factors[1]
    half = (sparse.triu(square) + sparse.triu(square.T, 1)).tocoo()
    found = zip(half.row.tolist(), half.col.tolist(), half.data.tolist(), strict=True)
    return {monomials[i] + monomials[j]: value for i, j, value in found}
