"""One nonlinear term of an objective."""

from dataclasses import dataclass
from typing import TypeAlias

from ..core.describe import describe
from ..core.graph import Graph
from ..core.model import Model
from ..intervals.functions import Functions

Source: TypeAlias = tuple[float, int]  # a weight and a node of the model's graph, as minimised


@dataclass
class Term:
    """A node of a graph over coordinates (variables and linear forms), and those that it uses."""

    node: int
    inputs: tuple[int, ...]
    sources: list[Source]

    def written(self, model: Model) -> str:
        """Return the term as the user wrote it."""
        sign = -1.0 if model.maximize else 1.0
        node = model.graph.sum((sign * w, node) for w, node in dict.fromkeys(self.sources))
        return describe(model.graph, node, model.names)

    def compiled(self, graph: Graph) -> Functions:
        """Return the term for interval arithmetic, as a function of its inputs in order."""
        own, roots = graph.rebuilt([self.node], {j: k for k, j in enumerate(self.inputs)})
        return Functions(own, roots, range(len(self.inputs)))
