"""The decomposed relaxation (the PBAR of Chagoya-Guzman, III.4.4).

Write the objective as the sum of h(y) * c_h(x), where each h is 1 or the slack of a constraint
on y, and each c_h is affine. As no h is negative, each c_h may be replaced by its least value
xi_h over x's polytope, and one more LP minimises the sum of xi_h * h(y). The PBAR takes for h the
distances of the variables from their bounds. It equals the tensor LP without the products of
y's rows.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Sparse
from ...core.run import Run
from ...core.tolerances import EPS
from . import narration
from .block import check_limits
from .descent import Descent
from .interfaces import Best, Estimate
from .polytope import Polytope
from .problem import with_one


@dataclass
class Terms:
    """Row k of `slacks` is an h, on (y, 1). Row k of `costs` is its c_h, on (x, 1)."""

    slacks: Sparse
    costs: Sparse


def shifted_terms(cost: Sparse, face: Polytope) -> Terms:
    """Write (x, 1) @ cost @ (y, 1) in y - lower and 1. A fixed variable joins the constant."""
    moving = sparse.diags_array(np.append(face.lower < face.upper, 0.0))
    size = face.size
    last = sparse.csr_array(([1.0], ([0], [size])), shape=(1, size + 1))
    slacks = (
        sparse.eye_array(size + 1) - sparse.csr_array(np.append(face.lower, 0.0)[:, None]) @ last
    )
    constant = last.T @ sparse.csr_array((cost @ with_one(face.lower))[None, :])
    return Terms(slacks.tocsr(), (moving @ sparse.csr_array(cost).T + constant).tocsr())


def evaluate(descent: Descent, terms: Terms, face: Polytope, run: Run) -> tuple[Estimate, Floats]:
    """Solve one LP on x for each term and a last one on y. Return the estimate and each xi."""
    costs, slacks = terms.costs, terms.slacks
    xi, x = np.zeros(costs.shape[0]), None
    for k in np.flatnonzero(np.diff(costs.indptr)):
        check_limits(run)
        cost, span = np.zeros(costs.shape[1]), slice(*costs.indptr[k : k + 2])
        cost[costs.indices[span]] = costs.data[span]
        found = descent.x.minimise(cost[:-1], run)
        xi[k], x = found.bound + cost[-1], found.x
        if xi[k] == -math.inf:
            return Estimate(-math.inf), xi
    slope = slacks.T @ xi
    master = descent.y.minimise(slope[:-1], run, face)
    reach = with_one(np.maximum(np.abs(face.lower), np.abs(face.upper)))
    rounding = (len(xi) + 8) * EPS * float(np.abs(xi) @ (abs(slacks) @ reach))
    estimate = Estimate(master.bound + slope[-1] - rounding, x, master.x)
    if master.x is not None:
        # A product is underestimated most where its coefficient varies most.
        estimate.error = (
            descent.x.widths() @ abs(descent.problem.products) * (face.upper - face.lower)
        )
    return estimate, xi


class Decomposed:
    name = "decomposed"

    def __init__(self, descent: Descent) -> None:
        self.descent = descent

    def estimate(self, face: Polytope, best: Best, run: Run, root: bool) -> Estimate:
        terms = shifted_terms(self.descent.problem.cost, face)
        found, xi = evaluate(self.descent, terms, face, run)
        if root:
            narration.decomposed(self.descent, xi, found, run)
        return found
