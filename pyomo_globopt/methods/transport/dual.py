"""The dual method: solve over a small working set of cells, and price all cells between rounds.

Good potentials settle nearly every cell: one of positive reduced cost is empty, and one of
negative reduced cost is full. The working set holds the cells in doubt. After each round the
new potentials are checked against all the others, and those that they contradict join the set.
It only grows, so the method ends.
"""

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints
from ...core.outcome import Status
from ...core.run import Run
from . import narration
from .cells import Routes, smallest
from .dense import DenseSimplex
from .problem import PIVOT, Solution, Transport, checked, cost_tolerance, flow_tolerance
from .restricted import Columns, Restricted
from .scaling import Estimate, estimate_potentials, from_potentials, shares

_CELLS_PER_ROW = 16  # in the first working set: a dense pivot costs the same with more cells
_CELLS_PER_ROW_SPARSE = 6  # HiGHS's pivots do not, so it gets fewer
_FEW_CELLS = 1500  # so few are solved sooner than they are chosen among
_DENSE_ROWS = 70  # up to here a dense inverse is faster than HiGHS's sparse factors
_DENSE_ROWS_FILLING = 320  # and up to here if those factors fill in
_MOST_DENSE_ROWS = 1500  # as a last resort: the inverse then takes 18 MB
_WARM_GROWTH = 2.0  # old potentials whose working set must grow more were no help


def solve_dual(problem: Transport, run: Run, start: Floats | None = None) -> Solution:
    """Solve from the potentials `start`, if there are any, or else from an estimate."""
    dense, spent = _suits_dense_inverse(problem), 0
    attempts: list[tuple[Floats | None, bool]] = [(None, dense)]
    if start is not None:
        attempts.insert(0, (start, dense))
    if not dense and problem.cells.row_count <= _MOST_DENSE_ROWS:
        attempts.append((None, True))  # slower, but its tolerances follow the size of each row
    for attempt in attempts:
        solution = _attempt(problem, run, *attempt)
        spent = solution.iterations = solution.iterations + spent
        if solution.status not in (Status.ITERATION_LIMIT, Status.PRECISION_LIMIT, Status.ERROR):
            break
    return solution


def _attempt(problem: Transport, run: Run, start: Floats | None, dense: bool) -> Solution:
    if start is not None:
        narration.warm_start(problem, run, start)
        estimate = from_potentials(problem, start)
    elif dense and problem.cells.count <= _FEW_CELLS:
        estimate = from_potentials(problem, np.zeros(problem.cells.row_count))
    else:
        estimate = estimate_potentials(problem, run)
        narration.estimate(problem, run, estimate.potentials)
    if (stop := run.stop()) is not None:
        return Solution(stop, potentials=estimate.potentials)
    working_set = _WorkingSet(problem, run, estimate, dense, warm=start is not None)
    del estimate  # it holds a number for every cell
    return checked(problem, working_set.solve())


def _suits_dense_inverse(problem: Transport) -> bool:
    """A pivot costs rows squared, which pays if the rows are few or their bases fill in."""
    cells = problem.cells
    filling = len(cells.shape) > 2 and cells.count > cells.row_count**2
    return cells.row_count <= (_DENSE_ROWS_FILLING if filling else _DENSE_ROWS)


