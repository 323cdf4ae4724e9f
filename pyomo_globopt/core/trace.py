"""The record of an algorithm's steps."""

import html
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from .model import Model
from .table import Table

_MAX_CELLS = 500_000  # of all tables together
_MAX_HISTORY = 1000


@dataclass(frozen=True)
class Step:
    """One step: a sentence and tables for the reader, and `data` for plots and programs."""

    kind: str
    text: str
    tables: Sequence[Table] = ()
    data: Mapping[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return "\n".join([self.text, *(textwrap.indent(str(t), "    ") for t in self.tables)])

    def _repr_html_(self) -> str:
        tables = "".join(
            f'<div style="overflow-x:auto">{table.to_html()}</div>' for table in self.tables
        )
        return f'<div style="white-space:pre-wrap">{html.escape(self.text)}</div>{tables}'


class Trace:
    """A sequence of steps that stops growing at `limit`. It prints as text or as HTML."""

    def __init__(self, limit: int = 1000, solver: str = "") -> None:
        self.solver = solver
        self.limit = limit
        self.steps: list[Step] = []
        self.truncated = False
        # (seconds, bound, best value) over the whole solve, in the user's sense.
        self.history: list[tuple[float, float, float]] = []
        # The model that the algorithm saw, and its answer: the plots draw them.
        self.model: Model | None = None
        self.x: Any = None
        self.status = ""
        # What a solver leaves for one plot, even when the steps are full: "flows", "path", ...
        self.data: dict[str, Any] = {}
        self._cells = 0

    def has_room(self) -> bool:
        """Return whether one more step fits; ask only when there is one to add."""
        self.truncated = len(self.steps) >= self.limit or self._cells >= _MAX_CELLS
        return not self.truncated

    def add(self, kind: str, text: str, *tables: Table, **data: Any) -> None:
        if self.has_room():
            self.steps.append(Step(kind, text, tables, data))
            self._cells += sum(len(table.header) * len(table.rows) for table in tables)

    def add_bounds(self, seconds: float, bound: float, value: float) -> None:
        history = self.history
        if len(history) >= _MAX_HISTORY:
            del history[1::2]
        # Keep points evenly spread in time, so that thinning does not erase the start.
        if len(history) > _MAX_HISTORY // 4 and seconds - history[-2][0] < seconds / _MAX_HISTORY:
            history.pop()
        history.append((seconds, bound, value))

    def of_kind(self, kind: str) -> list[Step]:
        return [step for step in self.steps if step.kind == kind]

    def __len__(self) -> int:
        return len(self.steps)

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def __getitem__(self, index: int) -> Step:
        return self.steps[index]

    def __repr__(self) -> str:
        return f"<Trace of {len(self)} steps>"

    def _ending(self) -> list[str]:
        if not self.truncated:
            return []
        advice = " Raise trace_limit to see more." if len(self) >= self.limit else ""
        return [f"The trace stops after {len(self)} steps; the solve went on.{advice}"]

    def __str__(self) -> str:
        steps = [
            f"{k}. {step}\n" if step.tables else f"{k}. {step}" for k, step in enumerate(self, 1)
        ]
        return "\n".join(steps + self._ending()).rstrip()

    def to_html(self) -> str:
        steps = "".join(f'<li style="margin:0.5em 0">{s._repr_html_()}</li>' for s in self)
        return f"<ol>{steps}</ol>" + "".join(f"<p>{line}</p>" for line in self._ending())

    _repr_html_ = to_html
