"""One nonlinear term of an objective."""

from dataclasses import dataclass

from ..core.describe import describe
from ..core.model import Model


@dataclass
class Term:
    """A node of a graph over coordinates (variables and linear forms), and those that it uses."""

    node: int
    inputs: tuple[int, ...]
    sources: list[tuple[float, int]]  # (weight, node of the model's graph), as minimised

    def written(self, model: Model) -> str:
        """Return the term as the user wrote it."""
        sign = -1.0 if model.maximize else 1.0
        node = model.graph.sum((sign * w, node) for w, node in dict.fromkeys(self.sources))
        return describe(model.graph, node, model.names)
