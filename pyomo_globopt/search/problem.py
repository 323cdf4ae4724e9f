"""What a problem must offer to be searched.

A node is one row of floats of a fixed width, whose meaning only the problem knows: a box, a set
of faces, a simplex. A problem must pickle, and `expand` must be right for any node on any copy
of it, because workers receive subtrees in no set order. Caches and warm starts are fine.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.run import Run
from .incumbent import Incumbent


@dataclass
class Nodes:
    """A batch of nodes, one per row of each array."""

    data: Floats
    bound: Floats  # inherited from the parent
    part: Ints  # which independent part of the problem: see `Incumbent`
    depth: Ints
    serial: Ints  # order of creation
    parent: Ints  # the parent's serial, or -1

    def __len__(self) -> int:
        return len(self.bound)

    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.data, self.bound, self.part, self.depth, self.serial, self.parent

    def take(self, which: np.ndarray | slice) -> "Nodes":
        return Nodes(*(array[which] for array in self.arrays()))


@dataclass
class Expansion:
    """The bounds of a batch of nodes, and the children that replace them.

    `bound[k]` is valid on node k, and is +inf if that node is empty. A problem may also drop any
    region whose points are no better than `incumbent.value` (not `cutoff`), or than a point kept
    elsewhere. A node without children is closed at its bound. A node that a limit cut short is
    returned as its own child. Depth first, the last child is taken first.
    """

    bound: Floats
    children: Floats = field(default_factory=lambda: np.empty((0, 0)))
    parent: Ints = field(default_factory=lambda: np.empty(0, np.intp))  # index into the batch
    child_bound: Floats | None = None  # where more is known than the parent's bound
    iterations: int = 0
    kept: Floats | None = None  # rows that the caller wants back, such as minimisers
    notes: Sequence[str] | None = None  # for the trace, one per node: "x <= 2, branch on y"


class Problem(Protocol):
    @property
    def batch(self) -> int:
        """The most nodes to expand at once; it may change. Keep a call under 0.1 s."""

    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        """Bound the nodes, offer any feasible points found, and branch."""


def closed(bound: float, notes: Sequence[str] = ()) -> Expansion:
    """This and the next two are for a problem that expands one node at a time."""
    return branched(bound, [], notes)


def branched(bound: float, children: Sequence[Floats], notes: Sequence[str] = ()) -> Expansion:
    parents = np.zeros(len(children), np.intp)
    said = ["; ".join(notes)] if notes else None
    return Expansion(np.array([bound]), np.array(children), parents, notes=said)


def unfinished(nodes: Nodes, bound: float) -> Expansion:
    """Return a node that a limit has cut short, as its own child."""
    return branched(bound, [nodes.data[0]])
