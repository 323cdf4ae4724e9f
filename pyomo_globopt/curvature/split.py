"""Write an objective as a linear part plus terms, each a function of a few linear forms."""

from collections import defaultdict

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..core.arrays import Floats, Sparse
from ..core.graph import Graph, Node
from ..core.quadratic import Quadratic
from .rules import eigen_squares, symmetric_matrix
from .term import Term


class Split:
    """sign * root = constant + linear @ x + the sum of `terms`, no two with the same inputs.

    Coordinate j is x[j] for j < size, and the linear form `forms[j - size]` beyond. A concave
    quadratic part becomes squares of such forms.
    """

    def __init__(self, source: Graph, root: int, sign: float, size: int) -> None:
        self.source, self._sign, self.size = source, sign, size
        self.graph = Graph()
        self.forms: list[dict[int, float]] = []
        self.linear: Floats = np.zeros(size)
        self.constant = 0.0
        self._directions: dict[tuple[tuple[int, float], ...], int] = {}
        self._lifted: dict[int, int] = {}
        self._affine: dict[int, Quadratic | None] = {}
        self._parts: dict[tuple[int, ...], list[tuple[float, int]]] = defaultdict(list)
        self._sources: dict[tuple[int, ...], list[tuple[float, int]]] = {}

        constant, terms = source.terms(root)
        self.constant += sign * constant
        products = []
        for node, share in terms.items():
            weight, (op, args, value, _) = sign * share, source[node]
            if op == "var":
                self.linear[int(value)] += weight
            elif (op == "mul" or (op, value) == ("pow", 2)) and all(map(self._as_affine, args)):
                products.append((weight, node))
            elif op in ("min", "max") and all(map(self._as_affine, args)):
                self._add_pieces(weight, node)
            else:
                self._add(weight, self._lift(node), [(share, node)])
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

    def _add(self, weight: float, node: int, sources: list[tuple[float, int]]) -> None:
        if inputs := tuple(self.graph.columns(node)):
            self._parts[inputs].append((weight, node))
            known = self._sources.get(inputs)  # the squares of one quadratic share a long list
            self._sources[inputs] = sources if known is None else known + sources
        else:
            self.constant += weight * self.graph.evaluate([node], [])[0]

    def _add_affine(self, weight: float, affine: Quadratic) -> None:
        self.constant += weight * affine.constant
        for column, value in affine.linear.items():
            self.linear[column] += weight * value

    def _as_affine(self, node: int) -> Quadratic | None:
        if node not in self._affine:
            constant, terms = self.source.terms(node)
            nodes = self.source.nodes
            linear = {int(nodes[t].value): w for t, w in terms.items() if nodes[t].op == "var"}
            self._affine[node] = Quadratic(constant, linear) if len(linear) == len(terms) else None
        return self._affine[node]

    def _factors(self, node: int) -> list[Quadratic]:
        return [f for arg in self.source[node].args if (f := self._as_affine(arg)) is not None]

    def _coordinate(self, linear: dict[int, float]) -> list[tuple[float, int]]:
        """Return a linear form as a multiple of one coordinate, or nothing if it is zero."""
        entries = sorted(entry for entry in linear.items() if entry[1])
        if len(entries) < 2:
            return [(weight, self.graph.variable(column)) for column, weight in entries]
        column, first = entries[0]
        direction = tuple((j, weight / first) for j, weight in entries)
        index = self._directions.setdefault(direction, len(self.forms))
        if index == len(self.forms):
            self.forms.append({j: weight if first > 0 else -weight for j, weight in entries})
        return [(first / self.forms[index][column], self.graph.variable(self.size + index))]

    def _lift_affine(self, affine: Quadratic) -> int:
        return self.graph.sum(self._coordinate(affine.linear), affine.constant)

    def _lift(self, root: int) -> int:
        """Return a nonlinear node over the coordinates."""
        source, lifted = self.source, self._lifted
        for index in source.below([root]):
            op, args, value, _ = source[index]
            by_constant = op == "div" and source[args[1]].op == "const" and source[args[1]].value
            if index not in lifted and op not in ("var", "const", "sum") and not by_constant:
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

    def _add_pieces(self, weight: float, node: int) -> None:
        """Use min(a, b, c) = a + min(0, b - a, c - a), which needs one form less."""
        pieces = self._factors(node)
        first = min(pieces, key=lambda piece: len(piece.linear))
        differences = []
        for piece in pieces:
            difference = Quadratic(piece.constant, dict(piece.linear))
            difference.add(first, -1.0)
            differences.append(self._lift_affine(difference))
        self._add_affine(weight, first)
        least = self.graph.apply(self.source[node].op, *differences)
        self._add(weight, least, [(self._sign * weight, node)])

    def _add_quadratic(self, products: list[tuple[float, int]]) -> None:
        """Keep concave squares as written if they are few; else take the quadratic as a whole."""
        bases = [self._factors(node) for _, node in products]
        wide = [base[0].linear for base in bases if len(base[0].linear) > 1]
        squares = all(
            len(base) == 1 and (weight < 0 or not wide)
            for (weight, _), base in zip(products, bases, strict=True)
        )
        if squares and len(wide) <= len(set().union(*wide)):
            for (weight, node), (affine,) in zip(products, bases, strict=True):
                square = self.graph.power(self._lift_affine(affine), 2)
                self._add(weight, square, [(self._sign * weight, node)])
            return
        whole, written = Quadratic(), defaultdict(list)
        for (weight, node), base in zip(products, bases, strict=True):
            whole.add(base[0].times(base[-1]), weight)
            written[min(base[0].linear, default=-1)].append((self._sign * weight, node))
        self._add_affine(1.0, whole)
        for block in _blocks(whole.without_zeros().products):
            columns, matrix = symmetric_matrix(block)
            self._add_block(columns, matrix, [part for j in columns for part in written[j]])

    def _add_block(
        self, columns: list[int], matrix: Floats, sources: list[tuple[float, int]]
    ) -> None:
        graph = self.graph
        weights, directions = eigen_squares(matrix)
        if len(columns) > 1 and (weights < 0).all():
            for weight, direction in zip(weights.tolist(), directions, strict=True):
                length = float(np.linalg.norm(direction))
                form = dict(zip(columns, (direction / length).tolist(), strict=True))
                square = graph.power(graph.sum(self._coordinate(form)), 2)
                self._add(weight * length**2, square, sources)
            return
        x = [graph.variable(j) for j in columns]
        entries = zip(*np.nonzero(np.triu(matrix)), strict=True)
        parts = [(matrix[i, j] * (1 + (i != j)), graph.multiply(x[i], x[j])) for i, j in entries]
        self._add(1.0, graph.sum(parts), sources)


def _blocks(products: dict[tuple[int, int], float]) -> list[dict[tuple[int, int], float]]:
    """Group products so that no two groups share a variable."""
    if not products:
        return []
    left, right = np.array(list(products)).T
    size = int(right.max()) + 1
    links = csr_array((np.ones(len(left)), (left, right)), shape=(size, size))
    labels = connected_components(links, directed=False)[1][left]
    blocks: dict[int, dict[tuple[int, int], float]] = defaultdict(dict)
    for label, (pair, weight) in zip(labels.tolist(), products.items(), strict=True):
        blocks[label][pair] = weight
    return list(blocks.values())
