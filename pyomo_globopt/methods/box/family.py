"""Parts of one shape, compiled once: they differ only in their numbers.

Arrays have a family's variables on their last axis but one and the boxes or points on the last.
`members[k]` says which of the family's parts box k belongs to.
"""

import math
from collections.abc import Hashable

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.checkpoints import checkpoint
from ...core.graph import TESTS, Graph, Node
from ...core.run import Run
from ...core.tolerances import FEASIBILITY
from ...intervals.arithmetic import magnitude, outward
from ...intervals.functions import Enclosure, Functions
from ...search.incumbent import Incumbent
from .problem import BoxProblem, Part

_SIDE_ROUNDING = 1e-14  # 0.1 * x == 0.3 is meant to hold at 3
_NEAR = 1e-10  # a point this near to a constraint's surface, relatively, is on it
_LEAST_SIZE = 0.01  # of a coordinate in that test, so that a point at 0 has some room too
_CHECKED = 8  # doubtful points that get a second look in one call, besides one for each part


class Family:
    """Function 0 is the objective and the others are the rows."""

    def __init__(self, problem: BoxProblem, parts: list[int], numbers: list[list[float]]) -> None:
        chosen = [problem.parts[k] for k in parts]
        self.parts, self.names = np.array(parts), problem.names
        self.columns = np.array([part.columns for part in chosen]).T
        self.size, self.rows = len(self.columns), len(chosen[0].rows)
        self.root = np.array([problem.lower[self.columns], problem.upper[self.columns]])
        self.integer = np.array([[problem.integer[j]] for j in chosen[0].columns])
        self.has_integers = any(problem.integer[j] for j in chosen[0].columns)
        self.sides = np.array([part.sides for part in chosen]).reshape(len(parts), self.rows, 2).T
        self._resting = np.minimum(np.maximum(problem.lower, 0.0), problem.upper)
        if _is_whole(problem):
            self.graph, self.roots = problem.graph, [chosen[0].objective, *chosen[0].rows]
            self.parameters = np.empty((0, 1))
        else:
            self.graph, self.roots, self.parameters = _template(problem.graph, chosen[0], numbers)
        self.functions = Functions(self.graph, self.roots, range(self.size))
        self.jumps = any(n.op in ("floor", "ceil", *TESTS) for n in self.functions.graph.nodes)
        # What the search has met so far.
        self.doubted = False  # a box that may reach the edge of a domain
        self.undefined: tuple[int, Floats] | None = None  # a member and a point where it is

    def with_parameters(self, boxes: Floats, members: Ints) -> Floats:
        if not len(self.parameters):
            return boxes
        numbers = self.parameters[:, members]
        return np.concatenate([boxes, [numbers, numbers]], axis=1)

    def enclose(self, boxes: Floats, members: Ints, order: int) -> Enclosure:
        found = self.functions.enclose(self.with_parameters(boxes, members), order)
        if not found.interior.all():
            self.doubted = True
            if self.undefined is None and found.empty.any():
                k = found.empty.argmax()
                self.undefined = int(members[k]), np.clip(0.0, *boxes[:, :, k])
        return found

    def at(self, points: Floats, members: Ints, order: int) -> Enclosure:
        return self.enclose(np.array([points, points]), members, order)

    def loose_sides(self, members: Ints) -> Floats:
        return outward(self.sides[:, :, members], _SIDE_ROUNDING)

    def infeasible(self, found: Enclosure, members: Ints) -> Bools:
        """Return which boxes surely hold no feasible point."""
        if not self.rows:
            return found.empty
        rows, sides = found.value[:, 1:], self.loose_sides(members)
        missed: Bools = found.empty | ((rows[0] > sides[1]) | (rows[1] < sides[0])).any(axis=0)
        return missed

    def values(self, points: Floats, members: Ints, found: Enclosure) -> Floats:
        """Return a value no less than f at each feasible point, and +inf at the others."""
        values, sure = found.value[1, 0], found.defined & found.moderate
        possible = ~found.empty
        if self.rows:
            rows, sides = found.value[:, 1:], self.sides[:, :, members]
            shift = np.maximum(np.abs(points), _LEAST_SIZE) * _NEAR * ~self.integer
            reach = np.nan_to_num((magnitude(found.gradient[:, 1:]) * shift).sum(axis=1), posinf=0)
            loose = self.loose_sides(members)
            possible &= (np.maximum(rows[0] - loose[1], loose[0] - rows[1]) <= reach).all(axis=0)
            sure &= possible & _within(rows[0], sides) & _within(rows[1], sides)
        if sure.all():
            return np.asarray(values)
        result = np.where(sure, values, math.inf)
        # Rounding leaves some points in doubt, such as 1 in sqrt(1 - x**2): Pyomo's way decides.
        doubtful = np.flatnonzero(possible & ~sure & (values < math.inf))
        if len(doubtful):
            doubtful = doubtful[np.argsort(values[doubtful], kind="stable")]
            firsts = np.unique(members[doubtful], return_index=True)[1]
            for k in {*doubtful[:_CHECKED].tolist(), *doubtful[firsts].tolist()}:
                result[k] = max(values[k], self.plain_value(points[:, k], members[k]))
        return result

    def plain_value(self, point: Floats, member: int) -> float:
        """Return f in ordinary floating point, or +inf where that fails or a row does."""
        x = [*point.tolist(), *self.parameters[:, member].tolist()]
        value, *rows = self.graph.evaluate(self.roots, x)
        feasible = _within(np.array(rows), self.sides[:, :, member])
        return value if feasible and math.isfinite(value) else math.inf

    def offer(self, points: Floats, members: Ints, values: Floats, incumbent: Incumbent) -> bool:
        """Offer each part its best point; -inf says that the part has no lower bound."""
        best = (
            least_of_each(values, members) if len(self.parts) > 1 else np.array([values.argmin()])
        )
        members = members[best]
        offered, x = np.full(len(incumbent.values), math.inf), self._resting.copy()
        offered[self.parts[members]] = values[best]
        x[self.columns[:, members]] = points[:, best]
        return incumbent.offer_parts(offered, x)


