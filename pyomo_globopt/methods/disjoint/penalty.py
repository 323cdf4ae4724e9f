"""The penalty method (Chagoya-Guzman, III.4.3): a rising sequence of decomposed bounds.

The PBAR leaves out the products of y's constraints. Penalties on those change how the objective
is written as a sum of h(y) * c_h(x), but not the objective, so each choice gives a valid bound
g(u) through the same small LPs, and the best choice gives the tensor bound. The thesis finds
better penalties by a heuristic that needs a cube; here `TensorSplitting` proposes them.
"""

import math

import numpy as np
from scipy import sparse

from ...core.run import Run
from ...semidefinite.affine import Affine, multiplied_out, sum_error
from ...semidefinite.reduced_space import ReducedSpace
from ...semidefinite.region import Region
from . import narration
from .decomposed import Terms, evaluate, shifted_terms
from .descent import Descent
from .interfaces import Best, Estimate
from .polytope import Polytope
from .splitting import TensorSplitting
from .tensor import MOST_ENTRIES, TooLarge

_FIRST_STEPS = 20  # of the splitting method before the first trial; each trial takes twice as many
_ROOT_TRIALS = 9  # about 10,000 steps in all, as the root's bound is the one that is shown
_NODE_TRIALS = 4  # after these, branching gains more than further steps


class Penalty:
    name = "penalty"

    def __init__(self, descent: Descent) -> None:
        blocks = descent.problem.x, descent.problem.y
        slacks = max(2 * (block.size + block.row_count) for block in blocks)
        if slacks**2 > 4 * MOST_ENTRIES:
            raise TooLarge(f"the penalties would fill tables of {slacks:,} rows")
        self.descent = descent
        self.cost = descent.problem.cost.toarray()
        self.x = Region(*descent.x.polytope.arrays()[:3]).reduced_space(
            descent.x.lower, descent.x.upper
        )

    def estimate(self, face: Polytope, best: Best, run: Run, root: bool) -> Estimate:
        descent = self.descent
        found, xi = evaluate(descent, shifted_terms(self.cost, face), face, run)
        if root:
            narration.decomposed(descent, xi, found, run)
        y = Region(*face.arrays()[:3]).reduced_space(face.lower, face.upper)
        if self.x is None or y is None or found.bound == math.inf:
            return found
        splitting, rises = TensorSplitting(self.cost, self.x, y), [found.bound]
        for trial in range(_ROOT_TRIALS if root else _NODE_TRIALS):
            if found.y is not None:
                descent.descend(found.y, best, run)
            if found.bound >= best.cutoff or run.stop() is not None:
                break
            splitting.iterate(_FIRST_STEPS << trial, run)
            candidate, _ = evaluate(descent, self._terms(splitting, self.x, y, face), face, run)
            if candidate.bound > found.bound:
                found = candidate
                rises.append(found.bound)
            found.error = splitting.solution().errors[descent.problem.x.size :]
        found.iterations = len(rises) - 1
        if root:
            narration.penalties(rises, run)
        return found

    def _terms(
        self, splitting: TensorSplitting, x: ReducedSpace, y: ReducedSpace, face: Polytope
    ) -> Terms:
        """Give each slack of y the cost that the multipliers suggest, and the PBAR what is left."""
        slacks = y.slacks.after(y.coordinates).widened()
        costs = splitting.multipliers().T @ x.slacks.matrix @ x.coordinates.matrix
        x_size, y_size = x.coordinates.extent, y.coordinates.extent
        terms = x_size @ (np.abs(self.cost) @ y_size + np.abs(costs.T) @ (np.abs(slacks) @ y_size))
        # Projecting y on its equations changes no point of the face, and keeps them out of `left`.
        same_x, same_y = Affine.exact(np.eye(len(x_size)), x_size), y.variables.after(y.coordinates)
        left, error = multiplied_out(same_x, self.cost - costs.T @ slacks, same_y)
        left[-1, -1] -= error + sum_error(len(slacks)) * terms
        rest = shifted_terms(left, face)
        return Terms(
            sparse.vstack([sparse.csr_array(slacks), rest.slacks], format="csr"),
            sparse.vstack([sparse.csr_array(costs), rest.costs], format="csr"),
        )