class _WorkingSet:
    def __init__(
        self, problem: Transport, run: Run, estimate: Estimate, dense: bool, warm: bool
    ) -> None:
        self.problem, self.run = problem, run
        self.cells = np.zeros(0, dtype=np.intp)
        self.slacks = np.flatnonzero(problem.need < problem.limit)
        count = problem.cells.count
        self.batch = problem.cells.row_count * (_CELLS_PER_ROW if dense else _CELLS_PER_ROW_SPARSE)
        if not dense:
            self.batch = min(self.batch, count - count // 4)
        elif count <= _FEW_CELLS:
            self.batch = count

        potentials, reduced = estimate.potentials, estimate.reduced
        # Outside the set, a cell could rise from empty (1) or fall from full (-1). Inside, 0.
        self.way: NDArray[np.int8] = 1 - 2 * (
            (reduced < 0) & (problem.room == problem.capacity)
        ).view(np.int8)
        self.way *= problem.room > 0
        first = self._in_doubt(reduced, estimate.width)
        self.way[first] = 0
        sides = np.where(problem.need < problem.limit, 0.0, problem.need)
        sides -= problem.cells.totals(self._outside())

        self.simplex: Restricted
        if dense:
            watch = self._tell_pivot if run.trace is not None else None
            self.simplex = DenseSimplex(problem, sides, potentials, watch)
        else:
            from .sparse import SparseSimplex  # only this needs HiGHS, which is slow to import

            run.log(
                f"With so many rows, HiGHS pivots within the working set of {len(first):,} cells"
            )
            self.simplex = SparseSimplex(problem, sides, potentials)
        self._add(first, self.slacks)
        self.warm, self.first_size = warm, len(first)
        if isinstance(self.simplex, DenseSimplex):
            self.simplex.crash(len(self.slacks) + len(first) * warm)
        narration.working_set(problem, run, len(first), self.way, dense)

    def solve(self) -> Solution:
        problem, simplex = self.problem, self.simplex
        best = Solution(Status.ITERATION_LIMIT)
        forgiven = 0
        while True:
            best.status = simplex.solve(self.run)
            best.potentials, best.iterations = simplex.potentials, simplex.iterations
            if best.status is Status.OPTIMAL:
                best.flow = self._outside(best.flow)
                best.flow[self.cells] = simplex.x[len(self.slacks) :]
                joining = self._contradicted(best.flow)
                if not len(joining):
                    return best
            elif best.status is Status.INFEASIBLE and simplex.ray is not None:
                ray = np.where(np.abs(simplex.ray) > PIVOT, simplex.ray, 0.0)
                joining, relief = self._relieving(ray)
                if simplex.excess - relief > problem.forgiven(ray):
                    return Solution(Status.INFEASIBLE, ray=ray, iterations=simplex.iterations)
                if not len(joining):  # the totals differ by rounding: the largest row takes it
                    row = int(np.argmax(np.abs(ray) * problem.size))
                    simplex.forgive(row, -simplex.excess / ray[row])
                    if (forgiven := forgiven + 1) > 10 + len(ray):
                        best.status = Status.PRECISION_LIMIT
                        return best
                    continue
                narration.too_few_cells(problem.names, self.run, ray, len(joining))
            else:
                best.status = Status.ERROR if best.status is Status.INFEASIBLE else best.status
                return best
            if self.warm and len(self.cells) + len(joining) > _WARM_GROWTH * self.first_size:
                best.status = Status.ITERATION_LIMIT
                return best
            self._add(joining, self.slacks[:0])
            self.batch = max(self.batch, len(self.cells) // 2)

    def _in_doubt(self, reduced: Floats, width: float) -> Ints:
        """Return the first working set: the cells nearest to a reduced cost of 0 in each row."""
        if self.batch >= len(reduced):
            return np.flatnonzero(self.way)
        # A cell that would pay is in doubt if it has no capacity to fill, or if few others pay.
        paying = reduced < 0
        if np.count_nonzero(paying) > self.batch // 2:
            paying &= self.way > 0
        reduced[paying] = 0.0
        doubt = shares(self.problem.cells, reduced, width, (self.way != 0).astype(np.float32))
        # Among tied cells, a random choice spreads over all rows.
        tie_break = 1 + 1e-3 * np.random.default_rng(0).random(10_007, dtype=np.float32)
        doubt *= np.resize(-tie_break, len(doubt))
        first = smallest(doubt, self.batch)
        return first.compress(self.way[first] != 0)

    def _contradicted(self, flow: Floats) -> Ints:
        """Return outside cells that the potentials would move, with some that they nearly would."""
        problem, potentials = self.problem, self.simplex.potentials
        margin = problem.reduced_costs(potentials)
        margin *= self.way
        wrong = np.flatnonzero(margin < -cost_tolerance(len(problem.cells.shape), potentials))
        if self.run.wants_progress():
            value = problem.offset + float(problem.cost @ flow)
            bound = value + float(margin[wrong] @ problem.room[wrong])
            self.run.progress(bound, value, pivots=self.simplex.iterations, cells=len(self.cells))
            narration.priced(len(flow), self.run, value, self.simplex.iterations, len(wrong))
        if not len(wrong):
            return wrong
        near = np.flatnonzero(margin < -margin[wrong].min())
        near = near.compress(self.way[near] != 0)
        return near[smallest(margin[near], min(self.batch, 4 * len(wrong) + self.batch // 4))]

    def _relieving(self, ray: Floats) -> tuple[Ints, float]:
        """Return the outside cells that best mend a failing sum of rows, and what all could do."""
        problem = self.problem
        slopes = problem.cells.spread(ray)
        slopes *= self.way
        helpful = np.flatnonzero(slopes > PIVOT)
        slopes = slopes[helpful]
        margin = problem.reduced_costs(self.simplex.potentials)
        margin *= self.way
        ratios, relief = margin[helpful] / slopes, slopes * problem.room[helpful]
        count = self.batch // 2 + 1
        chosen = smallest(ratios, count)
        while count < len(helpful) and relief[chosen].sum() < 2 * self.simplex.excess:
            chosen = smallest(ratios, count := 4 * count)
        if len(chosen) and 2 * len(self.cells) > len(margin):  # little is left to save
            return np.flatnonzero(self.way), float(relief.sum())
        return helpful[chosen], float(relief.sum())

    def _add(self, cells: Ints, slacks: Ints) -> None:
        """Give the simplex method these cells, after the slacks of these rows."""
        problem = self.problem
        rows, room = problem.cells.rows_of(cells), problem.room[cells]
        load = Routes(problem.cells.shape, rows).totals(room * (self.way[cells] < 0))
        self.way[cells] = 0
        self.cells = np.concatenate([self.cells, cells])
        slack_rows = np.full((len(rows), len(slacks)), len(load))
        slack_rows[0] = slacks
        need, limit = problem.sides
        size = np.minimum(problem.size[rows].min(axis=0), room)
        columns = Columns(
            rows=np.concatenate([slack_rows, rows], axis=1),
            cost=np.concatenate([np.zeros(len(slacks)), problem.cost[cells]]),
            lower=np.concatenate([-limit[slacks], np.zeros(len(cells))]),
            upper=np.concatenate([-need[slacks], room]),
            tolerance=flow_tolerance(np.concatenate([problem.size[slacks], size])),
            cut=np.concatenate([np.zeros(len(slacks), bool), room < problem.capacity[cells]]),
        )
        self.simplex.add(columns, load)

    def _outside(self, out: Floats | None = None) -> Floats:
        """Return the flows of the cells outside the set, with zeros for those in it."""
        flow: Floats = np.multiply(self.problem.room, self.way < 0, out=out)
        return flow

    def _tell_pivot(self, leaving: int, entering: int, excess: float, flips: int) -> None:
        def name(column: int) -> str:
            if column >= len(self.slacks):
                return self.problem.names.variable(self.cells[column - len(self.slacks)])
            return f"the slack of {self.problem.names.row(self.slacks[column])}"

        if (trace := self.run.tracing()) is None:
            return
        if leaving < len(self.slacks):  # a slack or an artificial column: its row is not met
            row = self.problem.names.row(leaving if leaving < 0 else self.slacks[leaving])
            narration.row_met(trace, row, excess, name(entering), flips)
        else:
            narration.bound_met(trace, name(leaving), excess, name(entering), flips)
