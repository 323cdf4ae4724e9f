"""Prove an objective concave or convex where the bounds and linear rows allow, or say why not.

Each term is tried with ever more knowledge of its arguments: none, the bounds that propagation
gives, then their exact ranges by LPs. A term that fails alone is tried with its neighbours.
What rounding leaves unproved adds up to a margin, which must come off every bound.
"""

import itertools
import math
from collections.abc import Iterable, Mapping

import numpy as np
from scipy import sparse

from ..core.arrays import Floats
from ..core.errors import Mismatch
from ..core.model import Model
from ..core.outcome import Status
from ..core.run import Run
from ..tightening.optimisation import form_ranges, region
from ..tightening.propagation import form_bounds, propagated
from .form import Pair, as_products, second_degree
from .hessian import MOST_INPUTS, margin_by_hessian
from .ranges import ExactRanges
from .refutation import plainly_not_concave
from .rules import margin_by_degrees, shape
from .split import Split
from .squares import NEGLIGIBLE, curvature_of
from .term import Term

# What a proof without a run may spend: it must stay cheap, and no clock stops it.
_QUICK_TERMS = 500
_QUICK_RANGES = 4
_QUICK_NONZEROS = 5000


class Concavity:
    """The proof that sign * objective is concave, over the coordinates of `split`.

    `lower` and `upper` hold every feasible point. The terms are concave, where they are defined,
    between `wide_lower` and `wide_upper`. Without a run, terms beyond a little work stay in
    `doubtful`, until `finish`. `status` is set if the rows proved infeasible or a limit was hit.
    A bound from chords or tangents of the terms holds for the objective once `margin` is off it.
    """

    def __init__(
        self,
        model: Model,
        sign: float = 1.0,
        run: Run | None = None,
        node: int | None = None,
        slack: Mapping[Pair, float] | None = None,
    ) -> None:
        """`node` may stand in for the objective: under it where the rows hold, but for `slack`."""
        node = model.objective_as_node() if node is None else node
        self.model, self.sign = model, sign
        self.status: Status | None = None
        if (bounds := propagated(model)) is None:
            self.status, bounds = Status.INFEASIBLE, (model.lower, model.upper)
        elif (term := plainly_not_concave(model.graph, node, sign)) is not None:
            raise self._refusal(term)
        self.split = split = Split(model.graph, node, sign, np.maximum(-bounds[0], bounds[1]))
        self.forms = split.form_matrix()
        self._slack = [*split.slack.items(), *(slack or {}).items()]
        self._margin_of_terms = 0.0
        size = model.column_count + len(split.forms)
        self.wide_lower, self.wide_upper = np.full(size, -math.inf), np.full(size, math.inf)
        self._nothing = self.wide_lower.copy(), self.wide_upper.copy()
        self._blamed: dict[tuple[int, ...], Term] = {}  # the term that caused a merger
        self._exact_ranges = ExactRanges(model)
        self._ranged: set[int] = set()  # by LPs

        least, most = form_bounds(self.forms, *bounds)
        self.lower, self.upper = np.append(bounds[0], least), np.append(bounds[1], most)
        self.doubtful = split.terms[::-1]
        self.finish(run)

    @property
    def margin(self) -> float:
        reach = np.maximum(-self.lower, self.upper).tolist()
        of_products = (
            slack * reach[i] * reach[j] for (i, j), slack in self._slack if reach[i] and reach[j]
        )
        return self._margin_of_terms + sum(of_products)

    def finish(self, run: Run | None) -> None:
        """Settle the doubtful terms and the margin, or raise `Mismatch` for a term that fails."""
        for step in itertools.count():
            if run is None and step == _QUICK_TERMS:
                return
            if run is not None and self.doubtful:
                run.heartbeat()
                self.status = self.status or run.stop()
            if self.status is not None:
                return
            if not self.doubtful:
                self._settle_margin(run)
                return
            term = self.doubtful[-1]
            if not self._holds(term):
                is_quadratic = as_products(self.split.graph, term.node) is not None
                if not is_quadratic and not self._find_ranges(term.inputs, run):
                    return
                if is_quadratic or not self._holds(term):
                    self._try_with_neighbours(term)
                    continue
            self.doubtful.pop()

    def _holds(self, term: Term) -> bool:
        graph, (no_lower, no_upper) = self.split.graph, self._nothing
        if len(term.inputs) > MOST_INPUTS and (products := as_products(graph, term.node)):
            return curvature_of(second_degree(products))[1]  # the rules take seconds to give up
        if shape(graph, term.node, no_lower, no_upper).concave:
            return True
        self._take_exact_ranges(term)
        for upper in (no_upper, self.upper):
            if shape(graph, term.node, self.lower, upper).concave:
                self._narrow(term, self.lower, upper)
                return True
        margin = margin_by_degrees(graph, term.node, self.lower, self.upper)
        if margin == math.inf:
            margin = margin_by_hessian(graph, term, self.lower, self.upper)
        if margin == math.inf:
            return False
        self._margin_of_terms += margin
        self._narrow(term, self.lower, self.upper)
        return True

    def _take_exact_ranges(self, term: Term) -> None:
        size = self.split.size
        for k in term.inputs:
            form = {k: 1.0} if k < size else self.split.forms[k - size]
            least, most = self._exact_ranges.of(form, self.lower, self.upper)
            least, most = max(least, self.lower[k]), min(most, self.upper[k])
            if least <= most:  # else the rows hold to a tolerance at best, and an LP decides
                self.lower[k], self.upper[k] = least, most

    def _settle_margin(self, run: Run | None) -> None:
        """Make the margin finite and, as far as LPs can, negligible."""
        columns = sorted({j for pair, _ in self._slack for j in pair})
        if self.margin <= NEGLIGIBLE or not self._find_ranges(columns, run):
            return
        if self.margin == math.inf:
            widest = max(columns, key=lambda j: max(-self.lower[j], self.upper[j]))
            raise Mismatch(
                f"the quadratic part of {self.model.names.objective} is {self._wanted} only to "
                f"rounding, so {self.model.names.variable(widest)} needs finite bounds"
            )
        if run is not None and self.margin > NEGLIGIBLE:
            run.log(f"Rounding in the curvature takes {self.margin:.2g} off the bound")

    @property
    def _wanted(self) -> str:
        return "concave" if (self.sign > 0) != self.model.maximize else "convex"

    def _narrow(self, term: Term, lower: Floats, upper: Floats) -> None:
        for k in term.inputs:
            self.wide_lower[k] = max(self.wide_lower[k], lower[k])
            self.wide_upper[k] = min(self.wide_upper[k], upper[k])

    def _find_ranges(self, inputs: Iterable[int], run: Run | None) -> bool:
        """Give these coordinates their ranges by LPs; False puts it off."""
        model, size = self.model, self.model.column_count
        wanted = [k for k in inputs if k not in self._ranged]
        if not wanted or not model.matrix.nnz:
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
        raise self._refusal(self._blamed.get(term.inputs, term))

    def _refusal(self, term: Term) -> Mismatch:
        return Mismatch(
            f"the term {term.written(self.model)} of {self.model.names.objective} "
            f"cannot be proved {self._wanted} within the rows and bounds"
        )


def require_convex(model: Model, run: Run | None = None) -> Status | None:
    """Raise `Mismatch` unless the objective is convex where it is defined and the rows allow.

    Without a run only a little work is done, and the terms beyond it pass. Return
    INFEASIBLE or a limit if that ended the proof.
    """
    return Concavity(model, -1.0, run).status
