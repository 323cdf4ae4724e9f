"""One search tree on the LP, with cuts at its nodes: the LP/NLP method of Quesada and Grossmann.

A master starts from nothing each time, and this tree never does. It lacks HiGHS's presolve and
cuts, so it goes on only while its gap shrinks fast. Otherwise it has found the masters their first
points and tangents, in about the time that their process takes to start.
"""

import math

import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...core.outcome import Status
from ...core.run import Run
from ...core.tolerances import INTEGRALITY
from ...lp.mip import start_early
from ...lp.program import LpResult
from ...search.incumbent import Incumbent
from ...search.problem import Expansion, Nodes
from ...search.pseudocosts import Pseudocosts
from ...search.tree import Tree
from ...tightening.propagation import Propagator
from . import narration
from .cuts import NO_CUTS, Cuts
from .fixed import examine, key_of
from .relaxation import TOLERANCE
from .state import State

_FIRST_WORK = 0.15  # seconds, about: with the LP phase, what a child process takes to start
_STEP_WORK = 0.03  # of one step. A model that needs no more is spared the child process.
_WIDEST_GAP = 0.1  # of the best value: with more left after that, the integers are the hard part,
_MANY_TERMS = 6  # unless so many terms hold the bound up: masters then need many tries
_SHRINKING = 0.6  # of the gap, that may be left after four times the work
_SECONDS_A_SOLVE = 7e-4  # these four estimate the time from counts, so that runs repeat
_SECONDS_A_PIVOT = 1e-5
_SECONDS_AN_ENTRY = 1e-8  # in each pivot
_SECONDS_A_LEAF = 7e-3  # to solve with the integers fixed
_DIVE = 0.5  # of the gap: a dive goes on while its bound is within this of the least
_ROUND_UP_FROM = 0.4
_WORTHWHILE = 0.1  # of a node's distance from the best value: what a round of cuts must promise
_LEAST_VIOLATION = 1e-6  # of a cut at a node that will be branched on anyway
_LONGEST_PAUSE = 8  # nodes without a look for cuts, after looks that found none
_MOST_ROUNDS = 50  # of cuts at a node whose integers are whole
_AGE = 50  # solves after which a cut that has not been binding goes,
_FEW_CUTS = 100  # unless the LP has no more than these


def search(state: State) -> None:
    """Raise the bound and find points, for as long as this looks quicker than masters."""
    dives, incumbent, zero = _Dives(state), state.incumbent, np.zeros(1, np.intp)
    root = Nodes(dives.root[None], np.array([state.bound]), zero, zero, zero, zero - 1)
    tree = Tree(dives, root, incumbent, state.run)
    tree.narrates = False  # one step is a whole dive
    due, gaps, is_started = _FIRST_WORK, [math.inf, math.inf], False
    share = 1.0 if state.priced_terms >= _MANY_TERMS else _WIDEST_GAP
    while tree.ending() is None and state.nodes_left and not (state.is_closed or dives.is_stuck):
        if dives.work >= _STEP_WORK and not is_started:
            start_early()
            is_started = True
        if dives.work >= due:
            gaps.append(incumbent.cutoff - state.bound)
            if not gaps[-1] < min(_SHRINKING * gaps[-3], share * abs(incumbent.value)):
                break
            due = 2 * dives.work
        tree.step()
        state.raise_bound(tree.bound())
    narration.tree(state)


