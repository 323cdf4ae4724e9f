"""Where the integers are the hard part, give the relaxation to HiGHS as a MILP.

It has presolve, cuts and heuristics, which our tree lacks. Each of its points starts a local
search with the integers fixed. The MILP is then refined where its optimum misses the terms: by
tangents, and by cutting ranges into pieces. Its bound holds for the model, on HiGHS's word.
"""

import bisect
import math

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Status
from ...core.run import Run
from ...lp.data import LpData
from ...lp.masters import in_units, master_options, within_limits, without_noise
from ...lp.mip import solve_mip
from ...lp.mip_worker import Report
from ...search.incumbent import Incumbent
from . import narration
from .errors import blame
from .heuristics import Heuristics
from .piecewise import Piecewise
from .problem import LiftedProblem
from .relaxation import Relaxation
from .rows import Rows

_FEWEST_INTEGERS = 12  # the tree gets through fewer before HiGHS has started
_TIME_SHARE = 0.7  # of what is left: the tree must have its turn
_FIRST_GAP = 0.02  # the first MILP is wanted for its points
_GAP_USED = 0.5  # the rest is for the terms' errors
_MOST_NODES = 5000  # of one MILP: one that needs more will not be solved many times over
_PAYS = 0.5  # share of the gap that a round must close: with less, the terms are the hard part
_ROUNDS_FOR_A_POINT = 2  # more are made while there is none
_MOST_ROUNDS = 40
_MOST_REFINED = 12  # columns in a round
_LEAST_BLAME = 0.02  # of the most: a column with less is not refined
_NEAR = 0.1  # of a piece: how far to each side of the MILP's point the new breaks are
_NARROWEST = 1e-5  # of a piece, relative: HiGHS's tolerances leave no use for less
_FARTHEST = 1e6  # the end of a piece is a big M, which beyond this would leak
_FIRST_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)  # of the ranges, for the first tangents


def suits_a_milp(problem: LiftedProblem) -> bool:
    """Return whether many integers are in rows, where HiGHS's cuts can work on them."""
    in_rows = np.bincount(problem.matrix.indices, minlength=problem.size)[: problem.size] > 0
    return bool(
        (problem.integer & in_rows & (problem.lower < problem.upper)).sum() >= _FEWEST_INTEGERS
    )


