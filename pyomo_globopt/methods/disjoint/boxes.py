"""The search that `auto` runs on dense problems: cheap bounds on boxes of both blocks.

A two-valued variable is branched to its two ends, and any other has its range split. The bounds
come from splitting methods, which are quick but not precise. Three things finish what they
cannot: listing a small cube, Konno's cut around the best points, and the exact search on faces.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.run import Run
from ...core.table import cell_text
from ...semidefinite.reduced_space import ReducedSpace
from ...semidefinite.region import MOST_CUTS, Region
from ...semidefinite.relaxation import SemidefiniteRelaxation
from ...semidefinite.splitting import Splitting, room_for
from ...tightening.propagation import Propagator
from . import narration
from .cubes import minimise_on_cubes
from .cuts import konno_cut
from .descent import Descent
from .faces import FaceSearch
from .interfaces import Best, Branching
from .lattice import round_to_ends
from .problem import with_one
from .relaxations import relaxation_for
from .splitting import TensorSplitting, semidefinite_splitting

LARGEST_BLOCK = 320  # variables: factorising a larger space takes too long to interrupt
_BOUND_WORK = 2500  # listing wins while the vertices are at most this many for each product
_LISTING_WORK = 2**27  # vertices of y times variables of x: about 30 ms
_MOST_SAVED = 200_000  # floats of a warm start: larger ones do not go with each node
_CLOSE = 0.01  # of the objective's spread: a smaller gap is nearly closed
_PATIENCE = 5  # splits of a nearly closed node before it is searched exactly
_WEAK = 0.12  # of the spread: with a larger gap at the root, the tensor bound is too weak
_GAP_LEFT = 0.5  # of the tensor bound's gap: the most that a bound worth its price may leave
_LARGEST_SEMIDEFINITE = 250  # variables: beyond this one round of eigenvalues takes over 0.1 s
_MOST_UNEVEN = 4  # blocks: the semidefinite bound pays for both, and branching only for the smaller
_STALLS = 0  # where a node counts its stalled splits
_TENSOR_TRIAL = 6  # rounds of splitting at the root before its bound is judged
_SEMIDEFINITE_TRIAL = 8  # its rounds are half as long
_NARROW = 1e-3  # of its first range: splitting a narrower variable counts as a stall
_TOWARDS_MIDDLE = 0.3  # from the relaxation's point, so that both children shrink
_VERTEX_DIGITS = 7  # of each range: vertices that agree to these are the same


class BoxSearch:
    """A node holds its count of stalled splits, the lower bounds of (x, y), and the upper ones.

    The rest is its parent's last iterate or, once it has stalled, the marks of a face.
    """

    def __init__(self, descent: Descent) -> None:
        self.descent = descent
        self.blocks = descent.x, descent.y
        self.cost = descent.problem.cost.toarray()
        self.regions = [
            Region(*block.polytope.arrays()[:3], block.polytope.two_valued, block.implied())
            for block in self.blocks
        ]
        self.two_valued = np.concatenate([block.polytope.two_valued for block in self.blocks])
        self.lower = np.concatenate([block.lower for block in self.blocks])
        self.upper = np.concatenate([block.upper for block in self.blocks])
        self.spans = slice(0, descent.problem.x.size), slice(descent.problem.x.size, None)
        self.propagators = [Propagator(*block.polytope.arrays()[:3]) for block in self.blocks]
        self.cubes = not any(block.polytope.row_count for block in self.blocks)
        self.name = "enumeration" if self.cubes else "tensor"
        self.method: Callable[..., Splitting] | None = None  # chosen at the root
        self.floor = math.inf  # no point that a cut has removed is under this
        self._tried: set[bytes] = set()
        self._cuts = [0, 0]
        self._exact: tuple[bytes, FaceSearch] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_exact": None}

    def root(self) -> Floats:
        x, y = (region.label_count for region in self.regions)
        room = room_for(TensorSplitting.layout(x, y))
        if len(self.lower) <= _LARGEST_SEMIDEFINITE:
            both = room_for(SemidefiniteRelaxation.layout(len(self.lower), x + y))
            room = both if both <= _MOST_SAVED else room
        marks = 2 * (self.descent.y.polytope.size + self.descent.y.polytope.row_count)
        rest = np.zeros(max(marks, room if room <= _MOST_SAVED else 0))
        return np.concatenate([[0.0], self.lower, self.upper, rest])

    def _box(self, node: Floats) -> Floats:
        """Return a view of the node's lower and upper bounds."""
        return node[1 : 1 + 2 * len(self.lower)].reshape(2, -1)

    def expand(self, node: Floats, bound: float, best: Best, run: Run) -> Branching:
        if node[_STALLS] > _PATIENCE:
            found = self._search_faces(node, bound, best, run)
        else:
            found = self._expand(node.copy(), bound, best, run)
        found.bound = min(found.bound, self.floor)
        if run.trace is not None:
            found.note = ", ".join(filter(None, [self._describe(self._box(node)), found.note]))
        return found

    def _expand(self, node: Floats, inherited: float, best: Best, run: Run) -> Branching:
        box = self._box(node)
        if not self._narrow(box):
            return Branching(math.inf)
        small, large = sorted(int((box[0, s] < box[1, s]).sum()) for s in self.spans)
        if not small:
            return self._close_fixed(box, best, run)
        if self.cubes and (large + 1) << small <= _LISTING_WORK:
            return self._list_vertices(box, best, run)
        if self.cubes and (large > LARGEST_BLOCK or 1 << small <= _BOUND_WORK * large * small):
            return self._halve(node, inherited, run)
        if self.method is None and self.descent.record is not None:
            self._cut_around(*self.descent.record[1:], best, run)
        spaces = self._spaces(box)
        if spaces is None:
            return Branching(math.inf)

        if self.method is None:
            splitting, bound = self._choose_method(spaces, best, run)
        else:
            splitting = self.method(self.cost, *spaces, node[1 + box.size :])
            bound = splitting.raise_bound(best.cutoff, run)
        result = Branching(max(bound, inherited), iterations=splitting.iterations)
        if result.bound >= best.cutoff:
            return result
        solution = splitting.solution()
        optimum = self.descent.descend(solution.point[self.spans[1]], best, run)
        if result.bound >= best.cutoff:
            return result
        splitting.save(node[1 + box.size :])
        if best.cutoff - result.bound < _CLOSE * self._spread(best):
            if optimum is not None and self._cut_around(*optimum[1:], best, run):
                result.children, result.note = [node], "cut around a local optimum"
            elif not self.two_valued[self.spans[1]].all():
                node[_STALLS] += 1
        if not result.children:
            self._branch(node, solution.point, solution.errors, result, run)
        return result

    def _narrow(self, box: Floats) -> bool:
        """Fix what the rows or the objective decide. Return False if no vertex is left."""
        for block, span, propagator in zip(self.blocks, self.spans, self.propagators, strict=True):
            if block.polytope.row_count:
                ends = round_to_ends(propagator, box[0, span], box[1, span], self.two_valued[span])
                if ends is None:
                    return False
                box[:, span] = ends
        # A variable in no row goes to one end if its slope has one sign all over the other box.
        changed = True
        while changed:
            changed = False
            for k, cost in enumerate((self.cost, self.cost.T)):
                own, other = box[:, self.spans[k]], box[:, self.spans[1 - k]]
                slope = cost[:-1] @ np.append(other.mean(axis=0), 1.0)
                swing = np.abs(cost[:-1, :-1]) @ (other[1] - other[0]) / 2
                decided = self.blocks[k].polytope.unconstrained & (own[0] < own[1])
                decided &= np.abs(slope) >= swing
                own[:, decided] = np.where(slope > 0, own[0], own[1])[decided]
                changed |= bool(decided.any())
        return True

    def _spaces(self, box: Floats) -> tuple[ReducedSpace, ReducedSpace] | None:
        x, y = (
            r.reduced_space(*box[:, span]) for r, span in zip(self.regions, self.spans, strict=True)
        )
        return None if x is None or y is None else (x, y)

    def _close_fixed(self, box: Floats, best: Best, run: Run) -> Branching:
        """Close a node in which one block is fixed, by one LP on the other."""
        descent, (x, y) = self.descent, (box[:, span] for span in self.spans)
        y_fixed = (y[0] == y[1]).all()
        block, point = (descent.y, y[0]) if y_fixed else (descent.x, x[0])
        if block.is_empty(run, replace(block.polytope, lower=point, upper=point)):
            return Branching(math.inf)
        response = descent.best_x(point, run) if y_fixed else descent.best_y(point, run)
        if response.bound < best.value and response.x is not None:
            descent.descend(point if y_fixed else response.x, best, run)
        return Branching(response.bound, note="a vertex")

    def _list_vertices(self, box: Floats, best: Best, run: Run) -> Branching:
        """Close a node of two cubes by listing the smaller."""
        x, y = (box[:, span] for span in self.spans)
        free = [int((lower < upper).sum()) for lower, upper in (x, y)]
        if free[1] <= free[0]:
            bound, point = minimise_on_cubes(self.cost, x, y)
        else:
            bound, point = minimise_on_cubes(self.cost.T, y, x)
            point = np.where((with_one(point) @ self.cost)[:-1] < 0, y[1], y[0])
        if bound < best.value:
            self.descent.descend(point, best, run)
        return Branching(bound, note=f"{2 ** min(free):,} vertices listed")

    def _halve(self, node: Floats, bound: float, run: Run) -> Branching:
        """Branch without a bound, where listing all vertices is cheaper than one."""
        lower, upper = self._box(node)
        weight = (upper - lower)[self.spans[0]] @ np.abs(self.cost[:-1, :-1])
        errors = np.append(np.zeros(len(self.cost) - 1), weight * (upper - lower)[self.spans[1]])
        result = Branching(bound)
        self._branch(node, lower, errors, result, run)
        return result

    def _spread(self, best: Best) -> float:
        """Return the scale against which gaps are judged: from the centre down to the best."""
        x, y = (
            np.mean(block.points, axis=0)
            if len(block.points) > 2
            else (block.lower + block.upper) / 2
            for block in self.blocks
        )
        return abs(self.descent.problem.value(x, y) - best.value)

    def _choose_method(
        self, spaces: tuple[ReducedSpace, ReducedSpace], best: Best, run: Run
    ) -> tuple[Splitting, float]:
        """Bound the root by the tensor method. Prefer the dearer one only if it does far better."""
        self.method = TensorSplitting
        splitting: Splitting = TensorSplitting(self.cost, *spaces)
        bound = splitting.raise_bound(best.cutoff, run, _TENSOR_TRIAL)
        narration.split_root(splitting.name, bound, splitting.iterations, run)
        if bound < best.cutoff:
            self.descent.descend(splitting.solution().point[self.spans[1]], best, run)
        small, large = sorted(space.dimension for space in spaces)
        weak = best.cutoff - max(bound, splitting.value()) > _WEAK * self._spread(best)
        if weak and len(self.lower) <= _LARGEST_SEMIDEFINITE and large <= _MOST_UNEVEN * small:
            rival = semidefinite_splitting(self.cost, *spaces)
            stronger = rival.raise_bound(best.cutoff, run, _SEMIDEFINITE_TRIAL)
            narration.split_root(rival.name, stronger, rival.iterations, run)
            if best.cutoff - stronger < _GAP_LEFT * (best.cutoff - bound):
                self.method, splitting = semidefinite_splitting, rival
            bound = max(bound, stronger)
        self.name = splitting.name
        return splitting, bound

    def _cut_around(self, x: Floats, y: Floats, best: Best, run: Run) -> bool:
        """Add Konno's cut at each vertex of a local optimum. Return whether any is new."""
        level = (best.value + best.cutoff) / 2
        before = sum(self._cuts)
        responses = self.descent.best_y, self.descent.best_x
        for k, (block, vertex) in enumerate(zip(self.blocks, (x, y), strict=True)):
            key = (
                bytes([k])
                + np.round((vertex - block.lower) / block.widths(), _VERTEX_DIGITS).tobytes()
            )
            if block.polytope.two_valued.all() or self._cuts[k] == MOST_CUTS or key in self._tried:
                continue
            self._tried.add(key)
            space = self.regions[k].reduced_space(block.lower, block.upper)
            cost = self.cost.T if k else self.cost
            response = partial(responses[k], run=run)
            cut = None if space is None else konno_cut(space, vertex, cost, response, level)
            if cut is not None:
                self.regions[k].add_cut(cut)
                self._cuts[k] += 1
                self.floor = min(self.floor, level)
                narration.cut(block, vertex, level, run)
        return sum(self._cuts) > before

    def _branch(
        self, node: Floats, at: Floats, errors: Floats, result: Branching, run: Run
    ) -> None:
        """Split near `at` the variable whose products the relaxation underestimates most."""
        lower, upper = self._box(node)
        errors[lower == upper] = -math.inf
        if self.two_valued[self.spans[1]].all():  # then y alone soon runs out of variables
            errors[self.spans[0]] = -math.inf
        j = int(errors.argmax())
        value = np.clip(at[j], lower[j], upper[j])
        point = value + _TOWARDS_MIDDLE * ((lower[j] + upper[j]) / 2 - value)
        if upper[j] - lower[j] < _NARROW * (self.upper[j] - self.lower[j]):
            node[_STALLS] += 1
        if node[_STALLS] > _PATIENCE:
            node[1 + 2 * len(lower) :] = 0.0
        below, above = node.copy(), node.copy()
        self._box(below)[1, j] = lower[j] if self.two_valued[j] else point
        self._box(above)[0, j] = upper[j] if self.two_valued[j] else point
        result.children = [below, above] if value > point else [above, below]
        if run.trace is not None:
            result.note = f"branch on {self.descent.problem.names.variable(j)}"

    def _search_faces(self, node: Floats, bound: float, best: Best, run: Run) -> Branching:
        """Treat the node's box as a problem of its own, for the exact search."""
        box, start = self._box(node), 1 + 2 * len(self.lower)
        if self._exact is None or self._exact[0] != box.tobytes():
            problem = self.descent.problem
            x, y = (
                replace(block.polytope, lower=box[0, span].copy(), upper=box[1, span].copy())
                for block, span in zip(self.blocks, self.spans, strict=True)
            )
            inner = Descent(replace(problem, x=x, y=y))
            if inner.x.is_empty(run) or inner.y.is_empty(run):
                return Branching(math.inf)
            search = FaceSearch(inner, relaxation_for(inner, "tensor", run), self.descent)
            self._exact = box.tobytes(), search
        found = self._exact[1].expand(node[start:], bound, best, run)
        found.children = [np.concatenate([node[:start], marks]) for marks in found.children]
        return found

    def _describe(self, box: Floats) -> str:
        name, (lower, upper) = self.descent.problem.names.variable, box
        return narration.listed(
            f"{name(j)} = {cell_text(lower[j])}"
            if lower[j] == upper[j]
            else f"{name(j)} in [{cell_text(lower[j], 4)}, {cell_text(upper[j], 4)}]"
            for j in np.flatnonzero((lower != self.lower) | (upper != self.upper)).tolist()
        )
