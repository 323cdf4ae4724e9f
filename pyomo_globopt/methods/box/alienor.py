"""The Aliénor method: follow a curve that nearly fills the box, with KBBm (Aaid, chapter 4).

A curve x = h(t) passes near every point of the box, so the least value of f(h(t)), a function of
one variable, is near that of f. `follow` is the algorithm. Its bound along the curve holds only on
the curve: for the box it is lowered by a Lipschitz constant of f times the curve's density.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.graph import Graph, Node
from ...core.names import Names
from ...core.outcome import Status
from ...core.run import Run, Settings
from ...core.tolerances import EPS
from ...intervals.arithmetic import down, magnitude
from ...intervals.functions import Functions
from ...search.incumbent import Incumbent
from . import narration
from .family import Family, families
from .kbbm import KBBm
from .polish import polish
from .problem import BoxProblem, Part
from .rounds import Rounds
from .search import BoxSearch

_WINDOW = 10.0  # how far the curve goes along a side that has no bound
_DRAWN = 4000  # points of the curve that a trace keeps, with up to 100 variables
_SPIRAL_END = 4.0  # of the spiral's parameter
_MARGIN = 1e-9  # relative: far more than the rounding of a root or of a sum


class Pass(NamedTuple):
    """What one curve gave."""

    bound: float  # valid on the whole box
    nodes: int


class _Quiet(Run):
    """A search within a solve: it shows nothing, and stops when the solve does."""

    def __init__(self, outer: Run, node_limit: int) -> None:
        super().__init__(Settings(gap=outer.settings.gap, node_limit=node_limit))
        self._outer = outer

    def stop(self) -> Status | None:
        self._outer.heartbeat()
        return self._outer.stop()


def cosine(graph: Graph, t: int, n: int, turns: int) -> list[int]:
    """Return h(t) in [-1, 1]^n for t in [0, pi]: each variable swings faster than the last."""
    speeds = _speeds(n, turns)
    return [graph.apply("cos", graph.sum([(speed, t)])) for speed in speeds]


def _speeds(n: int, turns: int) -> list[float]:
    ratio = _ratio(n, turns)
    # Past a few variables a whole ratio is too fast to follow, and the curve proves nothing.
    return [float(ratio) ** j if ratio > 1 else 1 + turns * (j / n) ** 1.5 for j in range(n)]


def _ratio(n: int, turns: int) -> int:
    return int(turns ** (1 / max(1, n - 1)) + _MARGIN)


def spiral(graph: Graph, t: int, n: int, turns: int) -> list[int]:
    """Return Archimedes' spiral for t in [0, 4], out to the corners; it nests once a variable."""
    speed = max(2.0, turns ** (1 / max(1, n - 1)))
    radius, found = graph.sum([(1 / _SPIRAL_END, t)]), []
    for _ in range(n - 1):
        angle = graph.sum([(math.pi * speed, radius)])
        found.append(graph.multiply(radius, graph.apply("sin", angle)))
        radius = graph.multiply(radius, graph.apply("cos", angle))
    return [graph.sum([(math.sqrt(n), node)]) for node in [*found, radius]]


CURVES: dict[str, Callable[[Graph, int, int, int], list[int]]] = {
    "cosine": cosine,
    "spiral": spiral,
}


def follow(
    problem: BoxProblem,
    groups: list[Family],
    curve: str,
    turns: int,
    method: KBBm,
    node_limit: int,
    incumbent: Incumbent,
    run: Run,
) -> Pass:
    """Minimise along a curve of about `turns` swings, and offer the best point, polished."""
    # 1. Put x = h(t), which leaves one variable for each part.
    along, coordinates = _on_curve(problem, curve, turns)

    # 2. Minimise f(h(t)) by KBBm.
    searches = [Rounds(f, method, descends=False) for f in families(along, run)]
    owner = np.arange(len(along.parts)) if len(along.parts) > 1 else None
    found = BoxSearch(along, searches).run(_Quiet(run, node_limit), Incumbent(incumbent.gap, owner))
    t = np.zeros(len(along.parts)) if found.incumbent.point is None else found.incumbent.point

    # 3. Go back to x = h(t*), and leave the curve by a local search.
    x = np.clip(0.0, problem.lower, problem.upper)
    x[list(coordinates)] = along.graph.evaluate(list(coordinates.values()), t.tolist())
    x = np.where(problem.integer, np.rint(x), x)
    for family in groups:
        members = np.arange(len(family.parts))
        points, values = polish(family, x[family.columns], members, run, rough=True)
        family.offer(points, members, values, incumbent)

    # 4. Allow for the points off the curve. Only the cosine curve has a known density.
    bound = found.bound - _off_curve(groups, turns) if curve == "cosine" else -math.inf

    if (trace := run.tracing()) is not None:
        trace.data["curve"] = _drawn(problem, along, coordinates)
        narration.curve(trace, curve, turns, found.incumbent.value, incumbent, run)
    return Pass(bound if bound < math.inf else -math.inf, found.nodes)