def _within(rows: Floats, sides: Floats) -> Bools:
    room = 0.5 * FEASIBILITY * np.maximum(1.0, np.abs(sides))
    return np.asarray(((rows >= sides[0] - room[0]) & (rows <= sides[1] + room[1])).all(axis=0))


def least_of_each(values: Floats, groups: Ints) -> Ints:
    """Return the position of a least value in each group that occurs."""
    least = np.full(groups.max() + 1, math.inf)
    np.minimum.at(least, groups, values)
    winners = np.flatnonzero(values == least[groups])
    return winners[np.unique(groups[winners], return_index=True)[1]]


def families(problem: BoxProblem, run: Run) -> list[Family]:
    """Group the parts by shape and compile them, or raise `Stopped`."""
    shapes: dict[Hashable, tuple[list[int], list[list[float]]]] = {}
    with run.interruptible():
        checkpoint()
        for k, part in enumerate(problem.parts):
            shape, numbers = ((), []) if _is_whole(problem) else _shape(problem.graph, part)
            kinds = tuple([problem.integer[j] for j in part.columns])
            parts, rows = shapes.setdefault((shape, kinds), ([], []))
            parts.append(k)
            rows.append(numbers)
        found = [Family(problem, parts, rows) for parts, rows in shapes.values()]
        for family in found:
            family.functions.tape(2)
    return found


def _is_whole(problem: BoxProblem) -> bool:
    return len(problem.parts[0].columns) == len(problem.lower)


def _shape(graph: Graph, part: Part) -> tuple[Hashable, list[float]]:
    """Return what a part is made of, and apart from that its constants and weights."""
    roots = [part.objective, *part.rows]
    place: dict[int, int] = {}
    shape: list[Hashable] = []
    numbers: list[float] = []
    for index in graph.below(roots):
        op, args, value, weights = graph.nodes[index]
        place[index] = len(place)
        if op in ("sum", "const"):
            numbers += (value, *weights)
            value = 0.0
        elif op == "var":
            value = part.columns.index(int(value))
        shape.append((op, value, *[place[arg] for arg in args]))
    return (*shape, *[place[root] for root in roots]), numbers


def _template(
    source: Graph, part: Part, numbers: list[list[float]]
) -> tuple[Graph, list[int], Floats]:
    """Copy a part. Each number that differs among the members becomes one more column."""
    table = np.array(numbers).T
    varies = (table != table[:, :1]).any(axis=1)
    columns = iter(np.where(varies, len(part.columns) + np.cumsum(varies) - 1, -1).tolist())
    graph, moved, roots = Graph(), dict[int, int](), [part.objective, *part.rows]
    for index in source.below(roots):
        op, args, value, weights = source.nodes[index]
        args = tuple([moved[arg] for arg in args])
        if op in ("sum", "const"):
            terms = [
                (weight, arg)
                if (column := next(columns)) < 0
                else (1.0, graph.multiply(graph.variable(column), arg))
                for weight, arg in zip((value, *weights), (graph.constant(1.0), *args), strict=True)
            ]
            moved[index] = graph.sum(terms)
        else:
            value = part.columns.index(int(value)) if op == "var" else value
            moved[index] = graph.add(Node(op, args, value))
    return graph, [moved[root] for root in roots], table[varies]
