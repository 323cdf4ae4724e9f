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
    if any(model.graph[node].op in PIECEWISE for node in kinds):
        return True
    try:
        products = {pair for n in model.nodes.values() for pair in expand(model.graph, n).products}
    except NotQuadratic:
        return True
    pairs = np.array([(i, j) for i, j in products if i != j], np.intp).reshape(-1, 2)
    if not len(pairs) or not binaries(model)[pairs].all():
        return True
    return not model.row_count and len(pairs) <= _SPARSE * len(np.unique(pairs))
