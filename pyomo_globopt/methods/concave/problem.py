"""A concave minimisation, over coordinates: the model's columns, linear forms, and selectors."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints, Sparse
from ...core.describe import describe
from ...core.graph import Graph
from ...core.model import Model
from ...core.names import Names
from ...core.run import Run
from ...curvature.term import Term
from ...lp.bounds import LpData
from ...lp.program import LinearProgram, LpResult
from ...search.splits import Split, split_at
from .curves import Curves
from .surfaces import Choice, Surface

# A root of 1e-7 is 3e-4: HiGHS's usual tolerances would show in the objective.
_TOLERANCES: dict[str, Any] = {
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_LARGEST_COST = 1e4  # beyond this, rounding in a reduced cost nears the dual tolerance
_USUAL_COST = 128.0  # a power of two, midway between that and 1


class Plane(NamedTuple):
    """slopes @ z + intercept lies under the objective on a box; each part, under its term."""

    slopes: Floats
    intercept: float
    chords: tuple[Floats, Floats]
    planes: list[tuple[Floats, float]]  # of the surfaces


@dataclass
class ConcaveProblem:
    """Minimise constant + cost @ z + curves + surfaces, over rows and lower <= z <= upper.

    The rows are the model's, then one for each form, which sets its coordinate to `forms @ x`.
    The terms are concave, where they are defined, between `wide_lower` and `wide_upper`.
    """

    model: Model
    graph: Graph  # of the terms
    constant: float
    cost: Floats
    curves: Curves
    surfaces: list[Surface]
    forms: Sparse
    matrix: Sparse
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    wide_lower: Floats
    wide_upper: Floats

    @property
    def choices(self) -> list[Choice]:
        return [surface for surface in self.surfaces if isinstance(surface, Choice)]

    def nonlinear(self) -> Ints:
        """Return the coordinates that the terms depend on."""
        return np.unique(np.concatenate([self.curves.columns, *(s.columns for s in self.surfaces)]))

    def coordinates(self, x: Floats) -> Floats:
        """Return z for a point of the model, with every selector at zero."""
        known = np.append(x, self.forms @ x)
        return np.append(known, np.zeros(len(self.cost) - len(known)))

    def program(self, **options: Any) -> LinearProgram:
        data = self.cost, self.matrix, self.row_lower, self.row_upper, self.lower, self.upper
        return LinearProgram(**vars(LpData(*data)), **_TOLERANCES, **options)

    def values(self, z: Floats) -> Floats:
        """Return the objective at a point, or at each row of `z`."""
        total = z @ self.cost + self.curves.values(z[..., self.curves.columns]).sum(axis=-1)
        return np.asarray(sum((s.values(z) for s in self.surfaces), total + self.constant))

    def plane(self, lower: Floats, upper: Floats) -> Plane:
        """Return an affine function under the objective on a box; its intercept may be -inf."""
        columns, slopes = self.curves.columns, self.cost.copy()
        chords = self.curves.chords(lower[columns], upper[columns])
        slopes[columns] += chords[0]
        intercept = self.constant + float(chords[1].sum())
        planes = [surface.plane(lower, upper) for surface in self.surfaces]
        for surface, (own, shift) in zip(self.surfaces, planes, strict=True):
            slopes[surface.columns] += own
            intercept += shift
        return Plane(slopes, intercept if math.isfinite(intercept) else -math.inf, chords, planes)

    def formula(self, term: Term) -> str:
        """Return a term over its coordinates, which for a quadratic is not as it was written."""
        node = self.graph.sum([(-1.0 if self.model.maximize else 1.0, term.node)])
        labels = [self.name(k) if k in term.inputs else "" for k in range(term.inputs[-1] + 1)]
        return describe(self.graph, node, Names(labels, ()))

    def split_at(self, column: int, point: float, lower: Floats, upper: Floats) -> Split | None:
        return split_at(column, point, lower, upper, self.integer[column])

    def name(self, coordinate: int) -> str:
        """Return a coordinate in the user's names."""
        model, graph = self.model, Graph()
        if (k := coordinate - model.column_count) < 0:
            return model.names.variable(coordinate)
        if k >= self.forms.shape[0]:
            term = self.choices[k - self.forms.shape[0]].term
            return f"the index of the piece chosen in {term.written(model)}"
        span = slice(*self.forms.indptr[k : k + 2])
        variables = map(graph.variable, self.forms.indices[span].tolist())
        node = graph.sum(zip(self.forms.data[span].tolist(), variables, strict=True))
        return f"({describe(graph, node, model.names, width=50)})"


def solve_scaled(lp: LinearProgram, cost: Floats, run: Run) -> LpResult:
    """Solve with a new cost, which HiGHS sees at a size that suits its absolute tolerances."""
    largest = float(np.abs(cost).max())
    scale = 1.0 if 1 <= largest <= _LARGEST_COST else 2.0 ** math.frexp(largest)[1] / _USUAL_COST
    lp.set_cost(cost / scale)
    result = lp.solve(run)
    result.bound *= scale
    if result.reduced_costs is not None:
        result.reduced_costs *= scale
    return result
