"""Branch and bound on boxes for a dense quadratic, with the bound of `lifting`.

Chords along the eigenvectors of a quadratic need a tree that is exponential in its rank. This
bound costs a hundred LPs, but leaves a tree of some tens of nodes.
"""

import math

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.quadratic import Quadratic
from ..core.run import Run
from ..core.table import cell_text
from ..lp.ranges import Propagator, form_bounds, round_inward
from ..search.incumbent import Incumbent
from ..search.problem import Expansion, Nodes
from .branching import Cut, cut_at
from .equations import DEPENDENT, solution_space
from .lifting import Lifting
from .node import NodeSearch, branched, closed, unfinished
from .points import Points
from .problem import ConcaveProblem, solve_scaled

_ROUND = 50  # iterations between bounds
_PROGRESS = 0.7  # a node is cut once two rounds leave more of its gap than this
_OFF_THE_ENDS = 0.2  # of a range: the nearest that a cut comes to an end


class Semidefinite(NodeSearch):
    """A node holds the ends of the model's columns, then its parent's X and N as a warm start."""

    def __init__(self, problem: ConcaveProblem, points: Points, quadratic: Quadratic) -> None:
        super().__init__(problem, points, problem.program())
        model = problem.model
        self.size = model.column_count
        linear, products = quadratic.arrays(self.size)
        half = linear[None] / 2
        self._objective = np.block([[quadratic.constant, half], [half.T, products.toarray()]])
        rows, equal = model.matrix.toarray(), model.row_lower == model.row_upper
        over, under = np.c_[-model.row_lower, rows], np.c_[model.row_upper, -rows]
        self._equations = over[equal]
        slacks = np.vstack([np.eye(1, self.size + 1), over[~equal], under[~equal]])
        self._rows = slacks[np.isfinite(slacks[:, 0])]
        self._propagator = Propagator(model.matrix, model.row_lower, model.row_upper, model.integer)

    def root(self) -> Floats:
        lower, upper = self.problem.lower[: self.size], self.problem.upper[: self.size]
        y = np.append(1.0, (lower + upper) / 2)
        weights = np.zeros((len(self._rows) + 2 * self.size) ** 2)
        return np.concatenate([lower, upper, np.outer(y, y).ravel(), weights])

    def explore(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        n = self.size
        lower, upper, moments, weights = np.split(
            nodes.data[0].copy(), np.cumsum([n, n, (n + 1) ** 2])
        )
        if (box := self._propagator.tighten(lower, upper)) is None:
            return closed(math.inf)
        lower, upper = box
        bound = self._bound_by_chords(lower, upper, incumbent, run)
        to_x = self._frame(lower, upper)
        if bound >= incumbent.cutoff or to_x.shape[1] == 1:
            return closed(bound)

        slacks = np.vstack([self._rows, np.c_[-lower, np.eye(n)], np.c_[upper, -np.eye(n)]])
        useful = self._useful(slacks, to_x, lower, upper)
        kept = np.ix_(useful, useful)
        weights = weights.reshape(len(slacks), -1)
        to_v = _left_inverse(to_x)
        lifting = Lifting(
            to_x.T @ self._objective @ to_x,
            slacks[useful] @ to_x,
            float((upper > lower).sum()),
            to_v @ moments.reshape(n + 1, -1) @ to_v.T,
            weights[kept],
        )
        best, history = lifting.bound(), list[float]()
        while len(history) < 3 or incumbent.value - history[-1] < _PROGRESS * (
            incumbent.value - history[-3]
        ):
            if run.stop() is not None:
                return unfinished(nodes, bound)
            lifting.iterate(_ROUND)
            best = max(best, lifting.bound(), key=lambda found: found[0])
            history.append(best[0])
            bound = max(bound, best[0])
            moments = to_x @ lifting.moments() @ to_x.T
            if len(history) % 4 == 1 and bound < incumbent.cutoff:
                self._search_from(moments, incumbent, run)
            if bound >= incumbent.cutoff:
                return closed(bound, self._notes(len(history), run))
            run.heartbeat()

        # A better point lies in an ellipsoid, and so in the box around that.
        least, centre, axes = best
        middle = to_x[1:] @ np.append(1.0, centre)
        reach = np.linalg.norm(to_x[1:, 1:] @ axes, axis=1) * math.sqrt(incumbent.value - least)
        reach = reach * (1 + 1e-6) + 1e-9 * self.widths[:n]
        lower, upper = np.fmax(lower, middle - reach), np.fmin(upper, middle + reach)
        round_inward(lower, upper, self.problem.model.integer)
        if (lower > upper).any():
            return closed(math.inf)
        weights = np.zeros_like(weights)
        weights[kept] = lifting.weights()
        warm = moments.ravel(), weights.ravel()
        if (cut := self._cut(moments, lower, upper)) is None:
            return closed(max(bound, self._bound_by_chords(lower, upper, incumbent, run)))
        children = [np.concatenate([*box, *warm]) for box in cut.halves(lower, upper)]
        notes = self._notes(len(history), run)
        return branched(bound, children, notes and [*notes, cut.describe(self.problem)])

    def _notes(self, rounds: int, run: Run) -> list[str]:
        said = f"{cell_text(rounds * _ROUND)} steps towards the semidefinite bound"
        return [] if run.tracing() is None else [said]

    def _bound_by_chords(
        self, lower: Floats, upper: Floats, incumbent: Incumbent, run: Run
    ) -> float:
        """Solve the rectangular method's LP, which settles a box that is empty or very small."""
        problem = self.problem
        least, most = form_bounds(problem.forms, lower, upper)
        lower = np.maximum(np.append(lower, least), problem.lower)
        upper = np.minimum(np.append(upper, most), problem.upper)
        plane = problem.plane(lower, upper)
        self.lp.set_bounds(lower, upper)
        result = solve_scaled(self.lp, plane.slopes, run)
        if result.x is not None:
            self.points.offer(result.x, incumbent)
        return result.bound + plane.intercept

    def _frame(self, lower: Floats, upper: Floats) -> Floats:
        """Return the map from (1, v) to (1, x). v is in half-widths, and keeps the equations."""
        to_x = np.diag(np.append(1.0, (upper - lower) / 2))[:, np.append(True, upper > lower)]
        to_x[1:, 0] = (lower + upper) / 2
        equations = self._equations @ to_x
        nearest, along = solution_space(equations[:, 1:], -equations[:, 0])
        return np.column_stack([to_x @ np.append(1.0, nearest), to_x[:, 1:] @ along])

    def _useful(self, slacks: Floats, to_x: Floats, lower: Floats, upper: Floats) -> Bools:
        """Return the constant, and the slacks that vary and can reach zero in the box."""
        spread = np.abs(slacks[:, 1:]) @ (upper - lower) / 2
        middle = slacks @ np.append(1.0, (lower + upper) / 2)
        varies = np.linalg.norm(slacks @ to_x[:, 1:], axis=1) > DEPENDENT * spread
        useful: Bools = varies & (spread > 0) & (middle < 1.001 * spread)
        useful[len(self._rows) :] = (varies & (spread > 0))[len(self._rows) :]
        useful[0] = True
        return useful

    def _search_from(self, moments: Floats, incumbent: Incumbent, run: Run) -> None:
        """X is like the second moments of good points: descend from its mean and its far ends."""
        x = moments[0, 1:]
        values, vectors = np.linalg.eigh(moments[1:, 1:] - np.outer(x, x))
        axis = vectors[:, -1] * math.sqrt(max(values[-1], 0.0))
        for start in (x, x + axis, x - axis):
            z = np.append(start, self.problem.forms @ start)
            z = np.clip(z, self.problem.lower, self.problem.upper)
            self.points.improve(z, self.points.tangent(z), incumbent, run)

    def _cut(self, moments: Floats, lower: Floats, upper: Floats) -> Cut | None:
        """Cut at its mean the variable whose products gain most from X not being y y'."""
        x, widths = moments[0, 1:], upper - lower
        products = self._objective[1:, 1:]
        gains = np.abs(((moments[1:, 1:] - np.outer(x, x)) * products).sum(axis=1))
        # X is only approximate: no variable gains more than its range allows, and none is starved.
        possible = widths * (np.abs(products) @ widths)
        scores = np.clip(gains, 1e-4 * possible, possible)
        scores += self.problem.model.integer * np.abs(x - np.rint(x)) * (scores.max() or 1.0) * 4
        points = np.clip(x, lower + _OFF_THE_ENDS * widths, upper - _OFF_THE_ENDS * widths)
        cuts = (
            cut_at(self.problem, j, points[j], lower, upper) for j in np.argsort(-scores).tolist()
        )
        return next((cut for cut in cuts if cut is not None), None)


def _left_inverse(to_x: Floats) -> Floats:
    linear = np.linalg.pinv(to_x[1:, 1:])
    return np.vstack([np.eye(1, len(to_x)), np.c_[-linear @ to_x[1:, 0], linear]])
