"""The spatial branch and bound, a batch of nodes at a time: bound, find points, tighten, branch."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...core.run import Run
from ...lp.work import Work
from ...search.incumbent import Incumbent
from ...search.problem import Expansion, Nodes
from ...search.splits import Split
from . import narration
from .bounding import Bounding
from .branching import Brancher
from .heuristics import Heuristics
from .points import LENIENT
from .problem import LiftedProblem
from .relaxation import Relaxation, WarmStart
from .root import Root
from .schedule import Schedule
from .separation import Separator
from .stationarity import Stationarity

_ROUNDS = 3  # of cuts at a node, if each of them pays
_LARGEST_BATCH = 24  # beyond this numpy's calls are a small part of the time
_BATCH_ENTRIES = 60_000  # in the LPs of one batch: about a tenth of a second
_POOLED_AN_ENTRY = 4  # entries that wait in the pool cost about as much as one in the LP
_ENTRIES_A_CURVE = 50  # and a curve as much as so many
_NODES_A_BATCH = 2  # searched for each that a batch may hold: pseudocosts learn between batches
_BATCH_EFFORT = 8.0  # of propagation and branching, besides the LPs
_NODE_EFFORT = 1.0  # and more for each node
# Tightening by LPs can replace most of a small tree, but in a large one branching is cheaper.
_EARLY_TIGHTENING = 100.0  # over the number of nodes so far: its largest share of the other work
_LATE_TIGHTENING = 0.2  # and the least that this falls to
_ROUNDING = 2e-14  # of the objective's terms: about a hundred roundings
_REMEMBERED_ENTRIES = 5_000_000  # in the warm starts of open nodes: about 150 MB
_FARTHEST = 1e9  # a search that has to look beyond this needs a bound from the user
_MOST_STUCK = 1500  # and so does one that splits endless ranges this often, and gains nothing
_WITHOUT_A_BOUND = 5  # what such a split counts if its LP is unbounded, which is slow to prove
_NO_RISE = 1e-9  # of a bound, relative

_Children: TypeAlias = dict[int, list[Floats]]  # by the parent's place in the batch


@dataclass
class _Inheritance:
    """What a child needs of its parent and cannot hold in its box. It may be forgotten."""

    start: WarmStart
    bound: float
    split: Split | None  # or else the child is its parent, tightened at the cost of `effort`
    side: int = 0
    effort: float = 0.0


class SpatialSearch:
    """A node is a box: the lower bounds of x, then the upper bounds.

    Points are sought in `problem`, and bounds in `relaxed`, which has the same first variables.
    A node that is left open for want of a bound is `kept`, as the column and the side that lack it.
    """

    def __init__(
        self, problem: LiftedProblem, relaxed: LiftedProblem, method: str, by_milp: bool = False
    ) -> None:
        self.problem, self.method, self.work = problem, method, Work()
        self.heuristics = Heuristics(problem, self.work)
        stationarity = Stationarity(problem, relaxed.size)
        separator = Separator(relaxed, tensor=method != "mccormick")
        self.bounding = Bounding(Relaxation(relaxed, separator, self.work), stationarity)
        self.brancher = Brancher(stationarity.two_valued)
        self.batch = 1
        self._by_milp, self.milp_bound = by_milp, -math.inf
        self._size = relaxed.size
        self._root_box, self._root_bound = self.root().reshape(2, -1), -math.inf
        self._inherited: dict[bytes, _Inheritance] = {}
        self._remembered = self._stuck = self._searched = 0
        self._hopeless = False  # whether a node that cannot be bounded has ended the proof
        self._restarting = Schedule(self.work, share=0.3, least=0.05, most=1.0)
        self._searching = Schedule(self.work, share=0.5, least=0.05, most=1.0)
        self._tightening = Schedule(self.work, share=10.0, least=0.1, most=_EARLY_TIGHTENING)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_inherited": {}, "_remembered": 0}

    def root(self) -> Floats:
        relaxed = self.bounding.relaxation.problem
        return np.concatenate([relaxed.lower, relaxed.upper])

    def missing_bound(self, column: int, side: int) -> str:
        """Put a row that was `kept` into words."""
        return (
            f"{self.bounding.relaxation.problem.name(column)} needs a finite "
            f"{'upper' if side else 'lower'} bound for its terms to be relaxed, "
            "and neither the rows nor the objective imply one"
        )

    @np.errstate(all="ignore")  # boxes may be infinite, and terms undefined
    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        # The MILP's bound is kept out of the nodes' own, which must go on telling them apart.
        if self._hopeless or self.milp_bound >= incumbent.cutoff:
            return Expansion(np.maximum(nodes.bound, self.milp_bound))
        pivots, boxes = self.work.pivots, nodes.data.reshape(len(nodes), 2, -1).transpose(1, 0, 2)
        parents = [self._inherited.pop(row.tobytes(), None) for row in nodes.data]
        self.bounding.bounds = nodes.bound.copy()
        children: _Children = {}
        if nodes.depth[0] == 0:
            self._root(boxes[:, 0], incumbent, run)
        else:
            exhausted = self._bound(boxes, parents, incumbent, run)
            self._find_points(incumbent, run)
            children = self._tighten(exhausted, incumbent, run)
        tightened = set(children)
        splits, lacking = self._splits(tightened, incumbent, run)
        children |= self._halves(splits, incumbent)
        bounds = self.bounding.bounds
        if run.stop():
            unfinished = np.flatnonzero(bounds < incumbent.cutoff).tolist()
            children = {k: [nodes.data[k]] for k in unfinished} | children

        rows = np.array([row for own in children.values() for row in own])
        found = Expansion(
            bounds, rows, np.array([k for k in children for _ in children[k]], np.intp)
        )
        found.iterations, found.kept = self.work.pivots - pivots, np.array(lacking)
        if run.tracing() is not None:
            problem = self.bounding.relaxation.problem
            found.notes = [
                narration.node(
                    problem,
                    (parent.split, parent.side) if parent else None,
                    splits.get(k),
                    k in tightened,
                )
                for k, parent in enumerate(parents)
            ]
        self._searched += len(nodes)
        self._tightening.most = max(_LATE_TIGHTENING, _EARLY_TIGHTENING / self._searched)
        self.batch = self._batch_size() if run.settings.search == "best" else 1
        return found

    def _batch_size(self) -> int:
        relaxation = self.bounding.relaxation
        entries = 1 + len(relaxation.first_start.rows.columns)
        entries += len(relaxation.separator.pool.columns) // _POOLED_AN_ENTRY
        entries += _ENTRIES_A_CURVE * len(relaxation.problem.curves)
        most = min(_LARGEST_BATCH, self._searched // _NODES_A_BATCH, _BATCH_ENTRIES // entries)
        return max(1, most)

    def _root(self, box: Floats, incumbent: Incumbent, run: Run) -> None:
        root = Root(self.bounding, self.heuristics, incumbent, run)
        root.solve(box, self.method, self._by_milp)
        self.milp_bound = root.milp_bound
        self.bounding = root.bounding
        self._root_box = root.bounding.relaxation.boxes[:, 0, : self._size]
        self._root_bound = root.bound
        self.brancher.root_widths = self._root_box[1] - self._root_box[0]

    def _bound(
        self, boxes: Floats, parents: list[_Inheritance | None], incumbent: Incumbent, run: Run
    ) -> set[int]:
        """Bound the nodes, and learn from that. Return those that may just have been tightened."""
        bounding, first = self.bounding, self.bounding.relaxation.first_start
        starts = [first if parent is None else parent.start for parent in parents]
        bounding.relax(boxes, starts, _ROUNDS, incumbent, run)
        self.work.effort += _BATCH_EFFORT + _NODE_EFFORT * len(parents)
        before = np.array([math.inf if parent is None else parent.bound for parent in parents])
        gains = (np.minimum(bounding.bounds, incumbent.value) - before).tolist()
        paid, exhausted = bounding.paid(before, incumbent).tolist(), set()
        for k, parent in enumerate(parents):
            if parent is None:
                exhausted.add(k)
                continue
            self._remembered -= len(parent.start.rows.columns)
            if parent.split is not None:
                self.brancher.learn(parent.split, parent.side, gains[k])
                continue
            self._tightening.judge(paid[k], parent.effort)
            exhausted.add(k)
        return exhausted

    def _find_points(self, incumbent: Incumbent, run: Run) -> None:
        bounding, heuristics = self.bounding, self.heuristics
        if not (nodes := bounding.open_nodes(incumbent, run)):
            return
        heuristics.offer_lp_points(bounding.relaxation, nodes, incumbent)
        best = min(nodes, key=bounding.bounds.__getitem__)
        for schedule, step in (
            (self._searching, partial(heuristics.from_relaxation, bounding, best)),
            (self._restarting, heuristics.from_random),
        ):
            if schedule.is_due():
                cutoff = incumbent.cutoff
                step(incumbent, run)
                cost = schedule.charge()
                if incumbent.point is not None:  # until then nothing matters more
                    schedule.judge(incumbent.value < cutoff, cost)

    def _tighten(self, exhausted: set[int], incumbent: Incumbent, run: Run) -> _Children:
        """Tighten some nodes by LPs. Each is then its own child, to be bounded again."""
        bounding, children = self.bounding, {}
        for k in bounding.open_nodes(incumbent, run):
            if k in exhausted or not self._tightening.is_due():
                continue
            box = bounding.tightened_by_lps(k, incumbent, run)[:, : self._size]
            self.work.effort += _NODE_EFFORT
            cost = self._tightening.charge()
            if bounding.bounds[k] == math.inf:
                self._tightening.judge(True, cost)
            elif np.array_equal(box, bounding.relaxation.boxes[:, k, : self._size]):
                self._tightening.judge(False, cost)
            else:
                (start,) = bounding.relaxation.warm_starts([k])
                children[k] = [box.ravel()]
                self._remember(box, _Inheritance(start, bounding.bounds[k], None, effort=cost))
        return children

    def _splits(
        self, tightened: set[int], incumbent: Incumbent, run: Run
    ) -> tuple[dict[int, Split], list[tuple[int, int]]]:
        """Return the nodes' splits, and the column and side of each bound that is missed."""
        bounding, relaxation = self.bounding, self.bounding.relaxation
        nodes = [k for k in bounding.open_nodes(incumbent, run) if k not in tightened]
        nodes = self._with_a_gap(nodes, incumbent)
        splits, lacking = {}, []
        for k, split in zip(nodes, self.brancher.choose(relaxation, nodes), strict=True):
            if split is None:  # the box is as good as a point
                self.heuristics.points.offer(
                    np.clip(0.0, *relaxation.boxes[:, k]), incumbent, LENIENT
                )
                continue
            if (side := self._missing_side(k, split)) is None:
                splits[k] = split
                continue
            lacking.append((split.column, side))
            # With such a bound left open, the rest of the tree could only give points.
            if self._is_stuck(k) and not self._hopeless:
                self._hopeless = True
                self.heuristics.last_attempts(incumbent, run)
        return splits, lacking

    def _missing_side(self, k: int, split: Split) -> int | None:
        """Return the side on which a split's variable has no bound, if the search must have one."""
        endless = np.isinf(self._root_box[:, split.column])
        if not endless.any():
            return None
        self._stuck += self._is_stuck(k) * (
            _WITHOUT_A_BOUND if self._root_bound == -math.inf else 1
        )
        own = np.isinf(self.bounding.relaxation.boxes[:, k, split.column])
        if own.any() and abs(split.below) > _FARTHEST:
            return int(own[1])
        return int(endless[1]) if self._is_stuck(k) and self._stuck > _MOST_STUCK else None

    def _is_stuck(self, k: int) -> bool:
        """Return whether branching has done nothing for a node's bound."""
        bound, first = float(self.bounding.bounds[k]), self._root_bound
        return bound == -math.inf or bound - first <= _NO_RISE * (1 + abs(bound))

    def _with_a_gap(self, nodes: list[int], incumbent: Incumbent) -> list[int]:
        """Leave out the nodes whose gap is only rounding, which no smaller box can close."""
        relaxation, problem = self.bounding.relaxation, self.problem
        z = relaxation.points(nodes)[nodes]
        # Squares have lost the rounding of the products that they stand for.
        own = np.abs(problem.with_products(z[:, : problem.size])) @ np.abs(problem.cost)
        rounding = _ROUNDING * np.maximum(own, np.abs(z) @ np.abs(relaxation.problem.cost))
        gaps = incumbent.value - self.bounding.bounds[nodes]
        return [k for k, lost in zip(nodes, gaps <= rounding, strict=True) if not lost]

    def _halves(self, splits: dict[int, Split], incumbent: Incumbent) -> _Children:
        bounding, children = self.bounding, {}
        starts = bounding.relaxation.warm_starts(list(splits)) if splits else []
        for (k, split), start in zip(splits.items(), starts, strict=True):
            box = bounding.promising_box(k, incumbent)[:, : self._size]
            children[k] = [np.concatenate(half) for half in split.halves(*box)]
            for side, child in enumerate(children[k]):
                self._remember(child, _Inheritance(start, bounding.bounds[k], split, side))
        return children

    def _remember(self, box: Floats, inheritance: _Inheritance) -> None:
        self._inherited[box.tobytes()] = inheritance
        self._remembered += len(inheritance.start.rows.columns)
        while self._remembered > _REMEMBERED_ENTRIES and self._inherited:
            oldest = self._inherited.pop(next(iter(self._inherited)))
            self._remembered -= len(oldest.start.rows.columns)