class _Dives:
    """A node is the integers' lower and upper bounds, and then the branch that led to it."""

    batch = 1

    def __init__(self, state: State) -> None:
        self.state, self.relaxation = state, state.relaxation.copy()
        self.columns = np.flatnonzero(state.problem.integer)
        self.ends = np.array([state.problem.linear.lower, state.problem.linear.upper])
        self.root = np.append(self.ends[:, self.columns], np.zeros(4))
        self.work = 0.0
        self.is_stuck = False  # whether a node could be neither closed nor branched on
        self._pseudocosts = Pseudocosts(len(self.columns))
        self._solves = self._skipped = self._pause = 0
        self._bounded_at = -1
        self._last_used = np.zeros(len(self.relaxation.cuts))

    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        """Search depth first from a node while that is promising, and return what is left."""
        state, deadline = self.state, self.work + _STEP_WORK
        stack = [(nodes.data[0].copy(), float(nodes.bound[0]))]
        leaves = list[tuple[Floats, float]]()
        while True:
            node, bound = stack.pop()
            if bound < incumbent.cutoff:
                state.nodes += 1
                result = self._solved(node, run)
                bound = max(bound, result.bound)
                column, side, distance, before = node[-4:]
                rise = min(result.objective, incumbent.value) - before
                self._pseudocosts.record(int(side), int(column), rise, distance)
            if bound < incumbent.cutoff and (branches := self._branches(node, result)):
                stack += [(child, bound) for child in branches]
            else:
                leaves.append((node, bound))
                self.is_stuck = bound < incumbent.cutoff
                if incumbent.point is not None:
                    break
            if not stack or self.is_stuck or state.nodes_left <= 0 or self.work >= deadline:
                break
            if stack[-1][1] > state.bound + _DIVE * (incumbent.value - state.bound):
                break
        children, bounds = zip(*leaves, *stack, strict=True)
        parents = np.zeros(len(children), np.intp)
        return Expansion(nodes.bound, np.array(children), parents, np.array(bounds))

    def _branches(self, node: Floats, result: LpResult) -> tuple[Floats, Floats] | None:
        """Return the children, the one to dive into last, with what reduced costs have fixed."""
        if result.x is None or not len(fractional := self._fractional(result.x)):
            return None
        count, y = len(self.columns), result.x[self.columns]
        if result.reduced_costs is not None:
            costs, (lower, upper) = result.reduced_costs[self.columns], node[:-4].reshape(2, -1)
            with np.errstate(all="ignore"):
                steps = np.floor((self.state.incumbent.value - result.bound) / np.abs(costs) + 1e-6)
                node[:-4] = np.append(
                    np.where(costs < 0, np.fmax(lower, upper - steps), lower),
                    np.where(costs > 0, np.fmin(upper, lower + steps), upper),
                )
        j = self._pseudocosts.best_to_round(fractional, y)
        down, up, share = node.copy(), node.copy(), y[j] % 1
        down[count + j], down[-4:] = math.floor(y[j]), (j, 0, share, result.objective)
        up[j], up[-4:] = math.ceil(y[j]), (j, 1, 1 - share, result.objective)
        # A binary at 1 decides more than one at 0, so that way leads sooner to a first point.
        is_first = self.root[count + j] - self.root[j] == 1 and self.state.incumbent.point is None
        return (down, up) if is_first or share > _ROUND_UP_FROM else (up, down)

    def _fractional(self, x: Floats) -> Ints:
        y = x[self.columns]
        return np.flatnonzero(np.abs(y - np.rint(y)) > INTEGRALITY)

    def _solved(self, node: Floats, run: Run) -> LpResult:
        """Solve a node's LP with rounds of cuts. The values include the objective's constant."""
        self._prepare(node)
        incumbent = self.state.incumbent
        for rounds in range(_MOST_ROUNDS):
            result = self._solve(run)
            if result.x is None or result.bound >= incumbent.cutoff:
                break
            if not len(self._fractional(result.x)):
                cuts = self._cuts_at_leaf(result.x)
            else:
                cuts = NO_CUTS if rounds else self._worthwhile_cuts(result)
            if not len(cuts) or result.bound >= incumbent.cutoff:
                break
            self.relaxation.add(cuts)
            self._last_used = np.append(self._last_used, np.full(len(cuts), self._solves))
        return result

    def _prepare(self, node: Floats) -> None:
        relaxation, incumbent = self.relaxation, self.state.incumbent
        if self._bounded_at != incumbent.changes:
            self._bounded_at = incumbent.changes
            self._fill_bounds()
        box, ends = node[:-4].reshape(2, -1), self.ends.copy()
        box[0] = np.maximum(box[0], np.floor(ends[0, self.columns]))
        box[1] = np.minimum(box[1], np.ceil(ends[1, self.columns]))
        ends[:, self.columns] = box
        relaxation.lp.set_bounds(*ends)
        if len(relaxation.cuts) > _FEW_CUTS and self._last_used.min() < self._solves - 2 * _AGE:
            kept = self._last_used >= self._solves - _AGE
            relaxation.keep(kept)
            self._last_used = self._last_used[kept]

    def _fill_bounds(self) -> None:
        """Give far but finite bounds to better points: the proof of an LP's bound is then quick."""
        data, incumbent = self.relaxation.lp.data, self.state.incumbent
        level = incumbent.value - self.state.problem.offset + 1e-9 * abs(incumbent.value)
        matrix = sparse.vstack([data.matrix, sparse.csr_array(data.cost[None])], format="csr")
        rows = Propagator(
            matrix, np.append(data.row_lower, -math.inf), np.append(data.row_upper, level)
        )
        if (found := rows.tighten(*self.ends.copy())) is not None:
            wider = found + np.array([[-1], [1]]) * (1 + np.abs(found))
            self.ends = np.where(np.isinf(self.ends), wider, self.ends)

    def _solve(self, run: Run) -> LpResult:
        lp, incumbent, offset = self.relaxation.lp, self.state.incumbent, self.state.problem.offset
        before = lp.iterations
        result = lp.solve(run, incumbent.value - offset)
        if result.status is Status.ITERATION_LIMIT and result.bound + offset < incumbent.cutoff:
            result = lp.solve(run)
        self._solves += 1
        each = _SECONDS_A_PIVOT + _SECONDS_AN_ENTRY * lp.data.matrix.nnz
        self.work += _SECONDS_A_SOLVE + each * (lp.iterations - before)
        if result.duals is not None:
            self._last_used[self.relaxation.binding(result.duals)] = self._solves
        result.bound = self.state.problem.with_offset(result.bound)
        result.objective += offset
        return result

    def _cuts_at_leaf(self, x: Floats) -> Cuts:
        state = self.state
        cuts = self.relaxation.separator.separate(x, TOLERANCE)[0]
        if key_of(state, x) not in state.levels:
            known = len(state.relaxation.cuts)
            examine(state, x)
            self.work += _SECONDS_A_LEAF
            cuts = state.relaxation.cuts[known:] if len(state.relaxation.cuts) > known else cuts
        return cuts

    def _worthwhile_cuts(self, result: LpResult) -> Cuts:
        """Return cuts if, at the prices of the cuts so far, they would raise the bound enough."""
        if self._skipped < self._pause:
            self._skipped += 1
            return NO_CUTS
        assert result.x is not None and result.duals is not None
        self.work += _SECONDS_A_SOLVE
        cuts, violations = self.relaxation.separator.separate(result.x, _LEAST_VIOLATION)
        prices = self.relaxation.prices(result.duals)
        gains = violations * np.maximum(prices[cuts.atom], prices.mean() if len(prices) else 0.0)
        room = min(self.state.incumbent.value - result.objective, abs(result.objective))
        self._skipped = 0
        if not len(cuts) or gains.sum() < _WORTHWHILE * room:
            self._pause = min(self._pause + 1, _LONGEST_PAUSE)
            return NO_CUTS
        self._pause //= 2
        return cuts[gains >= _WORTHWHILE * gains.mean()]
