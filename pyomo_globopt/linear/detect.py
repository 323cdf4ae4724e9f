"""Recognise a linear program, with or without integer variables."""

from dataclasses import dataclass

from ..core.describe import describe
from ..core.errors import Mismatch
from ..core.model import Model
from ..core.names import counted


@dataclass(frozen=True)
class LinearProblem:
    model: Model

    def describe(self) -> str:
        kind = "integer linear program" if self.model.integer.any() else "linear program"
        return f"{kind}; {self.model.describe()}, {counted(self.model.matrix.nnz, 'nonzero')}"


def detect_linear(model: Model) -> LinearProblem:
    require_linear_rows(model)
    if model.objective_node is not None:
        term = _nonlinear_term(model, model.objective_node)
        raise Mismatch(f"objective {model.names.objective} has the nonlinear term {term}")
    return LinearProblem(model)


def require_linear_rows(model: Model) -> None:
    if model.row_nodes:
        row, node = next(iter(model.row_nodes.items()))
        term = _nonlinear_term(model, node)
        raise Mismatch(f"row {model.names.row(row)} has the nonlinear term {term}")


def require_continuous(model: Model) -> None:
    if model.integer.any():
        raise Mismatch(
            f"{model.names.variable(int(model.integer.argmax()))} is an integer variable"
        )


def _nonlinear_term(model: Model, node: int) -> str:
    graph = model.graph
    term = next((t for t in graph.terms(node)[1] if graph[t].op != "var"), node)
    return describe(graph, term, model.names)
