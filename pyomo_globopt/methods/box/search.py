"""The problem that the shared loop searches: a box of one part in each node."""

from collections.abc import Iterator

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.run import Run
from ...search.incumbent import Incumbent
from ...search.loop import SearchResult, branch_and_bound
from ...search.problem import Expansion, Nodes
from . import narration
from .problem import BoxProblem
from .rounds import Rounds

_WITH_TAILS = 512  # the largest batch while some box is infinite


class BoxSearch:
    """A node's row holds lower ends, then upper ends, each padded to the largest part.

    Its last entry marks a remainder: what a round has settled of a box that it also branched.
    A remainder is there only to carry its bound to the loop, and closes when it is reached.
    """

    def __init__(self, problem: BoxProblem, searches: list[Rounds]) -> None:
        self.searches, self.width = searches, problem.largest_part
        self.names, self.lower, self.upper = problem.names, problem.lower, problem.upper
        self.family_of = np.zeros(len(problem.parts), np.intp)
        self.member_of = np.zeros(len(problem.parts), np.intp)
        for k, search in enumerate(searches):
            self.family_of[search.family.parts] = k
            self.member_of[search.family.parts] = np.arange(len(search.family.parts))
        self._batch = self.batch = min(search.method.batch(search.family) for search in searches)

    def run(self, run: Run, incumbent: Incumbent) -> SearchResult:
        roots = np.concatenate([self._rows(search.family.root) for search in self.searches])
        parts = np.concatenate([search.family.parts for search in self.searches])
        return branch_and_bound(self, roots, run, incumbent, part=parts)

    def _rows(self, boxes: Floats) -> Floats:
        rows, size = np.zeros((boxes.shape[2], 2 * self.width + 1)), boxes.shape[1]
        rows[:, :size], rows[:, self.width : self.width + size] = boxes[0].T, boxes[1].T
        return rows

    def boxes(self, rows: Floats, size: int) -> Floats:
        return np.ascontiguousarray(rows.T[: 2 * self.width].reshape(2, self.width, -1)[:, :size])

    def _groups(self, nodes: Nodes) -> Iterator[tuple[Rounds, Ints]]:
        """Yield the nodes of each family, finite and infinite boxes apart."""
        infinite = np.isinf(nodes.data).any(axis=1)
        keys = np.where(nodes.data[:, -1], -1, 2 * self.family_of[nodes.part] + infinite)
        for key in sorted(set(keys.tolist()) - {-1}):
            search, which = self.searches[key // 2], np.flatnonzero(keys == key)
            yield search, which

    def expand(self, nodes: Nodes, incumbent: Incumbent, run: Run) -> Expansion:
        bound = nodes.bound.copy()
        found = [(nodes.data[:0], nodes.part[:0], bound[:0])]  # children, parents and bounds
        kept = []
        for search, which in self._groups(nodes):
            if len(found) > 1 and run.stop():
                found.append((nodes.data[which], which, bound[which]))
                continue
            boxes, parts = self.boxes(nodes.data[which], search.family.size), nodes.part[which]
            with np.errstate(all="ignore"):
                result = search.expand(boxes, self.member_of[parts], incumbent, run)
            least = result.closed.copy()
            if len(result.parent):
                np.minimum.at(least, result.parent, result.child_bound)
                found.append(
                    (self._rows(result.children), which[result.parent], result.child_bound)
                )
                rest = np.zeros(len(which), bool)
                rest[result.parent] = True
                rest &= result.closed < incumbent.values[parts]
                if rest.any():
                    marked = np.ones((int(rest.sum()), nodes.data.shape[1]))
                    found.append((marked, which[rest], result.closed[rest]))
            bound[which] = least
            if result.ties is not None:
                kept.append(self._rows(result.ties.boxes))
                kept[-1][:, -1] = parts[result.ties.origin]
        children, parent, child_bound = map(np.concatenate, zip(*found, strict=True))
        # Until the tails are ruled out, work on finite boxes may be in vain.
        self.batch = min(self._batch, _WITH_TAILS) if np.isinf(children).any() else self._batch
        expansion = Expansion(bound, children, parent, child_bound, iterations=1)
        expansion.kept = np.concatenate(kept) if kept else None
        if run.trace is not None:
            self._narrate(nodes, expansion, run)
        return expansion

    def _narrate(self, nodes: Nodes, found: Expansion, run: Run) -> None:
        def placed(row: Floats, part: int) -> tuple[Ints, Floats]:
            family = self.searches[self.family_of[part]].family
            box = self.boxes(row[None], family.size)[:, :, 0]
            return family.columns[:, self.member_of[part]], box

        if run.tracing() is not None:
            found.notes = [
                "what was settled of its parent"
                if row[-1]
                else narration.region(*placed(row, part), self.names)
                for row, part in zip(nodes.data[: narration.NOTES], nodes.part, strict=False)
            ]
        assert run.trace is not None
        rounds = run.trace.data.setdefault("boxes", [])
        live = np.flatnonzero(found.children[:, -1] == 0)
        if len(rounds) < narration.ROUNDS and len(live):
            live = live[: max(1, narration.BOX_CELLS // len(self.lower))]
            lower, upper = np.tile(self.lower, (len(live), 1)), np.tile(self.upper, (len(live), 1))
            for k, child in enumerate(live):
                columns, box = placed(found.children[child], nodes.part[found.parent[child]])
                lower[k, columns], upper[k, columns] = box
            rounds.append((lower, upper))
