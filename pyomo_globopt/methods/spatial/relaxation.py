"""The LP that bounds a box: the model's rows in z, and whichever valid rows have been needed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Status
from ...core.run import Run
from ...lp.bounds import LpData
from ...lp.program import LpResult
from ...lp.work import Work, new_program
from . import cuts
from .curves import CurveTerms
from .problem import LiftedProblem
from .products import Factors
from .rows import Evaluated, Rows
from .surfaces import SurfaceTerms

_VIOLATED = 1e-6  # share of a row's range: a row that is violated by less cannot move the bound
_STALLED = 0.02  # share of the gap that a round of cuts must close
_MOST_STALLED = 3  # such rounds in a row that are borne, and at most a quarter of all
_EXTRA_CUTS = 50  # in a round, besides one for each product: more would mostly end up slack
_TANGENT_GAP = 2e-9  # under a square: twice the LP's tolerance, so that the tangent cuts
_ROUNDING = 1e-12  # of a square, added to that
_GROSS_SHARE = 0.1  # of a product's terms, in its price: they may cancel here but not in a child
_GROWTH = 32  # of the distance of far tangents: six steps reach `_FARTHEST`
_SPARE_ROWS = 40  # slack rows that are never worth removing
_MANY_ROWS = 1000  # from here on they are removed between rounds too
_STRADDLE = 1e-8  # of a point: tangents this far to each side lose only rounding between them
_FARTHEST = 1e8  # where tangents stop looking for the rise of a square without bounds


@dataclass
class WarmStart:
    """The rows and basis that a node ended with. They are valid in any box inside that node's."""

    rows: Rows
    basis: Any = None
    point: Floats | None = None  # the LP's, which a smaller box's curves can cut off at once

    def __reduce__(self) -> tuple[Any, ...]:
        return WarmStart, (self.rows,)  # a basis does not pickle


