"""The work at one node of the spatial branch and bound: bound, find a point, tighten, branch."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...core.outcome import Status
from ...core.run import Run
from ...local.diving import dive
from ...lp.work import Work, new_program
from ...search.incumbent import Incumbent
from ...search.problem import Expansion, Nodes
from . import narration
from .bounding import Bounding
from .branching import Brancher, Split
from .heuristics import STARTS, Heuristics
from .points import LENIENT
from .problem import LiftedProblem
from .relaxation import Relaxation, WarmStart
from .stationarity import Stationarity

# Rounds of cuts, and of propagation.
_FIRST_ROUNDS = 8  # few, as there is no point yet to tell when the bound is good enough
_ROOT_ROUNDS = 60  # every node inherits what the root gains
_NODE_ROUNDS = 2  # beyond these, branching gains more than cutting
_ROOT_TIGHTENINGS = 8  # rounds of tightening by LPs, which go on only while they pay
_DIVE_STEPS = 3  # for each integer variable: enough to round them one at a time
_ROUNDING = 2e-14  # of the objective's terms: about a hundred roundings
_LARGE = 1000  # LP columns, from which the first LP may take all the time: a point comes first
_QUICK_STEPS = 2  # of that first local search
_CHEAP = 80.0  # effort: a step that fails at a greater cost loses its share faster
_REWARD = 2.0  # on a step's share when it succeeds
_PENALTY = 0.7  # and when it fails: one success in three keeps the share
_NODE_EFFORT = 3.0  # besides its LPs: propagation and branching cost about three small ones
_REMEMBERED_ENTRIES = 3_000_000  # in the warm starts of open nodes: about 70 MB
_FARTHEST = 1e9  # a search that has to look beyond this needs a bound from the user
_MOST_UNBOUNDED = 300  # and so does one with this many nodes whose LP is unbounded

_LAST_STARTS = 60  # random ones, when no proof can be had
_LAST_EFFORT = 6000.0  # for them all: about three seconds

_Step: TypeAlias = Callable[[Incumbent, Run], None]


@dataclass
class _Inheritance:
    """What a child needs of its parent and cannot hold in its box. It may be forgotten."""

    start: WarmStart
    split: Split
    side: int
    bound: float


@dataclass
class _Schedule:
    """Gives an optional step a share of the other work: more while it succeeds, less if not."""

    share: float
    least: float
    most: float
    due: float = 0.0  # the `Work.effort` from which the step may run again

    def charge(self, start: float, end: float, succeeded: bool) -> None:
        change = _REWARD if succeeded else _PENALTY ** max(1.0, (end - start) / _CHEAP)
        self.share = min(max(self.share * change, self.least), self.most)
        self.due = end + (end - start) / self.share


class SpatialSearch:
    """A node is a box: the lower bounds of x, then the upper bounds.

    Points are sought in `problem`, and bounds in `relaxed`, which has the same first variables.
    """

    batch = 1

    def __init__(self, problem: LiftedProblem, relaxed: LiftedProblem, method: str) -> None:
        self.problem, self.method, self.work = problem, method, Work()
        self.heuristics = Heuristics(problem, self.work)
        self.points = self.heuristics.points
        stationarity = Stationarity(problem, relaxed.size)
        self.bounding = Bounding(
            Relaxation(relaxed, method != "mccormick", self.work), stationarity
        )
        self.brancher = Brancher(stationarity.two_valued)
        self._size = relaxed.size
        self._inherited: dict[bytes, _Inheritance] = {}
        self._remembered = self._unbounded = 0
        self._hopeless = False  # whether a node that cannot be bounded has ended the proof
        self._restarting = _Schedule(share=0.3, least=0.1, most=1.0)
        self._searching = _Schedule(share=0.5, least=0.1, most=1.0)
        # Where tightening pays it replaces most of the tree, so it may take nearly all the work.
        self._tightening = _Schedule(share=10.0, least=0.1, most=50.0)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_inherited": {}, "_remembered": 0}

    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        box, pivots = nodes.data[0].reshape(2, -1), self.work.pivots
        if self._hopeless:
            return Expansion(nodes.bound)
        self.bounding.bound = float(nodes.bound[0])
        parent = self._inherited.pop(box.tobytes(), None)
        with np.errstate(all="ignore"):  # boxes may be infinite, and terms undefined
            if nodes.depth[0] == 0:
                self._root(box, incumbent, run)
            else:
                self._node(box, parent, incumbent, run)
            split = None if self.bounding.is_over(incumbent, run) else self._choose(incumbent)
            found = Expansion(np.array([self.bounding.bound]))
            if split is not None and (side := self._missing_bound(split)) is not None:
                found.kept, split = np.array([[split.column, side]]), None
                self._give_up(incumbent, run)
            elif split is not None:
                found.children = self._children(split, incumbent)
            elif run.stop() and self.bounding.bound < incumbent.cutoff:
                found.children = nodes.data
        found.parent = np.zeros(len(found.children), np.intp)
        found.iterations = self.work.pivots - pivots
        if run.tracing() is not None:
            origin = None if parent is None else (parent.split, parent.side)
            found.notes = [narration.node(self.bounding.relaxation.problem, origin, split)]
        return found

    def _root(self, box: Floats, incumbent: Incumbent, run: Run) -> None:
        bounding, own = self.bounding, box[:, : self.problem.size]
        if run.start is not None:
            self.heuristics.search(run.start, own[1] - own[0], incumbent, run)
        elif len(bounding.relaxation.problem.cost) > _LARGE:
            self.heuristics.search(
                np.clip(0.0, *own), own[1] - own[0], incumbent, run, _QUICK_STEPS
            )
        bounding.relax(box, bounding.relaxation.first_start, _FIRST_ROUNDS, incumbent, run)
        if bounding.is_over(incumbent, run):
            return
        narration.first_relaxation(bounding.relaxation, bounding.result, run)
        steps: list[_Step] = [self._find_points, partial(bounding.cut_at_best, _ROOT_ROUNDS)]
        if (self.problem.in_term & ~self.problem.integer).any():
            steps += [self._find_points] * (len(STARTS) - 1)
        if self.method != "mccormick" and not self.problem.convex:
            steps.append(partial(bounding.try_new_products, _ROOT_ROUNDS))
            if self.method == "auto":
                steps += [partial(bounding.try_cycles, _ROOT_ROUNDS), self._find_points]
        for step in steps:
            step(incumbent, run)
            run.progress(min(bounding.bound, incumbent.value), incumbent.value)
            if bounding.is_over(incumbent, run):
                return
        for _ in range(_ROOT_TIGHTENINGS):
            before, old = bounding.bound, bounding.relaxation.box
            bounding.tighten_by_lps(_ROOT_ROUNDS, incumbent, run)
            narration.tightened(bounding.relaxation, old, bounding.bound, run)
            if bounding.is_over(incumbent, run):
                return
            bounded = np.isinf(bounding.relaxation.box).sum() < np.isinf(old).sum()
            if not (bounded or bounding.paid(before, incumbent)):
                break
        relaxation = bounding.relaxation
        self.problem.require_signed_denominators(relaxation.box)
        self.brancher.root_widths = np.diff(relaxation.box[:, : self._size], axis=0)[0]
        relaxation.first_start = relaxation.warm_start()

    def _node(
        self, box: Floats, parent: _Inheritance | None, incumbent: Incumbent, run: Run
    ) -> None:
        bounding, work = self.bounding, self.work
        start = bounding.relaxation.first_start if parent is None else parent.start
        bounding.relax(box, start, _NODE_ROUNDS, incumbent, run)
        work.effort += _NODE_EFFORT
        if parent is not None:
            self._remembered -= len(start.rows.columns)
            gain = min(bounding.bound, incumbent.value) - parent.bound
            self.brancher.learn(parent.split, parent.side, gain)
        if not bounding.is_over(incumbent, run) and bounding.result.x is not None:
            self.points.offer(bounding.result.x, incumbent)
        if not bounding.is_over(incumbent, run) and work.effort >= self._restarting.due:
            effort, cutoff = work.effort, incumbent.cutoff
            self.heuristics.from_random(incumbent, run)
            self._restarting.charge(effort, work.effort, incumbent.value < cutoff)
        if not bounding.is_over(incumbent, run) and work.effort >= self._searching.due:
            effort, cutoff = work.effort, incumbent.cutoff
            self._find_points(incumbent, run)
            self._searching.charge(effort, work.effort, incumbent.value < cutoff)
        if not bounding.is_over(incumbent, run) and work.effort >= self._tightening.due:
            effort, before = work.effort, bounding.bound
            bounding.tighten_by_lps(_NODE_ROUNDS, incumbent, run)
            self._tightening.charge(effort, work.effort, bounding.paid(before, incumbent))

    def _find_points(self, incumbent: Incumbent, run: Run) -> None:
        """Search locally from the LP's point, and follow its ray if it is unbounded."""
        relaxation, result = self.bounding.relaxation, self.bounding.result
        size = self.problem.model.column_count
        box, value = relaxation.box[:, :size], incumbent.value
        x = np.clip(0.0, *box) if result.x is None else result.x[:size]
        self.points.offer(x, incumbent)
        if not self.bounding.is_over(incumbent, run):
            if result.x is not None and self.problem.integer.any() and len(self.problem.row_lower):
                x = self._dive(result.x, run)[:size]
            self.heuristics.search(x, box[1] - box[0], incumbent, run)
        if result.status is Status.UNBOUNDED and (point := incumbent.point) is not None:
            outward = np.isinf(box[1]) * 1.0 - np.isinf(box[0])
            ray = outward if result.ray is None else result.ray[:size]
            self.points.offer_rays(point, np.array([ray, point, outward]), incumbent)
        if incumbent.value < value:
            narration.found_point(self.problem, incumbent, run)

    def _dive(self, z: Floats, run: Run) -> Floats:
        """Round the integers in a copy of the LP: to the nearest and upward, by turns."""
        lp, integers = (
            new_program(self.bounding.relaxation.lp),
            np.flatnonzero(self.problem.integer),
        )
        steps, upward = _DIVE_STEPS * len(integers), self.heuristics.calls % 2 == 1
        return dive(
            lp, partial(self.work.solve, lp, run, floor=math.inf), z, integers, steps, upward
        )

    def _choose(self, incumbent: Incumbent) -> Split | None:
        relaxation, result = self.bounding.relaxation, self.bounding.result
        if result.x is not None:
            rounding = _ROUNDING * (np.abs(relaxation.problem.cost) @ np.abs(result.x))
            # Squares have lost the rounding of the products that they stand for.
            own = self.problem.with_products(result.x[: self.problem.size])
            rounding = max(rounding, _ROUNDING * (np.abs(self.problem.cost) @ np.abs(own)))
            if incumbent.value - result.bound <= rounding:
                return None  # no smaller box can close a gap that is only rounding
        split = self.brancher.choose(relaxation, result)
        if split is None:  # the box is as good as a point
            self.points.offer(
                np.clip(0.0, *relaxation.box)[: self.problem.size], incumbent, LENIENT
            )
            return None
        return split

    def _missing_bound(self, split: Split) -> int | None:
        """Return the side on which a split's variable lacks a bound that the search must have."""
        self._unbounded += self.bounding.bound == -math.inf
        endless = np.isinf(self.bounding.relaxation.box[:, split.column])
        too_many = self._unbounded > _MOST_UNBOUNDED and self.bounding.bound == -math.inf
        if endless.any() and (abs(split.below) > _FARTHEST or too_many):
            return int(endless[1])
        return None

    def _give_up(self, incumbent: Incumbent, run: Run) -> None:
        """The node stays open. If it has no bound, the rest of the tree can only give points."""
        if self.bounding.bound > -math.inf:
            return
        self._hopeless, until = True, self.work.effort + _LAST_EFFORT
        for _ in range(_LAST_STARTS):
            if self.work.effort < until and run.stop() is None:
                self.heuristics.from_random(incumbent, run)

    def _children(self, split: Split, incumbent: Incumbent) -> Floats:
        relaxation, result = self.bounding.relaxation, self.bounding.result
        box = self.bounding.promising_box(incumbent)
        children = np.array([box[:, : self._size]] * 2)
        children[0, 1, split.column] = min(split.below, box[1, split.column])
        children[1, 0, split.column] = max(split.above, box[0, split.column])
        start = relaxation.warm_start(result)
        for side, child in enumerate(children):
            self._inherited[child.tobytes()] = _Inheritance(start, split, side, self.bounding.bound)
            self._remembered += len(start.rows.columns)
        while self._remembered > _REMEMBERED_ENTRIES and self._inherited:
            oldest = self._inherited.pop(next(iter(self._inherited)))
            self._remembered -= len(oldest.start.rows.columns)
        return children.reshape(2, -1)
