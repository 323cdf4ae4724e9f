"""Decide whether products with a binary are better rewritten, or left to a quadratic search.

That search multiplies rows by variables and has the semidefinite bound, so on a quadratic in
binaries with rows, or a dense one, its bounds are far better than those of the rewritten model.
Elsewhere it starts from the same envelopes, and HiGHS's cuts and speed win.
"""

import numpy as np

from ...core.graph import PIECEWISE
from ...core.model import Model
from ...core.multilinear import binaries
from ...core.quadratic import NotQuadratic, expand
from .terms import Kind

_SPARSE = 4.0  # products for each variable that has one: a grid has 2, and a cubic lattice 3


def products_pay(model: Model, kinds: dict[int, Kind]) -> bool:
    """`kinds` has all nodes of the model's rows and objective."""
    if Kind.OTHER in kinds.values():  # a search remains, and it has the same envelopes
        return False
    graph, degrees = model.graph, dict[int, float]()
    for index in kinds:
        op, args, value, _ = graph[index]
        inner = [degrees[arg] for arg in args]
        degrees[index] = sum(inner) if op == "mul" else max(inner, default=op == "var")
        if op == "pow":
            degrees[index] *= value
        if op in PIECEWISE or degrees[index] > 2:
            return True
    terms = [graph[term] for each in model.terms.nonlinear.values() for term in each]
    if all(term.op == "pow" and graph[term.args[0]].op == "var" for term in terms):
        return True
    if not (binaries(model) | (model.lower == model.upper))[model.terms.in_nonlinear].all():
        return True
    if model.row_count or model.objective_node is None:
        return False
    try:
        pairs = [(i, j) for i, j in expand(graph, model.objective_node).products if i != j]
    except NotQuadratic:
        return False
    return len(pairs) <= _SPARSE * len(np.unique(pairs))
