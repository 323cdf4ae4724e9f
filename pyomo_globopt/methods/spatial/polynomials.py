"""Multiply expressions out, and lift what is not quadratic with auxiliary variables.

All lifting is decided on the expanded polynomial, so it does not matter how a model was
factored. A product keeps its factors only if it is too large to multiply out, or if, as in
(x - 1e6)**2, that would lose the digits that matter. Centring does not spare us the second
case: a variable may be in several squares, whose zeros lie far apart.
"""

from collections import defaultdict
from collections.abc import Sequence

from scipy import sparse

from ...core.describe import describe
from ...core.errors import Mismatch
from ...core.model import Model
from .auxiliaries import Auxiliaries, Monomial, Polynomial
from .problem import Surface

_MOST_QUADRATIC_TERMS = 40_000  # that one product is multiplied out to
_MOST_HIGHER_TERMS = 400  # fewer, as each may need auxiliary variables of its own
_MOST_DEGREE = 16  # beyond this, the terms of an expanded power cancel badly
_BATCH_FROM = 100  # terms in a product of linear forms, from which a matrix product is faster
_CANCELLING = 1e6  # the constant in a square, from which its terms cancel badly
_MOST_LINKS = 300  # rows that only strengthen the relaxation: more would slow its LP
_MOST_WHOLE_SQUARES = 200  # in one sum: each costs a row


