"""Find a concave objective on linear rows."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ...core.arrays import Sparse
from ...core.describe import describe
from ...core.errors import Mismatch
from ...core.graph import Graph
from ...core.model import Model
from ...core.names import counted
from ...curvature.concavity import Concavity
from ...curvature.equations import along_the_equations
from ...curvature.rules import shape
from ...curvature.term import Term
from .curves import Curves
from .problem import ConcaveProblem
from .surfaces import Choice, Norm, Surface


@dataclass
class ConcaveModel:
    """A model whose objective is concave, once `proof.finish` has had its say."""

    proof: Concavity

    def describe(self) -> str:
        model, split = self.proof.model, self.proof.split
        inputs = {k for term in split.terms for k in term.inputs}
        forms = sum(k >= split.size for k in inputs)
        of = []
        if len(inputs) > forms or not forms:
            of.append(counted(len(inputs) - forms, "variable"))
        if forms:
            of.append(counted(forms, "linear form"))
        terms = counted(len(split.terms), "convex term" if model.maximize else "concave term")
        return f"{terms} of {' and '.join(of)}, on a polyhedron with {model.describe()}"

    def problem(self) -> ConcaveProblem:
        proof = self.proof
        model, split = proof.model, proof.split
        first_selector = len(proof.lower)
        surfaces, last_pieces = list[Surface](), list[int]()
        for term in split.terms:
            if len(term.inputs) > 1:
                choice = _as_choice(split.graph, term, first_selector + len(last_pieces))
                surfaces.append(choice or _as_norm(proof, term) or Surface(split.graph, term))
                if choice is not None:
                    last_pieces.append(len(choice.slopes) - 1)
        forms, selectors = np.zeros(len(split.forms)), np.zeros(len(last_pieces))
        return ConcaveProblem(
            model,
            split.graph,
            split.constant - proof.margin,
            np.concatenate([split.linear, forms, selectors]),
            Curves(split.graph, [term for term in split.terms if len(term.inputs) == 1]),
            surfaces,
            proof.forms,
            _with_form_rows(model.matrix, proof.forms, first_selector + len(selectors)),
            np.append(model.row_lower, forms),
            np.append(model.row_upper, forms),
            np.append(proof.lower, selectors),
            np.append(proof.upper, last_pieces),
            np.concatenate([model.integer, forms > 0, selectors == 0]),
            np.append(proof.wide_lower, selectors),
            np.append(proof.wide_upper, last_pieces),
        )


def find_concave(model: Model) -> ConcaveModel:
    """Return the structure, or raise `Mismatch` for the first row or term that rules it out."""
    if model.row_nodes:
        row, node = next(iter(model.row_nodes.items()))
        terms = [t for t in model.graph.terms(node)[1] if model.graph[t].op != "var"]
        term = describe(model.graph, next(iter(terms), node), model.names)
        raise Mismatch(f"row {model.names.row(row)} is not linear: it has the term {term}")
    if model.objective_node is None:
        raise Mismatch(f"{model.names.objective} is linear, so there is no concave term")
    try:
        return ConcaveModel(Concavity(model))
    except Mismatch:
        if (restricted := along_the_equations(model)) is None:
            raise
    node, slack = restricted
    return ConcaveModel(Concavity(model, node=node, slack=slack))


def _as_choice(graph: Graph, term: Term, selector: int) -> Choice | None:
    """Return the term as the least of affine pieces, if it is that."""
    constant, parts = graph.terms(term.node)
    if len(parts) != 1:
        return None
    ((node, weight),) = parts.items()
    if graph[node].op not in ("min", "max"):
        return None
    pieces = [graph.terms(arg) for arg in graph[node].args]
    slopes = np.zeros((len(pieces), len(term.inputs)))
    for row, (_, inputs) in zip(slopes, pieces, strict=True):
        for variable, slope in inputs.items():
            if graph[variable].op != "var":
                return None
            row[term.inputs.index(int(graph[variable].value))] = weight * slope
    intercepts = constant + weight * np.array([shift for shift, _ in pieces])
    return Choice(graph, term, slopes, intercepts, selector)


def _as_norm(proof: Concavity, term: Term) -> Norm | None:
    """Return the term as minus a root or logarithm of a sum of convex curves, if it is that."""
    graph = proof.split.graph
    shift, outer = graph.terms(term.node)
    if shift or len(outer) != 1:
        return None
    ((node, weight),) = outer.items()
    exponent = {"sqrt": 0.5, "log": 0.0, "pow": graph[node].value}.get(graph[node].op, -1.0)
    if weight > 0 or not 0 <= exponent < 1:
        return None
    constant, inner = graph.terms(graph[node].args[0])
    groups = defaultdict(list)
    for part, share in inner.items():
        groups[tuple(graph.columns(part))].append((-share, part))
    parts = [Term(graph.sum(group), inputs, term.sources) for inputs, group in groups.items()]
    if all(
        len(part.inputs) == 1 and shape(graph, part.node, proof.lower, proof.upper).concave
        for part in parts
    ):
        return Norm(graph, term, weight, exponent, constant, Curves(graph, parts))
    return None


def _with_form_rows(matrix: Sparse, forms: Sparse, width: int) -> Sparse:
    """Append the rows forms @ x - t = 0; scipy's stacking would cost a tenth of a small solve."""
    count, size = forms.shape
    ends = forms.indptr[1:]
    data = np.append(matrix.data, np.insert(forms.data, ends, -1.0))
    indices = np.append(matrix.indices, np.insert(forms.indices, ends, size + np.arange(count)))
    starts = np.append(matrix.indptr, matrix.nnz + ends + np.arange(1, count + 1))
    return csr_array((data, indices, starts), shape=(matrix.shape[0] + count, width))