class Relaxation:
    """`load` a box, then `bound` it. McCormick's rows and the row products wait in a pool."""

    def __init__(
        self, problem: LiftedProblem, tensor: bool, work: Work, like: "Relaxation | None" = None
    ) -> None:
        """`like` is the relaxation of a problem that differs only in its products."""
        self.curves: CurveTerms | None = None if like is None else like.curves
        self.surfaces: SurfaceTerms | None = None if like is None else like.surfaces
        if like is None and problem.curves:
            self.curves = CurveTerms(problem)
        if like is None and problem.surfaces:
            self.surfaces = SurfaceTerms(problem)
        self.problem, self.work, self.lp = problem, work, new_program()
        self.box = np.zeros((2, 0))
        self._waiting: Evaluated | None = None  # the pool in this box
        self.cycles = False  # whether to look for odd-cycle cuts
        factors = Factors(problem)
        self._pool, first = factors.envelopes()
        self.envelope_count = len(self._pool)
        if tensor:
            products = factors.row_products()
            self._pool = Rows.joined(self._pool, products)
            first = np.append(first, products.upper == 0)
        self.product_count = len(self._pool) - self.envelope_count
        matrix = problem.matrix
        counts = np.diff(matrix.indptr)
        self._model_rows = np.flatnonzero(counts)
        own = Rows.fixed(counts, matrix.indices, matrix.data, problem.row_lower, problem.row_upper)
        self._squares = np.flatnonzero(problem.left == problem.right)
        initial = own.take(self._model_rows), self._pool.take(np.flatnonzero(first))
        self.first_start = WarmStart(Rows.joined(*initial))  # for a node that inherits none

    def load(self, box: Floats, start: WarmStart) -> None:
        """Set up the LP for a box of z."""
        self.box, self.rows = box, start.rows
        self._waiting = None
        rows = start.rows.within(box, self.problem.size)
        matrix = rows.matrix(box.shape[1])
        self.lp.load(LpData(self.problem.cost, matrix, rows.lower, rows.upper, *box), start.basis)
        if self.curves is None:
            return
        if start.point is None:
            self._add_all([self.curves.cuts_at(box, x) for x in self.curves.first_points(box)])
        else:
            self._add_all([self.curves.cuts(box, np.clip(start.point, *box))])

    def _add_all(self, found: list[Rows | None]) -> bool:
        if parts := [rows for rows in found if rows is not None]:
            self.add(Rows.joined(*parts))
        return bool(parts)

    def warm_start(self, result: LpResult | None = None) -> WarmStart:
        """Return the LP's state, without the added rows that `result` leaves slack if many are."""
        if result is not None and result.status is Status.OPTIMAL and self.lp.data.matrix.nnz:
            basic = self.lp.basic_variables()
            slack = -1 - basic[basic < -len(self._model_rows)]
            if len(slack) > max(_SPARE_ROWS, len(self.rows) // 2):
                self.lp.delete_rows(slack)
                self.rows = self.rows.take(np.delete(np.arange(len(self.rows)), slack))
        return WarmStart(self.rows, self.lp.basis(), None if result is None else result.x)

    def solve(self, run: Run, ceiling: float = math.inf) -> LpResult:
        """Solve the LP as it stands. The result's figures include the objective's constant."""
        offset = self.problem.offset
        result = self.work.solve(self.lp, run, ceiling - offset)
        result.bound += offset
        result.objective += offset
        return result

    def bound(self, run: Run, value: float, cutoff: float, rounds: int) -> tuple[LpResult, float]:
        """Solve, adding violated rows until the bound reaches `cutoff` or stops rising.

        Return the last LP, and the best bound of them all.
        """
        best, idle, far = -math.inf, 0, 1.0
        patience = min(rounds // 4, _MOST_STALLED)
        while True:
            result = self.solve(run, value)
            if result.status is Status.ITERATION_LIMIT and result.bound < cutoff:
                result = self.solve(run)
            if (
                result.status is Status.UNBOUNDED
                and far < _FARTHEST
                and self._add_far_tangents(far)
            ):
                far *= _GROWTH
                continue
            gain, best = result.bound - best, max(best, result.bound)
            if result.x is None or best >= cutoff:
                break
            gap = min(cutoff - best, 1 + abs(result.objective))
            idle = 0 if gain > _STALLED * gap else idle + 1
            if rounds <= 0 or idle > patience or not (found := self._cuts(result.x)):
                break
            if len(self.rows) > _MANY_ROWS:
                self.warm_start(result)
            self.add(Rows.joined(*found))
            rounds -= 1
            run.heartbeat()
        return result, best

    def add(self, rows: Rows) -> None:
        added = rows.within(self.box, self.problem.size)
        self.lp.add_rows(added.matrix(self.box.shape[1]), added.lower, added.upper)
        self.rows = Rows.joined(self.rows, rows)

    def add_tangents(self, x: Floats) -> None:
        """Add a tangent to each term at a good point, where the bound has to be at its best."""
        if self.curves is not None:
            self._add_all([self.curves.cuts_at(self.box, x)])
        if self.surfaces is not None:
            self._add_all([self.surfaces.cuts(self.box, x, only_violated=False)])
        squares = self._squares[self.problem.locks[0][self._squares]]
        squares = squares[np.abs(x[self.problem.left[squares]]) < _FARTHEST]
        if not len(squares):
            return
        columns = self.problem.left[squares]
        points = x[columns]
        # A lone tangent leaves its neighbours duals of either sign, which spoil an endless range.
        endless = np.isinf(self.box[:, columns]).any(axis=0) & ~self.problem.integer[columns]
        steps = np.where(endless, _STRADDLE * np.abs(points), 0.0)
        squares = np.append(squares, squares[endless])
        points = np.append(points - steps, (points + steps)[endless])
        self.add(cuts.tangents(self.problem, squares, points))

    def prices(self, result: LpResult) -> Floats:
        """Return what a unit of each product is worth to the objective and the model's rows."""
        assert result.duals is not None
        count, rows = len(self._model_rows), self.rows
        entries = slice(self.problem.matrix.nnz)
        terms = rows.weights[entries] * result.duals[:count].repeat(rows.counts[:count])
        columns, cost = rows.columns[entries], self.problem.cost
        net = np.abs(cost - np.bincount(columns, terms, len(cost)))
        gross = np.abs(cost) + np.bincount(columns, np.abs(terms), len(cost))
        return np.asarray(net + _GROSS_SHARE * gross)[self.problem.size :]

    def flows(self, result: LpResult) -> Floats:
        """Return what a unit of each column is worth to the rows and bounds that hold it."""
        assert result.duals is not None
        entries, cost = self.lp.certifier.entries, self.problem.cost
        reduced = cost - entries.combine(result.duals)
        return (entries.combine_magnitudes(result.duals) + np.abs(cost) + np.abs(reduced)) / 2

    def _cuts(self, z: Floats) -> list[Rows]:
        problem, found = self.problem, []
        widths = self.box[1] - self.box[0]
        widths = np.where(np.isinf(widths), 1 + np.abs(z), widths)
        if self._waiting is None:
            self._waiting = self._pool.within(self.box, problem.size)
        shares = self._waiting.violations(z, widths)
        violated = np.flatnonzero(shares > _VIOLATED)
        if len(violated):
            worst = np.argsort(-shares[violated], kind="stable")[: _EXTRA_CUTS + len(problem.left)]
            found.append(self._pool.take(violated[worst]))
        if len(self._squares):
            x, w = z[problem.left[self._squares]], z[problem.size + self._squares]
            step = np.where(problem.integer[problem.left[self._squares]], x % 1 * (1 - x % 1), 0.0)
            low = (x * x + step - w > _TANGENT_GAP + _ROUNDING * w) & (np.abs(x) < _FARTHEST)
            if low.any():
                found.append(cuts.tangents(problem, self._squares[low], x[low]))
        if self.cycles and (cycles := cuts.odd_cycles(problem, self.box, z)) is not None:
            found.append(cycles)
        for terms in (self.curves, self.surfaces):
            if terms is not None and (rows := terms.cuts(self.box, z)) is not None:
                found.append(rows)
        return found

    def _add_far_tangents(self, distance: float) -> bool:
        """Add tangents far out on squares without bounds: the LP may only seem unbounded."""
        box = self.box[:, self.problem.left[self._squares]]
        side, which = np.nonzero(np.isinf(box))
        if len(which):
            anchor = np.clip(0.0, *box)[which]
            points = anchor + (2 * side - 1) * distance * (1 + np.abs(anchor))
            self.add(cuts.tangents(self.problem, self._squares[which], points))
        endless = np.isinf(self.box) & np.pad(self.problem.arguments, (0, len(self.problem.left)))
        if self.curves is None or not endless.any():
            return len(which) > 0
        anchor = np.clip(0.0, *self.box)
        far = [anchor + sign * distance * (1 + np.abs(anchor)) for sign in (-1, 1)]
        return self._add_all([self.curves.cuts_at(self.box, x) for x in far]) or len(which) > 0
