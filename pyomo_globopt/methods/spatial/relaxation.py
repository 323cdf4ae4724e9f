"""The LPs that bound a batch of boxes: the model's rows in z, and the cuts that each needs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.outcome import Status
from ...core.run import Run
from ...lp.batch import LpBatch
from ...lp.data import LpData
from ...lp.program import LpResult
from ...lp.work import Work
from .problem import LiftedProblem
from .rows import Rows
from .separation import Separator

_STALLED = 0.02  # share of the gap that a round of cuts must close
_STALLED_AT_A_NODE = 0.05  # where no idle round is borne, as branching may gain more
_MOST_STALLED = 3  # such rounds in a row that are borne, and at most a quarter of all
_GROWTH = 32  # of the distance of far tangents: six steps reach `_FARTHEST`
_FARTHEST = 1e8  # where tangents stop looking for the rise of a term without bounds
_SPARE_ROWS = 10  # slack rows that are never worth removing
_SPARE_SHARE = 5  # nor is one row in so many
_MANY_ROWS = 1000  # from here on they are removed between rounds too


@dataclass
class WarmStart:
    """The rows and basis that a node ended with. They are valid in any box inside that node's."""

    rows: Rows
    basis: Any = None
    point: Floats | None = None  # the LP's, which a smaller box's curves can cut off at once

    def __reduce__(self) -> tuple[Any, ...]:
        return WarmStart, (self.rows,)  # a basis does not pickle


class Relaxation:
    """`load` some boxes, then `bound` them. Boxes are (2, count, columns of z)."""

    def __init__(self, problem: LiftedProblem, separator: Separator, work: Work) -> None:
        self.problem, self.separator, self.lps = problem, separator, LpBatch(work)
        matrix = problem.matrix
        counts = np.diff(matrix.indptr)
        self._model_rows = np.flatnonzero(counts)
        own = Rows.fixed(counts, matrix.indices, matrix.data, problem.row_lower, problem.row_upper)
        # For a node that inherits none.
        self.first_start = WarmStart(Rows.joined(own.take(self._model_rows), separator.first_rows))

    def result(self, k: int) -> LpResult:
        """Return a node's latest LP, with the objective's constant in its figures."""
        found, offset = self.lps.results[k], self.problem.offset
        return replace(found, bound=found.bound + offset, objective=found.objective + offset)

    def points(self, nodes: Iterable[int]) -> Floats:
        """Return the LPs' points, with a point of the box where an LP has none or is not wanted."""
        z: Floats = np.clip(0.0, *self.boxes)
        for k in nodes:
            if (x := self.lps.results[k].x) is not None:
                z[k] = x
        return z

    def model_duals(self, nodes: list[int]) -> Floats:
        duals = np.zeros((len(nodes), len(self.problem.row_lower)))
        for at, k in enumerate(nodes):
            if (own := self.lps.results[k].duals) is not None:
                duals[at, self._model_rows] = own[: len(self._model_rows)]
        return duals

    def load(self, boxes: Floats, starts: list[WarmStart], alive: Bools) -> None:
        """Set up an LP for each box that is `alive`."""
        self.boxes, nodes = boxes, np.flatnonzero(alive)
        self.rows = Rows.joined(*(starts[k].rows for k in nodes))
        self.rows.owners = nodes.repeat([len(starts[k].rows) for k in nodes])
        data = LpData(self.problem.cost, *self.rows.within(boxes, self.problem.size), *boxes)
        self.lps.load(data, self.rows.owners, [start.basis for start in starts], alive)
        self.separator.move_to(boxes)
        self.add(self.separator.first_cuts([start.point for start in starts], alive))

    def add(self, found: list[Rows]) -> None:
        if rows := Rows.joined(*found):
            rows = rows.take(np.argsort(rows.owners, kind="stable"))
            self.lps.add_rows(*rows.within(self.boxes, self.problem.size), rows.owners)
            self.rows = Rows.joined(self.rows, rows)

    def warm_starts(self, nodes: list[int]) -> list[WarmStart]:
        """Return the states of some LPs, without their slack added rows if they have many."""
        lps = self.lps
        for k in nodes:
            self.drop_slack_rows(k)
        places = [lps.places[k] for k in nodes]
        rows = self.rows.take(np.concatenate(places)).split([len(own) for own in places])
        return [
            WarmStart(own, lps.basis(k), lps.results[k].x)
            for own, k in zip(rows, nodes, strict=True)
        ]

    def drop_slack_rows(self, k: int) -> None:
        spare = max(_SPARE_ROWS, len(self.lps.places[k]) // _SPARE_SHARE)
        self.lps.drop_slack_rows(k, len(self._model_rows), spare)

    def bound(self, alive: Bools, run: Run, value: float, cutoff: float, rounds: int) -> Floats:
        """Solve, adding violated rows until a bound reaches `cutoff` or stops rising.

        Return the best bound that each node has had.
        """
        lps, offset = self.lps, self.problem.offset
        best = np.where(alive, -math.inf, [result.bound + offset for result in lps.results])
        idle, patience = np.zeros(len(alive)), min(rounds // 4, _MOST_STALLED)
        nodes, far = np.flatnonzero(alive).tolist(), 1.0
        while nodes:
            lps.solve(nodes, run, value - offset, cutoff - offset)
            wanted, endless = np.zeros((2, len(alive)), bool)
            for k in nodes:
                result = lps.results[k]
                gain, best[k] = result.bound + offset - best[k], max(best[k], result.bound + offset)
                endless[k] = result.status is Status.UNBOUNDED and far < _FARTHEST
                if result.x is not None and best[k] < cutoff and rounds > 0:
                    gap = min(cutoff - best[k], 1 + abs(result.objective + offset))
                    idle[k] = (
                        0
                        if gain > (_STALLED if patience else _STALLED_AT_A_NODE) * gap
                        else idle[k] + 1
                    )
                    wanted[k] = idle[k] <= patience
            found = self.separator.cuts(self.points(nodes), wanted) if wanted.any() else []
            if endless.any():  # such an LP may only seem unbounded
                found += self.separator.far_cuts(far, endless)
                far *= _GROWTH
            rounds -= bool(wanted.any())
            nodes = sorted({k for rows in found for k in rows.owners.tolist()})
            for k in nodes:
                if len(lps.places[k]) > _MANY_ROWS:
                    self.drop_slack_rows(k)
            self.add(found)
            run.heartbeat()
        return best
