"""Write an objective as a linear part plus terms, each a function of a few linear forms."""

import math
from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array

from ..core.arrays import Floats, Sparse
from ..core.graph import Graph, Node
from ..core.quadratic import MOST_PRODUCTS
from .exact import Number, divides_by_constant, exact_terms, nearest, plus
from .form import ONE, Affine, Form, Pair, Product, as_affine, as_product, linear_part
from .hessian import MOST_INPUTS
from .squares import as_squares
from .term import Source, Term


class Split:
    """sign * root, as constant + linear @ x + the sum of `terms`, no two with the same inputs.

    Coordinate j is x[j] for j < size, and the linear form `forms[j - size]` beyond. A concave
    quadratic part becomes squares of such forms. That rounds, and always so that what stands for
    the root lies under it, to within the sum of slack[i, j] * |x[i] * x[j]|.
    """

    def __init__(self, source: Graph, root: int, sign: float, reach: Floats) -> None:
        """`reach` bounds |x| at every feasible point."""
        self.source, self._sign, self._reach, self.size = source, sign, reach, len(reach)
        self.graph = Graph()
        self.forms: list[dict[int, float]] = []
        self.linear: Floats = np.zeros(self.size)
        self.slack: dict[Pair, float] = {}
        self._directions: dict[tuple[tuple[int, float], ...], int] = {}
        self._lifted: dict[int, int] = {}
        self._parts: dict[tuple[int, ...], list[tuple[float, int]]] = defaultdict(list)
        self._sources: dict[tuple[int, ...], list[Source]] = {}

        constant, terms = exact_terms(source, root, sign)
        self.constant = nearest(constant)
        products: dict[int, Product] = {}
        for node, exact_weight in terms.items():
            weight, (op, args, value, _) = nearest(exact_weight), source[node]
            if op == "var":
                self.linear[int(value)] += weight
            elif (product := as_product(source, node, exact_weight)) is not None:
                products[node] = product
            elif op in ("min", "max") and (pieces := self._all_affine(args)):
                self._add_pieces(weight, node, pieces)
            else:
                self._add(weight, self._lift(node), [(sign * weight, node)])
        self._add_quadratic(products)
        self.terms = [
            Term(self.graph.sum(parts), inputs, self._sources[inputs])
            for inputs, parts in self._parts.items()
        ]

    def form_matrix(self) -> Sparse:
        starts = np.cumsum([0, *map(len, self.forms)])
        columns = np.array([j for form in self.forms for j in form], dtype=np.intp)
        weights = np.array([w for form in self.forms for w in form.values()], dtype=float)
        return csr_array((weights, columns, starts), shape=(len(self.forms), self.size))

    def merge(self, terms: list[Term]) -> Term:
        """Replace some terms by their sum, written over the columns themselves."""
        graph, moved = self.graph, dict[int, int]()
        for index in graph.below(term.node for term in terms):
            op, args, value, weights = graph[index]
            if op == "var" and value >= self.size:
                form = self.forms[int(value) - self.size]
                moved[index] = graph.sum((w, graph.variable(j)) for j, w in form.items())
            else:
                moved[index] = graph.add(Node(op, tuple(moved[a] for a in args), value, weights))
        node = graph.sum((1.0, moved[term.node]) for term in terms)
        sources = [source for term in terms for source in term.sources]
        merged = Term(node, tuple(graph.columns(node)), sources)
        gone = {term.inputs for term in terms}
        self.terms = [*(term for term in self.terms if term.inputs not in gone), merged]
        return merged

    def columns(self, term: Term) -> set[int]:
        size = self.size
        return {j for k in term.inputs for j in ([k] if k < size else self.forms[k - size])}

    def _add(self, weight: float, node: int, sources: list[Source]) -> None:
        if inputs := tuple(self.graph.columns(node)):
            self._parts[inputs].append((weight, node))
            known = self._sources.get(inputs)  # the squares of one quadratic share a long list
            self._sources[inputs] = sources if known is None else known + sources
        else:
            self.constant += weight * self.graph.evaluate([node], [])[0]

    def _add_affine(self, weight: float, constant: Number, linear: Mapping[int, Number]) -> None:
        self.constant += weight * nearest(constant)
        for column, value in linear.items():
            self.linear[column] += weight * nearest(value)

    def _all_affine(self, nodes: tuple[int, ...]) -> list[Affine] | None:
        found = [affine for node in nodes if (affine := as_affine(self.source, node)) is not None]
        return found if len(found) == len(nodes) else None

    def _coordinate(self, linear: Mapping[int, Number]) -> list[tuple[float, int]]:
        """Return a linear form as a multiple of one coordinate, or nothing if it is zero."""
        entries = sorted((j, weight) for j, value in linear.items() if (weight := nearest(value)))
        if len(entries) < 2:
            return [(weight, self.graph.variable(column)) for column, weight in entries]
        column, first = entries[0]
        direction = tuple((j, weight / first) for j, weight in entries)
        index = self._directions.setdefault(direction, len(self.forms))
        if index == len(self.forms):
            self.forms.append({j: weight if first > 0 else -weight for j, weight in entries})
        return [(first / self.forms[index][column], self.graph.variable(self.size + index))]

    def _lift_affine(self, affine: Affine) -> int:
        return self.graph.sum(self._coordinate(linear_part(affine)), nearest(affine.get(ONE, 0.0)))

    def _lift(self, root: int) -> int:
        """Return a nonlinear node over the coordinates."""
        source, lifted = self.source, self._lifted
        for index in source.below([root]):
            op, args, value, _ = source[index]
            is_linear = op in ("var", "const", "sum") or divides_by_constant(source, index)
            if index not in lifted and not is_linear:
                lifted[index] = self.graph.add(Node(op, tuple(map(self._lift_sum, args)), value))
        return lifted[root]

    def _lift_sum(self, node: int) -> int:
        source = self.source
        if source[node].op == "var":
            return self.graph.add(source[node])
        constant, terms = source.terms(node)
        linear = {int(source[t].value): w for t, w in terms.items() if source[t].op == "var"}
        others = [term for term in terms if source[term].op != "var"]
        parts = [(terms[term], self._lifted[term]) for term in others]
        if others and not linear.keys().isdisjoint(source.columns(*others)):
            # A new form would hide that these are the same variables.
            parts += [(weight, self.graph.variable(j)) for j, weight in linear.items()]
        else:
            parts += self._coordinate(linear)
        return self.graph.sum(parts, constant)

    def _add_pieces(self, weight: float, node: int, pieces: list[Affine]) -> None:
        """Use min(a, b, c) = a + min(0, b - a, c - a), which needs one form less."""
        first = min(pieces, key=lambda piece: len(linear_part(piece)))
        differences = []
        for piece in pieces:
            difference = {j: plus(piece.get(j, 0.0), -first.get(j, 0.0)) for j in piece | first}
            differences.append(self._lift_affine(difference))
        self._add_affine(weight, first.get(ONE, 0.0), linear_part(first))
        least = self.graph.apply(self.source[node].op, *differences)
        self._add(weight, least, [(self._sign * weight, node)])

    def _add_quadratic(self, products: dict[int, Product]) -> None:
        """Keep concave squares as written if they are few; else take the quadratic as a whole."""
        if _are_few_squares(list(products.values())):
            for node, (exact_weight, base, _) in products.items():
                weight, square = nearest(exact_weight), self.graph.power(self._lift_affine(base), 2)
                self._add(weight, square, [(self._sign * weight, node)])
            return
        entries = sum(len(left) * len(right) for _, left, right in products.values())
        width = len({j for _, left, right in products.values() for j in (*left, *right)})
        if min(entries, width**2) > MOST_PRODUCTS:  # too many to multiply out: each stands alone
            for node, (exact_weight, _, _) in products.items():
                weight = nearest(exact_weight)
                self._add(weight, self._lift(node), [(self._sign * weight, node)])
            return
        sources = defaultdict(list)  # under the first column of each product
        for node, (exact_weight, left, _) in products.items():
            first = min(linear_part(left), default=ONE)
            sources[first].append((self._sign * nearest(exact_weight), node))
        whole = Form.of(list(products.values()))
        self._add_affine(1.0, *whole.affine_part())
        for block in whole.curved_part().blocks():
            self._add_block(block, [part for j in block.columns.tolist() for part in sources[j]])

    def _add_block(self, block: Form, sources: list[Source]) -> None:
        graph = self.graph
        if len(block.columns) == 1:
            weight = float(block.weights[0])
            if error := float(block.errors[0]):
                weight = math.nextafter(weight - self._sign * error, -self._sign * math.inf)
            self._add(weight, graph.power(graph.variable(int(block.columns[0])), 2), sources)
        elif (squares := as_squares(-block, self._reach, over=self._sign > 0)) is not None:
            self.slack.update(squares.slack_by_pair())
            for weight, form in squares.each():
                self._add(-weight, graph.power(graph.sum(self._coordinate(form)), 2), sources)
        else:
            self._add_products(block, sources)

    def _add_products(self, block: Form, sources: list[Source]) -> None:
        """Add a block that is not concave, though it may be so together with other terms."""
        if len(block.columns) <= MOST_INPUTS:  # a larger one is never tried with others
            block = block.sharpened()
        graph, parts = self.graph, []
        arrays = block.left, block.right, block.weights, block.errors
        for i, j, weight, error in zip(*(array.tolist() for array in arrays), strict=True):
            parts.append((weight, graph.multiply(graph.variable(i), graph.variable(j))))
            if error:
                self.slack[i, j] = error
        self._add(1.0, graph.sum(parts), sources)


def _are_few_squares(products: list[Product]) -> bool:
    """Return whether all are squares: each of one variable, or concave and no more than those."""
    if any(left is not right for _, left, right in products):
        return False
    wide = [linear for _, base, _ in products if len(linear := linear_part(base)) > 1]
    if not wide or all(weight > 0 for weight, _, _ in products):  # the second is not concave at all
        return True
    return all(weight < 0 for weight, _, _ in products) and len(wide) <= len(set().union(*wide))
