"""The steps of the simplex method, for the trace."""

from typing import Any

from ...core.arrays import Ints
from ...core.outcome import Status
from ...core.run import Run
from ...core.table import cell_text
from ...linear.path import extend_path
from .layout import Layout, Variable, tidy
from .tableau import Tableau

_MOST_ROWS = 30  # of a tableau that is shown: nobody reads a larger one
_MOST_COLUMNS = 70
_LISTED = 10  # variables that a sentence names


class Narrator:
    """Each step shows the tableau as it stands, and says what is done to it."""

    def __init__(self, tableau: Tableau, run: Run) -> None:
        self.tableau, self.run = tableau, run
        self.layout = Layout(tableau)
        self.draws_path = True
        self._phase_one = False
        self._shows = len(tableau.basis) <= _MOST_ROWS and tableau.real_columns <= _MOST_COLUMNS

    def say(self, kind: str, text: str) -> None:
        if (trace := self.run.tracing()) is not None:
            trace.add(kind, text)

    def _show(self, kind: str, text: str, *pivot: Any, **data: Any) -> None:
        if (trace := self.run.tracing()) is None:
            return
        t, model = self.tableau, self.tableau.form.model
        value = t.cost @ t.values + (0 if self._phase_one else t.form.offset)
        goal = "w" if self._phase_one else model.names.objective
        if self._phase_one or not model.maximize:
            goal = f"-{goal}"
        tables = [self.layout.table(goal, -value, *pivot)] if self._shows else []
        if not self._shows:
            text += f" Here {goal.lstrip('-')} = {self._signed(value)}."
        trace.add(kind, text, *tables, **data)

    def _signed(self, value: Any) -> str:
        negated = self.tableau.form.model.maximize and not self._phase_one
        return cell_text(tidy(-value if negated else value), 9)

    def _visit(self) -> None:
        if self.draws_path:
            extend_path(self.run, self.tableau.point())

    def introduce(self, phase_one: bool) -> None:
        text = self.tableau.form.describe()
        if self._shows:
            text += " The objective's row holds the reduced costs: a negative one improves it."
        else:
            text += " The tableaux are too large to show."
        self.say("form", text)
        self._phase_one = self.layout.shows_artificials = phase_one
        if phase_one:
            text = "Phase 1: each row that has no basic variable gets an artificial one, a(...)."
            self.say("phase", f"{text} We minimise their sum w.")
        elif len(self.tableau.artificial_rows):
            self.say("phase", "Each equality gets an artificial variable a(...), which must be 0.")

    def pivot(self, column: int, basic: int, to_upper: bool, dual: bool) -> None:
        self._visit()
        layout = self.layout
        entering, leaving = layout.resting(column), layout.at(basic, to_upper)
        enters, leaves = layout.name(entering), layout.name(leaving)
        if dual:
            value = cell_text(layout.value(leaving))
            text = f"Dual pivot: {leaves} = {value} is infeasible and leaves; "
            text += f"{enters} has the least ratio and enters."
        else:
            text = f"{enters} enters; {leaves} has the least ratio and leaves."
            if layout.value(leaving) == 0:
                text += " The pivot is degenerate: the point stays."
        self._show("pivot", text, entering, leaving, dual, entering=enters, leaving=leaves)
        layout.swap(entering, leaving)

    def cycling(self) -> None:
        text = "This basis has been here before: Dantzig's rule is cycling."
        self.say("cycle", f"{text} Bland's rule takes over until the objective moves.")

    def hidden(self, columns: Ints) -> None:
        names = ", ".join(self.layout.name(self.layout.resting(j)) for j in columns[:_LISTED])
        if len(columns) > _LISTED:
            names += ", ..."
        text = f"The dual method needs no negative reduced cost: for {names} we use 0"
        self.say("phase", f"{text} until the basis is feasible.")

    def unbounded(self, column: int) -> None:
        name = self.layout.name(self.layout.resting(column))
        text = f"{name} improves the objective and its column has no positive entry: unbounded."
        self._show("tableau", text)

    def infeasible_row(self, basic: int, above: bool) -> None:
        variable = self.layout.at(basic, above)
        name, value = self.layout.name(variable), cell_text(self.layout.value(variable))
        self._show("tableau", f"{name} = {value}, and no entry of its row can mend it: infeasible.")

    def end_phase_one(self, feasible: bool) -> None:
        text = "w = 0: the rows can hold" if feasible else "w above 0: the rows cannot all hold"
        self._show("tableau", f"Phase 1 ends with {text}.")

    def drive_out(self, artificial: int, column: int | None) -> None:
        leaving = Variable(artificial)
        leaves = self.layout.name(leaving)
        if column is None:
            self.say("phase", f"{leaves} stays basic at 0: its row follows from the others.")
            return
        entering = self.layout.resting(column)
        enters = self.layout.name(entering)
        text = f"{leaves} is still basic, at 0: {enters} takes its place, whatever the ratios."
        self._show("pivot", text, entering, leaving, entering=enters, leaving=leaves)
        self.layout.swap(entering, leaving)

    def phase_two(self) -> None:
        self._phase_one = self.layout.shows_artificials = False
        self.say("phase", "Phase 2: the artificial columns go, and the model's objective returns.")

    def branch(self, node: int, branch: str) -> None:
        self.draws_path = False
        self.layout.forget_order()
        self.say("branch", f"Node {node} adds {branch} to the last tableau of its parent.")

    def finish(self, status: Status) -> None:
        self._visit()
        if status is Status.OPTIMAL:
            name = self.tableau.form.model.names.objective
            text = "No reduced cost and no value is negative: the tableau is optimal"
            if self._shows:
                text += f", with {name} = {self._signed(self.tableau.value)}"
            self._show("tableau", f"{text}.")
