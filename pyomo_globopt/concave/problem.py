"""A concave minimisation, over coordinates: the model's columns, linear forms, and selectors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, Ints, Sparse
from ..core.describe import describe
from ..core.graph import Graph
from ..core.model import Model
from ..lp.program import LinearProgram
from .curves import Curves
from .surfaces import Choice, Surface

# A root of 1e-7 is 3e-4: HiGHS's usual tolerances would show in the objective.
_TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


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

    def program(self, **options: Any) -> LinearProgram:
        arrays = self.cost, self.matrix, self.row_lower, self.row_upper, self.lower, self.upper
        return LinearProgram(*arrays, **_TOLERANCES, **options)

    def values(self, z: Floats) -> Floats:
        """Return the objective at a point, or at each row of `z`."""
        total = z @ self.cost + self.curves.values(z[..., self.curves.columns]).sum(axis=-1)
        return np.asarray(sum((s.values(z) for s in self.surfaces), total + self.constant))

    def name(self, coordinate: int) -> str:
        """Return a coordinate in the user's names."""
        model, graph = self.model, Graph()
        if (k := coordinate - model.column_count) < 0:
            return model.names.variable(coordinate)
        if k >= self.forms.shape[0]:
            return f"the piece of {self.choices[k - self.forms.shape[0]].term.written(model)}"
        span = slice(*self.forms.indptr[k : k + 2])
        variables = map(graph.variable, self.forms.indices[span].tolist())
        node = graph.sum(zip(self.forms.data[span].tolist(), variables, strict=True))
        return f"({describe(graph, node, model.names, width=50)})"
