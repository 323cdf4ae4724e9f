"""Recognise a convex, differentiable objective on linear rows."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.describe import describe
from ...core.elementary import FUNCTIONS
from ...core.errors import Mismatch
from ...core.graph import TESTS, Graph, Node
from ...core.model import Model
from ...core.names import counted
from ...curvature.concavity import Concavity
from ...linear.detect import require_linear_rows
from .objective import Terms


@dataclass(frozen=True)
class ConvexProblem:
    """`proof` shows the negated objective concave. Finish it before asking for the terms."""

    model: Model
    proof: Concavity

    def describe(self) -> str:
        shape = "concave" if self.model.maximize else "convex"
        terms = counted(len(self.proof.split.terms), "nonlinear term")
        return f"{shape} objective of {terms} on linear rows; {self.model.describe()}"

    def terms(self) -> Terms:
        """Return the objective with inputs of its own for each term."""
        split, graph = self.proof.split, Graph()
        nodes, starts, coordinates = [], [0], list[int]()
        for term in split.terms:
            own = {k: len(coordinates) + place for place, k in enumerate(term.inputs)}
            moved: dict[int, int] = {}
            for index in split.graph.below([term.node]):
                op, args, value, weights = split.graph[index]
                value = own[int(value)] if op == "var" else value
                moved[index] = graph.add(Node(op, tuple(moved[a] for a in args), value, weights))
            nodes.append(graph.sum([(-1.0, moved[term.node])]))
            coordinates += term.inputs
            starts.append(len(coordinates))
        used = np.array(coordinates, dtype=np.intp)
        forms = sparse.vstack([sparse.eye_array(split.size), self.proof.forms], format="csr")
        lower, upper = self.proof.wide_lower[used], self.proof.wide_upper[used]
        constant = -split.constant - self.proof.margin
        return Terms(constant, -split.linear, graph, nodes, starts, forms[used], lower, upper)


def detect_convex(model: Model) -> ConvexProblem:
    require_linear_rows(model)
    for node in model.graph.below([model.objective_as_node()]):
        op = model.graph[node].op
        if op in ("min", "max", *TESTS) or (op in FUNCTIONS and not FUNCTIONS[op].smooth):
            term = describe(model.graph, node, model.names)
            raise Mismatch(f"the term {term} of {model.names.objective} is not differentiable")
    return ConvexProblem(model, Concavity(model, sign=-1.0))
