"""Decide whether products with a binary are better rewritten, or left to a quadratic search.

That search multiplies rows by variables and has the semidefinite bound, so on a quadratic in
binaries its bounds are far better than those of the rewritten model.
Elsewhere it starts from the same envelopes, and HiGHS's cuts and speed win.
"""

from ...core.graph import PIECEWISE
from ...core.model import Model
from ...core.multilinear import binaries
from .terms import Kind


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
    return not (binaries(model) | (model.lower == model.upper))[model.terms.in_nonlinear].all()