class MilpRelaxation:
    """Starts from the root's box and LP. `bound` holds for the points under the cutoff."""

    def __init__(
        self, relaxation: Relaxation, heuristics: Heuristics, incumbent: Incumbent, run: Run
    ) -> None:
        self.problem, self.separator = relaxation.problem, relaxation.separator
        self.heuristics, self.incumbent, self.run = heuristics, incumbent, run
        self.bound = -math.inf
        self._boxes, self._only = relaxation.boxes, np.ones(1, bool)
        self._rows = [relaxation.rows.take(relaxation.lps.places[0])]
        self._rows.append(self.separator.pool.take(np.arange(self.separator.envelope_count)))
        box = self._boxes[:, 0]
        lower, upper = np.where(np.isinf(box), np.clip(0.0, *box), box)
        for share in _FIRST_SHARES:
            self._rows += self.separator.cuts_at(lower + share * (upper - lower), self._only)
        self._breaks: dict[int, list[float]] = {}
        self._units = np.ones(0)  # of the latest MILP's columns
        self._tried = set[bytes]()

    def refine(self, root_bound: float) -> None:
        """Solve ever finer MILPs, for as long as they close the gap at a fair pace."""
        incumbent = self.incumbent
        with self.run.within(_TIME_SHARE):
            for count in range(_MOST_ROUNDS):
                before = max(self.bound, root_bound)
                z = self._solve(0.0 if count else _FIRST_GAP)
                narration.milp(self.bound, sum(map(len, self._breaks.values())), self.run)
                if z is None or self.bound >= incumbent.cutoff or self.run.stop():
                    return
                gap = incumbent.value - before
                pays = self.bound - before > _PAYS * gap or (
                    not count and gap <= _FIRST_GAP * abs(before)
                )
                if not (pays or (incumbent.point is None and count < _ROUNDS_FOR_A_POINT)):
                    return
                if not self._refine_at(z) and count:
                    return

    def _solve(self, loose_gap: float) -> Floats | None:
        """Return the MILP's optimum, if it was found."""
        problem, gap, cutoff = self.problem, self.run.settings.gap, self.incumbent.cutoff
        rows = Rows.joined(*self._rows).within(self._boxes, problem.size)
        base = LpData(problem.cost, *rows, *self._boxes[:, 0])
        data, integer = Piecewise(self.separator, base, self._breaks).program()
        # Until there is a point, HiGHS keeps its heuristics.
        options = {
            **(master_options(integer) if self.incumbent.point is not None else {}),
            "mip_rel_gap": max(loose_gap, _GAP_USED * gap.relative),
            "mip_abs_gap": _GAP_USED * gap.absolute,
            "mip_max_nodes": _MOST_NODES,
            "objective_bound": cutoff,
        }
        data, self._units = in_units(data, integer)
        found = solve_mip(
            within_limits(without_noise(data)),
            integer,
            problem.offset,
            self.run,
            options,
            watch=self._watch,
        )
        if found.x is not None:
            self._search_from(found.x, again=True)
        if found.status not in (Status.ERROR, Status.UNBOUNDED):
            bound = math.inf if found.status is Status.INFEASIBLE else found.bound
            self.bound = max(self.bound, min(bound, cutoff))
        return (
            (found.x * self._units)[: len(problem.cost)]
            if found.status is Status.OPTIMAL and found.x is not None
            else None
        )

    def _watch(self, known: Report, has_new_point: bool) -> bool:
        if has_new_point:
            self._search_from(known["x"])
        return has_new_point and known.get("bound", -math.inf) >= self.incumbent.cutoff

    def _search_from(self, z: Floats, again: bool = False) -> None:
        model, value = self.heuristics.problem.model, self.incumbent.value
        x = self.heuristics.points.completed(z * self._units)
        self.heuristics.points.offer(x, self.incumbent)
        if (key := x[model.integer].tobytes()) not in self._tried or again:
            self._tried.add(key)
            self.heuristics.by_interior_point(x, self.incumbent, self.run)
        if self.incumbent.value < value:
            narration.found_point(self.heuristics.problem, self.incumbent, self.run)

    def _refine_at(self, z: Floats) -> bool:
        """Add cuts and breaks that take z out of the MILP. Return whether there are any."""
        problem, separator, best = self.problem, self.separator, self.incumbent.point
        found = separator.cuts(z[None], self._only)
        self._rows += found
        if best is not None:
            self._rows += separator.cuts_at(problem.completed(best), self._only)
        scores = blame(separator, self._boxes, z)
        lower, upper = self._boxes[:, 0, : problem.size]
        scores[
            ~(np.maximum(-lower, upper) < _FARTHEST) | (problem.integer & (upper - lower <= 1))
        ] = 0.0
        columns = np.argsort(-scores, kind="stable")[:_MOST_REFINED]
        columns = columns[scores[columns] > _LEAST_BLAME * scores.max(initial=0.0)]
        added = [self._add_breaks(j, float(z[j]), lower[j], upper[j]) for j in columns.tolist()]
        return any(added) or bool(found)

    def _add_breaks(self, column: int, point: float, lower: float, upper: float) -> bool:
        breaks = self._breaks.get(column, [])
        if self.problem.integer[column]:  # a piece of one value is exact
            new = [end for end in (round(point) - 1.0, round(point) + 0.0) if lower <= end < upper]
        else:
            at = bisect.bisect(breaks, point)
            least, most = [lower, *breaks, upper][at : at + 2]
            step = max(_NEAR * (most - least), _NARROWEST * (1 + abs(point)))
            new = [
                end
                for end in (point - step, point + step)
                if least + step / 2 < end < most - step / 2
            ]
        if new := [end for end in new if end not in breaks]:
            self._breaks[column] = sorted(breaks + new)
        return bool(new)
