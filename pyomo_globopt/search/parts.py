"""Search problems that share no variable in one tree, where their nodes add and do not multiply."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.run import Run
from .incumbent import Incumbent
from .problem import Expansion, Nodes, Problem


class _PartIncumbent(Incumbent):
    """What one part sees of the whole: its own point and value, and its share of the gap."""

    def __init__(self, whole: Incumbent, part: int, columns: Ints) -> None:
        super().__init__(whole.gap)
        self._whole, self._part, self._columns = whole, part, columns
        self.values[0], self.cutoffs[0] = whole.values[part], whole.cutoffs[part]
        if whole.point is not None and self.values[0] < math.inf:
            self.point = whole.point[columns]

    def widened(self, own: Floats) -> Floats:
        assert self._whole.owner is not None
        x = np.zeros(len(self._whole.owner))
        x[self._columns] = own
        return x

    def _set_cutoffs(self) -> None:
        assert self.point is not None
        values = np.full(len(self._whole.values), math.inf)
        values[self._part] = self.values[0]
        self._whole.offer_parts(values, self.widened(self.point))
        self.cutoffs[0] = self._whole.cutoffs[self._part]


class Apart:
    """Problem k has the variables `columns[k]`. Nodes are padded to one width.

    A row that a part wants `kept` comes back with the part's number in front.
    """

    def __init__(
        self, problems: Sequence[Problem], roots: Sequence[Floats], columns: Sequence[Ints]
    ) -> None:
        self.problems, self._columns = problems, columns
        self._widths = [len(root) for root in roots]
        self.roots = np.vstack([self._padded(root[None]) for root in roots])

    @property
    def batch(self) -> int:
        return max(problem.batch for problem in self.problems)

    def _padded(self, rows: Floats) -> Floats:
        return np.pad(rows, ((0, 0), (0, max(self._widths) - rows.shape[1])))

    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        whole = Expansion(nodes.bound.copy(), np.empty((0, max(self._widths))))
        kept = []
        for part in np.unique(nodes.part).tolist():
            places, size = np.flatnonzero(nodes.part == part), self.problems[part].batch
            for own in np.split(places, range(size, len(places), size)):
                found = self._expand_part(part, nodes.take(own), incumbent, run)
                whole.bound[own] = found.bound
                whole.iterations += found.iterations
                if len(found.parent):
                    whole.children = np.vstack([whole.children, self._padded(found.children)])
                    whole.parent = np.append(whole.parent, own[found.parent])
                kept += [[part, *row] for row in (() if found.kept is None else found.kept)]
        whole.kept = np.array(kept)
        if run.tracing() is not None:
            whole.notes = [f"part {part + 1}" for part in nodes.part.tolist()]
        return whole

    def _expand_part(self, part: int, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        columns, start = self._columns[part], run.start
        own = _PartIncumbent(incumbent, part, columns)
        nodes = replace(nodes, data=nodes.data[:, : self._widths[part]].copy())
        if own.value == -math.inf:
            return Expansion(nodes.bound)
        run.start = None if start is None else start[columns]
        try:
            with run.quietly():  # a part's values are not the model's
                found = self.problems[part].expand(nodes, own, run)
        finally:
            run.start = start
        if own.ray is not None:
            incumbent.ray = own.widened(own.ray)
        return found