class Expander:
    """Turns graph nodes into polynomials of degree two, in the model's columns and `added` ones."""

    def __init__(self, model: Model) -> None:
        self.model, self.added = model, Auxiliaries(model)
        self.denominators: dict[int, str] = {}
        self.lifted = False
        # What a subclass may find besides: rows that are zero, and columns that are surfaces.
        self.links: list[Polynomial] = []
        self.caps: list[Polynomial] = []  # rows that are at most zero
        self.identities: list[Polynomial] = []  # of use only if all their columns are needed
        self.surfaces: dict[int, Surface] = {}
        self._halved: dict[Monomial, tuple[float, Monomial]] = {}
        self._expanded: dict[int, Polynomial] = {}

    def quadratic(self, root: int, owner: str) -> Polynomial:
        """Return the node in degree two. `owner` names its row or objective for a Mismatch."""
        graph = self.model.graph
        operands = {root}
        for index in graph.below([root]):
            op, args, _, _ = graph[index]
            divisor = graph[args[1]] if op == "div" else None
            if op != "sum" and not (divisor and divisor.op == "const" and divisor.value):
                operands.update(args)
        for index in sorted(operands.difference(self._expanded)):
            self._expanded[index] = self._expand(index, owner)
        return self._reduced(self._expanded[root])

    def _expand(self, index: int, owner: str) -> Polynomial:
        graph, known = self.model.graph, self._expanded
        constant, terms = graph.terms(index)
        total: Polynomial = defaultdict(float, {(): constant})
        batch = []
        whole = self._squares_kept_whole(terms, index == self.model.objective_node)
        for term, weight in terms.items():
            op, args, value, _ = graph[term]
            if op == "var":
                part: Polynomial = {(int(value),): 1.0}
            elif term in whole:
                scale, column = self._as_column(known[args[0]])
                part = {(column, column): scale * scale}
            elif (op == "mul" or (op == "pow" and value == 2)) and self._suits_a_batch(args):
                batch.append((weight, known[args[0]], known[args[-1]]))
                continue
            else:
                part = self._term(term, owner)
            for monomial, coefficient in part.items():
                total[monomial] += weight * coefficient
        for monomial, coefficient in _sum_of_products(batch).items():
            total[monomial] += coefficient
        return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}

    def _term(self, term: int, owner: str) -> Polynomial:
        """Return any term but a variable, from the polynomials of its operands."""
        op, args, value, _ = self.model.graph[term]
        first, last = self._expanded[args[0]], self._expanded[args[-1]]
        if op == "mul" or (op == "pow" and value == 2):
            return self._times(first, last)
        if op == "div" and last:
            return self._times(first, self._reciprocal(last, term, owner))
        if op == "pow" and value.is_integer() and (value > 0 or first):
            base = first if value > 0 else self._reciprocal(first, term, owner)
            return self._power(base, int(abs(value)))
        raise Mismatch(
            f"{owner} has the term {describe(self.model.graph, term, self.model.names)}, "
            "which is not a polynomial or a quotient of polynomials"
        )

    def _suits_a_batch(self, factors: Sequence[int]) -> bool:
        a, b = self._expanded[factors[0]], self._expanded[factors[-1]]
        fits = _BATCH_FROM <= len(a) * len(b) <= _MOST_QUADRATIC_TERMS
        return fits and self._is_plain(a) and self._is_plain(b)

    def _is_plain(self, polynomial: Polynomial) -> bool:
        """Return whether a polynomial is linear in the model's own variables."""
        return all(not m or (len(m) == 1 and 0 <= m[0] < self.added.first) for m in polynomial)

    def _squares_kept_whole(self, terms: dict[int, float], is_objective: bool) -> set[int]:
        """Return the squares of linear forms that are better not multiplied out.

        Those are the ones that would cancel, and the distances and residuals in a sum without
        cross terms, whose bounds propagate only as they are written. In an objective a
        difference is multiplied out, for the cuts on cycles.
        """
        graph, integer, kept = self.model.graph, self.model.integer, set()
        crossed = any(graph[term].op == "mul" for term in terms)
        for term, weight in terms.items():
            op, args, value, _ = graph[term]
            if op != "pow" or value != 2 or not self._is_plain(base := self._expanded[args[0]]):
                continue
            columns, constant = [m[0] for m in base if m], base.get((), 0.0)
            is_short = len(columns) <= (1 if is_objective else 2) and not integer[columns].any()
            cancels = abs(weight) * constant * constant > _CANCELLING
            if len(base) > 1 and (cancels or (is_short and not crossed)):
                kept.add(term)
        return kept if len(kept) <= _MOST_WHOLE_SQUARES else set()

    def _times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        if len(a) == len(b) == 1:  # by far the commonest case
            ((one, x),), ((other, y),) = a.items(), b.items()
            if len(one) + len(other) <= _MOST_DEGREE:
                return {tuple(sorted(one + other)): x * y}
        total = degree(a) + degree(b)
        most = _MOST_QUADRATIC_TERMS if total <= 2 else _MOST_HIGHER_TERMS
        if total > _MOST_DEGREE or len(a) * len(b) > max(most, len(a), len(b)):
            self.lifted |= total > 2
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
        if not degree(bottom):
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
                scale, halves = self._halves(monomial) if len(monomial) > 2 else (1.0, monomial)
                result[halves] += scale * coefficient
        for below, top in numerators.items():
            for column in below:
                top = self._quotient(top, column)
            for monomial, coefficient in top.items():
                result[monomial] += coefficient
        return result

    def _halves(self, monomial: Monomial) -> tuple[float, Monomial]:
        """Return a scale and two columns whose product is the monomial. A square stays a square."""
        self.lifted = True
        if monomial[::2] == monomial[1::2]:
            parts = monomial[::2], monomial[::2]
        else:
            cut = monomial.index(monomial[-1]) or len(monomial) - 1
            parts = monomial[:cut], monomial[cut:]
        self._halved[monomial] = halves = self._pair(*parts)
        return halves

    def _pair(self, *parts: Monomial) -> tuple[float, Monomial]:
        (first, i), (second, j) = (self._as_column({part: 1.0}) for part in parts)
        return first * second, (min(i, j), max(i, j))

    def link_monomials(self, used: set[Monomial]) -> None:
        """Split each monomial in any other way that meets a product which is there already.

        Only so do r**2 * h = 1 and r * h <= 2 show that r >= 1 / 2.
        """
        known = used | {whole for whole, (_, halves) in self._halved.items() if halves in used}
        for monomial, (scale, halves) in list(self._halved.items()):
            for at, factor in enumerate(monomial if halves in used else ()):
                rest = monomial[:at] + monomial[at + 1 :]
                if rest not in known or factor in monomial[:at] or len(self.links) >= _MOST_LINKS:
                    continue
                weight, other = self._pair(rest, (factor,))
                if other != halves:
                    self.links.append({halves: 1.0, other: -weight / scale})

    def _as_column(self, polynomial: Polynomial) -> tuple[float, int]:
        """Return a scale and a column whose product is the polynomial."""
        return self.added.of_polynomial(self._reduced(polynomial))

    def _quotient(self, top: Polynomial, column: int) -> Polynomial:
        self.lifted = True
        scale, quotient = self.added.of_quotient(self._reduced(top), column)
        return {(quotient,): scale}


def degree(polynomial: Polynomial) -> int:
    return max(map(len, polynomial), default=0)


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
