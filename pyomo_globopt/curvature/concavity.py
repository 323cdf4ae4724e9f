"""Prove an objective concave or convex where the bounds and linear rows allow, or say why not.

Each term is tried with ever more knowledge of its arguments: none, the bounds that propagation
gives, then their exact ranges by LPs. A term that fails alone is tried with its neighbours.
"""

import itertools
import math

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..core.errors import Mismatch
from ..core.model import Model
from ..core.outcome import Status
from ..core.run import Run
from ..lp.ranges import form_bounds, form_ranges, propagated, region
from .hessian import MOST_INPUTS, concave_by_hessian
from .rules import as_quadratic, eigen_squares, shape, symmetric_matrix
from .split import Split
from .term import Term

# What a proof without a run may spend: it must stay cheap, and no clock stops it.
_QUICK_TERMS = 500
_QUICK_RANGES = 4
_QUICK_NONZEROS = 5000
_MOST_EIGENVALUES = 1000


class Concavity:
    """The proof that sign * objective is concave, over the coordinates of `split`.

    `lower` and `upper` hold every feasible point. The terms are concave, where they are defined,
    between `wide_lower` and `wide_upper`. Without a run, terms beyond a little work stay in
    `doubtful`, until `finish`. `status` is set if the rows proved infeasible or a limit was hit.
    """

    def __init__(
        self, model: Model, sign: float = 1.0, run: Run | None = None, node: int | None = None
    ) -> None:
        """`node` stands in for the objective, which it must equal at every feasible point."""
        node = model.objective_as_node() if node is None else node
        self.model, self.sign = model, sign
        self.split = split = Split(model.graph, node, sign, model.column_count)
        self.forms = split.form_matrix()
        size = model.column_count + len(split.forms)
        self.wide_lower, self.wide_upper = np.full(size, -math.inf), np.full(size, math.inf)
        self._nothing = self.wide_lower.copy(), self.wide_upper.copy()
        self.status: Status | None = None
        self._blamed: dict[tuple[int, ...], Term] = {}  # the term that caused a merger
        self._ranged: set[int] = set()

        if (bounds := propagated(model)) is None:
            self.status, bounds = Status.INFEASIBLE, (model.lower, model.upper)
        least, most = form_bounds(self.forms, *bounds)
        self.lower, self.upper = np.append(bounds[0], least), np.append(bounds[1], most)
        self.doubtful = split.terms[::-1]
        self.finish(run)

    def finish(self, run: Run | None) -> None:
        """Settle the doubtful terms, or raise `Mismatch` for one that fails."""
        for step in itertools.count():
            if not self.doubtful or (run is None and step == _QUICK_TERMS):
                return
            if run is not None:
                run.heartbeat()
                self.status = self.status or run.stop()
            if self.status is not None:
                return
            term = self.doubtful[-1]
            if not self._holds(term):
                if not self._find_ranges(term, run):
                    return
                if not self._holds(term):
                    self._try_with_neighbours(term)
                    continue
            self.doubtful.pop()

    def _holds(self, term: Term) -> bool:
        if self._is_large_and_curves_up(term):
            return False
        no_lower, no_upper = self._nothing
        for lower, upper in (self._nothing, (self.lower, no_upper), (self.lower, self.upper)):
            if shape(self.split.graph, term.node, lower, upper).concave:
                if lower is not no_lower:
                    self._narrow(term, lower, upper)
                return True
        if not concave_by_hessian(self.split.graph, term, self.lower, self.upper):
            return False
        self._narrow(term, self.lower, self.upper)
        return True

    def _is_large_and_curves_up(self, term: Term) -> bool:
        """Refute a large quadratic by its eigenvalues: the rules take seconds to give up on one."""
        if not MOST_INPUTS < len(term.inputs) <= _MOST_EIGENVALUES:
            return False
        quadratic = as_quadratic(self.split.graph, term.node)
        varies = (self.lower < self.upper).tolist()
        pairs = quadratic.products.items() if quadratic else ()
        products = {(i, j): value for (i, j), value in pairs if varies[i] and varies[j]}
        return bool(products) and bool((eigen_squares(symmetric_matrix(products)[1])[0] > 0).any())

    def _narrow(self, term: Term, lower: Floats, upper: Floats) -> None:
        for k in term.inputs:
            self.wide_lower[k] = max(self.wide_lower[k], lower[k])
            self.wide_upper[k] = min(self.wide_upper[k], upper[k])

    def _find_ranges(self, term: Term, run: Run | None) -> bool:
        """Give the term's inputs their exact ranges where that may help; False puts it off."""
        model, size = self.model, self.model.column_count
        wanted = [k for k in term.inputs if k not in self._ranged]
        if not wanted or not model.matrix.nnz or as_quadratic(self.split.graph, term.node):
            return True
        costly = len(self._ranged) + len(wanted) > _QUICK_RANGES
        if run is None and (costly or model.matrix.nnz > _QUICK_NONZEROS):
            return False
        coordinates = sparse.vstack([sparse.eye_array(size), self.forms], format="csr")[wanted]
        lp = region(model, self.lower[:size], self.upper[:size])
        found = form_ranges(lp, coordinates, run or Run(), self.lower[wanted], self.upper[wanted])
        if found.status is not Status.OPTIMAL:
            self.status = found.status
            return False
        self.lower[wanted], self.upper[wanted] = found.lower, found.upper
        self._ranged.update(wanted)
        return True

    def _try_with_neighbours(self, term: Term) -> None:
        split = self.split
        columns = split.columns(term)
        group = [other for other in split.terms if not columns.isdisjoint(split.columns(other))]
        if len(group) > 1 and len(set().union(*map(split.columns, group))) <= MOST_INPUTS:
            gone = {other.inputs for other in group}
            self.doubtful = [other for other in self.doubtful if other.inputs not in gone]
            merged = split.merge(group)
            self._blamed.setdefault(merged.inputs, self._blamed.get(term.inputs, term))
            self.doubtful.append(merged)
            return
        wanted = "concave" if (self.sign > 0) != self.model.maximize else "convex"
        raise Mismatch(
            f"the term {self._blamed.get(term.inputs, term).written(self.model)} of "
            f"{self.model.names.objective} cannot be proved {wanted} within the rows and bounds"
        )


def require_convex(model: Model, run: Run | None = None) -> Status | None:
    """Raise `Mismatch` unless the objective is convex where it is defined and the rows allow.

    Without a run only a little work is done, and the terms beyond it pass. Return
    INFEASIBLE or a limit if that ended the proof.
    """
    return Concavity(model, -1.0, run).status
