"""Many small LPs side by side: HiGHS solves each, and numpy checks them all at once.

Checking one answer takes as many numpy calls as checking twenty, and longer than the solve. An
answer that this quick check does not settle goes to a `LinearProgram`, with all its rescues.
Here UNBOUNDED is only HiGHS's word, as is its ray: the bound that goes with it claims nothing.
"""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints, Sparse, entry_rows
from ..core.outcome import Status
from ..core.run import Run
from ..core.tolerances import EPS, Gap
from .bounds import corner_terms, nearest_zero, usable_duals
from .data import SMALLEST, LpData, sums
from .enclosures import UNDERFLOW
from .highs import Highs, HighsError
from .limits import clipped
from .program import WATCH_FROM, LinearProgram, LpResult, stacked
from .work import OPTIONS, Work, most_pivots, new_program

_USUAL_GAP = Gap()


class LpBatch:
    """The LPs share their costs. `results` are their latest, as `LinearProgram` gives them.

    Row r of `data` belongs to LP `owners[r]`, and `places[k]` are the rows of LP k.
    `data.lower` and `data.upper` have a row for each LP.
    """

    def __init__(self, work: Work) -> None:
        self.work = work
        self.results: list[LpResult] = []
        self._solvers: list[Highs] = []
        self._careful = new_program()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_solvers": []}

    def load(self, data: LpData, owners: Ints, bases: list[Any], alive: Bools) -> None:
        """Become other LPs. `owners` is sorted; an LP that is not `alive` counts as infeasible."""
        data.matrix.sum_duplicates()
        self.data, self.owners = data, owners
        self.results = [
            LpResult(Status.ERROR) if lives else LpResult(Status.INFEASIBLE, math.inf)
            for lives in alive.tolist()
        ]
        self.places = np.split(np.arange(len(owners)), owners.searchsorted(range(1, len(alive))))
        fitted, width = clipped(data), len(data.cost)
        while len(self._solvers) < len(alive):
            self._solvers.append(Highs(None, presolve="off", **OPTIONS))
        for k in np.flatnonzero(alive).tolist():
            solver, rows = self._solvers[k], self.places[k]
            sides, entries = _block(fitted, rows)
            solver.load_arrays(fitted.cost, (fitted.lower[k], fitted.upper[k]), sides, entries)
            solver.configure(simplex_iteration_limit=most_pivots(len(rows) + width))
            if bases[k] is not None and bases[k].valid:
                solver.call("setBasis", bases[k])

    def add_rows(self, matrix: Sparse, lower: Floats, upper: Floats, owners: Ints) -> None:
        """`owners` is sorted, and names only LPs that are alive."""
        matrix.sum_duplicates()
        data, first = self.data, len(self.owners)
        fitted = clipped(replace(data, matrix=matrix, row_lower=lower, row_upper=upper))
        ends = owners.searchsorted(range(len(self.places) + 1)).tolist()
        for k, (start, end) in enumerate(pairwise(ends)):
            if start < end:
                rows = np.arange(start, end)
                sides, entries = _block(fitted, rows)
                self._solvers[k].call("addRows", end - start, *sides, *entries)
                self.places[k] = np.append(self.places[k], first + rows)
        data.matrix = stacked(data.matrix, matrix)
        data.row_lower = np.append(data.row_lower, lower)
        data.row_upper = np.append(data.row_upper, upper)
        self.owners = np.append(self.owners, owners)

    def drop_slack_rows(self, k: int, first: int, spare: int) -> None:
        """Delete the basic rows of one LP from row `first` on, if there are more than `spare`."""
        result, places = self.results[k], self.places[k]
        if result.duals is None or result.x is None or len(places) - first <= spare:
            return
        try:
            basic = np.asarray(self._solvers[k].call("getBasicVariables")[1])
        except HighsError:  # the answer came from a rescaled copy, which left no basis
            return
        slack = np.sort(-1 - basic[basic < -first])
        if len(slack) > spare:
            self._solvers[k].call("deleteRows", len(slack), slack)
            kept = np.ones(len(places), bool)
            kept[slack] = False
            self.places[k], result.duals = places[kept], result.duals[kept]

    def basis(self, k: int) -> Any:
        return self._solvers[k].raw.getBasis()

    def program(self, k: int, **options: Any) -> LinearProgram:
        """Return a copy of one LP, with its basis."""
        copy = new_program(**options)
        copy.load(self._own_data(k), self.basis(k))
        copy.checks_rays = False
        return copy

    def _own_data(self, k: int) -> LpData:
        data, rows = self.data, self.places[k]
        sides = data.row_lower[rows], data.row_upper[rows]
        return LpData(
            data.cost, data.matrix[rows], *sides, data.lower[k].copy(), data.upper[k].copy()
        )

    @np.errstate(all="ignore")
    def solve(self, which: list[int], run: Run, ceiling: float, cutoff: float) -> None:
        """Solve some of the LPs. One may stop at `ceiling`, if its bound then reaches `cutoff`."""
        data, count = self.data, len(self.places)
        duals, priced = np.zeros(len(self.owners)), np.ones((count, 1))
        entries = data.matrix.nnz // count
        watch = (lambda _: run.heartbeat()) if entries >= WATCH_FROM else None
        for k in which:
            solver = self._solvers[k]
            solver.configure(objective_bound=ceiling)
            self.results[k] = result = LpResult(solver.run(run, watch) if entries else Status.ERROR)
            self.work.count(solver.iterations(), entries)
            if result.status is Status.INFEASIBLE:
                _, found, ray = solver.raw.getDualRay()
                duals[self.places[k]], priced[k] = ray if found else 0.0, 0.0
            elif result.status is Status.UNBOUNDED:
                _, found, ray = solver.raw.getPrimalRay()
                result.ray = np.array(ray) if found else None
            elif result.status in (Status.OPTIMAL, Status.ITERATION_LIMIT):
                solution = solver.raw.getSolution()
                if solution.dual_valid:
                    duals[self.places[k]] = result.duals = np.array(solution.row_dual)
                if result.status is Status.OPTIMAL:
                    result.x = np.array(solution.col_value)
                    result.objective = float(data.cost @ result.x)

        bounds, reduced = self._bounds(duals, priced * data.cost)
        for k in which:
            result, bound = self.results[k], bounds[k]
            if result.status is Status.INFEASIBLE:
                settled, result.bound = bound > 0, math.inf
            elif result.duals is not None:
                settled = bound >= cutoff or _USUAL_GAP.closed(result.objective, bound)
                result.bound, result.reduced_costs = bound, reduced[k]
            else:
                settled = result.status not in (
                    Status.ERROR,
                    Status.OPTIMAL,
                    Status.ITERATION_LIMIT,
                )
            if not settled:
                self._solve_with_care(k, run)

    def _solve_with_care(self, k: int, run: Run) -> None:
        careful, quick = self._careful, self.results[k]
        careful.load(self._own_data(k), self.basis(k))
        self.results[k] = result = self.work.solve(careful, run)
        if result.x is not None and careful.data.matrix.nnz and (basis := careful.basis()).valid:
            self._solvers[k].call("setBasis", basis)
        if result.x is None and quick.duals is not None and quick.bound > result.bound:
            # Reduced costs are safe only with the bound that they gave.
            result.bound, result.reduced_costs = quick.bound, quick.reduced_costs

    def flows(self) -> Floats:
        """Return what a unit of each column is worth to the rows and bounds that hold it."""
        data, count = self.data, len(self.places)
        duals = np.zeros(len(self.owners))
        for places, result in zip(self.places, self.results, strict=True):
            if result.duals is not None:
                duals[places[: len(result.duals)]] = result.duals
        places, terms = self._terms(duals)
        net, gross = (
            sums(places, t, data.lower.size).reshape(count, -1) for t in (terms, np.abs(terms))
        )
        return (gross + np.abs(data.cost) + np.abs(data.cost - net)) / 2

    def _terms(self, duals: Floats) -> tuple[Ints, Floats]:
        """Return dual * entry for the rows that have a dual, and the LP and column as one index."""
        matrix, rows = self.data.matrix, entry_rows(self.data.matrix)
        used = np.flatnonzero(duals[rows])
        rows = rows[used]
        return matrix.indices[used] + matrix.shape[1] * self.owners[rows], matrix.data[
            used
        ] * duals[rows]

    def _bounds(self, duals: Floats, costs: Floats) -> tuple[list[float], Floats]:
        """Return each LP's bound and reduced costs, as `Certifier.bound` does on a finite box."""
        data, (count, width) = self.data, costs.shape
        duals, sides = usable_duals(data, duals)
        places, terms = self._terms(duals)
        sizes = np.maximum(np.abs(terms), SMALLEST**2)  # so that no allowance underflows
        error = np.abs(costs) + sums(places, sizes, costs.size).reshape(costs.shape)
        error *= (np.bincount(places, minlength=costs.size).reshape(costs.shape) + 2) * EPS
        least = costs - sums(places, terms, costs.size).reshape(costs.shape) - error
        columns, row_terms = corner_terms(data, least, error), duals * sides
        columns[(least == 0) & (error == 0)] = 0.0  # a free column that nothing prices
        total = columns.sum(axis=1) + sums(self.owners, row_terms, count)
        size = np.abs(columns).sum(axis=1) + sums(self.owners, np.abs(row_terms), count)
        # numpy adds the columns pairwise, and the rows one by one.
        additions = math.log2(width) + 16 + sums(self.owners, duals != 0, count)
        bounds = np.fmax(total - (additions * EPS * size + UNDERFLOW), -math.inf)
        return bounds.tolist(), nearest_zero(least, least + 2 * error)


def _block(data: LpData, rows: Ints) -> tuple[tuple[Floats, Floats], tuple[Any, ...]]:
    """Return the sides and the entries of consecutive rows, as HiGHS takes them."""
    start, end = (rows[0], rows[-1] + 1) if len(rows) else (0, 0)
    starts = data.matrix.indptr[start : end + 1]
    span = slice(starts[0], starts[-1])
    entries = span.stop - span.start, starts - starts[0], data.matrix.indices[span]
    return (data.row_lower[start:end], data.row_upper[start:end]), (
        *entries,
        data.matrix.data[span],
    )
