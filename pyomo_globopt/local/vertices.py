"""Descent from vertex to vertex, for a concave function over a polyhedron.

A concave function lies under its tangent, so the vertex that minimises the tangent at one point
is no worse than that point. This is Frank and Wolfe's method with steps of full length.

The alternating LPs of a disjoint bilinear program are the same method: min over y of f(x, y) is
concave in x, and with the best y held still, f is its tangent.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..core.arrays import Floats

_LEAST_GAIN = 1e-12  # relative: the same vertex comes back from other LPs with other rounding
_MOST_REMEMBERED = 20_000  # vertices of a hundred numbers or fewer: some tens of megabytes


class Vertex(NamedTuple):
    """`tangent` is whatever fixes the function's tangent at x, such as x itself or the best y."""

    value: float
    x: Floats
    tangent: Floats


class VertexDescent:
    """Descends on one function, and remembers where the descent from each vertex has ended."""

    def __init__(self, most_steps: int) -> None:
        self._most_steps = most_steps
        self._ends: dict[bytes, Vertex] = {}

    def descend(
        self,
        tangent: Floats,
        minimise: Callable[[Floats], Floats | None],
        visit: Callable[[Floats], Vertex | None],
    ) -> Vertex | None:
        """Return the vertex at which the descent from a tangent ends, if it reaches any.

        `minimise(tangent)` solves the LP, and `visit(x)` evaluates the function at its solution.
        Either ends the descent by returning None.
        """
        end: Vertex | None = None
        path: list[bytes] = []
        for _ in range(self._most_steps):
            if (x := minimise(tangent)) is None or (key := x.tobytes()) in path:
                break
            if key in self._ends:
                end = self._ends[key]
                break
            if (vertex := visit(x)) is None:
                break
            path.append(key)
            if end is not None and not vertex.value < end.value - _LEAST_GAIN * abs(end.value):
                break
            end, tangent = vertex, vertex.tangent
        if end is not None and len(self._ends) * (1 + len(end.x) // 100) < _MOST_REMEMBERED:
            self._ends.update(dict.fromkeys(path, end))
        return end