def _on_curve(problem: BoxProblem, curve: str, turns: int) -> tuple[BoxProblem, dict[int, int]]:
    """Return the problem with one variable for each part, and the node of each old column."""
    nearest = np.clip(0.0, problem.lower, problem.upper)
    lower = np.where(np.isinf(problem.lower), np.minimum(nearest, 0) - _WINDOW, problem.lower)
    upper = np.where(np.isinf(problem.upper), np.maximum(nearest, 0) + _WINDOW, problem.upper)
    graph, coordinates, parts, moved = Graph(), dict[int, int](), [], dict[int, int]()
    for k, part in enumerate(problem.parts):
        units = CURVES[curve](graph, graph.variable(k), len(part.columns), turns)
        for j, unit in zip(part.columns, units, strict=True):
            low, high = float(lower[j]), float(upper[j])
            node = graph.sum([(high / 2 - low / 2, unit)], high / 2 + low / 2)
            if curve == "spiral":
                node = graph.apply("max", node, graph.constant(low))
                node = graph.apply("min", node, graph.constant(high))
            coordinates[j] = node
        for index in problem.graph.below([part.objective, *part.rows]):
            op, args, value, weights = problem.graph[index]
            copy = Node(op, tuple([moved[arg] for arg in args]), value, weights)
            moved[index] = coordinates[int(value)] if op == "var" else graph.add(copy)
        parts.append(
            Part([k], moved[part.objective], [moved[row] for row in part.rows], part.sides)
        )
    count = len(parts)
    end = math.nextafter(math.pi, 4.0) if curve == "cosine" else _SPIRAL_END
    names = Names(["theta"] * count, [])
    ends = np.zeros(count), np.full(count, end)
    return BoxProblem(graph, parts, *ends, [False] * count, names), coordinates


def _off_curve(groups: list[Family], turns: int) -> float:
    """Return how much lower f can be off the cosine curve than on it: Lipschitz times density.

    With a whole ratio r of speeds, the next variable sweeps its range while this one moves by at
    most pi / r of its radius. So any point has one on the curve that near, and equal in the last.
    """
    loss = 0.0
    for family in groups:
        n, root = family.size, family.root
        # The curve's rounded ends may miss the box's by a little, either way.
        blur = 4 * EPS * magnitude(root)
        wider = root + np.array([-blur, blur])
        found = family.functions.enclose(family.with_parameters(wider, np.arange(root.shape[2])), 1)
        if family.rows or not found.defined.all() or (n > 1 and _ratio(n, turns) < 2):
            return math.inf
        share = np.append(np.full(n - 1, math.pi / _ratio(n, turns)), 0.0)[:, None]
        distance = share * (root[1] - root[0]) / 2 + blur
        loss += float((magnitude(found.gradient[:, 0]) * distance).sum())
    return -float(down(np.array(-loss * (1 + _MARGIN))))


def _drawn(problem: BoxProblem, along: BoxProblem, coordinates: dict[int, int]) -> Floats:
    t = np.linspace(along.lower, along.upper, max(2, min(_DRAWN, 100 * _DRAWN // len(coordinates))))
    points = np.tile(np.clip(0.0, problem.lower, problem.upper), (len(t), 1))
    found = Functions(along.graph, list(coordinates.values()), []).at(t.T)
    points[:, list(coordinates)] = found.value.mean(axis=0).T
    return points
