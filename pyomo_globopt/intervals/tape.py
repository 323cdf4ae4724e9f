"""A graph compiled to a few array operations: like nodes of one depth are done in one call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.checkpoints import checkpoint, paced
from ..core.graph import Graph, Node
from ..core.tolerances import EPS
from . import arithmetic
from .operations import enclosure

_CELLS = 2**17  # of the table for one chunk of boxes, so that it stays in the cache
_CELLS_A_STEP = 1000  # or more, if calling numpy would otherwise cost more than the work
_EXACT = 1e-30  # an error that changes nothing; zero would turn an infinite end into NaN
_ZERO, _ONE = 0, 1  # the first two rows of the table


@dataclass
class _Apply:
    op: str
    args: Ints  # (arguments, nodes)

    def __call__(self, table: Floats) -> Floats:
        return enclosure(self.op)(*[table.take(rows, axis=1) for rows in self.args])


@dataclass
class _Power:
    kind: str
    bases: Ints
    exponents: Floats

    def __call__(self, table: Floats) -> Floats:
        return arithmetic.POWERS[self.kind](table.take(self.bases, axis=1), self.exponents)


class _Sum:
    """Sums padded with zeros to one length."""

    def __init__(self, nodes: list[Node], row: dict[int, int], height: int) -> None:
        length = max([len(node.args) + bool(node.value) for node in nodes])
        places, figures = [], []
        for _, args, constant, weights in paced(nodes):
            rows = [row[arg] for arg in args]
            if constant:
                rows, weights = [*rows, _ONE], (*weights, constant)
            # Each term answers for its own product and for all additions but the last.
            count = len(rows)
            adding = max(count - 2, _EXACT) * EPS
            errors = [
                adding if at == _ONE or abs(math.frexp(weight)[0]) == 0.5 else adding + EPS
                for at, weight in zip(rows, weights, strict=True)
            ]
            padding = [1.0] * (length - count)
            places.append(rows + [_ZERO] * (length - count))
            figures.append([*weights, *padding, *errors, *padding, EPS if count > 1 else _EXACT])
        columns = np.array(figures).T[:, :, None]
        self.weights, self.term_error = columns[:length], columns[length:-1]
        self.sum_error = columns[-1]
        swap = height * (self.weights[:, :, 0] < 0)
        self.ends = np.array([swap, height - swap]) + np.array(places).T

    def __call__(self, table: Floats) -> Floats:
        ends = table.reshape(-1, table.shape[2]).take(self.ends, axis=0)
        return arithmetic.weighted_sum(ends, self.weights, self.term_error, self.sum_error)


class Tape:
    """Encloses `outputs`, which are nodes of a graph made by `rewriting.rewritten`."""

    def __init__(self, graph: Graph, outputs: Sequence[int]) -> None:
        nodes = graph.nodes
        groups = _groups(graph, outputs)
        constants, variables = groups.pop((0, "const", 0), []), groups.pop((0, "var", 0), [])
        ordered = sorted(groups.items())
        listed = constants + variables + [index for _, group in ordered for index in group]
        row = {index: at for at, index in enumerate(listed, 2)}
        self.height = len(listed) + 2
        self._constants = np.array([0.0, 1.0, *[nodes[k].value for k in constants]])[:, None]
        self._columns = np.array([int(nodes[k].value) for k in variables], np.intp)
        self._outputs = np.array([row[index] for index in outputs], np.intp)
        self._steps: list[tuple[slice, _Sum | _Power | _Apply]] = []
        for (_, kind, _), group in ordered:
            checkpoint(len(group))
            members = [nodes[index] for index in group]
            step: _Sum | _Power | _Apply
            if kind == "sum":
                step = _Sum(members, row, self.height)
            elif kind in arithmetic.POWERS:
                bases = np.array([row[node.args[0]] for node in members])
                step = _Power(kind, bases, np.array([[node.value] for node in members]))
            else:
                step = _Apply(kind, np.array([[row[a] for a in node.args] for node in members]).T)
            self._steps.append((slice(row[group[0]], row[group[-1]] + 1), step))

    def __call__(self, boxes: Floats) -> Floats:
        """Return (2, outputs, count) enclosures over boxes of shape (2, columns, count)."""
        count, cells = boxes.shape[2], max(_CELLS, _CELLS_A_STEP * len(self._steps))
        chunk = max(16, cells // self.height)
        result = np.empty((2, len(self._outputs), count))
        with np.errstate(all="ignore"):
            for start in range(0, count, chunk):
                checkpoint(self.height)
                result[:, :, start : start + chunk] = self._run(boxes[:, :, start : start + chunk])
        return result

    def _run(self, boxes: Floats) -> Floats:
        table = np.empty((2, self.height, boxes.shape[2]))
        first = len(self._constants)
        table[:, :first] = self._constants
        table[:, first : first + len(self._columns)] = boxes.take(self._columns, axis=1)
        for rows, step in self._steps:
            table[:, rows] = step(table)
        return table.take(self._outputs, axis=1)


def _groups(graph: Graph, outputs: Sequence[int]) -> dict[tuple[int, str, int], list[int]]:
    """Return the nodes by depth, kind and, for sums, rough length."""
    depths: dict[int, int] = {}
    groups: dict[tuple[int, str, int], list[int]] = {}
    needed = graph.below(outputs)
    # Padding costs a small tape less than one more step does.
    short = 8 if len(needed) < 64 else 2
    for index in needed:
        kind, args, value, _ = graph.nodes[index]
        depths[index] = depth = 1 + max([depths[arg] for arg in args]) if args else 0
        length = 0
        if kind == "pow":
            kind = arithmetic.power_kind(value)
        elif kind == "sum":
            length = ((len(args) + bool(value) - 1) // short).bit_length()
        groups.setdefault((depth, kind, length), []).append(index)
    return groups
