"""Branch and bound on boxes for a dense quadratic, with the bound of `splitting`.

Chords along the eigenvectors of a quadratic need a tree that is exponential in its rank. This
bound costs a hundred LPs, but leaves a tree of some tens of nodes.
"""

import math

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.quadratic import Quadratic
from ...core.run import Run
from ...core.table import cell_text
from ...search.incumbent import Incumbent
from ...search.problem import Expansion, Nodes
from ...tightening.propagation import Propagator, form_bounds, round_inward
from .branching import Cut, cut_at
from .equations import DEPENDENT, solution_space
from .node import NodeSearch, branched, closed, unfinished
from .points import Points
from .problem import ConcaveProblem, solve_scaled
from .splitting import Splitting

_ROUND = 50  # iterations between bounds
_BETWEEN_STOPS = 10  # and between looks at the clock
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
        lower, upper, *warm = np.split(nodes.data[0].copy(), np.cumsum([n, n, (n + 1) ** 2]))
        if (box := self._propagator.tighten(lower, upper)) is None:
            return closed(math.inf)
        lower, upper = box
        to_x = self._reduced_space(lower, upper)
        single = to_x.shape[1] == 1  # the equations leave one point
        if single and not self._shrink(lower, upper, to_x[1:, 0], 1e-6 * (upper - lower)):
            return closed(math.inf)
        bound = self._bound_by_chords(lower, upper, incumbent, run)
        if run.stop() is not None:
            return unfinished(nodes, bound)
        if bound >= incumbent.cutoff or single:
            return closed(bound)

        splitting, useful = self._splitting(lower, upper, to_x, *warm)
        best, gaps = splitting.bound(), list[float]()
        while len(gaps) < 3 or gaps[-1] < _PROGRESS * gaps[-3]:
            for _ in range(_ROUND // _BETWEEN_STOPS):
                if run.stop() is not None:
                    return unfinished(nodes, bound)
                splitting.iterate(_BETWEEN_STOPS)
            splitting.restart()
            best = max(best, splitting.bound(), key=lambda found: found[0])
            bound = max(bound, best[0])
            moments = to_x @ splitting.moments() @ to_x.T
            if len(gaps) % 4 == 0 and bound < incumbent.cutoff:
                self._search_from(moments, incumbent, run)
            gaps.append(incumbent.value - best[0])
            if bound >= incumbent.cutoff:
                return closed(bound, self._notes(len(gaps), run))
            run.heartbeat()

        # A better point lies in an ellipsoid, and so in the box around that.
        _, centre, axes = best
        reach = np.linalg.norm(to_x[1:, 1:] @ axes, axis=1) * math.sqrt(gaps[-1]) * (1 + 1e-6)
        if not self._shrink(lower, upper, to_x[1:] @ np.append(1.0, centre), reach):
            return closed(math.inf)
        if (cut := self._cut(moments, lower, upper)) is None:
            return closed(max(bound, self._bound_by_chords(lower, upper, incumbent, run)))
        weights = np.zeros((len(useful), len(useful)))
        weights[np.ix_(useful, useful)] = splitting.weights()
        warm = [moments.ravel(), weights.ravel()]
        children = [np.concatenate([*box, *warm]) for box in cut.halves(lower, upper)]
        notes = self._notes(len(gaps), run)
        return branched(bound, children, notes and [*notes, cut.describe(self.problem)])

    def _splitting(
        self, lower: Floats, upper: Floats, to_x: Floats, moments: Floats, weights: Floats
    ) -> tuple[Splitting, Bools]:
        """Return the box's relaxation in terms of v, and which of the inequalities it uses."""
        unit = np.eye(self.size)
        slacks = np.vstack([self._rows, np.c_[-lower, unit], np.c_[upper, -unit]])
        useful, to_v = self._useful(slacks, to_x, lower, upper), _left_inverse(to_x)
        return Splitting(
            to_x.T @ self._objective @ to_x,
            slacks[useful] @ to_x,
            float((upper > lower).sum()),
            to_v @ moments.reshape(len(to_x), -1) @ to_v.T,
            weights.reshape(len(slacks), -1)[np.ix_(useful, useful)],
        ), useful

    def _shrink(self, lower: Floats, upper: Floats, middle: Floats, reach: Floats) -> bool:
        """Keep the box within `reach` of a point, in place; return whether anything is left."""
        reach = reach + 1e-9 * (self.widths[: self.size] + np.abs(middle))
        np.fmax(lower, middle - reach, out=lower)
        np.fmin(upper, middle + reach, out=upper)
        round_inward(lower, upper, self.problem.model.integer)
        return not (lower > upper).any()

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

    def _reduced_space(self, lower: Floats, upper: Floats) -> Floats:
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
