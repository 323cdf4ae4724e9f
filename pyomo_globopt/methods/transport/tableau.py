"""The primal method's steps, set out as in a textbook: with two indices, as the familiar grid."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.names import counted
from ...core.run import Run
from ...core.table import Table
from .basis import Basis
from .narration import (
    MOST_LINES,
    caption,
    cost_word,
    named_rows,
    number,
    potentials_table,
    text,
)

_WIDEST_GRID = 12  # destinations: more do not fit on a line
_LISTED = 8  # names in one sentence


class Narrator:
    """Each public method adds one step, and does nothing unless the run is tracing."""

    def __init__(self, basis: Basis, run: Run) -> None:
        self._basis, self._run, self._problem = basis, run, basis.problem
        self._count = basis.problem.cells.count

    def start(self, filled: Sequence[tuple[int, int | None]]) -> None:
        """`filled` has each cell in turn with the row that it used up, or None for its capacity."""
        if (trace := self._run.tracing()) is None:
            return
        problem, word = self._problem, cost_word(self._run)
        lines = [
            (
                self._name(cell),
                number(self._run.shown(problem.cost[cell])),
                number(self._value(cell)),
                "its capacity" if row is None else problem.names.row(row),
            )
            for cell, row in filled[:MOST_LINES]
        ]
        title = caption("In the order filled", len(filled))
        tables = [Table(("cell", word, "flow", "stopped by"), lines, title)]
        if self._is_grid():
            entries = {cell: text(self._value(cell)) for cell, _ in filled}
            totals = problem.cells.totals(self._basis.flow) + problem.sent
            tables.append(self._grid("Flows", entries, "total", lambda i: text(totals[i])))
            tables.append(self._grid(f"Unit {word}s", self._costs(self._run, problem.cost)))
        first = "" if problem.minimum is None else "once every minimum flow is sent, "
        best = "most profitable" if self._run.maximize else "cheapest"
        trace.add(
            "start",
            f"Least-cost start: {first}each cell, the {best} first, "
            f"takes all that its rows and its capacity allow. The {word} is {self._objective()}.",
            *tables,
        )

    def phase_one(self, short: Bools) -> None:
        if (trace := self._run.tracing()) is None:
            return
        problem, rows = self._problem, np.flatnonzero(short)
        lines = [
            (
                problem.names.row(i),
                number(problem.need[i] + problem.sent[i]),
                number(self._value(self._count + i)),
            )
            for i in rows[:MOST_LINES]
        ]
        trace.add(
            "phase1",
            f"The start leaves {counted(len(rows), 'row')} short. Phase 1 takes the same steps as "
            "phase 2 to minimise the shortfall: every cell costs 0, and a short row's potential "
            "is 1.",
            Table(("row", "needs", "has"), lines, caption("Short rows", len(rows))),
        )

    def completion(self, added: Sequence[int]) -> None:
        if (trace := self._run.tracing()) is None:
            return
        basis = self._basis
        size = int((basis.members < self._count).sum())
        sentence = f"The flows are feasible, and their {counted(size, 'basic cell')} need no more."
        if added:
            sentence = (
                f"The flows are feasible but degenerate: a basis has {counted(size, 'cell')}, and "
                f"they give {size - len(added):,}. It is completed with cells at a bound that "
                f"raise its rank: {self._listed([self._name(cell) for cell in added])}."
            )
        rows = np.intersect1d(basis.members - self._count, named_rows(self._problem))
        if len(rows):
            names = self._listed([self._problem.names.row(i) for i in rows])
            sentence += f" A row that is slack or implied by the others has potential 0: {names}."
        trace.add("basis", sentence, added=[self._name(cell) for cell in added[:MOST_LINES]])

    def pricing(
        self,
        cost: Floats,
        potentials: Floats,
        reduced: Floats,
        entering: int | None,
        phase: int,
        blands_rule: bool,
    ) -> None:
        if (trace := self._run.tracing()) is None:
            return
        run = self._run if phase == 2 else Run()  # a shortfall is always minimised
        word = cost_word(run)
        state = f"the {word} is {self._objective()}"
        if phase == 1:
            lacking = (self._problem.need - self._basis.totals)[cost[self._count :] != 0]
            state = f"the shortfall is {text(lacking.sum())}"
        verdict = "No cell can improve on it."
        if entering is not None:
            verdict = (
                f"With a reduced {word} of {text(run.shown(reduced[entering]))}, "
                f"{self._name(entering)} should "
                f"{'rise' if self._basis.way[entering] > 0 else 'fall'}: it enters, "
                + (
                    "as the first that gains (Bland's rule)."
                    if blands_rule
                    else "as it gains most."
                )
            )
        trace.add(
            "potentials",
            f"Phase {phase}: {state}. The potentials of each basic cell add up to its {word}. "
            + verdict,
            *self._priced_tables(run, cost, potentials, reduced, entering),
            phase=phase,
            potentials=run.shown(1.0) * potentials,
            entering=None if entering is None else self._name(entering),
        )

    def cycle(
        self,
        entering: int,
        changes: Floats,
        place: int | None,
        amount: float,
        reduced: float,
        phase: int,
    ) -> None:
        if (trace := self._run.tracing()) is None:
            return
        basis = self._basis
        leaving = entering if place is None else int(basis.members[place])
        rates = {int(basis.members[k]): float(changes[k]) for k in np.flatnonzero(changes)}
        rates = {entering: float(basis.way[entering]), **dict(sorted(rates.items()))}
        shown = list(rates)[:MOST_LINES]
        if leaving not in shown:
            shown[-1] = leaving
        lines = [self._ratio_line(variable, rates[variable], amount) for variable in shown]
        title = "Cycle and ratio test"
        if len(shown) < len(rates):
            title += f" ({len(shown)} of {len(rates)})"
        header = "cell", "coefficient", "flow", "bound", "ratio", "new flow"
        tables = [Table(header, lines, title, {(shown.index(leaving), 4)})]
        if self._is_grid():
            entries = {j: text(self._value(j)) for j in basis.members.tolist()}
            for variable, rate in rates.items():
                entries[variable] = f"{text(self._value(variable))} {'+' if rate > 0 else '-'} t"
            tables.insert(0, self._grid("The cycle, for a step t", entries, marked=leaving))
        ending = f"{self._name(leaving)} reaches its bound and leaves the basis"
        if place is None:
            ending = "it reaches its own other bound, so the basis stays as it is"
        measure = "shortfall" if phase == 1 else cost_word(self._run)
        effect = f"The {measure} improves by {text(abs(amount * reduced))}."
        trace.add(
            "pivot",
            f"The cycle of {self._name(entering)} keeps the rows in balance. At a step of "
            f"{text(amount)} {ending}. {effect if amount else 'No flow moves: it is degenerate.'}",
            *tables,
            phase=phase,
            entering=self._name(entering),
            leaving=self._name(leaving),
            step=amount,
            cycle={self._name(variable): rates[variable] for variable in shown},
        )

    def _ratio_line(self, variable: int, rate: float, amount: float) -> Sequence[object]:
        basis, value = self._basis, self._value(variable)
        room = (basis.upper if rate > 0 else basis.lower)[variable] - basis.values[variable]
        limits = (number(value + room), number(room / rate)) if np.isfinite(room) else (None, None)
        after = number(value + amount * rate)
        return self._name(variable), number(rate), number(value), *limits, after

    def _priced_tables(
        self, run: Run, cost: Floats, potentials: Floats, reduced: Floats, entering: int | None
    ) -> list[Table]:
        basis, word = self._basis, cost_word(run)
        basic = set(basis.members[basis.members < self._count].tolist())
        if self._is_grid():
            entries = {j: text(self._value(j)) for j in basic}
            for j in set(range(self._count)) - basic:
                flow = text(self._value(j)) if self._value(j) else ""
                entries[j] = f"{flow} ({text(run.shown(reduced[j]))})"
            title = f"Flows, with the reduced {word} of each cell that is not basic in parentheses"
            check = f"Unit {word}s: less its two potentials, each gives the reduced {word}"

            def margin(row: int) -> str:
                return text(run.shown(potentials[row]))

            return [
                self._grid(title, entries, "potential", margin, entering),
                self._grid(check, self._costs(run, cost), "potential", margin, entering),
            ]
        cells: Sequence[int] = range(self._count)
        title = "Cells"
        if self._count > MOST_LINES:
            first = [entering] if entering is not None and entering < self._count else []
            cells = first + sorted(basic)
            title = caption(
                "The entering cell and the basic ones" if first else "Basic cells", len(cells)
            )
        states = {1: "empty", -1: "full", 0: "fixed"}
        lines = [
            (
                self._name(j),
                "basic" if j in basic else states[int(basis.way[j])],
                *map(number, (self._value(j), run.shown(cost[j]), run.shown(reduced[j]))),
            )
            for j in cells[:MOST_LINES]
        ]
        marked = {(k, 4) for k, j in enumerate(cells[:MOST_LINES]) if j == entering}
        table = Table(("cell", "state", "flow", word, f"reduced {word}"), lines, title, marked)
        return [potentials_table(self._problem, run, potentials), table]

    def _costs(self, run: Run, cost: Floats) -> dict[int, str]:
        return {cell: text(run.shown(cost[cell])) for cell in range(self._count)}

    def _is_grid(self) -> bool:
        cells = self._problem.cells
        if len(cells.shape) != 2 or cells.shape[0] > MOST_LINES or cells.shape[1] > _WIDEST_GRID:
            return False
        if self._count > cells.shape[0] * cells.shape[1]:
            return False
        # Parallel routes would share a square.
        return len(np.unique(cells.rows_of(np.arange(self._count)).T, axis=0)) == self._count

    def _grid(
        self,
        title: str,
        entries: Mapping[int, str],
        margin: str = "",
        of_row: Callable[[int], str] | None = None,
        marked: int | None = None,
    ) -> Table:
        """Lay cells out by origin and destination, with a figure for each row in the margins."""
        cells, name = self._problem.cells, self._problem.names.row
        origins, destinations = (range(axis.start, axis.stop) for axis in cells.axes)
        header = ["", *map(name, destinations)]
        lines = [[name(i), *["x"] * len(destinations)] for i in origins]
        marks = set()
        for cell, (i, j) in enumerate(cells.rows_of(np.arange(self._count)).T.tolist()):
            lines[i][j - len(origins) + 1] = entries.get(cell, ".").strip()
            if cell == marked:
                marks.add((i, j - len(origins) + 1))
        if of_row is not None:
            header.append(margin)
            lines = [[*line, of_row(i)] for i, line in enumerate(lines)]
            lines.append([margin, *map(of_row, destinations), ""])
        if self._count < len(origins) * len(destinations):
            title += "; x is no route"
        return Table(header, lines, title, marks)

    def _name(self, variable: int) -> str:
        if variable < self._count:
            return self._problem.names.variable(variable)
        return f"the total of {self._problem.names.row(variable - self._count)}"

    def _value(self, variable: int) -> float:
        problem, row = self._problem, variable - self._count
        value = float(self._basis.values[variable])
        if problem.minimum is None:
            return value
        return value + float(problem.sent[row] if row >= 0 else problem.minimum[variable])

    def _objective(self) -> str:
        problem = self._problem
        return text(self._run.shown(problem.offset + float(problem.cost @ self._basis.flow)))

    @staticmethod
    def _listed(names: Sequence[str]) -> str:
        listed = ", ".join(names[:_LISTED])
        return listed if len(names) <= _LISTED else f"{listed} and {len(names) - _LISTED:,} more"
